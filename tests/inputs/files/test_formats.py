"""The same table, however it was saved."""

import contextlib
import gzip
import io
import random
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from monitor.errors import InputError
from monitor.inputs.files import delimited

CLEAN = """time,turbine,wind_speed_ms,power_kw
2020-01-13 00:00,Éole,7.125,1234.5
2020-01-13 00:10,Éole,3.5,-2.25
"""
ROWS = [("2020-01-13T00:00:00Z", "Éole", 7.125, 1234.5), ("2020-01-13T00:10:00Z", "Éole", 3.5, -2.25)]
HEADER = CLEAN.partition("\n")[0]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("É", "E\u0301", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(" ", "T").replace(",", "  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped": CLEAN.replace("1234.5", '"1,234.5"'),
    "grouped with points": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "typographic minus": CLEAN.replace("-2.25", "−2.25"),
    "padded and quoted": CLEAN.replace("Éole", '"Éole"').replace(",", ", "),
    "titles": "Farm report\nExported,2021-01-01 10:00,2\n\n" + CLEAN,
    "units row": CLEAN.replace("kw\n", "kw\n,,m/s,kW\n"),
    "trailing separators": CLEAN.replace("5\n", "5,\n") + ",,,\n\n  \n",
    "totals": CLEAN + "Total,,10.6,1232.25\n",
    "header twice": CLEAN.replace("1234.5\n", f"1234.5\n{HEADER}\n"),
    "cut short": CLEAN + "2020-01-13 00:20,Éole,3",
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a/data.csv": CLEAN, "__MACOSX/._data.csv": "\0", "assets.csv": "a,b\n1,2\n"}),
}


@pytest.mark.parametrize("name", SAVED)
def test_an_ordinary_file_reads_as_a_clean_one(read, name):
    assert read(SAVED[name]).rows == ROWS


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_parquet_with_typed_columns(read, zone):
    frame = pd.read_csv(io.StringIO(CLEAN), parse_dates=["time"], dtype={"turbine": "category"})
    if zone:
        frame["time"] = frame["time"].dt.tz_localize("UTC").dt.tz_convert(zone)
    assert read(frame.set_index("time").to_parquet()).rows == ROWS


def test_a_workbook_with_a_cover_sheet_and_drifting_times(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("Data")
    sheet.append(["Report"])
    sheet.append([])
    sheet.append(HEADER.split(","))
    sheet.append([datetime(2020, 1, 13), "Éole", 7.125, 1234.5])
    sheet.append([datetime(2020, 1, 13, 0, 9, 59, 997_000), "Éole", "3,5", "-2,25"])
    book.save(tmp_path / "a.xlsx")
    assert read([tmp_path / "a.xlsx"]).rows == ROWS


def test_another_code_page_is_a_setting(read):
    content = CLEAN.replace("Éole", "Łódź").encode("cp1250")
    assert "files.encoding" in read(content).notes
    assert read(content, files={"encoding": "cp1250"}).turbines[0] == "Łódź"


def test_missing_values_stay_as_rows_of_nan(read):
    cells = ["NaN", "", "-99.99", "-9999", "n/a", "inf", "#DIV/0!", "6553.5", "5", "6", "7"]
    lines = "".join(f"2020-01-01 00:{minute:02},7,{cell}\n" for minute, cell in enumerate(cells))
    result = read("time,ws,power\n" + lines, files={"missing": "6553.5"})
    assert result["power_kw"] == [None] * 8 + [5, 6, 7]
    assert "not numbers, taken as missing: 2 (first at line 7: 'inf')" in result.notes


def test_a_number_with_two_readings_needs_a_setting(read):
    content = "time;ws;power\n2020-01-01 00:00;7;1.234\n2020-01-01 00:10;6;987\n"
    with pytest.raises(InputError, match=r"line 2: '1.234'.*files.decimal"):
        read(content)
    assert read(content, files={"decimal": "comma"})["power_kw"] == [1234, 987]
    assert read(content.replace(";7;", ";7,5;"))["power_kw"] == [1234, 987]
    assert read(content.replace(";7;", ";7.5;"))["power_kw"] == [1.234, 987]


@pytest.mark.parametrize("block", [40, 1 << 20])
def test_quotes_lose_no_rows_and_line_numbers_stay_right(read, monkeypatch, block):
    monkeypatch.setattr(delimited, "_BLOCK_CHARS", block)
    comments = ['"two\nlines"', "", '"stray', "", "", ""]
    lines = [f"2020-01-01 00:0{minute},7,5{minute},{comment}\n" for minute, comment in enumerate(comments)]
    result = read("time,ws,power,comment\n" + "".join(lines) + "\nsoon,7,1,\n")
    assert result["power_kw"] == [50, 51, 52, 53, 54, 55]
    assert "line 10: 'soon'" in result.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows of data"),
        (b"\x89PNG\0\0\0\1" * 9, "not a table"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "cut short"),
        (b"PAR1 and no more", "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (CLEAN.replace(".", ","), "line 2: 2 rows have more cells"),
        (CLEAN.replace("1234.5", "high").replace("-2.25", "low"), "line 2: 'high' is not a number"),
        (CLEAN.replace("2020-01-13", "day"), "line 2.*columns.time"),
        (CLEAN + "time,turbine,power_kw,wind_speed_ms\n", "line 4: a second header"),
        ("# Turbine: A\n" + CLEAN + "# Turbine: B\n" + CLEAN, "line 5: another turbine"),
    ],
)
def test_a_bad_file_gets_one_message(read, content, message):
    with pytest.raises(InputError, match=f"T1.csv.*{message}"):
        read(content)


def test_a_file_that_is_not_there(read, tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*nowhere.csv"):
        read([tmp_path / "nowhere.csv"])


def test_damage_never_gives_a_traceback(read):
    rng = random.Random(1)
    seeds = [seed.encode() if isinstance(seed, str) else seed for seed in SAVED.values()]
    for _ in range(150):
        content = bytearray(rng.choice(seeds))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 3)] = rng.choice([b'"', b",", b"\n", b"\0", b"", rng.randbytes(2)])
        with contextlib.suppress(InputError):
            read(bytes(content))
