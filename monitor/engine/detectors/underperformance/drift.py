"""The slow wander of a healthy turbine's curve, which is followed and not alarmed on."""

from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from monitor.records import Floats, Ints, Mask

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
# So the drift of this many segments is known before any of them is seen.
FORESEEN_SEGMENTS = _QUARANTINE_SEGMENTS + 1
_KNOT_NUMBERS = np.arange(float(len(_KNOTS_MS)))


def knot_weights(wind_ms: Floats) -> Floats:
    """How much each knot counts at each wind speed, along a new last axis: linear interpolation."""
    return np.maximum(1 - np.abs(np.interp(wind_ms, _KNOTS_MS, _KNOT_NUMBERS)[..., None] - _KNOT_NUMBERS), 0)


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

    def at(self, weights: Floats, heard: Mask) -> Floats:
        """The drift in each window of the coming segments, of which there are at most `FORESEEN_SEGMENTS`.

        `weights` are their `knot_weights`. Only segments that are `heard` move the quarantine on.
        """
        if len(heard) == 1:
            return weights @ self.offsets
        heard_before = heard.cumsum() - heard
        released = np.maximum(len(self.quarantined) + heard_before - _QUARANTINE_SEGMENTS, 0)
        information, total = np.array(self._sums(self.quarantined[: released[-1]]))[1:].transpose(1, 2, 0)
        later_offsets, _ = _estimate(information, total, self.age + 1 + np.arange(released[-1]))
        offsets = np.vstack((self.offsets, later_offsets.T))
        return (weights @ offsets[released, :, None])[..., 0]

    def after(self, weights: Floats, ratio: Floats, information: Floats, heard: Mask) -> "Drift":
        """The drift after more segments, a row each, whose windows have these weights, ratios and information."""
        sums = np.array([information, information * ratio]).swapaxes(0, 1) @ weights
        quarantined = [*self.quarantined, *sums[heard]]
        released = len(quarantined) - _QUARANTINE_SEGMENTS
        if released <= 0:
            return replace(self, quarantined=quarantined)
        information, total = self._sums(quarantined[:released])[-1]
        offsets, level = _estimate(information, total, self.age + released)
        return Drift(information, total, quarantined[released:], offsets, float(level), self.age + released)

    def withdrawn(self) -> "Drift":
        """Without the segments in quarantine, which may hold the start of a fault."""
        return replace(self, quarantined=[])

    def _sums(self, released: list[Floats]) -> list[Floats]:
        """`information` and `total` as they are now, and after each of these segments has left the quarantine."""
        now = np.array([self.information, self.total])
        return list(accumulate(released, lambda sums, new: sums * (1 - 1 / _MEMORY_SEGMENTS) + new, initial=now))


def _estimate(information: Floats, total: Floats, age: int | Ints) -> tuple[Floats, Floats]:
    """The offsets and the level, from sums with a row a knot and perhaps a column an age.

    Until its memory has filled, the level is drawn toward zero; and a wind speed seldom seen, toward the level.
    """
    all_information = information.sum(axis=0)
    youth = np.maximum(1 - age / _MEMORY_SEGMENTS, 0)
    zero_prior_weight = all_information * _ZERO_PRIOR_SEGMENTS / age * youth
    level = total.sum(axis=0) / (all_information + zero_prior_weight + 1e-9)
    level_prior_weight = _LEVEL_PRIOR_SHARE * all_information + zero_prior_weight / len(_KNOTS_MS) + 1e-9
    return (total + level_prior_weight * level) / (information + level_prior_weight), level
