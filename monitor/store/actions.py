"""An operator's actions on alarms and names, checked against the stored state and then carried out."""

import math
from contextlib import closing
from dataclasses import replace
from typing import Literal

from monitor.config import Config
from monitor.engine import actions
from monitor.engine.actions import can_accept
from monitor.engine.alarms.life_cycle import spans
from monitor.engine.commands import Command
from monitor.errors import InputError
from monitor.records import Alarm
from monitor.store import early_alarms, results
from monitor.store.action_log import logged
from monitor.store.checkpoint import StoredEngine
from monitor.store.commands import carry_out
from monitor.store.database import connect, transaction

__all__ = ["AlarmAction", "act_on_alarm", "can_accept", "checked_note", "current_alarms", "find_alarm", "logged"]

AlarmAction = Literal["ack", "dismiss", "accept"]
# A note travels in every later event of its alarm.
LONGEST_NOTE = 2_000
_SHORTEST_ID = 4


def act_on_alarm(
    config: Config, alarm_id: str, action: AlarmAction, note: str = "", by: str = "", wait_s: float = math.inf
) -> bool:
    """Returns whether it has taken effect within `wait_s`. If it has not, it is stored and will."""
    alarm = find_alarm(config, alarm_id)
    actions.check(action, alarm)
    command = Command(action, [alarm.turbine], alarm=alarm, note=checked_note(note), by=by)
    return carry_out(command, config, wait_s=wait_s)


def current_alarms(config: Config, *, ended_too: bool = False) -> list[Alarm]:
    """The standing alarms with their cost so far, by onset."""
    with closing(connect(config.state_dir)) as db, transaction(db, write=False):
        turbines = StoredEngine(db, config).engine.present
        alarms = (
            [span.cleared for span in spans(results.alarms(db, early_too=True)) if span.cleared] if ended_too else []
        )
        early = early_alarms.awaiting(db)
    standing = [
        replace(alarm, cost=actions.cost_now(turbine, alarm))
        for turbine in turbines
        for alarm in turbine.state.alarms.active.values()
    ]
    return sorted(alarms + early_alarms.standing(standing, early), key=lambda alarm: alarm.onset)


def find_alarm(config: Config, alarm_id: str) -> Alarm:
    """The latest event of the alarm with this id, or with the only id that begins so."""
    with closing(connect(config.state_dir)) as db:
        alarms = [span.latest for span in spans(results.alarms(db, early_too=True))]
    found = [alarm for alarm in alarms if len(alarm_id) >= _SHORTEST_ID and alarm.id.startswith(alarm_id)]
    if len(found) != 1:
        problem = "several alarms have an id that begins" if found else "there is no alarm with the id"
        raise InputError(f"{problem} {alarm_id!r}. `alarm list` shows the ids, and with --all those that have ended")
    return found[0]


def checked_note(note: str) -> str:
    if len(note) > LONGEST_NOTE:
        raise InputError(f"the note has {len(note):,} characters; shorten it to {LONGEST_NOTE:,}")
    # A terminal in another encoding hands over bytes that are no text.
    return note.encode(errors="replace").decode().replace("\0", "")
