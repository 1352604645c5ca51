import numpy as np
import pyarrow as pa
import pytest

from monitor.outputs.cells import csv_lines, number_cells, time_cells, word_cells
from monitor.records import EARLIEST_MS, LATEST_MS, iso


def lines(*columns):
    return csv_lines(columns).tobytes().decode().split("\n")[:-1]


@pytest.mark.parametrize("decimals", [2, 6])
@pytest.mark.parametrize("largest", [-7, 0, 3, 6, 9, 12, 35])
def test_numbers_are_written_as_arrow_writes_them(decimals, largest):
    rng = np.random.default_rng(0)
    values = rng.uniform(-1, 1, 5_000) * 10.0 ** rng.integers(largest - 8, largest + 1, 5_000)
    edges = np.array([0, -0.0, 1e-6, -1e-7, -0.5, 0.001, 999.9999996, 1000, -1000.01, 1_000_001, 999_999_999.999999])
    values = np.concatenate((values, values.round(), values.round(3), edges[abs(edges) < 10.0**largest], [np.nan]))
    rounded = pa.array(values.clip(-1e30, 1e30).round(decimals) + 0.0, from_pandas=True)
    assert lines(number_cells(values, decimals)) == rounded.cast(pa.string()).fill_null("").to_pylist()


def test_times_are_iso():
    times = np.random.default_rng(0).integers(EARLIEST_MS, LATEST_MS, 500)
    assert lines(time_cells(times)) == [iso(time) for time in times]


def test_empty_columns_keep_their_commas():
    empty, words = number_cells(np.full(2, np.nan), 6), word_cells(np.array([1, np.nan]), ["a", "Ærø\0ÿ"])
    assert lines(empty, words, *[empty] * 5, words, empty) == [",Ærø\0ÿ,,,,,,Ærø\0ÿ,", ",,,,,,,,"]
