import json
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import ConfigFile, Note, operator

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.records import Alarm
    from monitor.store.actions import AlarmAction

app = typer.Typer(rich_markup_mode=None, no_args_is_help=True, help="List alarms and act on them, running or not.")

AlarmId = Annotated[str, typer.Argument(metavar="ID", help="From `alarm list`. Its first characters will do.")]
AsArray = Annotated[bool, typer.Option("--json", help="Print a JSON array.")]


@app.command("list")
def list_(
    config: ConfigFile,
    ended_too: Annotated[bool, typer.Option("--all", help="Also those that have ended.")] = False,
    as_json: AsArray = False,
) -> None:
    """The standing alarms, with what each has cost so far."""
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.store.actions import current_alarms

    settings = load_config(config)
    alarms = current_alarms(settings, ended_too=ended_too)
    if as_json:
        print(json.dumps([alarm.public() for alarm in alarms], indent=2))
    elif not alarms:
        terminal.out.print("No alarm stands. The farm's page says which turbines are watched.")
    else:
        heads = ("ID", "Turbine", "Kind", "Cause", f"Since ({settings.farm.timezone})", "State", "Note", "Lost kWh")
        terminal.table(heads, [_row(alarm, settings) for alarm in alarms], text_columns=7)


@app.command()
def ack(alarm_id: AlarmId, config: ConfigFile, note: Note = "") -> None:
    """Say that someone has seen it. It stands until its fault ends."""
    _act("ack", alarm_id, config, note)


@app.command()
def dismiss(alarm_id: AlarmId, config: ConfigFile, note: Note = "") -> None:
    """It was false: clear it, and take its loss off the books."""
    _act("dismiss", alarm_id, config, note)


@app.command()
def accept(alarm_id: AlarmId, config: ConfigFile, note: Note = "") -> None:
    """The level since its onset is the new normal: clear it, and go on judging at once."""
    _act("accept", alarm_id, config, note)


@app.command()
def log(config: ConfigFile, as_json: AsArray = False) -> None:
    """All that operators have done to alarms, turbines and baselines, with their notes."""
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.store.action_log import logged
    from monitor.store.database import connect

    settings = load_config(config)
    with closing(connect(settings.state_dir)) as db:
        entries = logged(db)
    if as_json:
        print(json.dumps([entry.public() for entry in entries], indent=2))
        return
    heads = (f"When ({settings.farm.timezone})", "Action", "On", "Alarm", "By", "Note")
    rows = [
        (terminal.local(one.at, settings), one.action, one.subject, one.alarm_id, one.by, terminal.printable(one.note))
        for one in entries
    ]
    terminal.table(heads, rows, text_columns=len(heads))


def _act(action: "AlarmAction", alarm_id: str, config: ConfigFile, note: str) -> None:
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.store.actions import act_on_alarm, find_alarm

    settings = load_config(config)
    with terminal.progress("Waiting for the change to take effect", None):
        act_on_alarm(settings, alarm_id, action, note, by=operator())
    alarm = find_alarm(settings, alarm_id)
    terminal.out.print(f"{alarm.turbine}'s {alarm.kind} alarm is acknowledged." if action == "ack" else alarm.message)


def _row(alarm: "Alarm", config: "Config") -> tuple[str | None, ...]:
    from monitor.cli import terminal

    if alarm.state == "raised":
        state = "acknowledged" if alarm.acknowledged else "new"
    else:
        state = {"dismiss": "dismissed", "accept": "accepted"}.get(alarm.closed_by, "ended")
    lost = None if alarm.cost.lost_kwh is None else f"{alarm.cost.lost_kwh:,.0f}"
    since = terminal.local(alarm.onset, config)
    return alarm.id, alarm.turbine, alarm.kind, alarm.cause, since, state, terminal.printable(alarm.note), lost
