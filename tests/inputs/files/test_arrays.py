import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from monitor.inputs.files.arrays import float_array, text_array, to_floats, to_ints, to_mask


@pytest.mark.parametrize("start", [0, 1, 3])
def test_slices_and_nulls_are_converted(start):
    np.testing.assert_array_equal(to_floats(pa.array([1.5, None, 3.0])[start:]), [1.5, np.nan, 3.0][start:])
    assert to_ints(pa.array([1, None, 3], pa.int32())[start:], -7).tolist() == [1, -7, 3][start:]
    assert to_mask(pa.array([False, None, True])[start:]).tolist() == [False, False, True][start:]
    assert float_array(np.array([[1.5, 0], [np.nan, 0], [3.0, 0]])[start:, 0]).to_pylist() == [1.5, None, 3.0][start:]
    assert text_array(["Ærø", "", "b"][start:]).to_pylist() == ["Ærø", "", "b"][start:]


def test_plain_files_are_read_without_pandas(write, tmp_path):
    text = write("time,wind_speed_ms,power_kw\n2020-01-01 00:00,8.5,700.5\n2020-01-01 00:10,,n/a\n")
    columns = {"time": ["2020-01-01T00:00:00Z"], "wind_speed_ms": [8.5], "power_kw": [700]}
    pq.write_table(pa.table(columns), tmp_path / "T2.parquet")
    script = (
        "import sys, pathlib, monitor.config, monitor.inputs.files as files\n"
        "assert len(files.read_samples([*map(pathlib.Path, sys.argv[1:])], monitor.config.Config())) == 3\n"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, text, tmp_path / "T2.parquet"], check=True)
