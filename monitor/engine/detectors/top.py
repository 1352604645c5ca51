"""The most that a turbine makes, against which a lowered rated power shows."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.engine.baseline.reference import Reference
from monitor.records import Windows

# The top is the power that the baseline reached in this many windows, so that no spike sets it. Tuning.
_WINDOWS_AT_TOP = 6
# A baseline that came within this share of rated power has only lacked the wind for the rest. Tuning.
_RATED_REACHED = 0.98
# The wind is enough for the top where the curve is within this share of its highest. Physics: it levels off slowly.
_NEAR_HIGHEST = 0.99


@dataclass
class Top:
    learned_kw: float = math.nan

    def learn(self, history: Windows, *, settled: bool) -> None:
        if len(history) >= _WINDOWS_AT_TOP and (math.isnan(self.learned_kw) or not settled):
            self.learned_kw = float(np.sort(history["power_kw"])[-_WINDOWS_AT_TOP])

    def kw(self, reference: Reference) -> float:
        """Rated power, unless the baseline levels off lower."""
        reached_kw = _highest_kw(reference) if math.isnan(self.learned_kw) else self.learned_kw
        return reference.rated_kw if reached_kw >= _RATED_REACHED * reference.rated_kw else reached_kw


def due_at_top_kw(reference: Reference) -> float:
    """From this expected power on, the wind can give the top."""
    return _NEAR_HIGHEST * _highest_kw(reference)


def _highest_kw(reference: Reference) -> float:
    return reference.rated_kw * float((reference.power * reference.support).max())
