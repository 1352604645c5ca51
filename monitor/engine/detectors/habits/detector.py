"""Flags the windows of learned habits `curtailed`, and tells when a habit changes."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.engine.detectors.curtailment import held_together
from monitor.engine.detectors.habits import wording
from monitor.engine.detectors.habits.learner import Change, Learner, Review
from monitor.engine.detectors.habits.pattern import SAME_CAP
from monitor.engine.detectors.power import is_flat, no_recent_power, power_swing
from monitor.engine.windows.flags import in_good_wind, is_idle
from monitor.engine.windows.local_time import local_ms, minute_of_day
from monitor.engine.windows.schedules import met_cap, stood_still
from monitor.records import DAY_MS, HOUR_MS, Flag, Floats, Ints, Kind, Mask, Windows

# A habit's days begin at local noon, so that a night is one day.
_NOON_MS = 12 * HOUR_MS
# The alarm is a notice. It stands long enough to be delivered, and no longer, as it hides others of its kind.
_NOTICE_MS = 2 * HOUR_MS
# A habit that shows this soon after it first could have was there all along: the wind has to allow it. Tuning.
_FIRST_DAYS = 14
_WEATHER = ("wind_speed_ms", "wind_direction_deg", "temperature_c", "power_kw")
_READ = ("time", *_WEATHER, "expected_power_kw", "expected_low_kw")


@dataclass
class Habits(Detector):
    """The habits change only at local noon."""

    name = "habits"

    stops: Learner = field(default_factory=Learner)
    caps: Learner = field(default_factory=Learner)
    day: int | None = None
    first_day: int | None = None
    first_day_with_model: int | None = None
    recent_power_kw: Floats = field(default_factory=no_recent_power)
    notices: dict[str, int] = field(default_factory=dict)  # by `fired_by`, when each is to clear

    def inspect(self, windows: Windows, context: Context) -> Report:
        swing_kw, self.recent_power_kw = power_swing(self.recent_power_kw, windows["power_kw"])
        local = local_ms(windows["time"], context.config.farm.timezone)
        days = (local - _NOON_MS) // DAY_MS
        flags = windows["flag"].copy()
        flat, farm_held = is_flat(swing_kw, windows["power_kw"]), held_together(windows)
        read = {name: windows[name] for name in _READ}
        read["idle"] = is_idle(windows, context.config.rated_power_kw(context.turbine))
        windows = Windows(read | {"flag": flags, "day": days, "minute": minute_of_day(local), "flat": flat})
        # What a dispatcher does to the farm is no trial. A cap that all the turbines keep shows by its plateau.
        windows = windows.with_columns(is_trial=flat | ~farm_held)
        held = windows.flagged(Flag.STOPPED, Flag.DERATED) & windows["is_trial"]

        findings: list[Finding] = []
        for start, stop in pairwise([0, *(np.flatnonzero(days[1:] != days[:-1]) + 1).tolist(), len(days)]):
            day, time = int(days[start]), windows["time"][start:stop]
            findings += self._clear_notices(time[:1])
            findings += self._start_day(day, int(time[0]), context)
            findings += self._clear_notices(time)
            if held[start:stop].any() or self.stops.is_watching(day) or self.caps.is_watching(day):
                part = windows.take(slice(start, stop))
                by_habit = self._watch_stops(part, day, context) | self._watch_caps(part, day, context)
                flags[start:stop][by_habit] = Flag.CURTAILED
        return Report(findings, flags)

    def forget(self, time: int, reason: str) -> Report:
        """The habits stay, as they rest on no model."""
        self.first_day_with_model = None
        return Report()

    def adopt(self, imported: "Habits") -> None:
        """Take the habits of imported history, but for those that the turbine is known to have."""
        for own, other in ((self.stops, imported.stops), (self.caps, imported.caps)):
            known = [habit.pattern for habit in own.habits]
            own.habits += [habit for habit in other.habits if all(map(habit.pattern.differs_from, known))]

    def in_words(self, zone: str) -> list[str]:
        """The learned habits, a line each."""
        stops = [wording.habit_in_words(habit, zone, of_stops=True) for habit in self.stops.habits]
        return stops + [wording.habit_in_words(habit, zone, of_stops=False) for habit in self.caps.habits]

    def _watch_stops(self, windows: Windows, day: int, context: Context) -> Mask:
        """Record the trials, and return the windows that a habit explains."""
        config = context.config
        explained = np.zeros(len(windows), dtype=bool)
        stopped = windows.flagged(Flag.STOPPED)
        if not stopped.any() and not self.stops.is_watching(day):
            return explained
        idle = windows["idle"]
        could_show = in_good_wind(windows, config) & ((stopped & idle) | windows.flagged(Flag.OK, Flag.DERATED))
        self.stops.record(_trials(windows.with_columns(held=stopped, flat=stopped), could_show), day)
        for habit in self.stops.applying(day):
            explained |= habit.pattern.holds(windows, slack=1) & stood_still(windows, config)
        return explained

    def _watch_caps(self, windows: Windows, day: int, context: Context) -> Mask:
        explained = np.zeros(len(windows), dtype=bool)
        held = windows.flagged(Flag.DERATED)
        if not held.any() and not self.caps.is_watching(day):
            return explained
        running = windows.flagged(Flag.OK, Flag.DERATED, Flag.OUTLIER)
        windows = windows.with_columns(held=held)
        for habit in self.caps.applying(day):
            pattern = habit.pattern
            kept = pattern.at_its_level(windows)
            if pattern.cap_kw:
                at_cap = running & (np.abs(windows["power_kw"] - pattern.cap_kw) < SAME_CAP / 3 * pattern.cap_kw)
                held = held | (at_cap & pattern.holds(windows))
                kept = kept | met_cap(windows, pattern.cap_kw)
            explained |= pattern.holds(windows, slack=1) & kept
        self.caps.record(_trials(windows.with_columns(held=held), running & in_good_wind(windows, context.config)), day)
        return explained

    def _start_day(self, day: int, time: int, context: Context) -> list[Finding]:
        ended_day, self.day = self.day, day
        if self.first_day is None:
            self.first_day = day
        if context.reference and self.first_day_with_model is None:
            self.first_day_with_model = day
        if ended_day is None or ended_day == day:
            return []
        findings: list[Finding] = []
        for learner, of_stops in ((self.stops, True), (self.caps, False)):
            if len(learner.trials):
                review = Review(ended_day, self._baseline_ends(context), context.config.window.minutes, of_stops)
                if (change := learner.review(review)) and not self._needed_a_model(change, of_stops=of_stops):
                    findings.append(self._notice(change, time, context, of_stops=of_stops))
        return findings

    def _baseline_ends(self, context: Context) -> int:
        until = context.config.baseline.until
        return context.config.time_ms(until) // DAY_MS - 2 if until else (self.first_day or 0) + _FIRST_DAYS

    def _needed_a_model(self, change: Change, *, of_stops: bool) -> bool:
        """Holding back without a plateau shows only once there is a model, however long it has gone on."""
        if of_stops or change.what != "began" or change.pattern.cap_kw or self.first_day_with_model is None:
            return False
        return change.since_day <= self.first_day_with_model + _FIRST_DAYS

    def _notice(self, change: Change, time: int, context: Context, *, of_stops: bool) -> Began:
        zone = context.config.farm.timezone
        fired_by = "stop_habit" if of_stops else "cap_habit"
        self.notices[fired_by] = time + _NOTICE_MS
        return Began(
            kind=Kind.STOPPED if of_stops else Kind.DERATING,
            fired_by=fired_by,
            time=time,
            onset=min(change.since_day * DAY_MS + _NOON_MS, time - 1),
            summary=wording.summary(change, zone, of_stops=of_stops),
            advice=wording.ADVICE[change.what],
            cause="habit",
            evidence=wording.evidence(change, zone, of_stops=of_stops),
        )

    def _clear_notices(self, time: Ints) -> list[Finding]:
        findings: list[Finding] = []
        for fired_by, due in sorted(self.notices.items(), key=lambda notice: (notice[1], notice[0])):
            if time[-1] >= due:
                del self.notices[fired_by]
                now = int(time[time.searchsorted(due)])
                findings.append(Ended(fired_by=fired_by, time=now, summary="has had its change of habit noted"))
        return findings


def _trials(windows: Windows, could_show: Mask) -> Windows:
    """In small types, as they are stored at every commit."""
    rows = np.flatnonzero(could_show & windows["is_trial"])
    columns = {name: windows[name][rows].astype(np.float32) for name in _WEATHER}
    columns |= {"day": windows["day"][rows].astype(np.int32), "minute": windows["minute"][rows].astype(np.int16)}
    return Windows(columns | {name: windows[name][rows] for name in ("time", "held", "flat")})
