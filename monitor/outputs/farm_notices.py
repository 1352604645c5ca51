"""Notices that follow from the turbines as they stand: names that do not match, wrong units, dropped samples."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from monitor.engine.status import TurbineStatus
from monitor.outputs.board import Board
from monitor.records import DAY_MS

# Long enough for an operator who looks once a day.
_SHOWN_S = 86_400.0
_MOST_NAMED = 6
# `late` has a notice of its own, and a duplicate loses nothing.
_DROPS = {
    "wild": "their timestamps leapt further than limits.time_jump_hours and came back. Check the source's clock.",
    "too_many_turbines": "their names would be more turbines than limits.turbines. Raise it, or narrow mqtt.topic.",
}


def post_farm_notices(board: Board, counts: Counter[str]) -> None:
    """`counts` are those of the latest batch."""
    standing = (
        ("names", "", _mismatch(board.turbines)),
        ("names", "schedules", _unknown_in_schedules(board)),
        ("units", "", _units(board.turbines)),
    )
    for kind, subject, text in standing:
        if text:
            board.notices.post(kind, text, subject=subject)
        else:
            board.notices.withdraw(kind, subject)
    for reason, why in _DROPS.items():
        if counts[reason]:
            text = f"Samples have been dropped, {board.counts[reason]:,} in all: {why}"
            board.notices.post("dropped", text, subject=reason, lasts_s=_SHOWN_S)
    if counts["gave_way"]:
        text = (
            f"Names that never sent usable data have been dropped, {board.counts['gave_way']:,} in all, to make room "
            "under limits.turbines. Check that mqtt.topic matches only turbines."
        )
        board.notices.post("dropped", text, subject="gave_way", lasts_s=_SHOWN_S)


def likely_pairs(old: Sequence[str], new: Sequence[str]) -> list[tuple[str, str]]:
    """Names with the same letters and numbers; then the same numbers; then the same last number; or the only two.

    >>> likely_pairs(["WTG01", "WTG02", "R80711"], ["T2", "T1", "r-80711", "T9"])
    [('R80711', 'r-80711'), ('WTG01', 'T1'), ('WTG02', 'T2')]
    """
    keys: tuple[Callable[[str], tuple[str, ...]], ...] = (_words, _numbers, lambda name: _numbers(name)[-1:])
    pairs: dict[str, str] = {}
    for key in keys:
        taken = set(pairs.values())
        alike: dict[tuple[str, ...], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for name in (name for name in old if name not in pairs):
            alike[key(name)][0].append(name)
        for name in (name for name in new if name not in taken):
            alike[key(name)][1].append(name)
        pairs |= {olds[0]: news[0] for same, (olds, news) in alike.items() if same and len(olds) == len(news) == 1}
    if len(old) == len(new) == 1:
        pairs[old[0]] = new[0]
    return sorted(pairs.items())


def _words(name: str) -> tuple[str, ...]:
    return tuple(part.lstrip("0") or "0" for part in re.findall(r"[0-9]+|[^\W\d_]+", name.casefold()))


def _numbers(name: str) -> tuple[str, ...]:
    return tuple(word for word in _words(name) if word.isdigit())


def _mismatch(turbines: Sequence[TurbineStatus]) -> str:
    """Names that are expected and unheard, beside live ones that have no history."""
    fresh = [one for one in turbines if one.baseline == "learning" and one.window and not one.silent]
    now = max((one.last_seen or 0 for one in fresh), default=0)
    never_seen = [one for one in turbines if one.last_seen is None and one.expected]
    gone_quiet = [one for one in turbines if one.silent and one.last_seen and one.baseline_days]
    if not never_seen:
        # A source that has renamed a turbine: the new name is no older than the silence of the old one.
        silent_days = max(((now - (one.last_seen or 0)) // DAY_MS for one in gone_quiet), default=0)
        fresh = [one for one in fresh if one.baseline_days <= silent_days + 1]
        gone_quiet = [one for one in gone_quiet if one.baseline_days > silent_days + 2]
    old = [one.name for one in never_seen or gone_quiet]
    new = [one.name for one in fresh if not one.expected]
    if not (old and new):
        return ""
    text = (
        f"Names may not match. Nothing comes for {_listed(old)}, known from the history or the config, while "
        f"{_listed(new)} came with no history, so a loss that is there now would be learned as healthy. "
    )
    if not (pairs := likely_pairs(old, new)):
        return text + "If they are the same turbines, run `turbine-monitor turbine rename OLD NEW` for each."
    commands = [f"`turbine-monitor turbine rename {shlex.join(pair)}`" for pair in pairs]
    return text + f"If they are the same turbines, run {_listed(commands)}."


def _unknown_in_schedules(board: Board) -> str:
    """Not until some turbine has a whole window, by when each should have been heard."""
    strays = board.config.scheduled_but_unknown({one.name for one in board.turbines})
    if not (strays and any(one.window for one in board.turbines)):
        return ""
    return f"`schedules` names {_listed(strays)}, of which nothing has been heard. Check the spelling in the config."


def _units(turbines: Sequence[TurbineStatus]) -> str:
    alarms = [alarm for one in turbines for alarm in one.alarms if alarm.cause == "units"]
    if not alarms:
        return ""
    names = _listed([alarm.turbine for alarm in alarms])
    return f"The unit of power, or the rated power, seems to have changed on {names}. {alarms[0].message}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
