"""Find the header among title rows, group rows and a row of units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.config import Config
from monitor.inputs.files.names import (
    by_position,
    meaning,
    role,
    split_unit,
    tidy,
    turbine_and_meaning,
    without_counters,
)
from monitor.inputs.files.stamps import is_stamp

_NUMBER = re.compile(r"\s*[-+]?[\d.,]+\s*")
_WORD = re.compile(r"[^\W\d_]")
_SEARCHED_ROWS = 100


@dataclass(frozen=True)
class Header:
    names: list[str]
    row: int
    first_row: int  # of the data
    score: int  # how many kinds of column are recognised
    preamble: tuple[str, ...]
    sample: list[list[str]]


def find_header(rows: Sequence[Sequence[str]], config: Config) -> Header:
    searched = rows[:_SEARCHED_ROWS]
    # The header is above the first row that has both a time and a number.
    data = next((index for index, row in enumerate(searched) if _is_data(row)), len(searched))
    scores = [_score(row, config) for row in searched[:data]]
    if max(scores, default=0) < 2:  # that row may have been a line of export details
        scores += [_score(row, config) for row in searched[data : data + 20]]
    if not scores:
        return Header([], 0, 0, 0, (), [])
    if max(scores) >= 2:
        at = scores.index(max(scores))
    elif data < len(searched) and not any(_could_head(row, rows[data]) for row in rows[:data]):
        return _header(rows, by_position(len(rows[data])), data, data, score=1)
    else:
        at = max(range(max(data, 1)), key=lambda index: sum(map(bool, rows[index])))
    names, first = _names(rows[at]), at + 1
    if _repeats(names, config):
        if first < len(rows) and _is_words(rows[first]) and not _units(rows[first]):
            names, first = _joined(names, _names(rows[first])), first + 1
        elif at > 0 and _is_words(rows[at - 1]):
            names = _joined(_names(rows[at - 1]), names)
    if first < len(rows) and (units := _units(rows[first])):
        names = [
            f"{name} ({units[index]})" if index in units and not split_unit(name)[1] else name
            for index, name in enumerate(names)
        ]
        first += 1
    return _header(rows, names, at, first, max(scores))


def _could_head(row: Sequence[str], data: Sequence[str]) -> bool:
    """A title or a comment has far fewer cells than the data."""
    return 2 * sum(bool(cell.strip()) for cell in row) > sum(bool(cell.strip()) for cell in data)


def _header(rows: Sequence[Sequence[str]], names: list[str], at: int, first: int, score: int) -> Header:
    sample = [[*row, *[""] * len(names)][: len(names)] for row in rows[first:] if any(map(str.strip, row))]
    preamble = tuple("\t".join(cell for cell in row if cell.strip()) for row in rows[:at])
    return Header(names, at, first, score, preamble, sample)


def _names(row: Sequence[str]) -> list[str]:
    return [tidy(cell.lstrip("#\ufeff ").strip('"')) for cell in row]


def _is_data(row: Sequence[str]) -> bool:
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row)
    return len(row) > 2 and numbers > 0 and not row[0].startswith("#") and any(map(is_stamp, row))


def _is_words(row: Sequence[str]) -> bool:
    return sum(bool(cell.strip()) for cell in row) > 1 and not any(map(is_stamp, row))


def _score(row: Sequence[str], config: Config) -> int:
    kinds = set()
    for name in without_counters(_names(row)):
        # A semicolon in a name shows that the line was cut at the wrong separator.
        if len(name) > 150 or ";" in name or not _WORD.search(name):
            continue
        if found := meaning(name, config.source_names):
            kinds.add(found.signal)
        elif part := role(name):
            kinds.add(part)
        elif both := turbine_and_meaning(name, config.source_names):
            kinds.add(both[1].signal)
    return len(kinds)


def _repeats(names: list[str], config: Config) -> bool:
    """Whether the names need a second row to tell them apart: they repeat, or head merged cells."""
    found = [meaning(name, config.source_names) for name in names]
    power = [index for index, one in enumerate(found) if one and one.signal == "power_kw"]
    wind = [index for index, one in enumerate(found) if one and one.signal == "wind_speed_ms"]
    merged = all(names[index + 1 : index + 2] in ([""], []) for index in power + wind)
    return bool(power and wind) and (merged or (len(power) > 1 and len(wind) > 1))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    names, group = [], ""
    for index in range(max(len(upper), len(lower))):
        above, below = "".join(upper[index : index + 1]), "".join(lower[index : index + 1])
        group = above or group  # a merged cell has its text in the first column only
        own = meaning(below, {})
        if own and own.signal == "time":
            names.append(below)
        else:
            names.append(f"{group} {below}".strip() if below else above)
    return names


def _units(row: Sequence[str]) -> dict[int, str]:
    if any(map(is_stamp, row)):
        return {}
    found = {index: split_unit(f"({cell.strip('()[] ')})")[1] for index, cell in enumerate(row)}
    return {index: unit for index, unit in found.items() if unit}
