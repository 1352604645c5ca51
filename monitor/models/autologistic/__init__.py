"""Chapter 4 of the dissertation: how a binary state spreads over a network."""

from monitor.models.autologistic.hidden_markov import HiddenMarkovNetwork
from monitor.models.autologistic.network import AutologisticNetwork

__all__ = ["AutologisticNetwork", "HiddenMarkovNetwork"]
