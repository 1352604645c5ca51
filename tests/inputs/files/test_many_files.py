import tracemalloc

import numpy as np
import pandas as pd
import pytest

from monitor.config import Config
from monitor.errors import InputError
from monitor.inputs.files import open_recording, parquet, read_status_log, spool
from monitor.records import Status


def one_row(year, power):
    return f"time,ws,power\n{year}-06-01 00:00,7,{power}\n"


@pytest.mark.parametrize(
    ("years", "config", "expected"),
    [
        ({"T1_2019.csv": 2019, "T2_2019.csv": 2019, "T1_2020.csv": 2020}, {}, ["T1", "T2", "T1"]),
        ({"2019-06 T1.csv": 2019, "2020-06 T1.csv": 2020}, {}, ["T1", "T1"]),
        ({"WTG_2001.csv": 2020, "WTG_2002.csv": 2020}, {}, ["WTG_2001", "WTG_2002"]),
        ({"A/data.csv": 2020, "B/data.csv": 2020}, {}, ["A", "B"]),
        ({"T1_2019.csv": 2019}, {}, ["T1_2019"]),
        ({"a.csv": 2019, "b.csv": 2020}, {"turbines": {"North": None}}, ["North", "North"]),
        ({"a.csv": 2020, "b.csv": 2020}, {"turbines": {"a": None}}, ["a", "b"]),
    ],
)
def test_turbine_names(read, write, years, config, expected):
    files = [write(one_row(year, n), name) for n, (name, year) in enumerate(years.items())]
    assert read(files, **config).turbines == expected


def test_a_folder(read, write):
    write("Not data", "farm/readme.txt")
    assert read([write(one_row(2020, 5), "farm/T1.csv").parent]).turbines == ["T1"]


def frame(seconds, first=0):
    power = 1_000 + first + np.arange(len(seconds), dtype=float)  # never so little that it looks like a stop
    return pd.DataFrame({"time": pd.to_datetime(1_600_000_000 + seconds, unit="s"), "ws": 7.0, "power_kw": power})


def test_any_order_merges_as_a_stable_sort(read, write, monkeypatch):
    monkeypatch.setattr(parquet, "CHUNK_ROWS", 700)
    monkeypatch.setattr(spool, "BATCH_ROWS", 500)
    rng = np.random.default_rng(0)
    seconds = [rng.integers(0, 900, 2_000), np.arange(2_000) // 3, np.full(2_000, 450)]
    files = [write(frame(part, 2_000 * n).to_parquet(), f"{n}.parquet") for n, part in enumerate(seconds)]
    assert read(files)["power_kw"] == (1_000 + np.argsort(np.concatenate(seconds), kind="stable")).tolist()


def test_memory_does_not_grow_with_length(write, monkeypatch):
    monkeypatch.setattr(parquet, "CHUNK_ROWS", 5_000)
    monkeypatch.setattr(spool, "BATCH_ROWS", 5_000)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1)
    peaks = []
    for rows in (20_000, 200_000):
        path = write(frame(np.arange(rows)).to_parquet())
        tracemalloc.start()
        assert sum(map(len, open_recording([path], Config()).batches())) == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 8 * 180_000  # less than keeping even one column would take


LOG = """# Turbine: Hill 1
# Time zone: UTC
Timestamp start,Timestamp end,Status,Code,Message,Comment,Service contract category,IEC category
2020-01-01 00:14:00,2020-01-01 00:30:00,Stop,1,Grid loss,"seen,
twice",,Forced outage
2020-01-01 00:20:00,2020-01-01 00:21:00,Stop,2,Manual stop,,,Scheduled Maintenance
2020-01-01 00:00:00,2020-01-01 01:00:00,Warning,3,Fan,,,
2020-01-01 00:41:00,2020-01-01 00:42:00,Stop,4,Icing (anemometer),,,
2020-01-01 00:50:00,2020-01-01 00:52:00,Informational,5,Noise mode,,,
2020-01-01 00:55:00,-,Stop,6,Safety chain open,,,
"""


def test_a_status_log_marks_the_rows_that_it_covers(read, write):
    lines = "".join(f"2020-01-01 00:{n}0,{name},7,5\n" for n in range(6) for name in ("Hill_1", "Hill_2"))
    files = [write(LOG, "status.csv"), write("time,turbine,ws,power\n" + lines)]
    result = read(files, status_codes={"5": "curtailed"})
    assert result["status"][::2] == [None, 3, 4, None, 2, 1]
    assert result["status"][1::2] == [None] * 6
    assert "without an end" in result.notes


def test_a_status_log_as_events(read, write):
    events = read_status_log(write(LOG), Config())
    assert [event.status for event in events[:3]] == [None, Status.STOPPED, Status.MAINTENANCE]
    stop = events[1]
    assert (stop.turbine, stop.end - stop.start, stop.category) == ("Hill 1", 960_000, "Forced outage")
    assert events[-1].end is None
    with pytest.raises(InputError, match="is a status log"):
        read(LOG)
    with pytest.raises(InputError, match="not a status log"):
        read_status_log(write(one_row(2020, 5)), Config())
