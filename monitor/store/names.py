"""Renaming and removing a turbine, checked against the stored state and then carried out."""

from contextlib import closing

from monitor.config import Config
from monitor.engine.commands import Command
from monitor.engine.turbine import Turbine
from monitor.errors import InputError
from monitor.records import DAY_MS, check_turbines, iso
from monitor.store.actions import checked_note
from monitor.store.checkpoint import StoredEngine
from monitor.store.commands import carry_out
from monitor.store.database import Connection, connect, transaction

# While a gateway is changed over, one turbine may be sent under both names for a while.
_BOTH_NAMES_MS = DAY_MS


def rename_turbine(config: Config, old: str, new: str, note: str = "", by: str = "") -> None:
    if new == old or new != new.strip() or not new.isprintable() or not 0 < len(new) <= config.limits.name_length:
        raise InputError(
            f"NEW must be another name than OLD, as the telemetry has it: 1 to {config.limits.name_length} printable "
            "characters, with no space at either end"
        )
    with closing(connect(config.state_dir)) as db, transaction(db, write=False):
        turbines = {turbine.name: turbine for turbine in StoredEngine(db, config).engine.turbines}
        check_turbines([old], [name for name, turbine in turbines.items() if not turbine.state.removed])
        if new in turbines:
            _refuse_two_turbines(db, turbines[old], turbines[new])
    carry_out(Command("rename", [old], new_name=new, note=checked_note(note), by=by), config)


def remove_turbine(config: Config, name: str, note: str = "", by: str = "") -> None:
    with closing(connect(config.state_dir)) as db, transaction(db, write=False):
        check_turbines([name], [turbine.name for turbine in StoredEngine(db, config).engine.present])
    carry_out(Command("remove", [name], note=checked_note(note), by=by), config)


def _refuse_two_turbines(db: Connection, old: Turbine, new: Turbine) -> None:
    """A slip of the finger must not put one turbine's baseline in place of another's."""
    [first] = db.execute("SELECT min(time) FROM windows WHERE turbine = ?", (new.index,)).fetchone()
    advice = f"Check the names. If both are right, `turbine remove` {old.name} and let {new.name} go on as it is"
    if first is not None and old.now > first + _BOTH_NAMES_MS:
        raise InputError(
            f"{old.name} and {new.name} seem to be two turbines: {new.name} has sent data since {iso(first)}, and "
            f"{old.name} until {iso(old.now)}. {advice}"
        )
    if old.state.baseline.vouched_until and new.state.baseline.vouched_until:
        raise InputError(f"{old.name} and {new.name} seem to be two turbines: each has imported history. {advice}")
