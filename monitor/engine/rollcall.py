"""The farm's clock: when the turbines' windows for one time can be compared, and who has fallen silent."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from monitor.config import Config
from monitor.engine.quality import GOOD_WIND_MARGIN_MS
from monitor.engine.windows import NEVER
from monitor.records import DAY_MS, MINUTE_MS, Ints, Mask, Windows, groups

# With fewer windows a turbine than this, an array step costs more than the loop.
_FEWEST_TIMES = 64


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

    def take(self, rows: slice | Mask) -> "Released":
        return Released(self.windows.take(rows), self.on_time[rows], self.farm_time[rows])


class _Reports(NamedTuple):
    """What the roll call needs to know of each window."""

    turbine: Ints
    start: Ints
    closed_at: Ints
    has_data: Mask
    idle: Mask
    calm: Mask

    @classmethod
    def of(cls, windows: Windows, closed_at: Ints, config: Config) -> Self:
        wind, power = windows["wind_speed_ms"], windows["power_kw"]
        has_data = np.isfinite(power) & (np.isfinite(wind) | bool(config.farm.met_mast))
        turbine, start = windows["turbine"].astype(np.int64), windows["time"].astype(np.int64)
        return cls(turbine, start, closed_at, has_data, power <= 0, wind < config.farm.cut_in_ms + GOOD_WIND_MARGIN_MS)

    def take(self, rows: slice) -> "_Reports":
        return _Reports._make(column[rows] for column in self)


@dataclass
class RollCall:
    """A time is released when every turbine that is not silent has reported it, or when half of them are
    further on by the wait for peers.

    Every decision follows from the order in which windows closed, never from how they were batched.
    """

    clock: int = NEVER
    released: int = NEVER
    heard: dict[int, int] = field(default_factory=dict)  # turbine: the clock when it last brought data
    silent: set[int] = field(default_factory=set)
    presumed: set[int] = field(default_factory=set)  # silent by the wall clock alone
    idled: set[int] = field(default_factory=set)  # those that have ever reported no power
    becalmed: set[int] = field(default_factory=set)  # of the others, those last heard in light wind
    reported: dict[int, int] = field(default_factory=dict)  # start: windows that wait
    waiting: Windows = field(default_factory=Windows.blank)

    def add(self, windows: Windows, closed_at: Ints, config: Config) -> tuple[Released, list[Silence]]:
        """`windows` are in the order that they closed, and `closed_at` is their turbine's watermark then."""
        before, silences = self.released, list[Silence]()
        progress = self._call(_Reports.of(windows, closed_at, config), silences, config)
        return self._release(windows, np.append(before, progress)), silences

    def _call(self, reports: _Reports, silences: list[Silence], config: Config) -> Ints:
        """Returns the released time after each window, and adds to `silences`.

        A run in which the roll stays the same is one array step. Others are halved until the loop is as quick.
        """
        count = len(reports.start)
        if count < _FEWEST_TIMES * max(len(self.heard), 1):
            return self._call_in_turn(reports, silences, config)
        if self._hear_together(reports, config):
            return self._count_together(reports.start, config)
        halves = reports.take(slice(count // 2)), reports.take(slice(count // 2, None))
        return np.concatenate([self._call(half, silences, config) for half in halves])

    def _call_in_turn(self, reports: _Reports, silences: list[Silence], config: Config) -> Ints:
        """The rules, a window at a time."""
        wait, limit = _peer_wait(config), silence_limit(config)
        heard, silent, reported = self.heard, self.silent, self.reported
        clock, released, due, progress = self.clock, self.released, NEVER, []
        for turbine, start, now, good, idle, calm in zip(*(column.tolist() for column in reports), strict=True):
            if now > clock:
                if clock == NEVER:
                    heard.update(dict.fromkeys(heard, now))
                clock = now
                if clock > due:
                    fallen = self._overdue(clock, config)
                    silences += fallen
                    silent.update(silence.turbine for silence in fallen)
                    due = min((at for who, at in heard.items() if who not in silent), default=clock) + limit
            if good and (turbine in silent or turbine in self.presumed):
                silent.discard(turbine)
                self.presumed.discard(turbine)
                silences.append(Silence(turbine, clock, heard[turbine], ended=True))
            if good or turbine not in heard:
                heard[turbine] = clock
            if turbine not in self.idled:
                self._note_wind(turbine, idle=idle, calm=calm)
            if start > released:
                reported[start] = count = reported.get(start, 0) + 1
                live = len(heard) - len(silent)
                # The very first window cannot know who else there is.
                if count >= live and released != NEVER:
                    released = start
                elif 2 * count >= live:  # so that one clock that runs ahead does not make the rest late
                    released = max(released, start - wait)
            progress.append(released)
        self.clock, self.released = clock, released
        return np.array(progress, dtype=np.int64)

    def _hear_together(self, reports: _Reports, config: Config) -> bool:
        """Note who was heard, unless someone may join, fall silent or return: then change nothing, and say no."""
        if NEVER in (self.clock, self.released) or self.presumed:
            return False
        own = dict(groups(reports.turbine))
        if own.keys() - self.heard.keys():
            return False
        clock = np.maximum.accumulate(np.maximum(reports.closed_at, self.clock))
        heard = {who: clock[rows[reports.has_data[rows]]] for who, rows in own.items()}
        for who, before in self.heard.items():
            times = np.concatenate(([before], heard.get(who, clock[:0]), clock[-1:]))
            returns, lapses = len(times) > 2, np.diff(times).max() > silence_limit(config)
            if returns if who in self.silent else lapses:
                return False
        self.clock = int(clock[-1])
        self.heard.update({who: int(times[-1]) for who, times in heard.items() if len(times)})
        for who in own.keys() - self.idled:
            self._note_wind(who, idle=bool(reports.idle[own[who]].any()), calm=bool(reports.calm[own[who][-1]]))
        return True

    def _count_together(self, start: Ints, config: Config) -> Ints:
        """The released time after each window, while the same turbines are live."""
        order = np.argsort(start, kind="stable")
        firsts = np.flatnonzero(np.diff(start[order], prepend=NEVER))
        times, sizes = start[order[firsts]], np.diff(firsts, append=len(start))
        before, known = np.zeros_like(times), np.isin(times, list(self.reported))
        before[known] = [self.reported[time] for time in times[known].tolist()]
        count, live = np.empty_like(start), len(self.heard) - len(self.silent)
        count[order] = np.arange(1, len(start) + 1) + np.repeat(before - firsts, sizes)
        # The count of a time that was already released is wrong, but such a time can move nothing.
        reached = np.where(count >= live, start, np.where(2 * count >= live, start - _peer_wait(config), NEVER))
        progress = np.maximum.accumulate(np.maximum(reached, self.released))
        self.released = int(progress[-1])
        waits = times > self.released
        self.reported.update(zip(times[waits].tolist(), (before + sizes)[waits].tolist(), strict=True))
        return progress

    def presume(self, elapsed_ms: int, config: Config) -> list[Silence]:
        """Nothing has arrived for `elapsed_ms` of wall time. This raises alarms, and moves no clock."""
        if self.clock == NEVER or elapsed_ms < MINUTE_MS:  # a pause in a fast stream is no silence
            return []
        silences = [s for s in self._overdue(self.clock + elapsed_ms, config) if s.turbine not in self.presumed]
        self.presumed.update(silence.turbine for silence in silences)
        return silences

    def _note_wind(self, turbine: int, *, idle: bool, calm: bool) -> None:
        """Some sources leave out the rows in which a turbine makes nothing. For them a calm is no lost link."""
        if idle:
            self.idled.add(turbine)
        if calm and not idle:
            self.becalmed.add(turbine)
        else:
            self.becalmed.discard(turbine)

    def _overdue(self, now: int, config: Config) -> list[Silence]:
        limit = silence_limit(config)
        due = {who: at + max(limit, DAY_MS * (who in self.becalmed)) for who, at in self.heard.items()}
        quiet = [who for who, at in due.items() if at < now and who not in self.silent]
        return [Silence(who, due[who], self.heard[who], ended=False) for who in quiet]

    def finish(self, windows: Windows) -> Released:
        """Release these last windows and all that wait."""
        end = int(np.max(np.concatenate((self.waiting["time"], windows["time"])), initial=self.released))
        return self._release(windows, np.array([self.released] * (len(windows) + 1) + [end]))

    def _release(self, windows: Windows, progress: Ints) -> Released:
        """`progress[i]` is the released time before the i-th of `windows` came."""
        arrived = np.concatenate((np.zeros(len(self.waiting), dtype=int), np.arange(len(windows)) + 1))
        windows = Windows.concat([self.waiting, windows])
        start = windows["time"].astype(np.int64)
        step = np.searchsorted(progress, start)
        on_time, step = arrived <= step, np.maximum(step, arrived)
        ready = step < len(progress)
        self.released, self.waiting = int(progress[-1]), windows.take(~ready)
        self.reported = {time: count for time, count in self.reported.items() if time > self.released}
        order = np.lexsort((windows["turbine"], start, step))[: int(ready.sum())]
        return Released(windows.take(order), on_time[order], progress[step[order]])


def _peer_wait(config: Config) -> int:
    return round(config.window.peer_wait_minutes * MINUTE_MS)


def silence_limit(config: Config) -> int:
    """At least three windows, as a window is heard of only when it closes."""
    return max(round(config.alarms.no_data_minutes * MINUTE_MS), 3 * config.window.ms)
