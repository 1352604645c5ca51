"""How a binary state spreads over a network.

Chapter 4 of Shin's dissertation, "Statistical Research on Covariate Matching, Monotone Functional Data and Binary
Spatio-Temporal Data Modeling" (2017).
"""

from monitor.models.autologistic.hidden_markov import HiddenMarkovNetwork
from monitor.models.autologistic.network import AutologisticNetwork

__all__ = ["AutologisticNetwork", "HiddenMarkovNetwork"]
