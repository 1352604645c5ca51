"""Faults that look like the first night of a habit. Their alarms wait until it is known that they are not."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.engine.windows.local_time import local_ms, minute_of_day, within
from monitor.records import Flag, Ints, Mask, Windows

# Noise limits and bat stops keep within these local hours: evening and night, from before dusk until after dawn.
_NIGHT_HOURS = 18, 8
# Bats hardly fly in more wind or in colder air, so permits ask for no stops there.
BAT_WIND_MS, _BAT_TEMPERATURE_C = 7.0, 5.0
# This long a free run, in the hours and the weather of a night's fault, shows that it was no habit. Tuning.
_DISPROOF_MINUTES = 120


def local_hour(windows: Windows, config: Config) -> Ints:
    return minute_of_day(local_ms(windows["time"], config.farm.timezone)) // 60


def is_night(hour: Ints) -> Mask:
    return within(hour, *_NIGHT_HOURS)


def bats_may_fly(windows: Windows, hour: Ints) -> Mask:
    too_cold = windows["temperature_c"] < _BAT_TEMPERATURE_C
    return is_night(hour) & (windows["wind_speed_ms"] <= BAT_WIND_MS) & ~too_cold


@dataclass
class Postponement:
    """Stands between a latch and the alarms.

    A fault that goes on beyond a habit's conditions is passed on then. One that ends within them is passed on, and
    cleared at once, when a later night has run freely in the same conditions. If it recurs instead, it is a habit.
    """

    began: Began | None = None
    ended: Ended | None = None
    # The conditions in which the fault was seen.
    hours: set[int] = field(default_factory=set)
    highest_wind_ms: float = 0.0
    lowest_temperature_c: float = math.inf
    free_windows: int = 0

    @property
    def is_withheld(self) -> bool:
        """The latch is raised, and its alarm is not."""
        return self.began is not None and self.ended is None

    def after_bad(
        self, began: Began | None, windows: Windows, row: int, hour: int, config: Config, *, like_a_habit: bool
    ) -> list[Finding]:
        """Take a bad window, with what the latch made of it."""
        self.free_windows = 0
        if began:
            self._drop()
            self.began = began
        if self.began is None or not self.is_withheld:
            return []
        if not like_a_habit:
            began = replace(self.began, time=int(windows["time"][row]) + config.window.ms)
            self._drop()
            return [began]
        self.hours.add(hour)
        self.highest_wind_ms = max(self.highest_wind_ms, float(windows["wind_speed_ms"][row]))
        self.lowest_temperature_c = float(np.fmin(self.lowest_temperature_c, windows["temperature_c"][row]))
        return []

    def after_good(self, ended: Finding | None) -> list[Finding]:
        """Take what the latch made of a good window."""
        if isinstance(ended, Ended) and self.began:
            self.ended = ended
            return []
        return [ended] if ended else []

    def after_curtailed(self, hour: int) -> None:
        """A habit or the farm explains a window in the fault's hours, and so the fault."""
        if self.ended and hour in self.hours:
            self._drop()

    def after_free(self, windows: Windows, row: int, hour: int, config: Config, *, of_stop: bool) -> list[Finding]:
        """Take a window in which the fault would have shown."""
        if not (self.began and self.ended and hour in self.hours and windows["flag"][row] == Flag.OK):
            return []
        windier = windows["wind_speed_ms"][row] > self.highest_wind_ms
        colder = windows["temperature_c"][row] < self.lowest_temperature_c < math.inf
        if of_stop and (windier or colder):
            return []
        self.free_windows += 1
        if self.free_windows * config.window.minutes < _DISPROOF_MINUTES:
            return []
        time = int(windows["time"][row]) + config.window.ms
        evidence = f"{self.began.evidence} It ended by itself, and later nights show that it is no habit."
        findings: list[Finding] = [replace(self.began, time=time, evidence=evidence), replace(self.ended, time=time)]
        self._drop()
        return findings

    def _drop(self) -> None:
        self.began = self.ended = None
        self.hours = set()
        self.highest_wind_ms, self.lowest_temperature_c = 0.0, math.inf
        self.free_windows = 0
