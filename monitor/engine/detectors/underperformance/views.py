"""Ways of seeing a segment: each window's power over what it should have been, with the slow drift taken out.

- `solo` goes by the turbine's own anemometer and the weather. It alone sees a loss that the whole farm shares.
- `own` also takes out what the neighbours' residuals add, and is sharper. Both are fooled by a wrong anemometer.
- `power` goes by the neighbours' power, and needs no anemometer.
- `peer` is `own` and `power` together, each weighed by how steady it was on the baseline.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.drift import Drift, knot_weights
from monitor.engine.detectors.underperformance.segments import Segments
from monitor.engine.neighbours.neighbourhood import PART_LOAD
from monitor.engine.windows.flags import ICING_BELOW_C
from monitor.records import Floats, Mask

# All of these are tuning.
_LARGEST_PEER_RESIDUAL = 4.0  # in scatters; more is the peers' own trouble
_COLD_WEIGHT = 0.4  # ice on a blade, or on anyone's anemometer, makes a window in freezing air a weaker witness
_TRIM_SCATTERS = 2.0
# By its neighbours' power, a turbine at half load is known to about this share of its power. A few percent of wind
# between one turbine and the next make that much.
_POWER_SCATTER_AT_HALF_LOAD = 0.2
_HALF_LOAD = 0.5

_TINY = 1e-300  # numerical: makes 0 / 0 zero, and changes no other quotient


@dataclass(frozen=True)
class View:
    """Points for the charts: one segment's, or a table with a row a segment.

    A point of which the witness could say nothing has no information.
    """

    wind_ms: Floats
    ratio: Floats  # less 1, and trimmed
    variance: Floats  # of each ratio
    information: Floats  # what each counts for: the inverse of its variance, or less

    @classmethod
    def concat(cls, views: Sequence["View"], axis: int = -1) -> "View":
        """All their points, or with `axis=0` all their segments."""
        columns = zip(*(vars(view).values() for view in views), strict=True)
        return cls(*(np.concatenate(parts, axis) for parts in columns))

    def map(self, change: Callable[[Floats], Floats]) -> "View":
        """With every array changed alike."""
        return View(*map(change, vars(self).values()))

    def level(self) -> tuple[Floats, Floats]:
        """Each segment's mean ratio, and its information. Without information it is zero."""
        information = self.information.sum(axis=-1)
        return np.vecdot(self.information, self.ratio) / (information + _TINY), information

    def weighted(self, weight: float) -> "View":
        return View(self.wind_ms, self.ratio, self.variance, self.information * weight)

    def less(self, loss: float) -> "View":
        return replace(self, ratio=self.ratio - loss) if loss else self


@dataclass(frozen=True)
class PeerTrust:
    """How far a turbine's neighbours can be believed, as measured on its baseline."""

    # With n peers, the turbine shares n / (n + half_count) of their residual, as for equally correlated residuals.
    half_count: float = 1e9
    # What a window without peers is worth beside one with them.
    alone: float = 1.0
    # The weight of `power` in `peer`, and what its information is multiplied by to give it that weight.
    power_weight: float = 0.0
    power_scale: float = 0.0
    usual_peers: float = 0.0


@dataclass(frozen=True)
class Drifts:
    """Each witness has a drift of its own."""

    solo: Drift = field(default_factory=Drift)
    own: Drift = field(default_factory=Drift)
    power: Drift = field(default_factory=Drift)

    def withdrawn(self) -> "Drifts":
        return Drifts(self.solo.withdrawn(), self.own.withdrawn(), self.power.withdrawn())


class Seen(NamedTuple):
    """One witness on some segments, a row each."""

    view: View
    lost_kw: Floats  # in each window, untrimmed; NaN where the witness says nothing
    drift: Drift  # once it has learned from the segments


class Witnesses(NamedTuple):
    solo: Seen
    own: Seen
    power: Seen
    left: Floats  # in each segment, the part of the neighbours' own departure that `own` has not taken out, as a ratio

    def drifts(self) -> Drifts:
        return Drifts(self.solo.drift, self.own.drift, self.power.drift)


def hear_witnesses(
    segments: Segments, reference: Reference, drifts: Drifts, trust: PeerTrust, wind_offset: float = 0.0
) -> Witnesses:
    """On at most `FORESEEN_SEGMENTS`. `wind_offset` is a small, known error of the anemometer, in log wind speed."""
    wind_ms, expected_kw, peers = segments["corrected_wind_ms"], segments["expected_power_kw"], segments["peers"]
    signal_to_noise = expected_kw / segments["scatter_kw"]
    weights = knot_weights(wind_ms)
    cold = np.where(segments["temperature_c"] < ICING_BELOW_C, _COLD_WEIGHT, 1)
    information = segments["weight"] * signal_to_noise**2 * cold
    always = np.ones(len(segments), dtype=bool)

    def seen(ratio: Floats, drifted: Floats, information: Floats, drift: Drift) -> Seen:
        trimmed = _trimmed(ratio - drifted, signal_to_noise)
        view = View(wind_ms, trimmed, 1 / information, information)
        return Seen(view, (drifted - ratio) * expected_kw, drift.after(weights, trimmed + drifted, information, always))

    solo_ratio = segments["residual"] / signal_to_noise
    if wind_offset:
        solo_ratio = solo_ratio + wind_offset * reference.sensitivity_kw(wind_ms) / expected_kw
    solo_drift = drifts.solo.at(weights, always)
    solo = seen(solo_ratio, solo_drift, information, drifts.solo)

    compared, peer_residual = peers > 0, segments["peer_residual"]
    believed_residual = np.fmin(np.fmax(peer_residual, -_LARGEST_PEER_RESIDUAL), _LARGEST_PEER_RESIDUAL)
    shared = peers / (peers + trust.half_count) * believed_residual / signal_to_noise
    own_drift = drifts.own.at(weights, always)
    own_ratio = np.where(compared, solo_ratio - shared, solo_ratio - solo_drift + own_drift)
    own = seen(own_ratio, own_drift, np.where(compared, information, information * trust.alone), drifts.own)
    left = _zero_if_unknown(peer_residual) / signal_to_noise - shared
    mean_left = np.vecdot(information, left) / information.sum(axis=1)
    return Witnesses(solo, own, _by_neighbours_power(segments, reference, drifts.power, cold), mean_left)


def peer_view(own: View, power: View, trust: PeerTrust, *, anemometer_trusted: bool = True) -> View:
    """One curve takes the points of both witnesses."""
    by_power = power.weighted(trust.power_scale)
    if not anemometer_trusted:
        return by_power
    if not trust.power_weight:
        return own
    return View.concat([own.weighted(1 - trust.power_weight), by_power])


def peer_lost_kw(witnesses: Witnesses, trust: PeerTrust, *, anemometer_trusted: bool) -> Floats:
    """What each window has lost in the `peer` view."""
    own_kw, power_kw = witnesses.own.lost_kw, witnesses.power.lost_kw
    if not anemometer_trusted:
        return _zero_if_unknown(power_kw)
    return own_kw + trust.power_weight * _zero_if_unknown(power_kw - own_kw)


def _by_neighbours_power(segments: Segments, reference: Reference, drift: Drift, cold: Floats) -> Seen:
    load = segments["neighbours_power"]
    known = (load > PART_LOAD[0]) & (load < PART_LOAD[1])
    heard = known.sum(axis=1) > 0
    load = np.where(known, load, _HALF_LOAD)  # any load will do where it counts for nothing
    expected_kw = reference.rated_kw * load
    wind_ms = reference.wind_for(expected_kw)
    weights = knot_weights(wind_ms)
    drifted = drift.at(weights, heard)
    ratio = segments["power_kw"] / expected_kw - 1 - drifted
    # Weighed by energy: the ratio's variance falls about as the load rises.
    variance = _POWER_SCATTER_AT_HALF_LOAD**2 * _HALF_LOAD / load
    trimmed = _trimmed(ratio, variance**-0.5, known)
    information = known * cold / variance
    return Seen(
        View(wind_ms, trimmed, variance, information),
        np.where(known, -ratio * expected_kw, np.nan),
        drift.after(weights, trimmed + drifted, information, heard),
    )


def _trimmed(ratio: Floats, signal_to_noise: Floats, known: Mask | None = None) -> Floats:
    """Pull strays in toward their segment's own median, not the baseline's, so that a large loss stays large."""
    weight = signal_to_noise if known is None else signal_to_noise * known
    rows = np.arange(len(ratio))[:, None]
    order = ratio.argsort()
    weight_so_far = weight[rows, order].cumsum(axis=1)
    middle = (weight_so_far >= weight_so_far[:, -1:] / 2).argmax(axis=1, keepdims=True)
    median = ratio[rows, order[rows, middle]]
    reach = _TRIM_SCATTERS / signal_to_noise
    return np.minimum(np.maximum(ratio, median - reach), median + reach)


def _zero_if_unknown(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)
