"""Columns of numbers, with either decimal mark and with codes for missing values."""

import math
import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files.arrays import NO_TEXT, text_array, to_floats, to_mask
from monitor.inputs.files.notes import Notes, quoted
from monitor.inputs.files.table import Chunk, Table, as_text, cast_or_none, distinct, is_numeric
from monitor.records import Floats, Mask

_MISSING_WORDS = ("", "-", "--", "---", "nan", "na", "n/a", "#n/a", "null", "none", "\\n")
_MISSING_CODES = (-99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_EITHER = r"^\D?[1-9]\d{0,2}[.,]\d{3}\D?$"  # 1,234: a thousand and more, or one and a bit
_MARKS = {"point": ".", "comma": ","}


class Numbers:
    """Reads a table's numbers. `large` are the columns that can pass 999, where 1,234 has two readings."""

    def __init__(
        self, table: Table, columns: Collection[int], large: Collection[int], config: Config, notes: Notes
    ) -> None:
        self._table, self._columns, self._large, self._notes = table, columns, large, notes
        self._configured = config.files.decimal
        self._shown: dict[int, str] = {}
        self._words = text_array([*_MISSING_WORDS, *(code.strip().lower() for code in config.files.missing)])
        self._codes = np.array([*_MISSING_CODES, *(_number(code, None) for code in config.files.missing)])
        self._filled = dict.fromkeys(columns, 0)

    def read(self, chunk: Chunk, column: int, rows: Mask) -> Floats:
        """A value for every row; only the `rows` that will be used are reported when unreadable."""
        cells = chunk.cells[column]
        if is_numeric(cells):
            values = to_floats(cells)
            filled = ~np.isnan(values)
        else:
            texts = as_text(cells)
            missing = pc.is_in(pc.ascii_lower(texts), self._words)
            values = self._parsed(pc.if_else(missing, NO_TEXT, texts), chunk, column)
            filled = ~to_mask(missing)
        self._filled[column] += int((filled & rows).sum())
        unreadable = filled & ~np.isfinite(values)
        # Some systems store the codes in single precision.
        coded = np.zeros(len(values), dtype=bool)
        for code in self._codes:
            coded |= (values == code) | (values == _single(code))
        self._count(chunk, column, unreadable & rows, self._unreadable(column))
        name = quoted(self._table.header[column])
        self._count(chunk, column, coded & rows, f"missing-value codes in {name}")
        return np.where(unreadable | coded, np.nan, values)

    def check(self, column: int, signal: str) -> None:
        """A few unreadable cells are dirt; many mean the wrong column or a spelling that is not known."""
        tally = self._notes.tally(self._table.label, self._unreadable(column))
        if tally and tally.too_many(self._filled[column]):
            raise InputError(
                f"{self._table.label}, {tally.first} is not a number, like {tally.count:,} cells of "
                f"{quoted(self._table.header[column])}; list such text in files.missing, "
                f"or set columns.{signal} to another column"
            )

    def _unreadable(self, column: int) -> str:
        return f"cells of {quoted(self._table.header[column])} that are not numbers, taken as missing"

    def _count(self, chunk: Chunk, column: int, rows: Mask, what: str) -> None:
        if rows.any():
            row = int(rows.argmax())
            first = f"{self._table.line_word} {chunk.lines[row]}: {quoted(chunk.cells[column][row].as_py())}"
            self._notes.count(self._table.label, what, int(rows.sum()), first)

    def _parsed(self, texts: pa.Array, chunk: Chunk, column: int) -> Floats:
        mark = self._mark(texts, chunk, column) if column in self._large else None
        if mark != "," and (numbers := cast_or_none(texts, pa.float64())) is not None:
            return to_floats(numbers)
        pointed = texts if mark == "." else pc.replace_substring(texts, ",", ".")
        plain = pc.match_substring_regex(pointed, _PLAIN)
        if mark == ",":
            plain = pc.and_not(plain, pc.match_substring(texts, "."))
        if mark != "." and pc.any(pc.and_(plain, pc.match_substring(texts, ","))).as_py():
            self._notes.say(self._table.label, "numbers have a decimal comma")
        values = to_floats(pc.cast(pc.if_else(plain, pointed, NO_TEXT), pa.float64()))
        odd = pc.invert(plain)
        spellings, which = distinct(texts.filter(odd))
        values[to_mask(odd)] = np.array([_number(text, mark) for text in spellings])[which]
        return values

    def _mark(self, texts: pa.Array, chunk: Chunk, column: int) -> str | None:
        """The decimal mark, as the column itself shows it or, failing that, as the others do."""
        if self._configured:
            return _MARKS[self._configured]
        if mark := self._shown.get(column) or _shown_mark(texts, large=True):
            self._shown[column] = mark
            return mark
        doubtful = to_mask(pc.match_substring_regex(texts, _EITHER))
        if not doubtful.any():
            return None
        others = (other for other in self._columns if not is_numeric(chunk.cells[other]))
        marks = {_shown_mark(as_text(chunk.cells[other]), large=other in self._large) for other in others}
        if len(marks - {None}) == 1:
            return (marks - {None}).pop()
        if self._table.separator == "," and not pc.any(pc.match_substring(texts, ",")).as_py():
            return "."
        row = int(doubtful.argmax())
        raise InputError(
            f"{self._table.place(chunk.lines[row])}: {quoted(texts[row].as_py())} in "
            f"{quoted(self._table.header[column])} could have a decimal mark or a thousands separator; "
            "set files.decimal to point or comma"
        )


def _shown_mark(texts: pa.Array, *, large: bool) -> str | None:
    if large:
        texts = texts.filter(pc.invert(pc.match_substring_regex(texts, _EITHER)))
    points, commas = (
        pc.sum(pc.match_substring_regex(texts, rf"^[^{mark}]*\d[{mark}]\d+([eE][-+]?\d+)?\D*$")).as_py() or 0
        for mark in ".,"
    )
    return None if points == commas else "." if points > commas else ","


def _single(code: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.float32(code))


def _number(text: str, mark: str | None) -> float:
    """One number as people type it: grouped, or with a sign in an unusual form."""
    text = unicodedata.normalize("NFKC", text).strip().lstrip("'").replace("−", "-").replace("–", "-")
    if found := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (found[1] or found[2])
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    for decimal, group in (".,", ",."):
        grouped = re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{decimal}]\d*)?", text)
        if grouped and (mark == decimal or grouped[2] or text.count(group) > 1):
            text = text.replace(group, "")
            break
    text = text.replace(",", ".")
    return float(text) if re.match(_PLAIN, text) else math.nan
