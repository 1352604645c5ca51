"""A log's events, and an end for each where the log gives only starts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from monitor.inputs.files.notes import Notes
from monitor.records import DAY_MS, Status

HARMLESS = ("warning", "informational", "information", "info", "communication", "warnung")
# A log may end long before the data does, and its last stop must not last for months.
_LAST_STATE_MS = DAY_MS


@dataclass(frozen=True, slots=True)
class StatusEvent:
    turbine: str
    start: int
    end: int | None  # None where the log gives no end
    status: Status | None  # None for a warning, a notice, or a word that nobody explained
    kind: str  # the log's own word, such as Stop or Warning
    code: str
    message: str
    category: str


def moved_back(changes: list[StatusEvent]) -> list[StatusEvent]:
    """A status for each period, stamped with the period's end."""
    times = sorted({change.start for change in changes})
    steps = Counter(later - earlier for earlier, later in pairwise(times))
    period = max(steps, key=steps.__getitem__, default=0)
    return [replace(change, start=change.start - period) for change in changes]


def until_the_next(changes: list[StatusEvent], notes: Notes) -> Iterator[StatusEvent]:
    """Each state ends where its turbine's next begins. A warning is no state, and ends none."""
    changes.sort(key=lambda change: change.start)
    current: dict[str, StatusEvent] = {}
    for change in changes:
        if change.status is None and change.kind.lower() in HARMLESS:
            yield change
            continue
        if (before := current.get(change.turbine)) and before.start < change.start:
            yield replace(before, end=change.start)
        current[change.turbine] = change
    for last in current.values():
        if last.status:
            notes.say("Status log", "a turbine's last status is taken to hold until a day after the log's last entry")
        yield replace(last, end=changes[-1].start + _LAST_STATE_MS)


def paired(edges: list[tuple[StatusEvent, bool]], notes: Notes) -> list[StatusEvent]:
    """Each alarm lasts until the same turbine's same code goes."""
    events: list[StatusEvent] = []
    standing: dict[tuple[str, str], StatusEvent] = {}
    went_at: dict[tuple[str, str], int] = {}
    # Within one second the rows may stand in any order, so there an alarm's going is tried before and after its coming.
    for event, came in sorted(edges, key=lambda edge: (edge[0].start, edge[1])):
        alarm = (event.turbine, event.code or event.message or event.kind)
        if came and went_at.get(alarm) == event.start:
            events.append(replace(event, end=event.start))
        elif came:
            standing.setdefault(alarm, event)
        elif alarm in standing:
            events.append(replace(standing.pop(alarm), end=event.start))
        else:
            went_at[alarm] = event.start
    if endless := sum(bool(event.status) for event in standing.values()):
        notes.say("Status log", f"alarms that came and never went, which cover no rows: {endless:,}")
    return events + list(standing.values())
