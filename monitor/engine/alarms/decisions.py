"""An operator's word on an alarm: seen, false, or the new normal."""

from dataclasses import replace

from monitor.records import Alarm, Cost

_CLOSINGS = {
    "dismiss": "was dismissed as false, and its loss is off the books",
    "accept": "was accepted: the level since its onset is the new normal",
    "remove": "has ended, as the turbine was removed",
    "rename": "has ended, as the turbine has taken over another name's baseline",
}


def acknowledged(alarm: Alarm, note: str) -> Alarm:
    return replace(alarm, acknowledged=True, note=note or alarm.note, revision=alarm.revision + 1)


def closed(alarm: Alarm, action: str, note: str, time: int, cost: Cost) -> Alarm:
    """The event that ends it. An alarm that had ended by itself keeps the time at which it did."""
    return replace(
        alarm,
        state="cleared",
        time=alarm.time if alarm.state == "cleared" else max(time, alarm.time),
        message=f"{alarm.turbine}'s {alarm.kind} alarm {_CLOSINGS[action]}.",
        cost=Cost(lost_kwh=0.0) if action == "dismiss" else cost,
        closed_by=action,
        note=note or alarm.note,
        revision=alarm.revision + 1,
    )
