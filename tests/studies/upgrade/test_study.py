import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from monitor.cli import app
from monitor.config import Config
from monitor.engine.recorded import usable_windows
from monitor.errors import InputError
from monitor.records import Windows
from monitor.studies.upgrade.study import Periods, upgrade, uplift
from monitor.studies.upgrade.summary import verdict
from tests import synthetic
from tests.synthetic import day_ms

AT = day_ms(60)
PERIODS = Periods(at=AT)


@pytest.fixture(scope="module")
def untouched():
    config = Config.model_validate({"farm": {"rated_power_kw": synthetic.RATED_KW}, "window": {"minutes": 60}})
    return usable_windows([synthetic.farm(days=100, turbines=4, minutes=60)], config)


@pytest.fixture
def farm(untouched):
    return {name: windows.copy() for name, windows in untouched.items()}


@pytest.mark.parametrize("rate", [0.02, 0.09])
def test_the_mimicry_is_recovered(farm, rate):
    base, own = uplift(farm, "T1", PERIODS), farm["T1"]
    after = own["time"] >= AT
    energy = own["power_kw"][after].sum()
    own["power_kw"][after & (own["wind_speed_ms"] > 9)] *= 1 + rate
    effective = 100 * (own["power_kw"][after].sum() / energy - 1)
    assert base.low_pct < 0 < base.high_pct
    assert uplift(farm, "T1", PERIODS).pct - base.pct == pytest.approx(effective, abs=0.1)


def test_a_disturbed_anemometer_is_no_change(farm):
    base, own = uplift(farm, "T1", PERIODS), farm["T1"]
    own["wind_speed_ms"][own["time"] >= AT] *= 0.9
    assert uplift(farm, "T1", PERIODS).pct == pytest.approx(base.pct, abs=0.05)


def test_most_of_an_unreported_derating_is_left_out(farm):
    base, own = uplift(farm, "T1", PERIODS), farm["T1"]
    energy = own["power_kw"][own["time"] >= AT].sum()
    derated = (own["time"] > day_ms(70)) & (own["time"] < day_ms(74))
    own["power_kw"][derated] = np.minimum(own["power_kw"][derated], 300)
    lost_pct = 100 * (1 - own["power_kw"][own["time"] >= AT].sum() / energy)
    # Windows only a little above the cap are within the curve's scatter, and stay.
    assert abs(uplift(farm, "T1", PERIODS).pct - base.pct) < 0.2 * lost_pct


def test_controls_with_little_data_are_not_chosen(farm):
    farm["T2"] = farm["T2"].take(farm["T2"]["time"] < AT)
    farm["T3"] = farm["T3"].take(slice(None, None, 3))
    farm["T5"] = Windows()
    assert uplift(farm, "T1", PERIODS).controls == ("T4",)


def test_thresholds_widen_until_enough_windows_pair(farm):
    farm["T1"]["power_kw"][farm["T1"]["time"] >= AT] *= 1.05
    study = upgrade(farm, "T1", PERIODS, ["T2"], window_ms=3_600_000)
    assert verdict(study).startswith("A gain")
    assert study.pairs.balanced
    assert study.pairs.share >= 0.5
    assert study.pairs.covariates[0].threshold > 0.25
    assert study.pairs.upg_pct == pytest.approx(5, abs=1.5)
    assert study.pairs.p_value < 0.001


@pytest.mark.parametrize(
    ("turbine", "controls", "dates", "message"),
    [
        ("T9", [], {"at": AT}, "no turbine 'T9'"),
        ("T1", ["T9"], {"at": AT}, "no turbine 'T9'"),
        ("T1", ["T1"], {"at": AT}, "its own control"),
        ("T1", [], {"at": day_ms(2)}, "too little data before"),
        ("T1", [], {"at": AT, "resume": day_ms(98)}, "too little data after"),
        ("T1", [], {"at": AT, "until": day_ms(50)}, "in the order"),
    ],
)
def test_refusals(farm, turbine, controls, dates, message):
    with pytest.raises(InputError, match=message):
        uplift(farm, turbine, Periods(**dates), controls)


def test_a_lone_turbine_and_periods_of_different_winds_are_refused(farm):
    with pytest.raises(InputError, match="no other turbine"):
        uplift({"T1": farm["T1"]}, "T1", PERIODS)
    wind = farm["T1"]["wind_speed_ms"]
    farm["T1"] = farm["T1"].take(np.where(farm["T1"]["time"] < AT, wind < 7, wind > 9))
    with pytest.raises(InputError, match="do not overlap in wind"):
        uplift(farm, "T1", PERIODS)


def test_the_command_needs_only_two_turbines_with_hourly_wind_and_power(farm, tmp_path):
    farm["T1"]["power_kw"][farm["T1"]["time"] >= AT] *= 1.05
    columns = ("time", "wind_speed_ms", "power_kw")
    table = pd.concat(
        pd.DataFrame({"turbine": label} | {column: farm[name][column] for column in columns})
        for name, label in (("T1", "A<1>"), ("T2", "B"))
    )
    table.assign(time=pd.to_datetime(table["time"], unit="ms", utc=True)).to_csv(tmp_path / "scada.csv", index=False)
    (tmp_path / "farm.yaml").write_text("window: {minutes: 60}\n")
    files = [str(tmp_path / "scada.csv"), "--config", str(tmp_path / "farm.yaml"), "--out", str(tmp_path)]
    run = CliRunner().invoke(app, ["upgrade", *files, "--turbine", "A<1>", "--at", "2020-03-01", "--json"])
    assert run.exit_code == 0, run.exception
    result = json.loads(run.stdout)
    assert 0 < result["low_pct"] < result["uplift_pct"] < result["high_pct"]
    assert result["low_pct"] < 5 < result["high_pct"]
    assert result["control"] == "B"
    page = (tmp_path / "upgrade-A_1_.html").read_text(encoding="utf-8")
    assert "A&lt;1&gt;" in page
    assert "A<1>" not in page
