"""One turbine's habits of one sort, stops or caps: how they begin, change, rest out of season and end."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from monitor.engine.detectors.habits.pattern import Pattern
from monitor.engine.detectors.habits.search import DOUBTFUL_DAYS, LEAST_DAYS, Found, find_habit, ran_free
from monitor.records import Ints, Mask, Windows, distinct

_YEAR_DAYS = 365
# A season may begin or end this much off last year's dates, which were seen only when the wind allowed. Tuning.
_SEASON_SLACK_DAYS = 30
# A habit may go on for this long after it was last seen, for want of wind to show it. Tuning.
_UNSEEN_DAYS = 14
# A day speaks for or against a habit with this much of it, and with two windows at least. Tuning.
_TELLING_MINUTES, _TELLING_WINDOWS = 30, 2
# Trials are kept for this many days that have any. Without a habit they go after so many days with nothing held;
# wind that reaches a cap is rarer than wind that shows a stop. Tuning, for the size of the state.
_KEPT_DAYS, _QUIET_DAYS_OF_STOPS, _QUIET_DAYS_OF_CAPS = 45, 10, 30
_KEPT_SURPRISES = DOUBTFUL_DAYS + 2
# Until a habit has shown on this many days, new limits only mean that more weather has been seen. Tuning.
_SETTLED_DAYS = 3 * LEAST_DAYS
# What follows within this many days of a change that was told belongs to the same affair. Tuning.
_AFFAIR_DAYS = 45
# New limits are the same habit's if they still take in this share of what it explained. Tuning.
_LEAST_STILL_EXPLAINED = 0.8
# And if this share of what they take in lies within its old limits. Tuning.
_LEAST_OVERLAP = 0.1


@dataclass
class Habit:
    """Days are counted as in the trials."""

    pattern: Pattern
    first_day: int  # of its latest run
    last_day: int
    days_seen: int
    told: bool = False  # its beginning was an alarm
    running: bool = True
    missed_days: int = 0  # in a row, on which the turbine ran freely where the habit holds
    season: tuple[int, int] | None = None  # the first and last day of a run that has ended
    expected_back: bool = False
    typical_kw: float = 0.0  # while it is held back

    def in_season(self, day: int, slack_days: int) -> bool:
        """Whether `day` is at the time of year of its last run, in a later year."""
        if not self.season:
            return False
        first, last = self.season[0] - slack_days, self.season[1] + slack_days
        return day - first >= _YEAR_DAYS and (day - first) % _YEAR_DAYS <= last - first

    def applies(self, day: int) -> bool:
        return self.running or self.in_season(day, _SEASON_SLACK_DAYS)


class Change(NamedTuple):
    what: Literal["began", "changed", "ended"]
    since_day: int
    days: int  # that show it
    pattern: Pattern
    before: Pattern | None = None


class Review(NamedTuple):
    """What a review needs to know."""

    day: int  # that has just ended
    baseline_ends: int  # what began or ended up to this day is the baseline's
    window_minutes: int
    of_stops: bool

    def telling(self, trials: Mask) -> bool:
        return int(trials.sum()) >= max(_TELLING_MINUTES / self.window_minutes, _TELLING_WINDOWS)


@dataclass
class Learner:
    """It keeps trials only while there is a habit, or something has lately been held."""

    habits: list[Habit] = field(default_factory=list)
    trials: Windows = field(default_factory=Windows)
    surprises: list[int] = field(default_factory=list)  # days that the habits did not foresee
    last_told: int | None = None

    def applying(self, day: int) -> list[Habit]:
        return [habit for habit in self.habits if habit.applies(day)]

    def is_watching(self, day: int) -> bool:
        """One surprise is any turbine's lot: only the rest of that day is recorded."""
        held_today = len(self.trials) > 0 and self.trials["day"][-1] == day
        return bool(held_today or len(self.surprises) > 1 or self.applying(day))

    def record(self, trials: Windows, day: int) -> None:
        if not self.is_watching(day):
            trials = trials.take(np.logical_or.accumulate(trials["held"]))
        if not len(self.trials):
            self.trials = trials
        elif len(trials):
            earlier = self.trials.columns
            self.trials = Windows({name: np.concatenate((earlier[name], trials[name])) for name in earlier})

    def review(self, review: Review) -> Change | None:
        """At the end of a day. Returns a change that the operator should hear of."""
        if not len(self.trials):
            return None
        changes = []
        if self.trials["day"][-1] == review.day:
            today = self.trials.take(slice(self.trials["day"].searchsorted(review.day), None))
            missed = [self._follow(habit, today, review) for habit in self.applying(review.day)]
            if any(missed) or review.telling(today["held"] & ~_explained(self.applying(review.day), today)):
                self.surprises = [*self.surprises, review.day][-_KEPT_SURPRISES:]
                # After a day with nothing held a habit may be ending, and no new limit must explain that away.
                if review.telling(today["held"]):
                    changes.append(self._relearn(review))
            changes += [self._end(habit, review) for habit in list(self.habits) if habit.missed_days >= LEAST_DAYS]
        self._prune(review)
        return self._worth_telling(next(filter(None, changes), None), review)

    def _follow(self, habit: Habit, today: Windows, review: Review) -> bool:
        """Count the day for or against the habit. Returns whether the turbine ran freely where it holds."""
        pattern = habit.pattern
        kept = pattern.holds(today) & pattern.at_its_level(today)
        missed = pattern.holds(today, slack=-1) & ran_free(today, pattern, np.array([habit.typical_kw]))
        if review.telling(kept) and kept.sum() >= missed.sum():
            if not habit.running:
                habit.running, habit.first_day = True, review.day
            habit.last_day = review.day
            habit.days_seen += 1
            habit.missed_days = 0
        elif review.telling(missed) and (habit.running or _is_overdue(habit, review.day)):
            habit.missed_days += 1
        return habit.running and review.telling(missed)

    def _relearn(self, review: Review) -> Change | None:
        """From all the surprises, which show the limits best; or from the latest, which show a change soonest."""
        if len(self.surprises) < LEAST_DAYS:
            return None
        applying = self.applying(review.day)
        for since in sorted({self.surprises[-LEAST_DAYS], self.surprises[0]}):
            trials = self.trials.take(slice(self.trials["day"].searchsorted(since), None))
            for habit in applying:
                own = trials.take(~_explained([other for other in applying if other is not habit], trials))
                found = find_habit(own, habit.pattern, review.window_minutes, of_stops=review.of_stops)
                if found and _succeeds(found.pattern, habit, own):
                    return self._change(habit, found, review)
            unexplained = trials.take(~_explained(applying, trials))
            if found := find_habit(unexplained, Pattern(), review.window_minutes, of_stops=review.of_stops):
                return self._begin(found, review)
        return None

    def _begin(self, found: Found, review: Review) -> Change | None:
        held = self.trials.take(self.trials["held"] & found.pattern.holds(self.trials))
        first_day = _start_of_run(distinct(held["day"]), found.first_day)
        is_news = first_day > review.baseline_ends
        habit = Habit(found.pattern, first_day, found.last_day, found.days, told=is_news)
        habit.typical_kw = 0.0 if review.of_stops else float(np.median(held["power_kw"]))
        self.habits = [one for one in self.habits if one.running or one.pattern.differs_from(found.pattern)]
        self.habits.append(habit)
        self.surprises = []
        return Change("began", first_day, found.days, found.pattern) if is_news else None

    def _change(self, habit: Habit, found: Found, review: Review) -> Change | None:
        before, since = habit.pattern, self.surprises[-LEAST_DAYS]
        was_settled = habit.days_seen >= _SETTLED_DAYS
        new_cap = Pattern(cap_kw=before.cap_kw).differs_from(Pattern(cap_kw=found.pattern.cap_kw))
        if not habit.running:
            habit.running, habit.first_day = True, found.first_day
        habit.pattern, habit.last_day, habit.missed_days = found.pattern, found.last_day, 0
        self.surprises = []
        if since > review.baseline_ends and (was_settled or new_cap) and found.pattern.differs_from(before):
            return Change("changed", since, LEAST_DAYS, found.pattern, before)
        return None

    def _end(self, habit: Habit, review: Review) -> Change | None:
        """A run of less than a year may be a season, so the habit is kept for its return."""
        last_day = habit.last_day if habit.running else review.day - habit.missed_days
        ended = Change("ended", last_day + 1, habit.missed_days, habit.pattern)
        in_baseline = min(last_day + _UNSEEN_DAYS, review.day) <= review.baseline_ends
        self.surprises = []
        if habit.running and habit.season and habit.last_day - habit.first_day < LEAST_DAYS:
            # A fault has passed for its return, so its season stands as it was.
            habit.running, habit.missed_days = False, 0
            habit.first_day, habit.last_day = habit.season
            return None
        if not habit.running or habit.last_day - habit.first_day > _YEAR_DAYS - 2 * _SEASON_SLACK_DAYS:
            self.habits.remove(habit)
            return None if in_baseline else ended
        as_last_year = habit.season is not None and not habit.in_season(habit.last_day, -_SEASON_SLACK_DAYS)
        # Stops in light wind protect bats, and end with their season: the alarm at their beginning has said it all.
        season_for_bats = habit.told and habit.pattern.wind_below_ms is not None
        habit.expected_back = in_baseline or as_last_year or season_for_bats
        habit.running, habit.missed_days = False, 0
        habit.season = habit.first_day, habit.last_day
        return None if habit.expected_back else ended

    def _worth_telling(self, change: Change | None, review: Review) -> Change | None:
        if change is None:
            return None
        same_affair = self.last_told is not None and change.since_day - self.last_told < _AFFAIR_DAYS
        if same_affair and change.what != "ended":
            return None
        self.last_told = review.day
        return change

    def _prune(self, review: Review) -> None:
        quiet_days = _QUIET_DAYS_OF_STOPS if review.of_stops else _QUIET_DAYS_OF_CAPS
        if self.surprises and review.day - self.surprises[-1] > quiet_days:
            self.surprises = []
        self.surprises = [day for day in self.surprises if review.day - day < 2 * _KEPT_DAYS]
        if not self.surprises:
            self.trials = Windows()
            return
        days = self.trials["day"]
        first_day = self.surprises[0]
        if days[-1] - first_day >= _KEPT_DAYS:
            first_day = max(first_day, distinct(days)[-_KEPT_DAYS:][0])
        if first_day > days[0]:
            self.trials = self.trials.take(days >= first_day)


def _explained(habits: list[Habit], trials: Windows) -> Mask:
    explained = np.zeros(len(trials), dtype=bool)
    for habit in habits:
        explained |= habit.pattern.holds(trials, slack=1) & habit.pattern.at_its_level(trials)
    return explained


def _is_overdue(habit: Habit, day: int) -> bool:
    """Well into a season in which it has not come back."""
    if not habit.season or not habit.expected_back:
        return False
    return habit.in_season(day, -min(_SEASON_SLACK_DAYS, (habit.season[1] - habit.season[0]) // 3))


def _succeeds(pattern: Pattern, habit: Habit, trials: Windows) -> bool:
    """Whether these are new limits of this habit, and not those of another."""
    explained = _explained([habit], trials)
    still_explained = explained & pattern.holds(trials, slack=1)
    held = trials["held"] & pattern.holds(trials)
    overlaps = (held & habit.pattern.holds(trials)).sum() >= _LEAST_OVERLAP * held.sum()
    return pattern != habit.pattern and bool(
        overlaps and still_explained.sum() >= _LEAST_STILL_EXPLAINED * explained.sum()
    )


def _start_of_run(days: Ints, known_day: int) -> int:
    """The earliest of `days` that leads up to `known_day` without a long gap."""
    for day in reversed(days[days < known_day].tolist()):
        if known_day - day > _QUIET_DAYS_OF_STOPS:
            break
        known_day = day
    return known_day
