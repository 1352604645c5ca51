"""What a change to one turbine gained, measured against turbines that were left alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.errors import InputError
from monitor.models.matching.placebo import Step, half_width
from monitor.records import LATEST_MS, Floats, Windows, check_turbines
from monitor.studies.upgrade.controls import (
    MIN_DAYS,
    MIN_WINDOWS,
    Aligned,
    Rows,
    align,
    choose,
    day_count,
    enough,
    predict,
    ranked,
    running_normally,
)
from monitor.studies.upgrade.pairs import Pairs, matched_pairs

# All are tuning.
_MOST_PLACEBO_TURBINES = 5  # each costs a whole study
_LEAST_OVERLAP = 0.7  # of the windows after: with fewer in known winds, the result does not speak for the period
# A wind is known when the period before has this many windows within this share of the controls' full power of it.
# Elsewhere the regression would extrapolate.
_KNOWN_WINDOWS = 5
_NEAR_SHARE = 0.1

_NEEDED = f"each period needs {MIN_WINDOWS} usable windows on {MIN_DAYS} days or more"


@dataclass(frozen=True, kw_only=True)
class Periods:
    """Before is from `since` to `at`. After is from `resume`, or else `at`, to `until`. In ms since the epoch."""

    at: int
    since: int = 0
    resume: int | None = None
    until: int = LATEST_MS

    def __post_init__(self) -> None:
        if not self.since < self.at <= (self.resume or self.at) < self.until:
            raise InputError("the dates must be in the order --since, --at, --resume, --until")

    def of(self, windows: Windows) -> tuple[slice, slice]:
        """The rows before and the rows after, of windows in time order."""
        edges = np.searchsorted(windows["time"], [self.since, self.at, self.resume or self.at, self.until])
        return slice(*edges[:2]), slice(*edges[2:])


@dataclass(frozen=True, kw_only=True)
class Uplift:
    """The energy made after the change, over what the controls say the unchanged turbine would have made."""

    turbine: str
    controls: tuple[str, ...]
    placebo_turbines: tuple[str, ...]
    at: int
    data: Aligned
    step: Step
    half_width: float  # of the 90% interval round `step.size`, as a log ratio
    overlap: float  # the share of the windows after whose winds the period before also saw

    @property
    def pct(self) -> float:
        return float(100 * np.expm1(self.step.size))

    @property
    def low_pct(self) -> float:
        return float(100 * np.expm1(self.step.size - self.half_width))

    @property
    def high_pct(self) -> float:
        return float(100 * np.expm1(self.step.size + self.half_width))


def uplift(farm: Mapping[str, Windows], turbine: str, periods: Periods, controls: Sequence[str] = ()) -> Uplift:
    """`farm` holds each turbine's usable windows in time order. Without `controls`, up to three are chosen."""
    controls = check_turbines(controls, farm)
    at = periods.at
    check_turbines([turbine], farm)
    if turbine in controls:
        raise InputError(f"{turbine} cannot be its own control")
    if len(farm) < 2:
        raise InputError("there is no other turbine to serve as a control; `compare` works on one turbine")
    for name in (turbine, *controls):
        _require(name, *(farm[name]["time"][side] for side in periods.of(farm[name])))
    others = {name: running_normally(windows, *periods.of(windows)) for name, windows in farm.items()}
    own = others.pop(turbine)
    controls = controls or choose(own, others, at)
    if not controls:
        raise InputError(f"no other turbine ran beside {turbine} for long enough: {_NEEDED}")
    shared = align(own, [others[name] for name in controls], at)
    together = f"{turbine} with {', '.join(controls)}"
    _require(together, *np.split(shared.turbine["time"], [shared.split]))
    data = _in_known_winds(shared)
    overlap = (len(data.turbine) - data.split) / (len(shared.turbine) - shared.split)
    if overlap < _LEAST_OVERLAP:
        raise InputError(
            f"the periods do not overlap in wind: only {overlap:.0%} of the windows after have winds seen before"
        )
    _require(together, *np.split(data.turbine["time"], [data.split]))

    step = predict(data)
    nearby = {name: others[name] for name in ranked(own, others, at)[:_MOST_PLACEBO_TURBINES]}
    placebos = _placebos(nearby, at, len(controls))
    return Uplift(
        turbine=turbine,
        controls=tuple(controls),
        placebo_turbines=tuple(placebos),
        at=at,
        data=data,
        step=step,
        half_width=half_width(step, list(placebos.values())),
        overlap=overlap,
    )


def _require(who: str, before: Floats, after: Floats) -> None:
    for side, time in (("before", before), ("after", after)):
        if not enough(time):
            days = day_count(time)
            raise InputError(
                f"too little data {side} the change: {who} has {len(time)} windows on {days} days; {_NEEDED}"
            )


def _in_known_winds(data: Aligned) -> Aligned:
    """Without the windows after at a level of the controls' power that the period before hardly saw."""
    level = data.control_mean("power_kw")
    seen = np.sort(level[: data.split])
    near = _NEAR_SHARE * level.max()
    keep = seen.searchsorted(level + near) - seen.searchsorted(level - near) >= _KNOWN_WINDOWS
    keep[: data.split] = True
    return data.take(keep)


def _placebos(turbines: Mapping[str, Rows], at: int, control_count: int) -> dict[str, Step]:
    """The same study of each of these turbines against the rest of them."""
    steps = {}
    for name, windows in turbines.items():
        rest = {other: table for other, table in turbines.items() if other != name}
        if controls := choose(windows, rest, at, control_count):
            steps[name] = predict(align(windows, [rest[control] for control in controls], at))
    return steps


@dataclass(frozen=True)
class Upgrade:
    """Both analyses of one change. `pairs` is None if too few windows could be matched."""

    uplift: Uplift
    pairs: Pairs | None
    window_ms: int


def upgrade(
    farm: Mapping[str, Windows], turbine: str, periods: Periods, controls: Sequence[str] = (), *, window_ms: int
) -> Upgrade:
    """The uplift with its interval, and the paper's matched pairs beside it."""
    found = uplift(farm, turbine, periods, controls)
    return Upgrade(found, matched_pairs(found.data), window_ms)
