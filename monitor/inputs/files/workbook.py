"""Excel workbooks. Cells become text, so that they are read by the same rules as a CSV file's."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files import limits
from monitor.inputs.files.header import find_header
from monitor.inputs.files.notes import Notes
from monitor.inputs.files.table import CHUNK_ROWS, HEAD_ROWS, Chunk, Source, Table

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_SHEET_ROWS = 1_048_576  # Excel's own limit
# Shared texts and styles are loaded whole, and take about ten times their size. A million stamps as text are 36 MB.
_LOADED_BYTES = 50_000_000
_ROW_BYTES = 4_000_000  # of XML: a line of the greatest length, with the markup of its cells
_ROW_TAG = re.compile(rb"[<:]row[ >/]")


def sheet_tables(source: Source, config: Config) -> list[Table]:
    _check_size(source)
    with _workbook(source) as book:
        heads = {sheet.title: _head(sheet, source) for sheet in book.worksheets}
    headers = {title: find_header(rows, config) for title, rows in heads.items()}
    filled = [title for title, header in headers.items() if any(header.names)]
    titles = [title for title in filled if headers[title].score > 1] or filled[:1]
    if not titles:
        raise InputError(f"{source.label} is empty")
    tables = []
    for title in titles:
        header, own = headers[title], source
        if len(titles) > 1:
            label = f"{source.label}, sheet {title}"
            own = replace(source, label=label, stem=title, folder=source.stem, optional=True)
        read = partial(_read, source, title, header.first_row + 1)
        tables.append(Table(own, header.names, header.sample, read, header.row + 1, header.preamble))
    return tables


def _check_size(source: Source) -> None:
    """Looks at the bare XML, which is a hundred times as quick as parsing it."""
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        for part in archive.infolist():
            if "worksheets/" in part.filename and part.filename.endswith(".xml"):
                with archive.open(part) as sheet:
                    _check_sheet(iter(partial(sheet.read, _ROW_BYTES), b""), source)
            elif part.file_size > _LOADED_BYTES and re.search(
                "strings|styles|workbook|types|theme", part.filename.lower()
            ):
                raise InputError(
                    f"{source.label}: its texts or styles unpack to more than the limit of "
                    f"{_LOADED_BYTES / 1e6:g} MB; save it as CSV"
                )


def _check_sheet(blocks: Iterator[bytes], source: Source) -> None:
    rows = 0
    for block in blocks:
        begun = len(_ROW_TAG.findall(block))
        if not begun and len(block) == _ROW_BYTES:
            raise limits.line_too_long(f"{source.label}, a row")
        rows += begun
        _check_row_count(rows, source)


def _check_row_count(rows: int, source: Source) -> None:
    if rows > _SHEET_ROWS:
        raise InputError(f"{source.label}: a sheet has more than the limit of {_SHEET_ROWS:,} rows; save it as CSV")


def _head(sheet: Any, source: Source) -> list[list[str]]:
    return [row for _, row in next(_blocks(sheet, 1, HEAD_ROWS, source), [])]


def _blocks(sheet: Any, first: int, most_rows: int, source: Source) -> Iterator[list[tuple[int, list[str]]]]:
    """Numbered rows, in blocks of bounded size."""
    block, size = [], 0
    for number, row in enumerate(map(_texts, _rows(sheet, first)), first):
        characters = sum(map(len, row))
        _check_row_count(number, source)
        if characters > limits.LINE_CHARACTERS:
            raise limits.line_too_long(f"{source.label}, row {number}")
        while len(row) > limits.COLUMNS and not row[-1]:  # a format can reach to the sheet's edge
            row.pop()
        limits.check_columns(f"{source.label}, row {number}", len(row))
        block.append((number, row))
        size += characters + len(row)
        if len(block) == most_rows or size > 2 * limits.LINE_CHARACTERS:
            yield block
            block, size = [], 0
    if block:
        yield block


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    import openpyxl  # slow to import, and most runs have no use for it

    with source.open() as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        try:
            yield openpyxl.load_workbook(stream, read_only=True, data_only=True)
        except (KeyError, ValueError, TypeError, IndexError, SyntaxError) as error:
            raise InputError(f"{source.label} is a damaged workbook: {error}") from None


def _rows(sheet: Any, first: int) -> Iterator[Sequence[object]]:
    # Some exporters state a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    return sheet.iter_rows(min_row=first, values_only=True)


def _read(source: Source, title: str, first: int, columns: Sequence[int], notes: Notes) -> Iterator[Chunk]:
    with _workbook(source) as book:
        most_rows = min(CHUNK_ROWS // 10, limits.CELLS_AT_ONCE // max(len(columns), 1))
        for block in _blocks(book[title], first, most_rows, source):
            yield Chunk.from_rows(block, columns)


def _texts(row: Sequence[object]) -> list[str]:
    return [_text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        # Excel counts days in floats, so a filled-down 00:10 is often 00:09:59.997.
        nearest = (cell + timedelta(milliseconds=500)).replace(microsecond=0)
        return (nearest if abs(nearest - cell) < timedelta(milliseconds=10) else cell).isoformat()
    if isinstance(cell, time):
        return cell.isoformat()
    if isinstance(cell, float) and _LIKE_THOUSANDS.fullmatch(repr(cell)):
        return f"{cell}0"  # a number cell is never in doubt, so its text must not be
    return "" if cell is None else str(cell)
