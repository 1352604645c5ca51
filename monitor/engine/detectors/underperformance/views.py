"""Ways of seeing a segment: each window's power over what it should have been, with the slow drift taken out.

- `solo` goes by the turbine's own anemometer and the weather. It alone sees a loss that the whole farm shares.
- `own` also takes out what the neighbours' residuals add, and is sharper. Both are fooled by a wrong anemometer.
- `power` goes by the neighbours' power, and needs no anemometer.
- `peer` is `own` and `power` together, each weighed by how steady it was on the baseline.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.drift import Drift, knot_weights
from monitor.engine.neighbours.neighbourhood import PART_LOAD
from monitor.engine.windows.flags import ICING_BELOW_C
from monitor.records import Floats, Windows

# All of these are tuning.
_LARGEST_PEER_RESIDUAL = 4.0  # in scatters; more is the peers' own trouble
_COLD_WEIGHT = 0.4  # ice on a blade, or on anyone's anemometer, makes a window in freezing air a weaker witness
_TRIM_SCATTERS = 2.0
# By its neighbours' power, a turbine at half load is known to about this share of its power. A few percent of wind
# between one turbine and the next make that much.
_POWER_SCATTER_AT_HALF_LOAD = 0.2


@dataclass(frozen=True)
class View:
    """Points for the charts. It has none if the witness could say nothing."""

    wind_ms: Floats
    ratio: Floats  # less 1, and trimmed
    variance: Floats  # of each ratio
    information: Floats  # what each counts for: the inverse of its variance, or less

    @classmethod
    def concat(cls, views: Sequence["View"]) -> "View":
        return cls(*(np.concatenate(parts) for parts in zip(*(vars(view).values() for view in views), strict=True)))

    def __len__(self) -> int:
        return len(self.ratio)

    def level(self) -> tuple[float, float]:
        """The mean ratio, and its information."""
        information = float(self.information.sum())
        return (float(self.information @ self.ratio) / information if information else 0.0), information

    def less(self, loss: float) -> "View":
        return replace(self, ratio=self.ratio - loss)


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
    """One witness on one segment."""

    view: View
    lost_kw: Floats  # in each of the segment's windows, untrimmed; NaN where the witness says nothing
    drift: Drift  # once it has learned from the segment


class Witnesses(NamedTuple):
    solo: Seen
    own: Seen
    power: Seen
    left: float  # the part of the neighbours' own departure that `own` has not taken out, as a ratio

    def drifts(self) -> Drifts:
        return Drifts(self.solo.drift, self.own.drift, self.power.drift)


def hear_witnesses(
    segment: Windows, reference: Reference, drifts: Drifts, trust: PeerTrust, wind_offset: float = 0.0
) -> Witnesses:
    """`wind_offset` is a small error of the anemometer that is known, in log wind speed."""
    wind_ms, expected_kw, peers = segment["corrected_wind_ms"], segment["expected_power_kw"], segment["peers"]
    signal_to_noise = expected_kw / segment["scatter_kw"]
    weights = knot_weights(wind_ms)
    cold = np.where(segment["temperature_c"] < ICING_BELOW_C, _COLD_WEIGHT, 1)
    information = segment["weight"] * signal_to_noise**2 * cold

    def seen(ratio: Floats, drifted: Floats, information: Floats, drift: Drift) -> Seen:
        trimmed = _trimmed(ratio - drifted, signal_to_noise)
        view = View(wind_ms, trimmed, 1 / information, information)
        return Seen(view, (drifted - ratio) * expected_kw, drift.after(weights, trimmed + drifted, information))

    solo_ratio = segment["residual"] / signal_to_noise
    if wind_offset:
        solo_ratio = solo_ratio + wind_offset * reference.sensitivity_kw(wind_ms) / expected_kw
    solo_drift = weights @ drifts.solo.offsets
    solo = seen(solo_ratio, solo_drift, information, drifts.solo)

    peer_residual = np.fmin(np.fmax(segment["peer_residual"], -_LARGEST_PEER_RESIDUAL), _LARGEST_PEER_RESIDUAL)
    shared = peers / (peers + trust.half_count) * peer_residual / signal_to_noise
    own_drift = weights @ drifts.own.offsets
    own_ratio = np.where(peers > 0, solo_ratio - shared, solo_ratio - solo_drift + own_drift)
    own = seen(own_ratio, own_drift, np.where(peers > 0, information, information * trust.alone), drifts.own)
    left = np.nan_to_num(segment["peer_residual"]) / signal_to_noise - shared
    mean_left = float(information @ left / information.sum())
    return Witnesses(solo, own, _by_neighbours_power(segment, reference, drifts.power, cold), mean_left)


def weighed(witnesses: Witnesses, trust: PeerTrust, *, anemometer_trusted: bool = True) -> tuple[View, Floats]:
    """The `peer` view, and the kW lost in each window by it. One curve takes the points of both witnesses."""
    own, power = witnesses.own, witnesses.power
    by_power = replace(power.view, information=power.view.information * trust.power_scale)
    if not anemometer_trusted:
        return by_power, np.nan_to_num(power.lost_kw)
    if not trust.power_weight:
        return own.view, own.lost_kw
    by_wind = replace(own.view, information=own.view.information * (1 - trust.power_weight))
    lost_kw = own.lost_kw + trust.power_weight * np.nan_to_num(power.lost_kw - own.lost_kw)
    return View.concat([by_wind, by_power]), lost_kw


def _by_neighbours_power(segment: Windows, reference: Reference, drift: Drift, cold: Floats) -> Seen:
    load = segment["neighbours_power"]
    rows = (load > PART_LOAD[0]) & (load < PART_LOAD[1])
    lost_kw = np.full(len(segment), np.nan)
    if not rows.any():
        return Seen(View(*np.zeros((4, 0))), lost_kw, drift)
    expected_kw = reference.rated_kw * load[rows]
    wind_ms = reference.wind_for(expected_kw)
    weights = knot_weights(wind_ms)
    drifted = weights @ drift.offsets
    ratio = segment["power_kw"][rows] / expected_kw - 1 - drifted
    # Weighed by energy: the ratio's variance falls about as the load rises.
    variance = _POWER_SCATTER_AT_HALF_LOAD**2 * 0.5 / load[rows]
    trimmed = _trimmed(ratio, variance**-0.5)
    information = cold[rows] / variance
    lost_kw[rows] = -ratio * expected_kw
    return Seen(
        View(wind_ms, trimmed, variance, information), lost_kw, drift.after(weights, trimmed + drifted, information)
    )


def _trimmed(ratio: Floats, signal_to_noise: Floats) -> Floats:
    """Pull strays in toward their segment's own median, not the baseline's, so that a large loss stays large."""
    order = ratio.argsort()
    weight_so_far = signal_to_noise[order].cumsum()
    median = ratio[order[weight_so_far.searchsorted(weight_so_far[-1] / 2)]]
    reach = _TRIM_SCATTERS / signal_to_noise
    return np.minimum(np.maximum(ratio, median - reach), median + reach)
