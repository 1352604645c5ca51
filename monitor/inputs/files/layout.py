"""Which column holds what, in narrow, wide and long tables."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.names import Meaning, key, meaning, role, turbine_and_meaning
from monitor.inputs.files.notes import Notes, listed, quoted
from monitor.inputs.files.stamps import is_clock, is_stamp
from monitor.inputs.files.table import Table, UnrelatedError
from monitor.inputs.units import UNITS, Unit, find_unit, unit_of
from monitor.records import SIGNALS

REQUIRED = ("wind_speed_ms", "power_kw")
_OF_ONE_TURBINE = (*REQUIRED, "status", "pitch_deg", "power_limit_kw", "rotor_rpm")
_HINTS = {"wind_speed_ms": "speed|ws", "power_kw": "power|pwr|kw", "time": "time|date", "turbine": "turbine"}
Candidates = Mapping[int, Meaning]


@dataclass(frozen=True)
class Channel:
    """One signal's column or, in a long table, its tag."""

    index: int
    name: str
    signal: str
    unit: Unit
    unit_stated: bool
    turbine: str | None = None


@dataclass(frozen=True)
class Layout:
    table: Table
    time: tuple[int, ...]  # stamps, or dates and clock times
    turbine: int | None
    channels: Sequence[Channel] = ()
    long: Mapping[str, int] = field(default_factory=dict)  # tag, value, and perhaps unit and quality

    @property
    def shape(self) -> str:
        return "long" if self.long else "wide" if self.channels[0].turbine else "narrow"


def roles(table: Table) -> dict[str, int]:
    return {part: index for index, name in reversed(list(enumerate(table.header))) if (part := role(name))}


def meanings(names: Sequence[str], config: Config) -> dict[int, Meaning]:
    return {index: found for index, name in enumerate(names) if (found := meaning(name, config.columns))}


def find_layout(table: Table, config: Config, notes: Notes) -> Layout:
    found, parts = meanings(table.header, config), roles(table)
    chooser = Chooser(table, table.header, config, notes)
    channels: list[Channel] = []
    long: dict[str, int] = {}
    if "tag" in parts and "value" in parts and not any(one.signal == "power_kw" for one in found.values()):
        long = {part: at for part, at in parts.items() if part in ("tag", "value", "unit", "quality")}
    else:
        channels = chooser.channels(several_turbines=all(one.signal != "turbine" for one in found.values()))
    layout = Layout(table, _time(table, found, chooser), chooser.pick("turbine", found), channels, long)
    if layout.turbine is None and layout.shape != "wide":
        _check_one_turbine(layout, notes)
    return layout


@dataclass(frozen=True)
class Chooser:
    """Picks among a table's column names, or among a long table's tags."""

    table: Table
    names: Sequence[str]
    config: Config
    notes: Notes
    noun: str = "column"

    def channels(self, *, several_turbines: bool) -> list[Channel]:
        plain = meanings(self.names, self.config)
        groups = self._by_turbine(plain) if several_turbines else {}
        power = [one.rank for one in plain.values() if one.signal == "power_kw"]
        if not groups or (power and (len(groups) == 1 or min(power) <= 0)):
            return self._channels(plain, None)
        # In a wide table, weather without a turbine's name is the met mast's, and holds for all.
        weather = {
            index: one for index, one in plain.items() if self.noun == "column" and one.signal not in _OF_ONE_TURBINE
        }
        channels = []
        for turbine, own in groups.items():
            signals = {one.signal for one in own.values()}
            shared = {index: one for index, one in weather.items() if one.signal not in signals}
            channels += self._channels(shared | own, turbine)
        return channels

    def _by_turbine(self, plain: Candidates) -> dict[str, dict[int, Meaning]]:
        groups: dict[str, dict[int, Meaning]] = {}
        for index, name in enumerate(self.names):
            if index not in plain and (both := turbine_and_meaning(name, self.config.columns)):
                groups.setdefault(both[0], {})[index] = both[1]
        has = {name: {one.signal for one in own.values()} & set(REQUIRED) for name, own in groups.items()}
        whole = [name for name in groups if len(has[name]) == len(REQUIRED)]
        if len(whole) > 1 and (halves := [name for name in groups if len(has[name]) == 1]):
            self.notes.say(self.table.label, f"left out for lack of wind speed or power: {listed(halves)}")
        # A historian's path, such as Farm.Turbine.Tag, ends with the turbine.
        short = {name: re.split(r"[./\\]", name)[-1] for name in whole}
        unique = len(set(short.values())) == len(whole) and not any(map(str.isdigit, short.values()))
        return {short[name] if unique and name not in self.config.turbines else name: groups[name] for name in whole}

    def _channels(self, found: Candidates, turbine: str | None) -> list[Channel]:
        picked = {signal: self.pick(signal, found) for signal in SIGNALS}
        return [
            Channel(index, self.names[index], signal, *self._unit(index, found[index]), turbine)
            for signal, index in picked.items()
            if index is not None
        ]

    def best(self, signal: str, found: Candidates) -> list[int]:
        ranks = {index: one.rank for index, one in found.items() if one.signal == signal}
        best = min(ranks.values(), default=1)
        if signal in self.config.columns and best > 0:
            if signal in (*REQUIRED, "time") or (signal == "turbine" and ranks):
                raise self.missing(signal, found)
            absent = quoted(self.config.columns[signal])
            self.notes.say(self.table.label, f"no {self.noun} {absent} (columns.{signal})")
            return []
        return [index for index, rank in ranks.items() if rank == best]

    def pick(self, signal: str, found: Candidates) -> int | None:
        best = self.best(signal, found)
        if not best and signal in REQUIRED:
            raise self.missing(signal, found)
        if len(best) > 1 and signal in (*REQUIRED, "turbine"):
            raise self.ambiguous(signal, best)
        if len(best) > 1:
            self.notes.say(self.table.label, f"not read: {self._doubt(signal, best)}")
        return best[0] if len(best) == 1 else None

    def ambiguous(self, signal: str, indices: Sequence[int]) -> InputError:
        return InputError(f"{self.table.place()}: {self._doubt(signal, indices)}")

    def _doubt(self, signal: str, indices: Sequence[int]) -> str:
        names = [quoted(self.names[index]) for index in indices]
        cure = "rename all but one" if len(set(names)) == 1 else f"set columns.{signal} to one of them"
        return f"{signal} could be any of the {self.noun}s {listed(names)}; {cure}"

    def missing(self, signal: str, found: Candidates) -> InputError:
        names = [name for name in self.names if name]
        if configured := self.config.columns.get(signal):
            cause = f"no {self.noun} {quoted(configured)}, which columns.{signal} names"
            near = difflib.get_close_matches(configured, names)
        else:
            cause = f"no {self.noun} is recognised as {signal}; set columns.{signal}"
            near = [name for name in names if re.search(_HINTS[signal], key(name))]
        choices = listed(map(quoted, near + [name for name in names if name not in near]), 12)
        related = signal not in REQUIRED or set(REQUIRED) <= {one.signal for one in found.values()}
        kind = InputError if related else UnrelatedError
        return kind(f"{self.table.place()}: {cause}; the {self.noun}s are {choices or 'unnamed'}")

    def _unit(self, index: int, found: Meaning) -> tuple[Unit, bool]:
        signal, name = found.signal, quoted(self.names[index])
        configured = self.config.units.get(signal)
        # The config may describe the live feed, so a name's own unit yields only if the config names it.
        if signal not in UNITS or found.unit is None or (configured and found.rank < 0):
            return unit_of(signal, configured), configured is not None
        if (unit := find_unit(signal, found.unit)) is None:
            known = ", ".join(unit.name for unit in UNITS[signal])
            raise InputError(
                f"{self.table.place()}: {name} is in {found.unit}, but {signal} takes {known}; "
                f"set columns.{signal} to another {self.noun}, or units.{signal} if the name is wrong"
            )
        if configured and configured != unit.name:
            self.notes.say(
                self.table.label,
                f"{name} is read in {unit.name}; units.{signal} wins only if columns.{signal} names it",
            )
        return unit, True


def _time(table: Table, found: Candidates, chooser: Chooser) -> tuple[int, ...]:
    def mostly(test: str, index: int) -> bool:
        examples = table.examples(index)[:20]
        passed = sum(is_clock(text) if test == "clock" else _is_date(text) for text in examples)
        return passed * 2 > len(examples)

    columns = range(len(table.header))
    best = chooser.best("time", found) or [index for index in columns if mostly("date", index)]
    if not best:
        raise chooser.missing("time", found)
    clocks = [index for index in columns if mostly("clock", index) and (index in best or index in found)]
    stamps = [index for index in best if index not in clocks]
    stamps = stamps or [index for index in columns if mostly("date", index)] or best
    timed = [index for index in stamps if not _only_dates(table.examples(index))]
    if len(timed or stamps) > 1:
        raise chooser.ambiguous("time", timed or stamps)
    if timed or not table.sample:
        return ((timed or stamps)[0],)
    clocks = clocks or [index for index in columns if mostly("clock", index)]
    if len(clocks) > 1:
        raise chooser.ambiguous("time", clocks)
    if not clocks and not any(":" in text for text in table.examples(stamps[0])):
        raise InputError(
            f"{table.place()}: {quoted(table.header[stamps[0]])} has dates but no time of day; "
            "set columns.time to a column that has both"
        )
    return (stamps[0], *clocks)


def _is_date(text: str) -> bool:
    return not re.fullmatch(r"\d*[.,]?\d*", text) and is_stamp(text)


def _only_dates(examples: list[str]) -> bool:
    dates = [text for text in examples if _is_date(text)]
    timed = re.compile(r"\d[:h]\d\d|[T ]\d\d?\.\d\d|\d{8}\D\d{4}")
    midnight = re.compile(r"[T ]00:00(:00(\.0+)?)?$")
    return bool(dates) and not any(timed.search(midnight.sub("", text)) for text in dates)


def _check_one_turbine(layout: Layout, notes: Notes) -> None:
    """Stamps that repeat, with a column that tells the repeats apart, are several turbines."""
    table = layout.table
    keys = [*layout.time, layout.long["tag"]] if layout.long else layout.time
    stamps = [tuple(row[index] for index in keys) for row in table.sample]
    if len(stamps) < 4 or len(set(stamps)) > 0.6 * len(stamps):
        return
    used = {*layout.time, *layout.long.values(), *(channel.index for channel in layout.channels)}
    for index in sorted(set(range(len(table.header))) - used):
        cells = [row[index] for row in table.sample]
        apart = len(set(zip(stamps, cells, strict=True))) > 0.9 * len(stamps)
        measured = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in cells)
        if apart and not measured and len(set(cells)) <= max(Counter(stamps).values()) + 1:
            name = quoted(table.header[index])
            raise InputError(
                f"{table.place()}: times repeat, and {name} seems to tell turbines apart; set columns.turbine to {name}"
            )
    notes.say(table.label, "most times repeat; if these are several turbines, a column must name them")
