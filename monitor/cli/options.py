"""Arguments that several commands share."""

import getpass
import os
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Config

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Recorded SCADA: CSV, gzip, zip, Parquet or xlsx.")
]
ConfigFile = Annotated[Path, typer.Option("--config", metavar="FILE", help="The YAML config.")]
OptionalConfig = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="The YAML config.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the result files.")]
WorkerCount = Annotated[int | None, typer.Option("--workers", min=1, help="Processes to use. [default: one a core]")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Note = Annotated[str, typer.Option("--note", metavar="TEXT", help="Kept in the log of actions.")]


def operator() -> str:
    """The account that gives a command, for the log. A container's may have no name."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return ""


def moment(text: str, option: str, config: "Config") -> int:
    """A date or time given on the command line. Without an offset it is in the farm's time zone."""
    try:
        if text.replace(".", "").isdigit():
            raise ValueError
        return config.time_ms(datetime.fromisoformat(text))
    except (ValueError, OverflowError):
        raise InputError(f"{option}: {text!r} is not a date such as 2015-06-01 or 2015-06-01T12:00Z") from None
