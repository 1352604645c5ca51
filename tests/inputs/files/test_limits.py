"""Past each limit comes a refusal that names it, in every format. The limits are made small here."""

import gzip
import io

import pandas as pd
import pytest

from monitor.errors import InputError
from monitor.inputs.files import delimited, limits, workbook

NOON = "2021-03-14 12:00"


def saved(form, rows=1, **columns):
    frame = pd.DataFrame({"time": [NOON] * rows, "ws": 7, "power": 500} | columns)
    buffer = io.BytesIO()
    {"csv": frame.to_csv, "parquet": frame.to_parquet, "xlsx": frame.to_excel}[form](buffer, index=False)
    return buffer.getvalue()


@pytest.fixture(params=["csv", "parquet", "xlsx"])
def form(request):
    return request.param


def test_a_long_line(read, monkeypatch, form):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 2_000)
    assert len(read(saved(form, remark="x" * 100)).rows) == 1
    with pytest.raises(InputError, match="limit of 2,000 characters a line"):
        read(saved(form, remark="x" * 2_001))


def test_a_long_line_far_down_and_a_header_that_never_ends(read, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 100)
    monkeypatch.setattr(delimited, "_BLOCK_CHARS", 500)
    with pytest.raises(InputError, match="line 402: longer than"):
        read(saved("csv", 400) + b"7" * 5_000)
    with pytest.raises(InputError, match="line 1: longer than"):
        read(gzip.compress(b"time," * 10_000))


def test_columns(read, monkeypatch, form):
    monkeypatch.setattr(limits, "COLUMNS", 4)
    assert len(read(saved(form, a=1)).rows) == 1
    with pytest.raises(InputError, match="5 columns, and the limit is 4"):
        read(saved(form, a=1, b=2))


def test_rows_at_one_time(read, monkeypatch, form):
    monkeypatch.setattr(limits, "ROWS_AT_ONE_TIME", 10)
    assert len(read(saved(form, 10)).rows) == 10
    with pytest.raises(InputError, match="limit of 10 rows at one time, 2021-03-14T12:00"):
        read(saved(form, 11))


def test_rows_at_one_time_over_several_files(read, write, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_AT_ONE_TIME", 10)
    with pytest.raises(InputError, match="rows at one time"):
        read([write(saved("csv", 6), name) for name in ("a.csv", "b.csv")])


def test_the_advice_for_rows_at_one_time_works(read, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_AT_ONE_TIME", 2)
    content = saved("csv", 3, taken=[f"2021-03-14 00:{n}0" for n in range(3)])
    with pytest.raises(InputError, match=r"set columns\.time"):
        read(content)
    assert len(set(read(content, columns={"time": "taken"}).times)) == 3


def test_turbines_and_both_ways_out(read, form):
    content = saved(form, 3, turbine=["a", "b", "c"], mill=["N", "N", "S"])
    with pytest.raises(InputError, match=r"limit of 2 turbines; raise limits\.turbines, or set columns\.turbine"):
        read(content, limits={"turbines": 2})
    assert read(content, limits={"turbines": 3}).turbines == ["a", "b", "c"]
    assert read(content, limits={"turbines": 2}, columns={"turbine": "mill"}).turbines == ["N", "N", "S"]


def test_a_long_name_and_both_ways_out(read):
    content = saved("csv", turbine="n" * 200, mill="N")
    with pytest.raises(InputError, match=r"raise limits\.name_length, or set columns\.turbine"):
        read(content)
    assert read(content, limits={"name_length": 200}).turbines == ["n" * 200]
    assert read(content, columns={"turbine": "mill"}).turbines == ["N"]


def test_the_entries_of_logs(read, write, monkeypatch):
    monkeypatch.setattr(limits, "LOG_ENTRIES", 2)
    with pytest.raises(InputError, match="limit of 2 entries"):
        read([write(saved("csv")), write("time,status\n" + f"{NOON},Stop\n" * 3, "log.csv")])


@pytest.mark.parametrize(
    ("limit", "message"), [("_SHEET_ROWS", "limit of 3 rows"), ("_LOADED_BYTES", "texts or styles")]
)
def test_a_workbook_too_large_to_open(read, monkeypatch, limit, message):
    monkeypatch.setattr(workbook, limit, 3)
    with pytest.raises(InputError, match=f"{message}.*save it as CSV"):
        read(saved("xlsx", 3))


def test_tags(read, monkeypatch):
    monkeypatch.setattr(limits, "TAGS", 2)
    with pytest.raises(InputError, match="limit of 2 tags"):
        read("time,tag,value\n" + "".join(f"{NOON},{tag},7\n" for tag in ("ws", "power", "pitch")))
