from typing import Annotated

import typer

from monitor.cli.options import ConfigFile, Note, operator

app = typer.Typer(rich_markup_mode=None, no_args_is_help=True, help="Rename or remove a turbine, running or not.")


@app.command()
def rename(
    old: Annotated[str, typer.Argument(metavar="OLD")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Data may already be coming under it.")],
    config: ConfigFile,
    note: Note = "",
) -> None:
    """Give a turbine's baseline, results and alarms to its new name."""
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.store.names import rename_turbine

    settings = load_config(config)
    with terminal.progress("Waiting for the change to take effect", None):
        rename_turbine(settings, old, new, note, by=operator())
    terminal.out.print(f"{old} is now {new}.")
    if old in settings.turbines or old == settings.farm.met_mast:
        terminal.out.print(f"{config} still names {old}. Change that too and restart, or its settings no longer apply.")


@app.command()
def remove(name: Annotated[str, typer.Argument(metavar="NAME")], config: ConfigFile, note: Note = "") -> None:
    """End a turbine's alarms and wait for it no longer. Its baseline and results are kept."""
    from monitor.cli import terminal
    from monitor.config import load_config
    from monitor.store.names import remove_turbine

    settings = load_config(config)
    with terminal.progress("Waiting for the change to take effect", None):
        remove_turbine(settings, name, note, by=operator())
    terminal.out.print(f"{name} is removed. If it sends new data, it joins again with the baseline that it had.")
