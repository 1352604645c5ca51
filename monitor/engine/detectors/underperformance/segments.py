"""Half-days of usable windows, with the weather, the peers and the slow drift taken out.

There are two views of a segment. `peer` is the sharper. `solo` uses no peers, so it sees a loss that all share.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.detectors.underperformance.drift import Drift, knot_weights
from monitor.engine.windows.flags import ICING_BELOW_C
from monitor.records import HOUR_MS, Flag, Floats, Mask, Windows

# All of these are tuning. A segment is long enough to span a range of wind, and short enough to alarm within days.
_SEGMENT_MS = 12 * HOUR_MS
_LARGEST_PEER_RESIDUAL = 4.0  # in scatters; more is the peers' own trouble
_COLD_WEIGHT = 0.4  # ice on a blade, or on anyone's anemometer, makes a window in freezing air a weaker witness
_TRIM_SCATTERS = 2.0


def segment_size(config: Config) -> int:
    """In windows."""
    return _SEGMENT_MS // config.window.ms


def usable(windows: Windows) -> Mask:
    """Near cut-in the scatter is as large as the power, and a ratio means nothing."""
    above_scatter = windows["expected_power_kw"] > windows["scatter_kw"]
    return windows.flagged(Flag.OK) & (windows["weight"] > 0) & above_scatter


def cut(windows: Windows, size: int) -> tuple[list[Windows], Windows]:
    """Segments of `size` windows, and the windows that are left over."""
    whole = len(windows) // size * size
    segments = [windows.take(slice(start, start + size)) for start in range(0, whole, size)]
    return segments, windows.take(slice(whole, None))


@dataclass(frozen=True)
class View:
    """One way of seeing windows: each one's power over what it should have been, less 1."""

    wind_ms: Floats
    ratio: Floats
    information: Floats  # the ratio's inverse variance, if windows were independent
    lost_kw: Floats  # as measured; `ratio` is trimmed

    @classmethod
    def concat(cls, views: Sequence["View"]) -> "View":
        return cls(*(np.concatenate(parts) for parts in zip(*(vars(view).values() for view in views), strict=True)))

    def level(self) -> tuple[float, float]:
        """The mean ratio, and its information."""
        information = float(self.information.sum())
        return float((self.information * self.ratio).sum()) / information, information


@dataclass(frozen=True)
class PeerTrust:
    """How much of the peers' residual a turbine shares, as measured on its baseline."""

    # With n peers the share is n / (n + half_count), as for equally correlated residuals.
    half_count: float = 1e9
    # What a window without peers is worth beside one with them.
    alone: float = 1.0


@dataclass(frozen=True)
class Drifts:
    """Each view has a drift of its own."""

    peer: Drift = field(default_factory=Drift)
    solo: Drift = field(default_factory=Drift)

    def withdrawn(self) -> "Drifts":
        return Drifts(self.peer.withdrawn(), self.solo.withdrawn())


class Viewed(NamedTuple):
    views: dict[str, View]
    drifts: Drifts  # once they have learned from the segment


def view_segment(segment: Windows, drifts: Drifts, trust: PeerTrust, forgiven: float = 1.0) -> Viewed:
    """Both views of a segment. A drift that has sunk by more than the share `forgiven` is a creeping loss."""
    wind_ms, expected_kw, peers = segment["corrected_wind_ms"], segment["expected_power_kw"], segment["peers"]
    signal_to_noise = expected_kw / segment["scatter_kw"]
    weights = knot_weights(wind_ms)
    peer_drift = weights @ drifts.peer.offsets
    solo_drift = weights @ drifts.solo.offsets

    peer_residual = np.fmin(np.fmax(segment["peer_residual"], -_LARGEST_PEER_RESIDUAL), _LARGEST_PEER_RESIDUAL)
    shared = peers / (peers + trust.half_count) * peer_residual
    solo_ratio = segment["residual"] / signal_to_noise - solo_drift
    peer_ratio = np.where(peers > 0, (segment["residual"] - shared) / signal_to_noise - peer_drift, solo_ratio)

    cold = segment["temperature_c"] < ICING_BELOW_C
    solo_information = segment["weight"] * signal_to_noise**2 * np.where(cold, _COLD_WEIGHT, 1)
    peer_information = np.where(peers > 0, solo_information, solo_information * trust.alone)

    # Sinking against the peers alone is no loss (they rose), and sinking with them may be the year's weather.
    peer_creeping_loss = max(-max(drifts.peer.level, drifts.solo.level) - forgiven, 0)
    solo_creeping_loss = max(-drifts.solo.level - 2 * forgiven, 0)

    def view(ratio: Floats, information: Floats, creeping_loss: float) -> View:
        ratio = ratio - creeping_loss
        return View(wind_ms, _trimmed(ratio, signal_to_noise), information, -ratio * expected_kw)

    peer = view(peer_ratio, peer_information, peer_creeping_loss)
    solo = view(solo_ratio, solo_information, solo_creeping_loss)
    learned = Drifts(
        drifts.peer.after(weights, peer.ratio + peer_creeping_loss + peer_drift, peer_information),
        drifts.solo.after(weights, solo.ratio + solo_creeping_loss + solo_drift, solo_information),
    )
    return Viewed({"peer": peer, "solo": solo}, learned)


def _trimmed(ratio: Floats, signal_to_noise: Floats) -> Floats:
    """Pull strays in toward their segment's own median, not the baseline's, so that a large loss stays large."""
    order = ratio.argsort()
    weight_so_far = signal_to_noise[order].cumsum()
    median = ratio[order[weight_so_far.searchsorted(weight_so_far[-1] / 2)]]
    reach = _TRIM_SCATTERS / signal_to_noise
    return np.minimum(np.maximum(ratio, median - reach), median + reach)
