"""Shin, Ding and Huang, "Covariate matching methods for testing and quantifying wind turbine upgrades"."""

from monitor.models.matching.pairs import Matching, match

__all__ = ["Matching", "match"]
