"""Parquet files."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from monitor.inputs.files import limits
from monitor.inputs.files.notes import Notes
from monitor.inputs.files.table import CHUNK_ROWS, HEAD_ROWS, Chunk, Source, Table, as_text

_BYTES_AT_ONCE = 32 << 20


def parquet_table(source: Source) -> Table:
    with source.open() as stream:
        file = pq.ParquetFile(stream)
        names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        limits.check_columns(source.label, len(names))
    head = next(_batches(source, names, HEAD_ROWS), None)
    sample = [] if head is None else [list(row) for row in zip(*map(_texts, head.columns), strict=True)]

    def read(columns: Sequence[int], notes: Notes) -> Iterator[Chunk]:
        done = 0
        for batch in _batches(source, [names[column] for column in columns], CHUNK_ROWS):
            cells = {column: _plain(batch.column(names[column])) for column in columns}
            yield Chunk(done + 1 + np.arange(batch.num_rows, dtype=np.int64), cells)
            done += batch.num_rows

    return Table(source, names, sample, read)


def _batches(source: Source, names: Sequence[str], most_rows: int) -> Iterator[pa.RecordBatch]:
    """Batches of bounded size. Texts come as dictionaries, since one stored text can stand in every row."""
    with source.open() as stream:
        metadata = pq.read_metadata(stream)
        texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
        file = pq.ParquetFile(stream, metadata=metadata, read_dictionary=texts, buffer_size=1 << 20, pre_buffer=False)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        row_bytes = max((group.total_byte_size // max(group.num_rows, 1) for group in groups), default=0)
        rows = min(most_rows, limits.CELLS_AT_ONCE // max(len(names), 1), _rows_at_once(row_bytes, source))
        for batch in file.iter_batches(rows, columns=names, use_threads=False):
            step = _rows_at_once(sum(map(_longest_text, batch.columns)), source)
            for start in range(0, batch.num_rows, step):
                yield batch.slice(start, step)


def _rows_at_once(row_bytes: int, source: Source) -> int:
    if row_bytes > limits.LINE_CHARACTERS:
        raise limits.line_too_long(f"{source.label}, a row")
    return _BYTES_AT_ONCE // max(row_bytes, 1)


def _longest_text(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type) or pa.types.is_primitive(cells.type.value_type):
        return 0
    return pc.max(pc.binary_length(cells.dictionary)).as_py() or 0


def _plain(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def _texts(cells: pa.Array) -> list[str]:
    try:
        return as_text(_plain(cells)).to_pylist()
    except pa.ArrowException:  # binary data, in a column that may well not be needed
        return [""] * len(cells)
