from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import ConfigFile, moment
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.store.set_aside import Selection

app = typer.Typer(
    rich_markup_mode=None, no_args_is_help=True, help="Samples that the daemon kept out for their timestamps."
)

Chosen = Annotated[
    list[str] | None, typer.Option("--turbine", metavar="NAME", help="Repeat for several. [default: all]")
]
Since = Annotated[str | None, typer.Option("--from", metavar="TIME", help="As stamped, before any shift.")]
Until = Annotated[str | None, typer.Option("--to", metavar="TIME", help="As stamped; this time is left out.")]
Shift = Annotated[float, typer.Option("--shift-hours", help="Added to each timestamp: -2 for a clock 2 h ahead.")]
_LARGEST_SHIFT_HOURS = 1_000_000  # 114 years, which spans all the times that are accepted


@app.command("list")
def list_(config: ConfigFile) -> None:
    """Show what is set aside, and why."""
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.outputs.set_aside import summary
    from monitor.store import set_aside
    from monitor.store.database import connect, transaction

    with closing(connect(load_config(config).state_dir)) as db, transaction(db, write=False):
        rows = summary(set_aside.batches(db))
        discarded = sum(totals.discarded for totals in set_aside.totals(db).values())
    if rows:
        terminal.table(("Turbine", "Reason", "First", "Last", "Samples", "Hours ahead"), rows, text_columns=4)
    else:
        print("Nothing is set aside.")
    if discarded:
        print(f"{discarded:,} older samples were discarded to make room.")


@app.command()
def export(
    config: ConfigFile,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The CSV file to write.")],
    shift_hours: Shift = 0.0,
    turbine: Chosen = None,
    since: Since = None,
    until: Until = None,
) -> None:
    """Write them as a CSV for replay or baseline import. They stay set aside."""
    from monitor.config import load_config
    from monitor.outputs.set_aside import write_csv
    from monitor.store.database import connect, transaction

    settings = load_config(config)
    selection = _selection(settings, turbine, since, until, shift_hours)
    if out.exists():
        raise InputError(f"{out} exists, and an export overwrites nothing")
    with closing(connect(settings.state_dir)) as db, transaction(db, write=False):
        written = write_csv(db, selection, out, settings)
    print(f"Wrote {written:,} samples to {out}.")


@app.command()
def take(
    config: ConfigFile, shift_hours: Shift, turbine: Chosen = None, since: Since = None, until: Until = None
) -> None:
    """Hand them to the daemon, running or not, with their timestamps put right."""
    from monitor.config import load_config
    from monitor.store import set_aside
    from monitor.store.database import connect

    settings = load_config(config)
    selection = _selection(settings, turbine, since, until, shift_hours)
    with closing(connect(settings.state_dir)) as db:
        taken, left = set_aside.take_selected(db, selection)
    if not taken + left:
        raise InputError(set_aside.NONE_SELECTED)
    if taken:
        print(f"Took in {taken:,} samples. Any that are older than window.horizon_days will be set aside again.")
    if left:
        raise InputError(f"{left:,} samples stay set aside: --shift-hours puts them in the future, or before 1990")


def _selection(
    config: "Config", turbines: list[str] | None, since: str | None, until: str | None, shift_hours: float
) -> "Selection":
    from monitor.records import HOUR_MS, LATEST_MS
    from monitor.store.set_aside import Selection

    if not abs(shift_hours) <= _LARGEST_SHIFT_HOURS:
        raise InputError(f"--shift-hours: {shift_hours} is not a number of hours such as -2")
    start = moment(since, "--from", config) if since else 0
    end = moment(until, "--to", config) if until else LATEST_MS
    return Selection(turbines or [], start, end, round(shift_hours * HOUR_MS))
