"""Half-days of usable windows, with the weather, the peers and the slow drift taken out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.config import Config
from monitor.engine.conditions import ICING_BELOW_C
from monitor.engine.drift import QUARANTINE, Drift, hats
from monitor.records import HOUR_MS, Flag, Floats, Mask, Windows

# The most segments that can be viewed at once: the drift is known no further ahead.
AT_ONCE = QUARANTINE


def segment_size(config: Config) -> int:
    return 12 * HOUR_MS // config.window.ms


def usable(windows: Windows) -> Mask:
    """Near cut-in the scatter is as large as the power, and a ratio means nothing."""
    return windows.flagged(Flag.OK) & (windows["weight"] > 0) & (windows["expected_power_kw"] > windows["spread"])


@dataclass(frozen=True)
class Segments:
    """Usable windows, a whole number of segments long. `segments["power_kw"]` has a row for each."""

    windows: Windows
    size: int

    @classmethod
    def cut(cls, windows: Windows, size: int) -> tuple["Segments", Windows]:
        """Also returns the windows that are left over."""
        whole = len(windows) // size * size
        return cls(windows.take(slice(whole)), size), Windows(windows.data[whole:].copy())

    def __len__(self) -> int:
        return len(self.windows) // self.size

    def __getitem__(self, name: str) -> Floats:
        return self.windows[name].reshape(-1, self.size)

    def between(self, start: int, stop: int) -> "Segments":
        return Segments(self.windows.take(slice(start * self.size, stop * self.size)), self.size)


@dataclass(frozen=True)
class View:
    """One way of seeing segments, a row for each: every window's power over what it should have been, less 1."""

    wind: Floats
    ratio: Floats
    information: Floats  # the ratio's inverse variance, if windows were independent
    lost_kw: Floats  # as measured; `ratio` is trimmed

    @classmethod
    def chain(cls, views: Sequence["View"]) -> "View":
        """All their windows in one line."""
        return cls(
            *(np.concatenate(parts, axis=None) for parts in zip(*(vars(v).values() for v in views), strict=True))
        )

    def take(self, rows: slice) -> "View":
        return View(*(part[rows] for part in vars(self).values()))

    def in_rows(self, size: int) -> "View":
        """A line of windows as rows of `size`, without those that are left over."""
        return View(*(part[: len(part) // size * size].reshape(-1, size) for part in vars(self).values()))

    def levels(self) -> tuple[Floats, Floats]:
        """Each row's mean ratio, and its information."""
        information = self.information.sum(axis=1)
        return (self.information * self.ratio).sum(axis=1) / information, information


@dataclass(frozen=True)
class PeerTrust:
    """How much of the peers' residual a turbine shares, as measured on its baseline."""

    # With n peers the share is n / (n + half_count), as for equally correlated residuals.
    half_count: float = 1e9
    # What a window without peers is worth beside one with them.
    alone: float = 1.0


@dataclass(frozen=True)
class Views:
    """The `peer` view is the sharper. The `solo` view uses no peers, so it sees a loss that all of them share."""

    peer: Drift = field(default_factory=Drift)
    solo: Drift = field(default_factory=Drift)

    def of(
        self, segments: Segments, trust: PeerTrust, floor: float = -1.0, *, learning: bool = True
    ) -> tuple[dict[str, View], list["Views"]]:
        """Both views of up to `AT_ONCE` segments, and the drifts after each one.

        A drift that has sunk below `floor` is a creeping loss, and the part below it is left in.
        """
        count = len(segments)
        courses = [drift.course(count) if learning else [drift] * (count + 1) for drift in (self.peer, self.solo)]
        wind, expected, peers = segments["corrected_wind"], segments["expected_power_kw"], segments["peers"]
        # From here on, an array's first axis is the view: peer, then solo.
        knots, offsets = hats(wind), np.array([[drift.offsets for drift in course[:-1]] for course in courses])
        drifted = (knots @ offsets[..., None])[..., 0]
        creep = np.array([_creep(peer, solo, floor) for peer, solo in zip(*courses, strict=True)][:-1]).T[..., None]

        residual, signal = segments["residual"], expected / segments["spread"]
        shared = peers / (peers + trust.half_count) * np.fmin(np.fmax(segments["peer_residual"], -4), 4)
        own = residual / signal - drifted[1]
        ratio = np.array([np.where(peers > 0, (residual - shared) / signal - drifted[0], own), own]) + creep
        # In freezing air, ice on a blade or on anyone's anemometer makes a window a weaker witness.
        solo = segments["weight"] * signal**2 * np.where(segments["temperature_c"] < ICING_BELOW_C, 0.4, 1)
        information, trimmed = np.array([np.where(peers > 0, solo, solo * trust.alone), solo]), _trimmed(ratio, signal)
        parts = zip(("peer", "solo"), trimmed, information, -ratio * expected, strict=True)
        views = {name: View(wind, *arrays) for name, *arrays in parts}
        if not learning:
            return views, [self] * count

        news = np.stack((information, information * (trimmed - creep + drifted)), axis=2) @ knots
        later = (
            [drift.joined_by(own[:seen]) for seen, drift in enumerate(course[1:], 1)]
            for course, own in zip(courses, map(list, news), strict=True)
        )
        return views, list(map(Views, *later))

    def withdrawn(self) -> "Views":
        return Views(self.peer.withdrawn(), self.solo.withdrawn())


def _creep(peer: Drift, solo: Drift, floor: float) -> tuple[float, float]:
    """Sinking against the peers alone is no loss (they rose), and sinking with them may be the year's weather."""
    return min(max(peer.level, solo.level) - floor, 0), min(solo.level - 2 * floor, 0)


def _trimmed(ratio: Floats, signal: Floats) -> Floats:
    """Pull strays in toward their segment's own median, not the baseline's, so that a large loss stays large."""
    order, reach = ratio.argsort(axis=2), 2 / signal
    view, segment = np.arange(len(ratio))[:, None], np.arange(len(signal))
    weights = signal[segment[:, None], order].cumsum(axis=2)
    middle = (weights >= weights[..., -1:] / 2).argmax(axis=2)
    median = ratio[view, segment, order[view, segment, middle]][..., None]
    return np.minimum(np.maximum(ratio, median - reach), median + reach)
