"""The farm's clock: when the turbines' windows for one time can be compared, and who has fallen silent."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from monitor.config import Config
from monitor.engine.windows.flags import GOOD_WIND_MARGIN_MS
from monitor.records import DAY_MS, MINUTE_MS, NEVER, Ints, Mask, Windows

# How long a late turbine can still be compared with the others. Tuning: a link that is down for a week is mended.
LATE_COMPARISON_MS = 7 * DAY_MS
# A window is heard of only when it closes, so a silence shorter than this many windows is none.
_LEAST_SILENT_WINDOWS = 3
# A step of the farm's clock by more windows than this is a leap. Tuning: one missing window is ordinary.
_LEAP_WINDOWS = 2
# How long a calm may excuse the silence of a source that sends nothing while it makes nothing. Tuning.
_CALM_SILENCE_MS = DAY_MS


@dataclass(frozen=True)
class Silence:
    """A turbine fell silent, or (`ended`) was heard again."""

    turbine: int
    time: int
    since: int
    ended: bool


@dataclass(frozen=True)
class Released:
    """Windows ready for analysis, in order. Those `on_time` for the same start are one another's peers."""

    windows: Windows
    on_time: Mask
    farm_time: Ints  # the latest start that had been released, for each window

    @property
    def comparable(self) -> Mask:
        """Which windows are recent enough for the others' windows of the same time to be remembered."""
        return self.farm_time - self.windows["time"] < LATE_COMPARISON_MS

    def take(self, rows: slice | Ints | Mask) -> "Released":
        return Released(self.windows.take(rows), self.on_time[rows], self.farm_time[rows])

    def with_columns(self, made: Mapping[str, Any]) -> "Released":
        return Released(self.windows.with_columns(made), self.on_time, self.farm_time)


@dataclass
class FarmClock:
    """A time is released when every turbine that is not silent has reported it, or when half of them are
    further on by the wait for peers.

    A turbine whose clock leaps ahead alone moves the farm's clock only by what it does after the leap.

    Every decision follows from the order in which windows closed, never from how they were batched.
    """

    now: int = NEVER  # the latest of the turbines' watermarks
    released: int = NEVER
    heard: dict[int, int] = field(default_factory=dict)  # turbine: `now` when it last brought data
    silent: set[int] = field(default_factory=set)
    presumed_silent: set[int] = field(default_factory=set)  # by the wall clock alone
    reports_idling: set[int] = field(default_factory=set)  # those that have ever reported no power
    becalmed: set[int] = field(default_factory=set)  # of the others, those last heard in light wind
    reported: dict[int, int] = field(default_factory=dict)  # start: how many of its windows wait
    waiting: Windows = field(default_factory=Windows)
    leads: dict[int, int] = field(default_factory=dict)  # turbine: by how much its clock has leapt ahead of the rest
    # All that has closed since a leap, until it shows whether the farm has leapt too; with the watermarks.
    held: Windows = field(default_factory=Windows)
    held_watermarks: list[int] = field(default_factory=list)

    def advance(
        self, windows: Windows, watermarks: Ints, config: Config, *, ended: bool = False
    ) -> tuple[Released, list[Silence]]:
        """`windows` are in the order that they closed, and `watermarks` are their turbines' at that moment.

        If the data has `ended`, a leap that nobody has contradicted is the farm's.
        """
        windows = Windows.concat([self.held, windows])
        watermarks = np.concatenate((np.array(self.held_watermarks, dtype=np.int64), watermarks))
        leap_ms = _LEAP_WINDOWS * config.window.ms
        wind, power = windows["wind_speed_ms"], windows["power_kw"]
        has_data = np.isfinite(power) & (np.isfinite(wind) | bool(config.farm.met_mast))
        light_wind = wind < config.farm.cut_in_ms + GOOD_WIND_MARGIN_MS
        columns = windows["turbine"], windows["time"], watermarks, has_data, power <= 0, light_wind
        wait_ms = round(config.window.peer_wait_minutes * MINUTE_MS)

        silences: list[Silence] = []
        released_after = [self.released]
        next_check = NEVER
        for turbine, start, watermark, sent_data, idle, calm in zip(*(one.tolist() for one in columns), strict=True):
            time = self._without_lead(turbine, watermark, leap_ms) if self.leads else watermark
            if time > self.now + leap_ms and self.now != NEVER:
                row = len(released_after) - 1
                alone = self._leaps_alone(windows["turbine"][row:], watermarks[row:], time, config)
                if alone is None and not ended:
                    break
                if alone:
                    self.leads[turbine] = watermark - self.now
                    time = self.now
            if time > self.now:
                self._move_on(time)
                if self.now > next_check:
                    silences += self._fall_silent(config)
                    next_check = self._earliest_lapse(config)
            if sent_data and (turbine in self.silent or turbine in self.presumed_silent):
                silences.append(self._hear_again(turbine))
            if sent_data or turbine not in self.heard:
                self.heard[turbine] = self.now
            if turbine not in self.reports_idling:
                self._note_wind(turbine, idle=idle, calm=calm)
            # A silent turbine's empty window must not stand in for a live one's that has yet to come.
            if start > self.released and (turbine not in self.silent or len(self.silent) == len(self.heard)):
                self._count(start, wait_ms)
            released_after.append(self.released)

        taken = len(released_after) - 1
        self.held = windows.take(slice(taken, None)).copy() if taken < len(windows) else Windows()
        self.held_watermarks = watermarks[taken:].tolist()
        return self._release(windows.take(slice(taken)), np.array(released_after)), silences

    def presume_silence(self, elapsed_ms: int, config: Config) -> list[Silence]:
        """Nothing has arrived for `elapsed_ms` of wall time. This raises alarms, and moves no clock."""
        if self.now == NEVER or elapsed_ms < MINUTE_MS:  # a pause in a fast stream is no silence
            return []
        overdue = self._overdue(self.now + elapsed_ms, config)
        silences = [silence for silence in overdue if silence.turbine not in self.presumed_silent]
        self.presumed_silent.update(silence.turbine for silence in silences)
        return silences

    def finish(self, windows: Windows) -> Released:
        """Release these last windows and all that wait."""
        windows = Windows.concat([self.held, windows])
        self.held = Windows()
        self.held_watermarks = []
        end = int(np.max(np.concatenate((self.waiting["time"], windows["time"])), initial=self.released))
        return self._release(windows, np.array([self.released] * (len(windows) + 1) + [end]))

    def withdraw(self, turbines: list[int], after: int) -> Windows:
        """Take out these turbines' unreleased windows that start after a time."""

        def rows(windows: Windows) -> Mask:
            return np.isin(windows["turbine"], turbines) & (windows["time"] > after)

        withdrawn = Windows.concat([table.take(rows(table)) for table in (self.waiting, self.held)])
        self.held_watermarks = list(compress(self.held_watermarks, ~rows(self.held)))
        self.held = self.held.take(~rows(self.held))
        self.waiting = self.waiting.take(~rows(self.waiting))
        self.reported = dict(Counter(self.waiting["time"].tolist()))
        self.leads = {turbine: lead for turbine, lead in self.leads.items() if turbine not in turbines}
        return withdrawn

    def forget(self, turbine: int) -> None:
        """Wait for it no longer."""
        self.heard.pop(turbine, None)
        self.leads.pop(turbine, None)
        for turbines in (self.silent, self.presumed_silent, self.becalmed):
            turbines.discard(turbine)

    def go_back(self, time: int) -> None:
        """No turbine's watermark is after `time` any more."""
        self.now = min(self.now, time)
        self.heard = {turbine: min(heard, time) for turbine, heard in self.heard.items()}
        self.held_watermarks = [min(watermark, time) for watermark in self.held_watermarks]

    def _without_lead(self, turbine: int, watermark: int, leap_ms: int) -> int:
        """A lead ends when the farm has caught up, or when nobody is left who keeps the farm's time."""
        if watermark <= self.now + leap_ms:
            self.leads.pop(turbine, None)
        elif self.heard.keys() <= {turbine, *self.silent, *self.leads}:
            self.heard |= dict.fromkeys(self.leads.keys() - self.silent, watermark)
            self.leads = {}
        return watermark - self.leads.get(turbine, 0)

    def _leaps_alone(self, turbines: Ints, watermarks: Ints, time: int, config: Config) -> bool | None:
        """Whether those that the first row's leap to `time` would make silent go on as before. None if too early.

        After a gap in time-ordered data a turbine can show one more watermark from before it, but never two.
        """
        witnesses = {silence.turbine for silence in self._overdue(time, config)}
        witnesses -= {int(turbines[0]), *self.presumed_silent, *self.leads}
        give_up = watermarks[0] + silence_limit_ms(config)
        behind: dict[int, int] = {}
        for turbine, watermark in zip(turbines, watermarks, strict=True):
            if turbine in witnesses:
                if watermark >= time - _LEAP_WINDOWS * config.window.ms:
                    witnesses.remove(turbine)
                elif behind.setdefault(turbine, watermark) < watermark:
                    return True
            if not witnesses or (watermark > give_up and turbine not in self.leads.keys() - {turbines[0]}):
                return False
        return None

    def _move_on(self, watermark: int) -> None:
        if self.now == NEVER:  # turbines that the config names are waited for from here
            self.heard = dict.fromkeys(self.heard, watermark)
        self.now = watermark

    def _fall_silent(self, config: Config) -> list[Silence]:
        silences = self._overdue(self.now, config)
        self.silent.update(silence.turbine for silence in silences)
        return silences

    def _earliest_lapse(self, config: Config) -> int:
        live = (heard for turbine, heard in self.heard.items() if turbine not in self.silent)
        return min(live, default=self.now) + silence_limit_ms(config)

    def _hear_again(self, turbine: int) -> Silence:
        self.silent.discard(turbine)
        self.presumed_silent.discard(turbine)
        return Silence(turbine, self.now, self.heard[turbine], ended=True)

    def _note_wind(self, turbine: int, *, idle: bool, calm: bool) -> None:
        """Some sources leave out the rows in which a turbine makes nothing. For them a calm is no lost link."""
        if idle:
            self.reports_idling.add(turbine)
        if calm and not idle:
            self.becalmed.add(turbine)
        else:
            self.becalmed.discard(turbine)

    def _count(self, start: int, wait_ms: int) -> None:
        count = self.reported[start] = self.reported.get(start, 0) + 1
        live = len(self.heard) - len(self.silent)
        # The very first window cannot know who else there is.
        if count >= live and self.released != NEVER:
            self.released = start
        elif 2 * count >= live:  # half, so that one clock that runs ahead does not make the rest late
            self.released = max(self.released, start - wait_ms)

    def _overdue(self, now: int, config: Config) -> list[Silence]:
        limit = silence_limit_ms(config)
        silences = []
        for turbine, heard in self.heard.items():
            due = heard + (max(limit, _CALM_SILENCE_MS) if turbine in self.becalmed else limit)
            if due < now and turbine not in self.silent:
                silences.append(Silence(turbine, due, heard, ended=False))
        return silences

    def _release(self, windows: Windows, released_after: Ints) -> Released:
        """`released_after[i]` is the released time once `i` of `windows` had come."""
        arrived_at = np.concatenate((np.zeros(len(self.waiting), dtype=int), np.arange(len(windows)) + 1))
        windows = Windows.concat([self.waiting, windows])
        start = windows["time"]
        time_released_at = np.searchsorted(released_after, start)
        on_time = arrived_at <= time_released_at
        leaves_at = np.maximum(time_released_at, arrived_at)
        ready = leaves_at < len(released_after)

        self.released = int(released_after[-1])
        self.waiting = windows.take(~ready)
        self.reported = {time: count for time, count in self.reported.items() if time > self.released}
        order = np.lexsort((windows["turbine"], start, leaves_at))[: int(ready.sum())]
        return Released(windows.take(order), on_time[order], released_after[leaves_at[order]])


def silence_limit_ms(config: Config) -> int:
    """How long a turbine may send nothing before it is silent."""
    return max(round(config.alarms.no_data_minutes * MINUTE_MS), _LEAST_SILENT_WINDOWS * config.window.ms)
