"""Tables that hold only some of the signals, and which of their rows have fellows in other tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.layout import REQUIRED, Layout
from monitor.inputs.files.notes import Notes, listed
from monitor.inputs.files.spool import Run, Spool
from monitor.inputs.files.table import UnrelatedError
from monitor.inputs.files.turbine_match import matched, turbine_in
from monitor.inputs.files.turbines import turbine_names
from monitor.records import LATEST_MS, SIGNALS, Mask, Samples


@dataclass(frozen=True)
class Piece:
    """What one table put into a spool."""

    layout: Layout
    turbines: frozenset[str]
    runs: Sequence[Run]

    @property
    def first(self) -> int:
        return min(int(run.marks[0]) + run.shift_ms for run in self.runs)

    @property
    def last(self) -> int:
        return max(run.last + run.shift_ms for run in self.runs)


def signals_of(layout: Layout) -> frozenset[str]:
    """The signals that a table has a column for."""
    return frozenset(channel.signal for channel in layout.channels)


def is_part(layout: Layout) -> bool:
    """Whether the table lacks wind speed or power."""
    return not signals_of(layout) >= set(REQUIRED)


def part_names(layouts: Sequence[Layout], config: Config) -> list[str]:
    """A turbine for each part that names none: `T1_wind` and `T1_power` are T1; `wind` and `power` are their folder."""
    # Among several files a name loses its date, so each is named as if it had a twin.
    names = [turbine_names([layout, layout], config)[0] for layout in layouts]
    words = [re.split(r"[\s_.-]+", name) for name in names]
    kinds_with: dict[str, set[frozenset[str]]] = {}
    for layout, own in zip(layouts, words, strict=True):
        for word in own:
            kinds_with.setdefault(word, set()).add(signals_of(layout))
    chosen = []
    for layout, name, own in zip(layouts, names, words, strict=True):
        shared = [word for word in own if len(kinds_with[word]) > 1 or word.isdigit()]
        source = layout.table.source
        if shared == own or name in config.turbines or not set(own) <= set(re.split(r"[\s_.-]+", source.stem)):
            chosen.append(name)
        else:
            chosen.append(turbine_in(name) or "_".join(shared) or source.folder)
    # Folders of one file a signal may each be a turbine, whatever the files' names share.
    places: dict[tuple[str, str, frozenset[str]], set[str]] = {}
    for layout, name in zip(layouts, chosen, strict=True):
        places.setdefault((name, layout.table.source.stem, signals_of(layout)), set()).add(layout.table.source.folder)
    by_folder = any(len(folders) > 1 and not any(map(_is_period, folders)) for folders in places.values())
    return [layout.table.source.folder for layout in layouts] if by_folder else chosen


def _is_period(name: str) -> bool:
    return bool(re.search(r"(?<!\d)(19|20)\d\d", name)) and not turbine_in(name)


class Join:
    """Decides which rows of the parts count: those of a turbine that has wind speed and power, while it has them."""

    def __init__(self, wholes: Sequence[Piece], parts: Sequence[Piece]) -> None:
        self._wholes, self._parts = wholes, parts
        self.names: dict[str, str] = {}  # as a part writes it: as the recording does
        known = {name for piece in wholes for name in piece.turbines}
        # The table of power names the turbines, where the tables differ in how they write them.
        for piece in sorted(parts, key=lambda piece: "power_kw" not in signals_of(piece.layout)):
            same = matched(piece.turbines, known)
            self.names |= {name: same.get(name, name) for name in piece.turbines if name not in self.names}
            known |= {self.names[name] for name in piece.turbines}
        wind, power = (self._periods([*wholes, *parts], signal) for signal in REQUIRED)
        self._period = {
            name: (min(wind[name][0], power[name][0]), max(wind[name][1], power[name][1]))
            for name in wind.keys() & power.keys()
            if wind[name][0] <= power[name][1] and power[name][0] <= wind[name][1]
        }

    def _periods(self, pieces: Sequence[Piece], signal: str) -> dict[str, tuple[int, int]]:
        """Each turbine's first and last time in the tables that have the signal."""
        periods: dict[str, tuple[int, int]] = {}
        for piece in pieces:
            if signal in signals_of(piece.layout):
                first, last = piece.first, piece.last
                for name in (self.names.get(name, name) for name in piece.turbines):
                    earlier = periods.get(name, (first, last))
                    periods[name] = min(earlier[0], first), max(earlier[1], last)
        return periods

    def turbines(self, piece: Piece) -> set[str]:
        """The turbines to which a part adds something."""
        return {self.names[name] for name in piece.turbines} & self._period.keys()

    def has_fellow(self, piece: Piece) -> bool:
        """Whether other tables have what this part lacks, for some turbine of its own. One of its kind may stand in."""
        own = signals_of(piece.layout)
        lacking = set(REQUIRED) - own
        others = [other for other in (*self._wholes, *self._parts) if lacking & signals_of(other.layout)]
        kind = [other for other in self._parts if signals_of(other.layout) == own]
        return bool(self.turbines(piece)) and any(
            one.first <= other.last and other.first <= one.last for one in kind for other in others
        )

    def why_alone(self, piece: Piece, lack: UnrelatedError) -> InputError:
        """The refusal of a part without a fellow. `lack` is what it was told as a whole table."""
        lacking = set(REQUIRED) - signals_of(piece.layout)
        other = next((one for one in self._parts if lacking <= signals_of(one.layout)), None)
        if other is None:
            return lack
        labels = f"{piece.layout.table.label} and {other.layout.table.label}"
        if {self.names[name] for name in piece.turbines} & {self.names[name] for name in other.turbines}:
            return InputError(f"{labels} have no period in common; give wind speed and power of the same dates")
        return InputError(
            f"{labels} cannot be joined: one has the turbines {listed(sorted(piece.turbines), 4)} and the other "
            f"{listed(sorted(other.turbines), 4)}; give both a turbine column with the same names"
        )

    def rows(self, spool: Spool, pieces: Sequence[Piece], notes: Notes) -> Iterator[Samples]:
        """The rows that count, under the recording's names. A signal that a whole table has is left to that."""
        names = tuple(self.names.get(name, name) for name in spool.codes)
        if alone := sorted({self.names[name] for piece in pieces for name in piece.turbines} - self._period.keys()):
            notes.say("Joined tables", f"left out for lack of wind speed or power: {listed(alone)}")
        first, last = np.array([self._period.get(name, (LATEST_MS, 0)) for name in names]).reshape(-1, 2).T
        taken = {signal: self._periods(self._wholes, signal) for signal in (*SIGNALS, *spool.watched)}
        for batch in spool.merged([run for piece in pieces for run in piece.runs]):
            wanted = (batch.time >= first[batch.turbine]) & (batch.time <= last[batch.turbine])
            in_whole: Mask = np.zeros(len(batch), dtype=bool)
            for signal, periods in taken.items():
                if periods:
                    begin, end = np.array([periods.get(name, (LATEST_MS, 0)) for name in names]).T
                    covered = (batch.time >= begin[batch.turbine]) & (batch.time <= end[batch.turbine])
                    batch.signal(signal)[covered] = np.nan
                    in_whole |= covered
            yield replace(batch, names=names).take(wanted & ~(in_whole & np.isnan(batch.values).all(axis=1)))
