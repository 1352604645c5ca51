"""Which column names the turbine: by its name, by the names that it holds, or by telling equal times apart."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pyarrow.compute as pc

from monitor.config import Config
from monitor.inputs.files import vocabulary
from monitor.inputs.files.arrays import text_array, to_mask
from monitor.inputs.files.names import key, meaning, split_unit
from monitor.inputs.files.notes import Notes
from monitor.inputs.files.sources import reading
from monitor.inputs.files.stamps import is_clock
from monitor.inputs.files.table import Table, as_text

# A few times from each part of a file are followed to its end, so that memory stays bounded.
_TIMES_A_CHUNK = 200
_MOST_TIMES = 2_000
_MOST_CELLS = 300_000
# Tuned. Fewer repeats than these are a clock change or a resent row, not a second turbine.
_FEWEST_REPEATS = 2
_REPEATED_SHARE = 0.05
# A flag or a count may differ between a row and its correction, so bare numbers need more. Two full records give 0.5.
_REPEATED_SHARE_FOR_NUMBERS = 0.25
# Tuned. The share of repeats that a turbine's name explains; the rest may be true duplicates.
_EXPLAINED_SHARE = 0.8
_MEASURED = re.compile(r"-\d.*|\d*[.,]\d*[1-9]\d*|nan", re.IGNORECASE)


def turbine_column(table: Table, config: Config, taken: Collection[int] = (), known: Iterable[str] = ()) -> int | None:
    """The turbine's column as the header and first rows show it, in data or in a log.

    `taken` are columns with another job, and `known` the turbines that other files hold.
    """
    free = [index for index in range(len(table.header)) if index not in taken]
    found = {index: meaning(table.header[index], config.source_names) for index in free}
    ranks = {index: one.rank for index, one in found.items() if one and one.signal == "turbine"}
    names = {key(name) for name in (*known, *config.turbines)}
    if ranks and min(ranks.values()) < 0:
        return min(ranks, key=ranks.__getitem__)
    if ranks:
        return min(ranks, key=lambda at: (not _held(table, at) & names, ranks[at], *_preference(table, at)))
    labels = [index for index in free if not found[index] and _holds_labels(table, index)]
    holding = [index for index in labels if _holds_turbines(table, index, names)]
    return min(holding, key=lambda index: _preference(table, index), default=None)


def column_that_parts_times(
    table: Table, keys: Sequence[int], taken: Collection[int], likely: int | None = None
) -> int | None:
    """The column that tells apart rows with equal `keys` (the time, and a long table's tag).

    One turbine's rows may all stand before the next one's, so this reads on past the first rows.
    Of columns that do so equally well, the `likely` one wins.
    """
    labels = [index for index in range(len(table.header)) if index not in taken and _holds_labels(table, index)]
    if not labels:
        return None
    stamps, cells = _rows_of_some_times(table, keys, labels)
    rows_at = Counter(stamps)
    repeats = len(stamps) - len(rows_at)
    if repeats < max(_FEWEST_REPEATS, _REPEATED_SHARE * len(stamps)):
        return None
    parting = []
    for index in labels:
        explained = len(set(zip(stamps, cells[index], strict=True))) - len(rows_at)
        # A row counter or a measurement also differs between repeats, but it keeps taking new values.
        few = len(set(cells[index])) <= min(2 * max(rows_at.values()), len(stamps) / 2)
        numbers = all(re.fullmatch(r"[\d.,]*", cell) for cell in set(cells[index]))
        if numbers and repeats < _REPEATED_SHARE_FOR_NUMBERS * len(stamps):
            continue
        if few and explained >= _EXPLAINED_SHARE * repeats:
            parting.append((-explained, index != likely, len(set(cells[index])), _preference(table, index), index))
    return min(parting)[-1] if parting else None


def _held(table: Table, column: int) -> set[str]:
    return {key(cell) for cell in set(table.examples(column))}


def _preference(table: Table, column: int) -> tuple[int, bool]:
    """A farm's name is the same in every row, and a turbine's name says more than its serial number."""
    held = _held(table, column)
    return -len(held), all(map(str.isdigit, held))


def _holds_labels(table: Table, column: int) -> bool:
    """Whether the column could name things: it is filled, and holds no measurements, times or statistics."""
    name, examples = table.header[column], table.examples(column)
    known = meaning(name, {})
    if (known and known.signal != "turbine") or split_unit(name)[1]:
        return False
    if len(examples) * 2 <= len(table.sample) or re.search(vocabulary.NEVER_THE_TURBINE, key(name)):
        return False
    cells = set(examples)
    if all(re.fullmatch(vocabulary.STATISTICS, key(cell)) for cell in cells):
        return False
    return not any(_MEASURED.fullmatch(cell) or is_clock(cell) for cell in cells)


def _holds_turbines(table: Table, column: int, known: set[str]) -> bool:
    held = _held(table, column)
    if all(re.fullmatch(vocabulary.TURBINE_NAME, cell.casefold()) for cell in set(table.examples(column))):
        return True
    # Any column of codes may hold a 7, so bare numbers must name several turbines, and little else.
    shared = held & known
    return not all(map(str.isdigit, shared)) or (len(shared) > 1 and len(shared) * 2 > len(held))


def _rows_of_some_times(
    table: Table, keys: Sequence[int], columns: Sequence[int]
) -> tuple[list[str], dict[int, list[str]]]:
    followed: set[str] = set()
    most_rows = _MOST_CELLS // (1 + len(columns))
    stamps: list[str] = []
    cells: dict[int, list[str]] = {column: [] for column in columns}
    with reading(table.label):
        for chunk in table.read(sorted({*keys, *columns}), Notes()):
            joined = pc.binary_join_element_wise(*(as_text(chunk.cells[index]) for index in keys), " ")
            if len(followed) < _MOST_TIMES:
                step = max(1, len(joined) // _TIMES_A_CHUNK)
                followed |= {stamp for row in range(0, len(joined), step) if (stamp := joined[row].as_py()).strip()}
            wanted = pc.is_in(joined, text_array(list(followed)))
            room = min(int(np.sum(to_mask(wanted))), most_rows - len(stamps))
            stamps += joined.filter(wanted)[:room].to_pylist()
            for column in columns:
                cells[column] += as_text(chunk.cells[column]).filter(wanted)[:room].to_pylist()
            if len(stamps) >= most_rows:
                break
    return stamps, cells
