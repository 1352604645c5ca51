"""The options with which `replay` and `evaluate` take many farms."""

import signal
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.fleet import Farm

Farms = Annotated[
    bool, typer.Option("--farms", help="Each FILE is a farm: a file, or a folder of files and its monitor.yaml.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Spread the farms over this Dask cluster. Implies --farms.")
]


def each_farm(
    work: Callable[["Farm"], Any], paths: list[Path], config: Path | None, scheduler: str | None, workers: int | None
) -> Iterator[tuple[str, Any]]:
    """The name and result of each farm that could be done. Raises `InputError` for the rest, at the end."""
    from monitor.cli import terminal
    from monitor.fleet import find_farms, spread_over

    # A run over many farms is long, and should outlast the terminal that began it. Its workers inherit this.
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    farms = find_farms(paths, config)
    failures = []
    with terminal.progress("Farms", len(farms)) as advance:
        for farm, result in spread_over(work, farms, scheduler=scheduler, workers=workers):
            advance(1)
            if isinstance(result, InputError):
                failures.append(f"{farm.name}: {result}")
            else:
                yield farm.name, result
    if failures:
        raise InputError("\n".join(failures))
