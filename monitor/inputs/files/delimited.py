"""Text tables in any encoding and with any separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files import limits
from monitor.inputs.files.encoding import find_encoding
from monitor.inputs.files.header import find_header
from monitor.inputs.files.notes import Notes
from monitor.inputs.files.table import HEAD_ROWS, Chunk, Source, Table, UnrelatedError

SURPLUS = "rows skipped for having more cells than the header"
_BLOCK_CHARS = 4 << 20
_HEAD_CHARS = 2 << 20
_SEPARATORS = ",;\t| "


def text_table(source: Source, config: Config, notes: Notes) -> Table:
    encoding = find_encoding(source, config, notes)
    with _opened(source, encoding) as text:
        raw = _head(text)
    head = _mended(raw, source, notes)
    if not head.strip():
        raise UnrelatedError(f"{source.label}: the file is empty")
    if head[:1024].rstrip("\0").count("\0") > 2 or head.lstrip()[0] in "{<":
        raise UnrelatedError(f"{source.label}: not a table; the formats are CSV, Parquet, xlsx, gz and zip")
    _check_lines(head, 1, source)
    lines = head.split("\n")
    headers = {mark: find_header(_split(lines, mark, source), config) for mark in _SEPARATORS[:-1]}
    separator = max(headers, key=lambda mark: (headers[mark].score, len(headers[mark].names)))
    if len(headers[separator].names) < 2:
        separator = " "
        headers[" "] = find_header(_split(lines, " ", source), config)
    header = headers[separator]
    body = _Body(source, encoding, separator, len(header.names), header.first_row)
    return Table(source, header.names, header.sample, body.read, header.row + 1, header.preamble, "line", separator)


def _head(text: io.TextIOWrapper) -> str:
    """The first lines: fewer where they are long."""
    lines: list[str] = []
    size = 0
    while len(lines) < HEAD_ROWS and size < _HEAD_CHARS and (line := _line(text)):
        lines.append(line)
        size += len(line)
    return "".join(lines)


def _line(text: io.TextIOWrapper) -> str:
    """A line, or enough of it to show that it is too long."""
    return text.readline(limits.LINE_CHARACTERS + 1)


def _check_lines(block: str, first: int, source: Source) -> None:
    start = 0
    while len(block) - start > limits.LINE_CHARACTERS:
        end = block.rfind("\n", start, start + limits.LINE_CHARACTERS + 1)
        if end < 0:
            line = first + block.count("\n", 0, start)
            raise limits.line_too_long(f"{source.label}, line {line}")
        start = end + 1


def _split(lines: list[str], separator: str, source: Source) -> list[list[str]]:
    rows = [_cells(line, separator) for line in lines]
    for number, row in enumerate(rows, 1):
        limits.check_columns(f"{source.label}, line {number}", len(row))
    return rows


@contextmanager
def _opened(source: Source, encoding: str) -> Iterator[io.TextIOWrapper]:
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    with source.open() as stream, io.TextIOWrapper(stream, encoding, errors) as text:
        yield text


def _mended(text: str, source: Source, notes: Notes) -> str:
    """Bytes that are not UTF-8 arrive as surrogates. They can change a name, but never a number."""
    if text.isascii() or not re.search("[\udc80-\udcff]", text):
        return text
    notes.say(source.label, "not UTF-8, so read as Windows-1252 (files.encoding names another)")
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


@dataclass(frozen=True)
class _Body:
    source: Source
    encoding: str
    separator: str
    width: int
    lines_above: int

    def read(self, columns: Sequence[int], notes: Notes) -> Iterator[Chunk]:
        with _opened(self.source, self.encoding) as text:
            above = "".join(_line(text) for _ in range(self.lines_above))
            line = self.lines_above + 1
            while block := _mended(_next_block(text), self.source, notes):
                self._check_one_export(block, line, above)
                _check_lines(block, line, self.source)
                if chunk := self._regular(block, line, columns):
                    yield chunk
                else:
                    rows = self._irregular(block, line, notes)
                    while some := list(islice(rows, limits.CELLS_AT_ONCE // max(self.width, 1))):
                        yield Chunk.from_rows(some, columns)
                line += block.count("\n")

    def _check_one_export(self, block: str, line: int, above: str) -> None:
        for found in re.finditer(r"# Turbine: [^\n]*", block) if "#" in block else ():
            if found[0] + "\n" not in above:
                line += block.count("\n", 0, found.start())
                raise InputError(
                    f"{self.source.label}, line {line}: another turbine's export starts here; "
                    "give each export as a file of its own"
                )

    def _regular(self, block: str, line: int, columns: Sequence[int]) -> Chunk | None:
        """The fast way, for a block in which every line is one full row."""
        if ' "' in block or self.separator == " ":
            return None
        if block.count("\n") * (self.width - 1) > len(block):  # mostly empty lines, which would become full rows
            return None
        data = block.encode()
        names = [str(column) for column in range(self.width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=[names[column] for column in columns],
                    column_types=dict.fromkeys(names, pa.string()),
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != block.count("\n") + (not block.endswith("\n")):
            return None
        cells = {column: table[names[column]].combine_chunks() for column in columns}
        return Chunk(line + np.arange(table.num_rows, dtype=np.int64), cells)

    def _irregular(self, block: str, first: int, notes: Notes) -> Iterator[tuple[int, list[str]]]:
        label, lines = self.source.label, block.split("\n")
        for index, row in self._records(lines):
            place = f"line {first + index}"
            if not any(map(str.strip, row)) or (len(row) < self.width and row[0].startswith(("#", "```"))):
                continue
            if any(map(str.strip, row[self.width :])):
                notes.count(label, SURPLUS, 1, place)
            elif len(row) < self.width and index == len(lines) - 1:
                notes.say(label, f"the last row ({place}) is cut short, and is skipped")
            else:
                if len(row) < self.width:
                    notes.count(label, "rows with fewer cells than the header", 1, place)
                yield first + index, row

    def _records(self, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Rows with their first line. A quoted cell may span lines, but a stray quote swallows none."""
        index = 0
        while index < len(lines):
            start = index
            rest = (lines[place] + "\n" for place in range(start, len(lines)))
            reader = csv.reader(rest, delimiter=self.separator, skipinitialspace=True, strict=True)
            try:
                for row in reader:
                    yield index, row
                    index = start + reader.line_num
            except csv.Error:
                line = lines[index]
                yield index, _cells(line.replace('"', "") if line.count('"') % 2 else line, self.separator)
                index += 1


def _next_block(text: io.TextIOWrapper) -> str:
    block = text.read(_BLOCK_CHARS) + _line(text)
    quotes = block.count('"')
    for _ in range(20):  # do not cut inside a quoted cell, nor follow a stray quote far
        if quotes % 2 == 0:
            break
        more = _line(text)
        block, quotes = block + more, quotes + more.count('"')
    return block
