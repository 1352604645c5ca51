"""The slow wander of a healthy turbine's curve, which is followed and not alarmed on."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.records import Floats

# All of these are tuning. The knots are closest where most of the energy is made.
_KNOTS_MS = np.array([4.0, 5.0, 6.0, 7.0, 8.5, 10.5, 13.0])
_MEMORY_SEGMENTS = 120  # about two months
# A segment waits two weeks before it counts, which is how long a small loss takes to be found and withdraw it.
_QUARANTINE_SEGMENTS = 28
# A new drift starts from zero, with the weight of this many segments.
_ZERO_PRIOR_SEGMENTS = 14
# Each knot is drawn toward the level of the whole curve, with this share of all the information as its weight.
_LEVEL_PRIOR_SHARE = 0.02
# The drift has all but forgotten what came before this many segments.
REMEMBERED_SEGMENTS = 2 * _MEMORY_SEGMENTS


def knot_weights(wind_ms: Floats) -> Floats:
    """How much each knot counts at each wind speed, a row a speed: linear interpolation."""
    places = np.arange(float(len(_KNOTS_MS)))
    return np.maximum(1 - np.abs(np.interp(wind_ms, _KNOTS_MS, places)[:, None] - places), 0)


def _zeros() -> Floats:
    return np.zeros(len(_KNOTS_MS))


@dataclass(frozen=True)
class Drift:
    """Power over expected power, less 1, by wind speed: a regression that forgets over about two months.

    Anemometers age, are cleaned and are swapped, and each time the apparent curve moves by a few percent.
    """

    information: Floats = field(default_factory=_zeros)  # at each knot
    total: Floats = field(default_factory=_zeros)  # the ratios, weighted by their information
    quarantined: list[Floats] = field(default_factory=list)  # each segment's `information` and `total`
    offsets: Floats = field(default_factory=_zeros)  # the estimate at each knot
    level: float = 0.0  # and over all wind speeds
    age: int = 0  # in segments

    def after(self, weights: Floats, ratio: Floats, information: Floats) -> "Drift":
        """The drift after one more segment, whose windows have these `knot_weights`, ratios and information."""
        quarantined = [*self.quarantined, np.array([information, information * ratio]) @ weights]
        if len(quarantined) <= _QUARANTINE_SEGMENTS:
            return replace(self, quarantined=quarantined)
        sums = np.array([self.information, self.total]) * (1 - 1 / _MEMORY_SEGMENTS) + quarantined[0]
        return _estimate(sums[0], sums[1], quarantined[1:], self.age + 1)

    def withdrawn(self) -> "Drift":
        """Without the segments in quarantine, which may hold the start of a fault."""
        return replace(self, quarantined=[])


def _estimate(information: Floats, total: Floats, quarantined: list[Floats], age: int) -> Drift:
    """Until its memory has filled, the level is drawn toward zero; and a wind speed seldom seen, toward the level."""
    all_information = float(information.sum())
    youth = max(1 - age / _MEMORY_SEGMENTS, 0)
    zero_prior_weight = all_information * _ZERO_PRIOR_SEGMENTS / age * youth
    level = float(total.sum()) / (all_information + zero_prior_weight + 1e-9)
    level_prior_weight = _LEVEL_PRIOR_SHARE * all_information + zero_prior_weight / len(_KNOTS_MS) + 1e-9
    offsets = (total + level_prior_weight * level) / (information + level_prior_weight)
    return Drift(information, total, quarantined, offsets, level, age)
