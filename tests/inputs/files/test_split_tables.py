"""Signals in several tables become one row a turbine and time, and rows that repeat are never hidden."""

import openpyxl
import pytest

from monitor.engine.windows.windower import merge_repeats
from monitor.errors import InputError
from monitor.records import COLUMN

A, B, C = "2021-03-14 00:00", "2021-03-14 00:10", "2021-04-14 00:00"


@pytest.fixture
def joined(read, write, tmp_path):
    """Turbine, wind speed and power of each row, from a folder of these files."""

    def joined(files, **config):
        for name, content in files.items():
            (tmp_path / "farm").mkdir(exist_ok=True)
            write(content, f"farm/{name}")
        joined.result = read([tmp_path / "farm"], **config)
        return sorted(row[1:] for row in joined.result.rows if None not in row)

    return joined


def test_monthly_tables_of_each_kind(joined):
    files = {
        "grid_2021_03.csv": f"TimeStamp,StationId,Y\n{A},10,500\n{A},11,600\n{A},91,1100\n",
        "grid_2021_04.csv": f"TimeStamp,StationId,Y\n{C},10,700\n",
        "turbine_2021_03.csv": f"TimeStamp,StationId,V\n{A},11,8\n{A},10,7\n{B},10,6\n",
        "turbine_2021_04.csv": f"TimeStamp,StationId,V\n{C},10,9\n",
        "temp_2021_03.csv": f"TimeStamp,StationId,Ambient temperature\n{A},11,4\n2020-01-01 00:00,11,3\n",
        "counters.csv": f"TimeStamp,StationId,Starts\n{A},11,4\n",
    }
    assert joined(files, columns={"wind_speed_ms": "V", "power_kw": "Y"}) == [
        ("10", 7, 500),
        ("10", 9, 700),
        ("11", 8, 600),
    ]
    result = joined.result
    assert (result["temperature_c"], result["power_kw"]) == ([None, 4, None, None], [500, 600, None, 700])
    assert result.recording.turbines == ("10", "11")
    assert result.recording.rows == 4
    assert "left out for lack of wind speed or power: 91" in result.notes


WIND, POWER = f"time,ws\n{A},7\n", f"time,power\n{A},500\n"
WIND_2, POWER_2 = WIND.replace(",7", ",8"), POWER.replace("500", "600")
TWO = [("T1", 7, 500), ("T2", 8, 600)]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"wind.csv": WIND, "power.csv": POWER}, [("farm", 7, 500)]),
        ({"T1_wind.csv": WIND, "T1_power.csv": POWER, "T2_wind.csv": WIND_2, "T2_power.csv": POWER_2}, TWO),
        ({"T1/wind.csv": WIND, "T1/power.csv": POWER, "T2/wind.csv": WIND_2, "T2/power.csv": POWER_2}, TWO),
        ({"wind/T1.csv": WIND, "power/T1.csv": POWER, "wind/T2.csv": WIND_2, "power/T2.csv": POWER_2}, TWO),
        ({"T1_wind_2021-03.csv": WIND, "T1_power_2021-03.csv": POWER, "T2_wind_2021-03.csv": WIND_2}, TWO[:1]),
        (
            {
                "w.csv": f"time,T1 Wind speed,T2 Wind speed\n{A},7,8\n",
                "p.csv": f"time,T2 Power,T1 Power\n{A},600,500\n",
            },
            TWO,
        ),
        (
            {
                "w.csv": f"time,turbine,ws\n{A},1,7\n{A},2,8\n",
                "p.csv": f"time,turbine,Power (MW)\n{A},T1,0.5\n{A},T2,0.6\n",
            },
            TWO,
        ),
        ({"T1.csv": f"time,ws,power\n{A},7,500\n", "mast.csv": WIND_2}, TWO[:1]),
    ],
)
def test_tables_find_their_turbines(joined, files, expected):
    assert joined(files) == expected


def test_a_whole_table_keeps_its_signals_and_gains_others(joined):
    files = {"a.csv": f"time,turbine,ws,power\n{A},T1,7,500\n", "b.csv": f"time,turbine,ws,pitch\n{A},T1,9,2\n"}
    assert joined(files) == TWO[:1]
    assert joined.result["pitch_deg"] == [2]
    assert "disagree" not in joined.result.notes


def test_sheets_are_joined(read, tmp_path):
    book = openpyxl.Workbook()
    for title, content in {"Wind": WIND, "Power": POWER}.items():
        sheet = book.create_sheet(title)
        for line in content.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "T1.xlsx")
    assert [row[1:] for row in read([tmp_path / "T1.xlsx"]).rows] == TWO[:1]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"T1_wind.csv": WIND, "T2_power.csv": POWER}, "turbines T1 and the other T2"),
        ({"wind.csv": WIND, "power.csv": POWER.replace(A, C)}, "no period in common"),
        ({"wind.csv": WIND, "power.csv": "time,power\n"}, r"power\.csv: no rows of data"),
    ],
)
def test_tables_that_do_not_meet_are_refused(joined, files, message):
    with pytest.raises(InputError, match=message):
        joined(files)


def test_a_named_file_whose_power_is_not_recognised_is_not_taken_for_a_part(read, write):
    files = [write(f"time,ws,power_kw\n{A},7,500\n"), write(f"time,ws,Y\n{A},8,600\n", "T2.csv")]
    with pytest.raises(InputError, match=r"T2\.csv.*set columns\.power_kw"):
        read(files)
    assert [row[1:] for row in read(files, columns={"power_kw": "Y"}).rows] == TWO


@pytest.mark.parametrize("powers", [(0, 900), (900, 0), (-3, 900), (0, 0, 900)])
def test_a_zero_never_wins_over_production(read, powers):
    result = read("time,ws,power\n" + "".join(f"{A},9,{power}\n" for power in powers) + f"{B},9,0\n")
    _, used, _ = merge_repeats(result.samples.time, result.samples.values)
    assert used[:, COLUMN["power_kw"]].tolist() == [900, 0]
    assert f"disagree at 1 of the times (T1 at 2021-03-14T00:00:00Z has power_kw {min(powers)} and 900)" in result.notes


def test_a_zero_in_one_of_two_split_tables(joined):
    assert joined({"wind.csv": WIND, "power.csv": f"time,power\n{A},0\n{A},500\n"}) == [("farm", 7, 0)]
    _, used, _ = merge_repeats(joined.result.samples.time, joined.result.samples.values)
    assert used[0, :2].tolist() == [7, 500]


def test_repeats_that_differ_by_rounding_or_a_blank_do_not_disagree(read):
    assert "disagree" not in read(f"time,ws,power\n{A},7.44,586.25\n{A},7.4,586\n{A},,586.25\n").notes
