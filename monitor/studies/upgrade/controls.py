"""A turbine beside its controls, window by window, and its power as theirs predicts it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.models.matching.placebo import Step, step
from monitor.records import DAY_MS, Floats, Ints, Mask, Windows, groups

_MAD_TO_SD = 1.4826  # for a normal distribution

# The periods and the controls. All are tuning.
MIN_DAYS = 7  # a shorter period is one spell of weather
MIN_WINDOWS = 100  # about one for each placebo date
_MOST_CONTROLS = 3  # each further one averages out less noise, and costs shared windows
_KEPT_SHARE = 0.7  # a further control must leave this share of the windows that the first shares

# Normal running. All are tuning. A window is left out when it is below its bin's median by both margins.
_BIN_MS = 0.5  # m/s
_LEAST_BIN_WINDOWS = 10  # for a steady median and scatter
_LOW_SDS = 4  # robust standard deviations, which ordinary scatter hardly reaches
_LOW_SHARE = 0.2  # of the median, for the bins near rated power that have next to no scatter

# The regression. All are tuning. The ridge is 1, so the larger a term's scale, the less it is shrunk.
_LEVEL_KNOTS = 9  # from no power to full power
_LEVEL_SCALE = 10.0
_DIFFERENCE_SCALE = 5  # for differences between the controls, and between neighbouring windows
_DIRECTION_KNOTS = 37  # every 10°, to resolve a wake
_NO_RIDGE = 1e-9  # numerical: as good as none, but never singular


@dataclass(frozen=True)
class Rows:
    """Some of a turbine's windows, in time order. A study needs few columns, so each is copied on first use."""

    windows: Windows
    index: Ints
    columns: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, name: str) -> Floats:
        if name not in self.columns:
            self.columns[name] = self.windows[name][self.index]
        return self.columns[name]

    def take(self, rows: Ints | Mask) -> "Rows":
        return Rows(self.windows, self.index[rows], {name: column[rows] for name, column in self.columns.items()})


@dataclass(frozen=True)
class Aligned:
    """The windows in which the turbine and every control ran normally. Those from `split` on are after."""

    turbine: Rows
    controls: tuple[Rows, ...]
    split: int

    def take(self, rows: Mask) -> "Aligned":
        controls = tuple(control.take(rows) for control in self.controls)
        return Aligned(self.turbine.take(rows), controls, int(rows[: self.split].sum()))

    def control_mean(self, signal: str) -> Floats:
        """A signal's mean over the controls, in each window."""
        return np.mean([control[signal] for control in self.controls], axis=0)


def running_normally(windows: Windows, *periods: slice) -> Rows:
    """Without unreported deratings, ice and part stops: windows far below their own period's curve.

    The rule is relative and sees one period, so neither a gain nor a shifted anemometer changes what it keeps.
    """
    kept = []
    for period in periods:
        power = windows["power_kw"][period].copy()
        keep = power > 0
        floor = 0.0
        for _, rows in groups(np.floor(windows["wind_speed_ms"][period] / _BIN_MS)):
            usual = np.median(power[rows])
            scatter = _MAD_TO_SD * np.median(np.abs(power[rows] - usual))
            # A derating can fill a rare high-wind bin, so the floor never falls as the wind rises.
            if len(rows) >= _LEAST_BIN_WINDOWS:
                floor = max(floor, usual - max(_LOW_SDS * scatter, _LOW_SHARE * usual))
            keep[rows] &= power[rows] >= floor
        kept.append(period.start + np.flatnonzero(keep))
    return Rows(windows, np.concatenate(kept))


def day_count(time: Floats) -> int:
    """How many UTC days these ascending times, in ms, fall on."""
    return int(np.count_nonzero(np.diff(np.floor(time / DAY_MS), prepend=-1)))


def enough(time: Floats) -> bool:
    """Whether windows at these times, in ms, can make a period."""
    return len(time) >= MIN_WINDOWS and day_count(time) >= MIN_DAYS


def align(turbine: Rows, controls: Sequence[Rows], at: int) -> Aligned:
    """The windows that all have in common, split at the time `at`, in ms."""
    time = turbine["time"]
    for control in controls:
        time = time[_among(time, control["time"])]
    own, *others = (table.take(np.searchsorted(table["time"], time)) for table in (turbine, *controls))
    return Aligned(own, tuple(others), int(np.searchsorted(time, at)))


def ranked(turbine: Rows, candidates: Mapping[str, Rows], at: int) -> list[str]:
    """The candidates that share enough of both periods, first those whose power followed the turbine's before."""
    time = turbine["time"]
    scores = {}
    for name, other in candidates.items():
        shared = _among(time, other["time"])
        before = shared & (time < at)
        if enough(time[before]) and enough(time[shared & ~before]):
            own = turbine["power_kw"][before]
            theirs = other["power_kw"][np.searchsorted(other["time"], time[before])]
            if own.std() > 0 and theirs.std() > 0:
                share = min(before.sum() / (time < at).sum(), (shared & ~before).sum() / (time >= at).sum())
                scores[name] = (1 - np.corrcoef(own, theirs)[0, 1]) / share
    return sorted(scores, key=lambda name: (scores[name], name))


def choose(turbine: Rows, candidates: Mapping[str, Rows], at: int, most: int = _MOST_CONTROLS) -> list[str]:
    """The best control, and the next best for as long as they leave most of each period."""
    chosen: list[str] = []
    time = turbine["time"]
    least = np.zeros(2)
    for name in ranked(turbine, candidates, at):
        shared = time[_among(time, candidates[name]["time"])]
        sides = shared[shared < at], shared[shared >= at]
        counts = np.array([len(side) for side in sides])
        if len(chosen) < most and all(map(enough, sides)) and (counts >= least).all():
            least = least if chosen else _KEPT_SHARE * counts
            chosen.append(name)
            time = shared
    return chosen


def predict(data: Aligned) -> Step:
    """The turbine's power from the controls' alone: the work may have disturbed its own anemometer and vane."""
    time = data.turbine["time"]
    each = np.column_stack([control["power_kw"] / control["power_kw"].max() for control in data.controls])
    level = each.mean(axis=1)
    # Wakes and the day's cycle of shear matter on the slope of the curve, and not at its ends.
    slope = 4 * level * (1 - level)
    hour = 2 * np.pi * time / DAY_MS
    # The wind reaches one turbine before the other, so the neighbouring windows say something too.
    gaps = np.diff(time)
    change = np.where(gaps == gaps.min(), np.diff(level), 0.0)
    past = np.append(0.0, change)
    coming = np.append(change, 0.0)
    terms = [
        _hats(level, np.linspace(0, 1, _LEVEL_KNOTS), _LEVEL_SCALE),
        _DIFFERENCE_SCALE * (each - level[:, None]),
        _DIFFERENCE_SCALE * np.column_stack((past, coming, slope * np.abs(past + coming))),
        slope[:, None] * np.column_stack((np.cos(hour), np.sin(hour))),
    ]
    direction = max((control["wind_direction_deg"] for control in data.controls), key=lambda d: np.isfinite(d).sum())
    if (known := np.isfinite(direction)).any():
        sectors = _hats(np.nan_to_num(direction) % 360, np.linspace(0, 360, _DIRECTION_KNOTS), slope * known)
        sectors[:, 0] += sectors[:, -1]
        terms.append(sectors[:, :-1])
    x = np.column_stack((level, *terms))
    # Proportion to the controls is free; each departure from it is shrunk, to nothing where there are no data.
    ridge = np.append(_NO_RIDGE, np.ones(x.shape[1] - 1))
    return step(x, data.turbine["power_kw"], data.split, ridge)


def _hats(values: Floats, knots: Floats, height: Floats | float) -> Floats:
    """The basis of straight lines between evenly spaced knots."""
    place = (values - knots[0]) / (knots[1] - knots[0])
    left = np.clip(place.astype(int), 0, len(knots) - 2)
    basis = np.zeros((len(values), len(knots)))
    rows = np.arange(len(values))
    basis[rows, left] = height * (left + 1 - place)
    basis[rows, left + 1] = height * (place - left)
    return basis


def _among(time: Floats, others: Floats) -> Mask:
    """Which of `time` are in `others`. Both ascend."""
    return np.append(others, np.inf)[np.searchsorted(others, time)] == time
