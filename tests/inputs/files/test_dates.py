"""Midnight under the old date, dates that are not whole, and dates in other languages."""

import numpy as np
import pandas as pd
import pytest

from monitor.errors import InputError
from monitor.inputs.files.midnight import Midnights
from monitor.inputs.files.stamps import parse_stamp
from monitor.records import iso


def table(stamps, header="time"):
    return f"{header};ws;power\n" + "".join(f"{stamp};7;{100 + n}\n" for n, stamp in enumerate(stamps))


def in_iso(times):
    return list(times.strftime("%Y-%m-%dT%H:%M:%SZ"))


def with_old_date(times):
    return list((times - pd.Timedelta("1s")).strftime("%Y-%m-%d ") + times.strftime("%H:%M"))


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("step", ["10min", "1h"])
def test_midnight_under_the_old_date_belongs_to_the_next_day(read, step, way):
    times = pd.date_range("2020-12-30", "2021-01-02", freq=step)[1:]
    result = read(table(with_old_date(times)[::way]))
    assert result.times == in_iso(times)
    assert "moved to the next day: 3" in result.notes


@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize("old_date", [True, False])
def test_another_turbine_s_midnight_is_its_own(read, old_date, interleaved):
    times = pd.date_range("2021-03-14", periods=145, freq="10min")
    times = times[1:] if old_date else times[:-1]
    stamps = with_old_date(times) if old_date else list(times.astype(str))
    rows = [f"{s};{t}" for s in stamps for t in "AB"] if interleaved else [f"{s};{t}" for t in "AB" for s in stamps]
    assert read(table(rows, "time;turbine")).times == in_iso(times.repeat(2))


def test_true_midnights_stay_in_shuffled_reversed_and_repeated_rows():
    ms = pd.date_range("2021-03-14", periods=288, freq="10min").as_unit("ms").asi8
    shuffled = [np.random.default_rng(seed).permutation(ms) for seed in range(50)]
    for order in (ms, ms[::-1], np.tile(ms[:144], 2), *shuffled):
        assert not Midnights().of_the_old_day(order, np.zeros_like(order)).any()


def test_a_chunk_may_end_anywhere():
    times = pd.date_range("2021-03-14 23:20", periods=8, freq="10min")
    ms = pd.DatetimeIndex(with_old_date(times)).as_unit("ms").asi8
    for cut in range(len(ms)):
        midnights = Midnights()
        found = np.concatenate([midnights.of_the_old_day(part, np.zeros_like(part)) for part in np.split(ms, [cut])])
        assert list(np.flatnonzero(found)) == [4]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Day;Tmstamp", ["3;23:50", "4;00:00"]),
        ("Uhrzeit;Tag", ["23:50:00;3", "00:00:00;4"]),
        ("DOY;Time", ["003;11:50 PM", "004;12:00 AM"]),
        ("time", ["3 23:50", "4 00:00"]),
        ("Day", ["3.9931", "4.0"]),
    ],
)
def test_a_day_number_needs_the_date_of_day_one(read, header, stamps):
    with pytest.raises(InputError, match=r"set files\.start_date to the date of day 1"):
        read(table(stamps, header))
    times = read(table(stamps, header), files={"start_date": "2020-02-27"}).times
    assert times == ["2020-02-29T23:50:00Z", "2020-03-01T00:00:00Z"]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Time stamp", ["Dec 31, 11:50 pm", "Jan 1, 12:00 am"]),
        ("time", ["12/31 23:50:00", "01/01 00:00:00"]),
        ("time", ["31.12. 23:50", "01.01. 00:00"]),
        ("time", ["12月31日 23:50", "1月1日 0:00"]),
        ("Date;Time", ["31-Dec;23:50", "01-Jan;00:00"]),
        ("Month;Day;Time", ["12;31;23:50", "1;1;00:00"]),
    ],
)
def test_a_date_with_no_year_needs_the_first_row_s(read, header, stamps):
    with pytest.raises(InputError, match=r"set files\.year to the year of the first row"):
        read(table(stamps, header))
    times = ["2021-12-31T23:50:00Z", "2022-01-01T00:00:00Z"]
    assert read(table(stamps, header), files={"year": 2021}).times == times
    assert read(table(stamps[::-1], header), files={"year": 2022}).times == times


def test_year_month_and_day_may_have_a_column_each(read):
    assert read(table(["2021;3;4;12:10"], "Year;Month;Day;Time")).times == ["2021-03-04T12:10:00Z"]


@pytest.mark.parametrize(
    "text",
    [
        "2020年3月3日 15:10",
        "2020年03月03日15时10分00秒",
        "2020年3月3日(火) 午後3時10分",
        "２０２０／３／３　下午 03:10:00",
        "2020년 3월 3일 오후 3시 10분",
        "2020. 3. 3. 오후 3:10",
        "令和2年3月3日 15:10",
        "Dienstag, 3. März 2020 um 15:10 Uhr",
        "03. Mrz. 2020 15:10",
        "mardi 3 mars 2020 à 15h10",
        "mar. 3 mars 2020 15 h 10",
        "martes, 3 de marzo de 2020, 3:10 p. m.",
        "terça-feira, 3 de março de 2020 às 15:10",
        "Mar 3 2020 15:10",
        "Tue, 03 Mar 2020 15:10:00",
    ],
)
def test_other_languages(text):
    assert iso(parse_stamp(text, "dmy")[0]) == "2020-03-03T15:10:00Z"


@pytest.mark.parametrize(
    "months",
    [
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "jan fev mar abr mai jun jul ago set out nov dez",
    ],
)
def test_every_month_s_name(read, months):
    times = read(table([f"15 {month} 2020 12:00" for month in months.split()])).times
    assert times == [f"2020-{month:02}-15T12:00:00Z" for month in range(1, 13)]
