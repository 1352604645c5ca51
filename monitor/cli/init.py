import sys
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import Files
from monitor.errors import InputError

Known = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="Settings to keep, such as those that settle a doubt.")
]
Target = Annotated[Path | None, typer.Option("--out", metavar="PATH", help="The file to write. [default: print it]")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite the file.")]


def init(files: Files, config: Known = None, out: Target = None, force: Force = False) -> None:
    """Draft a commented config from an export."""
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.inputs.files.draft import draft

    if out:
        _check_target(out, files, force=force)
    given = load_config(config)
    if config and given.state_dir == config.resolve().parent / "state":
        # Loading made the default absolute; in the draft it stays beside the draft.
        given = given.model_copy(update={"state_dir": Path("state")})
    try:
        with terminal.progress("Reading", None):
            drafted = draft(files, given)
    except InputError as error:
        if config is None and "; set " in str(error):
            raise InputError(f"{error} (write that in a YAML file, and give it to init as --config)") from None
        raise
    for note in drafted.notes:
        terminal.aside.print(note, style="dim")
    if out is None:
        # A config is UTF-8 whatever the terminal's encoding, since this is often redirected to a file.
        sys.stdout.buffer.write(drafted.text.encode())
        return
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("w" if force else "x", encoding="utf-8") as file:
            file.write(drafted.text)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    terminal.out.print(f"Wrote {out}. Read it through, then try it on the data with `check`.")


def _check_target(out: Path, files: list[Path], *, force: bool) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder; give --out a file, such as {out / 'monitor.yaml'}")
    if out.exists() and any(file.exists() and out.samefile(file) for file in files):
        raise InputError(f"{out} is one of the data files; give --out another name")
    if out.exists() and not force:
        raise InputError(f"{out} exists; --force overwrites it")
