"""Habits in words."""

from monitor.engine.detectors.habits.learner import Change, Habit
from monitor.engine.detectors.habits.pattern import Pattern
from monitor.records import DAY_MS, amount_text, iso

ADVICE = {
    "began": "If that is meant, nothing is needed: it is now booked as curtailment. If not, check the controller's "
    "noise, bat and sector settings.",
    "changed": "Check that the controller's noise, bat or sector settings were meant to change.",
    "ended": "If a permit still requires it, check the controller's noise, bat and sector settings.",
}


def pattern_in_words(pattern: Pattern, zone: str, *, of_stops: bool) -> str:
    capped = f"a cap of {amount_text(pattern.cap_kw)} kW" if pattern.cap_kw else "reduced power"
    return f"{'stops' if of_stops else capped} {pattern.conditions(zone)}"


def habit_in_words(habit: Habit, zone: str, *, of_stops: bool) -> str:
    seen = f"seen from {_date(habit.first_day)} to {_date(habit.last_day)}"
    resting = "" if habit.running else ", out of season"
    return f"{pattern_in_words(habit.pattern, zone, of_stops=of_stops)}; {seen}{resting}"


def summary(change: Change, zone: str, *, of_stops: bool) -> str:
    """As `Began` wants it."""
    verb = {
        "began": "has had a new habit of",
        "changed": "has changed its habit to",
        "ended": "has dropped its habit of",
    }
    return f"{verb[change.what]} {pattern_in_words(change.pattern, zone, of_stops=of_stops)}"


def evidence(change: Change, zone: str, *, of_stops: bool) -> str:
    if change.what == "ended":
        return f"On {change.days} days it ran freely in those conditions."
    kept = f"It kept to that on {change.days} days, and ran freely otherwise."
    if change.before is None:
        return kept
    return f"{kept} Before, the habit was {pattern_in_words(change.before, zone, of_stops=of_stops)}."


def _date(day: int) -> str:
    return iso(day * DAY_MS)[:10]
