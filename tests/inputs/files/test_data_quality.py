import numpy as np
import pandas as pd
import pytest

from monitor.config import Config
from monitor.inputs.files import open_recording
from monitor.inputs.files.data_quality import Survey, findings, survey
from monitor.records import COLUMN, SIGNALS
from tests.synthetic import power_curve


def export(rows=600, start="2020-01-01", step="10min"):
    rng = np.random.default_rng(0)
    wind = (9 * rng.weibull(2.2, rows)).round(2)
    return pd.DataFrame(
        {
            "time": pd.date_range(start, periods=rows, freq=step),
            "turbine": "T1",
            "wind": wind,
            "power": (power_curve(wind) * rng.normal(1, 0.003, rows)).round(1),
            "direction": rng.uniform(0, 360, rows).round(),
            "temperature": rng.normal(10, 3, rows).round(1),
            "pressure": rng.normal(1000, 5, rows).round(1),
        }
    )


def examine(table, folder, **settings):
    table.to_csv(folder / "data.csv", index=False)
    config = Config.model_validate({"baseline": {"min_windows": 100}, **settings})
    recording = open_recording([folder / "data.csv"], config)
    surveys = survey(recording, config)
    return surveys[0].summary(), findings(surveys, recording, config)


def test_clean_data_has_no_findings(tmp_path):
    summary, found = examine(export(), tmp_path, farm={"rated_power_kw": 2050})
    assert found == []
    assert summary["enough_for_baseline"]


def test_faults_are_counted(tmp_path):
    table = export()
    table.loc[100:119, "wind"] = 7.5
    table.loc[200:204, "power"] = np.nan
    table.loc[210, "temperature"] = -273.2
    summary, found = examine(pd.concat([table.drop(range(300, 312)), table[:3]]), tmp_path)
    assert (summary["gaps"], summary["gap_hours"], summary["duplicates"]) == (1, 2, 3)
    assert summary["missing"] == {"power_kw": 5}
    assert summary["out_of_range"] == {"temperature_c": 1}
    assert summary["frozen"] == {"wind_speed_ms": 8}
    assert {one.kind for one in found} == {"gaps", "duplicates", "missing", "out_of_range", "frozen"}


@pytest.mark.parametrize(
    ("column", "times", "plus", "advice"),
    [
        ("wind", 3.6, 0, "units.wind_speed_ms to km/h"),
        ("wind", 1.944, 0, "units.wind_speed_ms to knots or mph"),
        ("power", 0.001, 0, "units.power_kw to MW"),
        ("temperature", 1, 273.15, "units.temperature_c to K"),
        ("pressure", 100, 0, "units.pressure_hpa to Pa"),
        ("direction", np.pi / 180, 0, "units.wind_direction_deg to rad"),
    ],
)
def test_a_wrong_unit_is_named(tmp_path, column, times, plus, advice):
    table = export()
    table[column] = table[column] * times + plus
    assert [one.advice for one in examine(table, tmp_path)[1] if one.kind == "units"] == [f"set {advice}"]


@pytest.mark.parametrize(
    ("table", "settings", "setting"),
    [
        (export(), {"farm": {"rated_power_kw": 3000}}, "farm.rated_power_kw"),
        (export(), {"turbines": {"T1": {"rated_power_kw": 1500}}}, "turbines.T1.rated_power_kw"),
        (export(), {"baseline": {"min_windows": 1000}}, "baseline.min_windows"),
        (export(), {"baseline": {"min_windows": 100, "until": "2021-01-01"}}, "baseline.until"),
        (export(step="1h"), {}, "window.minutes"),
        (export(start="2020-10-24").iloc[[*range(162), *range(156, 600)]], {}, "farm.timezone"),
    ],
)
def test_the_setting_that_mends_it_is_named(tmp_path, table, settings, setting):
    assert setting in [one.setting for one in examine(table, tmp_path, **settings)[1]]


def test_batch_cuts_change_nothing():
    time = 1_600_000_000_000 + 600_000 * np.array([0, 1, 1, *range(9, 46)])
    values = np.full((len(time), len(SIGNALS)), np.nan)
    values[:, COLUMN["wind_speed_ms"]] = 7.0
    whole, cut = Survey("T1", Config(), 3), Survey("T1", Config(), 3)
    whole.add(time, values)
    for row in range(len(time)):
        cut.add(time[row : row + 1], values[row : row + 1])
    assert cut.summary() == whole.summary()
