"""Which column holds what, in narrow, wide and long tables."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files import vocabulary, watched, wide
from monitor.inputs.files.names import Meaning, by_position, key, meaning, role, without_counters
from monitor.inputs.files.notes import Notes, listed, quoted
from monitor.inputs.files.partial_dates import partial_time_columns
from monitor.inputs.files.stamps import is_clock, is_stamp
from monitor.inputs.files.table import Table, UnrelatedError
from monitor.inputs.files.turbine_column import column_that_parts_times, turbine_column
from monitor.inputs.files.unread import left_unread, looks_like
from monitor.inputs.units import Unit, find_unit, unit_of, units_of
from monitor.records import SIGNALS, component_of

REQUIRED = ("wind_speed_ms", "power_kw")
_OF_ONE_TURBINE = ("power_kw", "status", "pitch_deg", "power_limit_kw", "rotor_rpm", "nacelle_deg", "vane_deg")
# SDWPF's "Wdir" is the wind's angle to the nacelle. Elsewhere that name may be the compass direction.
_SDWPF_NAMES = {"wdir", "ndir", "patv"}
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
    tags: Sequence[str] = ()  # of all long tables

    @property
    def names(self) -> Sequence[str]:
        """Those among which the signals were sought."""
        return self.tags if self.long else self.table.header

    @property
    def shape(self) -> str:
        return "long" if self.long else "wide" if self.channels[0].turbine else "narrow"


def roles(table: Table) -> dict[str, int]:
    return {part: index for index, name in reversed(list(enumerate(table.header))) if (part := role(name))}


def meanings(names: Sequence[str], config: Config) -> dict[int, Meaning]:
    """The signal of each name that is known in full."""
    found = (
        meaning(name, config.columns) or meaning(uncounted, config.columns)
        for name, uncounted in zip(names, without_counters(names), strict=True)
    )
    keys = [key(name) for name in names]
    vane = {keys.index("wdir"): Meaning("vane_deg", rank=1)} if set(keys) >= _SDWPF_NAMES else {}
    return vane | {index: one for index, one in enumerate(found) if one}


def find_layout(table: Table, config: Config, notes: Notes, *, partial: bool = False) -> Layout:
    """What each column holds. A `partial` table may lack wind speed or power, which another table then has."""
    found, parts = meanings(table.header, config), roles(table)
    chooser = Chooser(table, table.header, config, notes, required=() if partial else REQUIRED)
    channels: list[Channel] = []
    long: dict[str, int] = {}
    if "tag" in parts and "value" in parts and not any(one.signal == "power_kw" for one in found.values()):
        long = {part: at for part, at in parts.items() if part in ("tag", "value", "unit", "quality")}
    else:
        channels = chooser.channels(several_turbines=all(one.signal != "turbine" for one in found.values()))
    layout = Layout(table, _time(table, found, chooser), None, channels, long)
    if len({channel.turbine for channel in channels}) < 2:
        layout = _with_turbine_column(layout, found, chooser)
    used = {*layout.time, *(channel.index for channel in channels)}
    if not long and (sentence := left_unread(table.header, used, {channel.signal for channel in channels})):
        notes.say(table.label, sentence)
    return layout


def _with_turbine_column(layout: Layout, found: Candidates, chooser: "Chooser") -> Layout:
    table, config = layout.table, chooser.config
    taken = {*layout.time, *layout.long.values(), *(channel.index for channel in layout.channels)}
    named = chooser.best("turbine", found)
    stated = table.stated(vocabulary.TURBINE_LINE) is not None
    column = turbine_column(table, config, taken) if named or not stated else None
    # A device or a station may be the logger or the farm, so what the rows show counts for more.
    doubtful = column is None or (column in found and found[column].rank > 1 and len(set(table.examples(column))) == 1)
    if doubtful and not stated:
        keys = [*layout.time, layout.long["tag"]] if layout.long else layout.time
        parting = column_that_parts_times(table, keys, taken, likely=column)
        column = column if parting is None else parting
    if column is None:
        return layout
    if column not in found:
        name = quoted(table.header[column])
        chooser.notes.say(table.label, f"{name} holds the turbines' names, it seems (columns.turbine names another)")
    return replace(layout, turbine=column, channels=[replace(one, turbine=None) for one in layout.channels])


@dataclass(frozen=True)
class Chooser:
    """Picks among a table's column names, or among a long table's tags."""

    table: Table
    names: Sequence[str]
    config: Config
    notes: Notes
    noun: str = "column"
    required: tuple[str, ...] = REQUIRED

    def channels(self, *, several_turbines: bool) -> list[Channel]:
        """The signals of one turbine or, where `several_turbines` allows it and the names show it, of each."""
        if not self.config.watch:
            return self._signals(several_turbines=several_turbines)
        # A name under `watch` is not the outdoor temperature's, however much it looks like it.
        whole = watched.of_whole_table(self.names, self.config)
        others = replace(self, names=["" if index in whole else name for index, name in enumerate(self.names)])
        try:
            channels = others._signals(several_turbines=several_turbines)
        except UnrelatedError:
            # A part may hold nothing but temperatures.
            if self.required or not (temperatures := self._temperatures_alone(whole, several_turbines)):
                raise
            return temperatures
        turbines = {channel.turbine: None for channel in channels if channel.turbine}
        found = watched.of_each_turbine(self.names, turbines, self.config) if turbines else {}
        if len(turbines) < 2:
            only = next(iter(turbines), None)
            found = {only: found.get(only, {}) | whole}
        temperatures = self._temperatures(found)
        taken = {channel.index for channel in temperatures}
        return [one for one in channels if one.index not in taken or one.signal in REQUIRED] + temperatures

    def _temperatures_alone(self, whole: dict[int, Meaning], several_turbines: bool) -> list[Channel]:
        each = watched.of_each_turbine(self.names, (), self.config) if several_turbines else {}
        # Gb1t and Gb2t may look like the columns of two turbines, but do not begin or end with a name of their own.
        named = all(re.fullmatch(vocabulary.TURBINE_NAME, str(turbine).casefold()) for turbine in each)
        return self._temperatures(each if each and (named or not whole) else {None: whole})

    def _temperatures(self, found: watched.Found) -> list[Channel]:
        return [
            Channel(index, self.names[index], signal, *self._unit(index, own[index]), turbine)
            for turbine, own in found.items()
            for signal in self.config.watched
            if (index := self.pick(signal, own)) is not None
        ]

    def _signals(self, *, several_turbines: bool) -> list[Channel]:
        columns = wide.for_any_turbine(self.config.columns, self.names) if several_turbines else self.config.columns
        if columns != self.config.columns:
            general = replace(self, config=self.config.model_copy(update={"columns": columns}))
            if len(general._turbines(meanings(self.names, general.config))[0]) > 1:
                return general._signals(several_turbines=True)
        plain = meanings(self.names, self.config)
        turbines, others = self._turbines(plain)
        power = [one.rank for one in plain.values() if one.signal == "power_kw"]
        if not (turbines or power) and any(one.signal == "wind_speed_ms" for one in plain.values()):
            turbines = {name: own for name, own in others.items() if wide.has_only_power(own, name)}
            others = {name: own for name, own in others.items() if name not in turbines}
        if several_turbines and len(turbines) > 1 and min(power, default=1) > 0:
            return self._wide(turbines, others, plain)
        if len(turbines) == 1 and not power:
            ((label, own),) = turbines.items()
            if several_turbines and wide.names_a_turbine(label, self.config.turbines):
                return self._wide(turbines, others, plain)
            plain = plain | own
        channels = self._channels(wide.under_headings(others | turbines, self.names, REQUIRED) | plain, None)
        if not channels:
            raise self.missing(REQUIRED[0], plain)
        return channels

    def _turbines(self, plain: Candidates) -> tuple[dict[str, wide.Group], dict[str, wide.Group]]:
        """The groups of names that make a turbine, and the other groups."""
        groups = wide.grouped(self.names, plain, self.config.columns)
        # Even a partial table is first tried as a whole one, whose turbines may have any name.
        for needed in dict.fromkeys((REQUIRED, self.required)):
            named = wide.by_turbine(groups, needed, self.config.turbines)
            if turbines := {name: own for name, own in named.items() if wide.is_whole(own, needed, name)}:
                break
        return turbines, {name: own for name, own in named.items() if name not in turbines}

    def _wide(self, turbines: dict[str, wide.Group], others: dict[str, wide.Group], plain: Candidates) -> list[Channel]:
        if halves := [name for name, own in others.items() if any(one.signal in REQUIRED for one in own.values())]:
            self.notes.say(self.table.label, f"left out for lack of wind speed or power: {listed(halves)}")
        # Weather without a turbine's name is the met mast's, and holds for all.
        nameless = {name: own for name, own in others.items() if not wide.names_a_turbine(name, self.config.turbines)}
        mast = wide.under_headings(nameless, self.names, ()) | dict(plain)
        weather = {at: one for at, one in mast.items() if self.noun == "column" and one.signal not in _OF_ONE_TURBINE}
        channels = []
        for turbine, own in turbines.items():
            signals = {one.signal for one in own.values()}
            shared = {index: one for index, one in weather.items() if one.signal not in signals}
            channels += self._channels(shared | own, turbine)
            if "wind_speed_ms" not in signals and any(one.signal == "wind_speed_ms" for one in shared.values()):
                self.notes.say(self.table.label, "turbines without a wind speed of their own share the table's")
        return channels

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
            if signal in (*self.required, "time") or (signal == "turbine" and ranks):
                raise self.missing(signal, found)
            absent = quoted(self.config.columns[signal])
            if self.required:  # a partial table leaves it to another
                self.notes.say(self.table.label, f"no {self.noun} {absent} (columns.{signal})")
            return []
        equals = [index for index, rank in ranks.items() if rank == best]
        return [index for index in equals if found[index].mean] or equals

    def pick(self, signal: str, found: Candidates) -> int | None:
        best = self.best(signal, found)
        if not best and signal in self.required:
            raise self.missing(signal, found)
        if len(best) > 1 and signal in REQUIRED:
            raise self.ambiguous(signal, best)
        if len(best) > 1:
            self.notes.say(self.table.label, f"not read: {self._doubt(signal, best)}")
        return best[0] if len(best) == 1 else None

    def ambiguous(self, signal: str, indices: Sequence[int]) -> InputError:
        return InputError(f"{self.table.place()}: {self._doubt(signal, indices)}")

    def _doubt(self, signal: str, indices: Sequence[int]) -> str:
        names = [quoted(self.names[index]) for index in indices]
        cure = "rename all but one" if len(set(names)) == 1 else f"set {self.config.naming_key(signal)} to one of them"
        return f"{signal} could be any of the {self.noun}s {listed(names)}; {cure}"

    def missing(self, signal: str, found: Candidates) -> InputError:
        names = [name for name in self.names if name]
        if names == by_position(len(names)) and self.table.sample:
            return self._no_header(signal)
        if configured := self.config.columns.get(signal):
            cause = f"no {self.noun} {quoted(configured)}, which columns.{signal} names"
            near = difflib.get_close_matches(configured, names)
        else:
            cause = f"no {self.noun} is recognised as {signal}; set columns.{signal}"
            near = [name for name in names if looks_like(signal, name)]
            if signal in REQUIRED and len(near) > 1:
                cause += " (where each turbine has its own, to the words that their names share)"
        choices = listed(map(quoted, near + [name for name in names if name not in near]), 12)
        related = signal not in REQUIRED or set(REQUIRED) <= {one.signal for one in found.values()}
        kind = InputError if related else UnrelatedError
        return kind(f"{self.table.place()}: {cause}; the {self.noun}s are {choices or 'unnamed'}")

    def _no_header(self, signal: str) -> InputError:
        cells = [f"{number}: {quoted(cell)}" for number, cell in enumerate(self.table.sample[0], 1)]
        unset = [one for one in REQUIRED if one not in self.config.columns and one != signal]
        settings = " and ".join(f"columns.{one}" for one in (signal, *unset))
        return UnrelatedError(
            f"{self.table.place()}: there is no header; give columns by position, counted from 1, in {settings}; "
            f"the first row is {listed(cells, 12)}"
        )

    def _unit(self, index: int, found: Meaning) -> tuple[Unit, bool]:
        signal, name = found.signal, quoted(self.names[index])
        configured = self.config.units.get(signal)
        # The config may describe the live feed, so a name's own unit yields only if the config names it.
        if not units_of(signal) or found.unit is None or (configured and found.rank < 0):
            return unit_of(signal, configured), configured is not None
        if (unit := find_unit(signal, found.unit)) is None:
            known = ", ".join(unit.name for unit in units_of(signal))
            raise InputError(
                f"{self.table.place()}: {name} is in {found.unit}, but {signal} takes {known}; "
                f"set {self.config.naming_key(signal)} to another {self.noun} or, if the name is wrong, "
                f"to this one with units.{component_of(signal) or signal}"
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
    named = chooser.best("time", found)
    if partial := partial_time_columns(table, named):
        return partial
    best = named or [index for index in columns if mostly("date", index)]
    if not best:
        raise chooser.missing("time", found)
    clocks = [index for index in columns if mostly("clock", index) and (index in best or index in found)]
    stamps = [index for index in best if index not in clocks]
    stamps = stamps or [index for index in columns if mostly("date", index)] or best
    timed = [index for index in stamps if not _only_dates(table.examples(index))]
    # Beside a written time, a count of seconds is the same time again.
    timed = [index for index in timed if mostly("date", index)] or timed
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
