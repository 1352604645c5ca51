"""What every rival is given: each turbine's windows with stops removed, and the paper's segments of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from monitor.config import Config, load_config
from monitor.engine.windows.flags import Flagger
from monitor.inputs.bundled import la_haute_borne
from monitor.inputs.files.recording import read_samples
from monitor.records import SIGNALS, Flag, Floats, Ints, Samples, Windows
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.scoring import Interval
from monitor.studies.evaluate.study import Case, Plan, fault_periods, scored_period

SEGMENT, ADVANCE = 500, 250
PLAN = Plan([Case("step", percent) for percent in (10, 5, 3)])


@dataclass(frozen=True)
class Series:
    """One turbine's usable windows. `known` is when each ends, and `power` is over rated."""

    known: Ints
    wind: Floats
    power: Floats

    def __len__(self) -> int:
        return len(self.known)

    def __getitem__(self, rows: slice) -> "Series":
        return Series(self.known[rows], self.wind[rows], self.power[rows])

    def until(self, time: int) -> "Series":
        return self[: int(np.searchsorted(self.known, time, side="right"))]

    def segment_ends(self, after: int = 0) -> list[int]:
        """Where each segment ends, of those that reach past the first `after` windows."""
        return [end for end in range(SEGMENT, len(self) + 1, ADVANCE) if end > after]

    def segments(self, after: int = 0) -> list["Series"]:
        return [self[end - SEGMENT : end] for end in self.segment_ends(after)]


@dataclass(frozen=True)
class Farm:
    """`period` is the time that is scored; all before it is the baseline."""

    usable: dict[str, Samples]
    rated_kw: float
    window_ms: int
    period: Interval
    fault_periods: dict[Case, list[Interval]]

    @classmethod
    def of(cls, samples: Samples, config: Config, plan: Plan = PLAN) -> Self:
        """`samples` has a row a window."""
        rated_kw = config.farm.rated_power_kw
        if rated_kw is None:
            raise ValueError("the rivals need farm.rated_power_kw")
        usable = {
            name: _usable(samples.take(samples.turbine == samples.names.index(name)), config, rated_kw)
            for name in sorted(samples.names)
        }
        periods = {case: fault_periods(case, plan, samples, config) for case in plan.cases}
        return cls(usable, rated_kw, config.window.ms, scored_period(samples, config), periods)

    def series(self, name: str, fault: Fault | None = None) -> Series:
        rows = fault.apply(self.usable[name], self.rated_kw) if fault else self.usable[name]
        wind, power_kw = rows.signal("wind_speed_ms").copy(), rows.signal("power_kw")
        return Series(rows.time + self.window_ms, wind, power_kw / self.rated_kw)


def la_haute_borne_farm() -> Farm:
    config = load_config(Path(__file__).resolve().parents[1] / "la_haute_borne.yaml")
    return Farm.of(read_samples([la_haute_borne()], config), config)


def _usable(rows: Samples, config: Config, rated_kw: float) -> Samples:
    """By the engine's rules that need no model, so that no rival is charged for a stop."""
    rows = rows.take(np.unique(rows.time, return_index=True)[1])
    windows = Windows({"time": rows.time, **{signal: rows.signal(signal) for signal in SIGNALS}})
    return rows.take(Flagger().flag(windows, config, rated_kw).flag == Flag.OK)
