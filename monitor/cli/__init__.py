"""The `turbine-monitor` command. Each command imports its work only when it runs, which keeps `--help` quick."""

import gc
import os
import sys
from typing import Annotated

import typer

from monitor import __version__
from monitor.cli import (
    alarm,
    backup,
    baseline,
    check,
    compare,
    curves,
    demo,
    evaluate,
    export,
    init,
    publish,
    refused,
    replay,
    report,
    run,
    set_aside,
    spread,
    turbine,
    upgrade,
)
from monitor.errors import InputError

# Python looks for cycles after 700 new objects. A batch of samples is thousands, which form none and are soon gone.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    init.init,
    check.check,
    run.run,
    replay.replay,
    publish.publish,
    export.export,
    report.report,
    backup.backup,
    refused.refused,
    evaluate.evaluate,
    compare.compare,
    upgrade.upgrade,
    curves.curves,
    spread.spread,
):
    app.command()(command)
app.add_typer(alarm.app, name="alarm")
app.add_typer(turbine.app, name="turbine")
app.add_typer(baseline.app, name="baseline")
app.add_typer(set_aside.app, name="set-aside")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"turbine-monitor {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Notices when a wind turbine makes less power than it should, and says why and what it costs."""


def main() -> None:
    # The matrices are small: more threads only cost memory, and make the rounding depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="turbine-monitor")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
