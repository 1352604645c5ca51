import json
import sys
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import AsJson, ConfigFile, Files, OptionalConfig, moment, operator
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.engine.commands import Command
    from monitor.engine.turbine import Turbine
    from monitor.studies.standing_out import LowPeriod

app = typer.Typer(rich_markup_mode=None)

# A command is one row of the inbox, and must fit in memory.
_TURBINES_A_COMMAND = 12

Chosen = Annotated[
    list[str] | None, typer.Option("--turbine", metavar="NAME", help="Repeat for several. [default: all]")
]
Named = Annotated[list[str], typer.Option("--turbine", metavar="NAME", help="Repeat for several.")]


@app.callback(invoke_without_command=True)
def baseline(context: typer.Context, config: OptionalConfig = None) -> None:
    """Show or change what the daemon takes as healthy, running or not."""
    if context.invoked_subcommand is None:
        if config is None:
            raise InputError("baseline needs --config, or one of: show, import, reset, exclude, include")
        show(config)


@app.command()
def show(config: ConfigFile, turbine: Chosen = None, as_json: AsJson = False) -> None:
    """Show each turbine's baseline."""
    from monitor.config import load_config

    _show(load_config(config), turbine, as_json=as_json)


@app.command("import")
def import_(
    files: Files,
    config: ConfigFile,
    turbine: Chosen = None,
    leave_out: Annotated[
        bool | None,
        typer.Option("--leave-out/--keep-all", help="The periods that stand out. [default: ask, or else keep them]"),
    ] = None,
) -> None:
    """Add recorded history as healthy, and fit on it. Periods of low output are named first."""
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.engine.commands import Command
    from monitor.engine.recorded import flagged_windows
    from monitor.records import Flag, check_turbines
    from monitor.studies.standing_out import low_periods

    settings = load_config(config)
    history = dict(flagged_windows(terminal.read(files, settings).batches(), settings))
    names = check_turbines(turbine or list(history), history)
    if empty := [name for name in names if not history[name].flagged(Flag.OK).any()]:
        raise InputError(f"the files hold no usable window of {empty[0]}; `check` shows why")
    low = [period for period in low_periods(history) if period.turbine in names]
    if low and _to_leave_out(low, leave_out):
        for period in low:
            reason = f"{period.loss:.0%} low in the imported history"
            _carry_out(Command("exclude", [period.turbine], period.start, period.end, reason, then_fit=[]), settings)
    # The fit comes last, so that each turbine can choose its neighbours from all of them.
    for start in range(0, len(names), _TURBINES_A_COMMAND):
        some = names[start : start + _TURBINES_A_COMMAND]
        to_fit = names if some[-1] == names[-1] else []
        _carry_out(Command("import", some, history=[history[name] for name in some], then_fit=to_fit), settings)


@app.command()
def reset(
    config: ConfigFile,
    turbine: Named,
    since: Annotated[str | None, typer.Option("--from", metavar="TIME", help="[default: now]")] = None,
) -> None:
    """Learn a turbine anew, after a repair or a sensor swap."""
    from monitor.config import load_config
    from monitor.engine.commands import Command

    settings = load_config(config)
    _baselines(settings, turbine)
    _carry_out(Command("reset", turbine, moment(since, "--from", settings) if since else None), settings)


@app.command()
def exclude(
    config: ConfigFile,
    since: Annotated[str, typer.Option("--from", metavar="TIME")],
    until: Annotated[str, typer.Option("--to", metavar="TIME")],
    turbine: Chosen = None,
    reason: Annotated[str, typer.Option(help="Shown beside the period.")] = "maintenance",
) -> None:
    """Neither learn from a period nor judge it. It may lie in the past or the future."""
    from monitor.config import load_config
    from monitor.engine.commands import Command

    settings = load_config(config)
    start, end = _period(since, until, settings)
    names = [entry["turbine"] for entry in _baselines(settings, turbine)]
    _carry_out(Command("exclude", names, start, end, reason), settings)


@app.command()
def include(
    config: ConfigFile,
    since: Annotated[str, typer.Option("--from", metavar="TIME")],
    until: Annotated[str, typer.Option("--to", metavar="TIME")],
    turbine: Chosen = None,
) -> None:
    """Undo an exclusion, or a part of one. Its days within window.horizon_days are judged again."""
    from monitor.config import load_config
    from monitor.engine.commands import Command

    settings = load_config(config)
    start, end = _period(since, until, settings)
    names = [
        one.name
        for one in _turbines(settings, turbine)
        if any(period.start < end and start < period.end for period in one.state.baseline.exclusions)
    ]
    if not names:
        raise InputError(f"nothing is excluded from {since} to {until}; `baseline show` lists the periods")
    _carry_out(Command("include", names, start, end), settings)


def _period(since: str, until: str, config: "Config") -> tuple[int, int]:
    start, end = moment(since, "--from", config), moment(until, "--to", config)
    if end <= start:
        raise InputError("--to must be later than --from")
    return start, end


def _to_leave_out(periods: list["LowPeriod"], chosen: bool | None) -> bool:
    from monitor.cli import terminal
    from monitor.records import iso

    for name, start, end, loss in periods:
        terminal.out.print(f"{name} stands out from {iso(start)[:10]} to {iso(end)[:10]}: about {loss:.0%} low.")
    if chosen is None and sys.stdin.isatty() and sys.stdout.isatty():
        chosen = typer.confirm("Leave these periods out of the baseline?", default=True)
    if chosen:
        terminal.out.print("They are left out. `baseline include` takes one back.")
    else:
        terminal.out.print(
            "They are taken as healthy. To leave them out, import again with --leave-out, or use `baseline exclude`."
        )
    return bool(chosen)


def _carry_out(command: "Command", config: "Config") -> None:
    from monitor.cli import terminal
    from monitor.store.commands import carry_out

    with terminal.progress("Waiting for the change to take effect", None):
        carry_out(replace(command, by=operator()), config)
    if command.to_fit:
        _show(config, command.to_fit, as_json=False)


def _turbines(config: "Config", names: list[str] | None) -> list["Turbine"]:
    from monitor.records import check_turbines
    from monitor.store.checkpoint import StoredEngine
    from monitor.store.database import connect, transaction

    with closing(connect(config.state_dir)) as db, transaction(db, write=False):
        turbines = {turbine.name: turbine for turbine in StoredEngine(db, config).engine.present}
    return [turbines[name] for name in check_turbines(names or sorted(turbines), turbines)]


def _baselines(config: "Config", names: list[str] | None) -> list[dict[str, Any]]:
    from monitor.engine.detectors.habits.detector import Habits
    from monitor.engine.status import baseline_of

    zone = config.farm.timezone
    return [baseline_of(one) | {"habits": one.detector(Habits).in_words(zone)} for one in _turbines(config, names)]


def _show(config: "Config", names: list[str] | None, *, as_json: bool) -> None:
    from monitor.cli import terminal

    baselines = _baselines(config, names)
    if as_json:
        print(json.dumps({"baselines": baselines}, indent=2))
        return
    keys = ("turbine", "state", "first_day", "fitted", "days", "windows", "drift_pct", "visible_loss_pct")
    heads = ("Turbine", "State", "First day", "Fitted", "Days", "Windows", "Drift %", "Sees %")
    terminal.table(heads, [[entry[key] for key in keys] for entry in baselines], text_columns=4)
    for entry in baselines:
        for period in entry["excluded"]:
            terminal.out.print(f"{entry['turbine']}: excluded {period['from']} to {period['to']} ({period['reason']})")
        for habit in entry["habits"]:
            terminal.out.print(f"{entry['turbine']}: habit: {habit}")
        if entry["problem"]:
            terminal.out.print(f"{entry['turbine']}: the last fit failed: {entry['problem']}")
