"""Cells under a header: what text files, sheets and Parquet files have in common."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.errors import InputError
from monitor.inputs.files.arrays import EMPTY_TEXT, text_array, to_ints
from monitor.inputs.files.notes import Notes
from monitor.records import Ints

CHUNK_ROWS = 50_000
HEAD_ROWS = 300


class UnrelatedError(InputError):
    """Not turbine data at all: an error in a file that the user named, but normal in an archive."""


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once."""

    label: str
    stem: str
    folder: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    optional: bool = False  # one of many in an archive, a folder or a workbook


@dataclass(frozen=True)
class Chunk:
    lines: Ints
    cells: dict[int, pa.Array]  # by place in the header

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, Sequence[str]]], columns: Sequence[int]) -> "Chunk":
        cells = {
            column: text_array([row[column] if column < len(row) else "" for _, row in rows]) for column in columns
        }
        return cls(np.array([line for line, _ in rows], dtype=np.int64), cells)


@dataclass(frozen=True)
class Table:
    source: Source
    header: list[str]
    sample: list[list[str]]  # the first rows, as wide as the header
    read: Callable[[Sequence[int], Notes], Iterator[Chunk]]
    header_line: int | None = None
    preamble: tuple[str, ...] = ()
    line_word: str = "row"
    separator: str | None = None

    @property
    def label(self) -> str:
        return self.source.label

    def place(self, line: int | None = None) -> str:
        """The file and a line of it, by default the header's."""
        line = line or self.header_line
        return f"{self.label}, {self.line_word} {line}" if line else self.label

    def stated(self, key: str) -> str | None:
        """The value of a line such as `# Turbine: Kelmarsh 1` above the header."""
        for line in self.preamble:
            if found := re.fullmatch(rf"[#\s]*(?:{key})\s*[:=\t]\s*(\S.*?)\s*", line, re.IGNORECASE):
                return found[1]
        return None

    def examples(self, column: int) -> list[str]:
        return [cell for row in self.sample if (cell := row[column].strip())]


def as_text(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(pc.cast(cells, pa.string())).fill_null(EMPTY_TEXT)


def distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    """The different texts in a column, and which of them each row holds."""
    encoded = as_text(cells).dictionary_encode()
    return encoded.dictionary.to_pylist(), to_ints(encoded.indices)


def is_numeric(cells: pa.Array) -> bool:
    kind = cells.type
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def cast_or_none(cells: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        # A failing cast is slow over a whole column, and most fail at once.
        pc.cast(cells[:20], kind)
        return pc.cast(cells, kind)
    except pa.ArrowInvalid:
        return None
