"""Alarm events that were published while the engine waited for a fit, and what becomes of them.

They share the outbox with the engine's own, so that all go out in one order, but they are no part of its results.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

from monitor.records import Alarm, Cost
from monitor.store import results
from monitor.store.database import Connection
from monitor.store.results import Role

log = logging.getLogger(__name__)


def add(db: Connection, events: Sequence[Alarm], position: int) -> list[Alarm]:
    """Put in the outbox events that follow from the inbox up to row `position`. Returns those that were new to it."""
    new = not_among(events, awaiting(db))
    for event in new:
        results.write_alarm(db, event, Role.EARLY, position)
    return new


def awaiting(db: Connection) -> list[Alarm]:
    """Those that the engine has not yet reached, in their order."""
    return [event for _, _, event in results.early_rows(db)]


def not_among(events: Sequence[Alarm], early: Sequence[Alarm]) -> list[Alarm]:
    """Those of `events` that have not been published as one of `early`."""
    published = {_identity(event) for event in early}
    return [event for event in events if _identity(event) not in published]


def standing(alarms: Sequence[Alarm], early: Sequence[Alarm]) -> list[Alarm]:
    """The engine's standing `alarms`, as they are after these `early` events."""
    latest = {(event.turbine, event.kind): event for event in (*alarms, *early)}
    return [event for event in latest.values() if event.state == "raised"]


def is_unconfirmed(db: Connection, alarm: Alarm, uncommitted: Sequence[Alarm]) -> bool:
    """Whether it was published early, and the engine has found no such alarm."""
    found = {event.id for event in (*results.alarms(db, turbine=alarm.turbine), *uncommitted)}
    published = {event.id for event in results.alarms(db, turbine=alarm.turbine, early_too=True)}
    return alarm.id in published - found


def settle(db: Connection, found: Sequence[Alarm], position: int) -> None:
    """Store the events that the engine has `found` up to row `position` of the inbox, in the caller's transaction.

    One that was published early is not published again. An early one that the engine has passed by is taken back.
    """
    early = {_identity(event): (seq, found_by, event) for seq, found_by, event in results.early_rows(db)}
    confirmed = early.keys() & {_identity(event) for event in found}
    passed = [identity for identity, (_, found_by, _) in early.items() if found_by <= position]
    results.mark_settled(db, [early[identity][0] for identity in {*confirmed, *passed}])

    wrong = {early[identity][2].id: early[identity][2] for identity in passed if identity not in confirmed}
    corrected_anyway = {event.id for event in found if _identity(event) not in confirmed}
    for event in wrong.values():
        if event.id not in corrected_anyway:
            _take_back(db, event, [*results.alarms(db, turbine=event.turbine), *found])
    for event in found:
        results.write_alarm(db, event, Role.REPEAT if _identity(event) in confirmed else Role.RESULT)


def _take_back(db: Connection, wrong: Alarm, found: Sequence[Alarm]) -> None:
    """Publish the alarm as the engine has it, or withdraw it if the engine has none."""
    true = next((event for event in reversed(found) if event.id == wrong.id), None)
    message = f"{wrong.turbine}'s {wrong.kind} alarm is withdrawn: it was raised during a fit, and is not borne out."
    withdrawal = replace(wrong, state="cleared", revision=wrong.revision + 1, message=message, cost=Cost(lost_kwh=0.0))
    results.write_alarm(db, true or withdrawal, Role.SETTLED)
    log.info("early alarm event taken back", extra={"alarm": (true or withdrawal).public()})


def _identity(event: Alarm) -> tuple[str, str, int]:
    return event.id, event.state, event.revision
