import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.rivals import curve_error, detection, year_ahead
from benchmarks.rivals.charts import factors
from benchmarks.rivals.farm import Farm
from benchmarks.rivals.regressions import GaussianProcess, Weibull, fit_local_linear
from monitor.config import Config
from monitor.errors import InputError
from monitor.models import LogNormal, kl_factor
from monitor.records import COLUMN, DAY_MS, SIGNALS, Samples, iso
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.study import Case, Plan

START, WINDOW_MS, TRUE_CURVE = 1_388_534_400_000, 600_000, Weibull(9.0, 4.0)
SPLIT = START + 20 * DAY_MS


@pytest.fixture(scope="module")
def farm():
    rng, count = np.random.default_rng(0), 3 * 42 * 144
    values, wind = np.full((count, len(SIGNALS)), np.nan), rng.uniform(5, 13, count)
    power = 2000 * (TRUE_CURVE(wind) + rng.normal(0, 0.01, count))
    values[:, COLUMN["wind_speed_ms"]], values[:, COLUMN["power_kw"]] = wind, power * (rng.random(count) > 0.05)
    samples = Samples(("A", "B", "C"), np.arange(count) % 3, START + np.arange(count) // 3 * WINDOW_MS, values)
    config = Config.model_validate({"farm": {"rated_power_kw": 2000}, "baseline": {"until": iso(SPLIT)}})
    return Farm.of(samples, config, Plan([Case("step", 60)], days=15, periods=1))


@pytest.fixture(scope="module")
def rivals(farm):
    return detection.Rivals(farm)


def test_stops_are_removed(farm):
    assert farm.series("A").power.min() > 0


def test_the_gaussian_process_is_the_exact_one(farm):
    seen, new = farm.series("A")[:200], farm.series("A")[200:300]
    gp = GaussianProcess.fit(seen.wind, seen.power)
    wind = np.append(seen.wind, new.wind)
    cov = gp.variance * np.exp(-(((wind - wind[:, None]) / gp.length) ** 2) / 2) + gp.noise * np.eye(300)
    gain = np.linalg.solve(cov[:200, :200], cov[:200, 200:]).T
    residual = new.power - gain @ seen.power
    exact = residual @ np.linalg.solve(cov[200:, 200:] - gain @ cov[:200, 200:], residual)
    assert gp(new.wind) == pytest.approx(gain @ seen.power, abs=1e-4)
    assert gp.t_squared(new.wind, new.power) == pytest.approx(exact, rel=1e-3)


def test_the_local_linear_smoother_keeps_a_line_to_its_ends():
    wind = np.linspace(4, 12, 300)
    assert fit_local_linear(wind, 0.1 * wind)(wind) == pytest.approx(0.1 * wind, abs=1e-4)


def test_the_factor_is_the_monitors_when_d_is_even():
    healthy, q = LogNormal(np.zeros(3), 0.01 * np.eye(3) + 0.002), LogNormal(np.full(3, -0.07), 0.003 * np.eye(3))
    assert factors([q], healthy, np.full(3, -np.log(0.9)))[0] == pytest.approx(kl_factor(q, healthy, 0.1))


@pytest.mark.parametrize("name", curve_error.MODELS)
def test_each_curve_comes_near_the_noise(farm, name):
    rmse = curve_error.errors(curve_error.MODELS[name], replace(farm, usable={"A": farm.usable["A"]}))[[0, 3]]
    assert rmse == pytest.approx(0.01, abs=0.004)


def test_a_verdict_holds_until_the_next():
    assert detection.intervals(np.array([1, 2, 3, 4]), np.array([True, True, False, True]), 9) == [(1, 3), (4, 9)]


def test_every_rival_finds_a_gross_loss(farm, rivals):
    results = detection.score(rivals, farm)
    assert len(results) == 9
    for method, cases in results.items():
        assert cases["step:60"]["faults"] == 3
        assert cases["step:60"]["found"] == 3, method
        assert cases["untouched"]["false_alarm_time"] < 0.35, method


def test_no_rival_looks_ahead(farm, rivals):
    start, cut = SPLIT + 3 * DAY_MS, SPLIT + 12 * DAY_MS

    def before_cut(end):
        alarms = rivals.alarms(Fault("step", 0.3, "A", start, end))
        return {key: [(a, min(b, cut)) for a, b in found if a <= cut] for key, found in alarms.items()}

    assert before_cut(cut) == before_cut(farm.period[1])


def test_our_row_is_read_only_from_the_same_trial(farm, rivals, tmp_path):
    path = tmp_path / "ours.json"
    cases = [{"case": "untouched", "faults": 0, "false_alarm_time": 0.012, "false_alarms_per_turbine_year": None}]
    trial = {"from": iso(SPLIT), "to": iso(farm.period[1]), "turbines": ["A", "B", "C"], "days": 90, "cases": cases}
    path.write_text(json.dumps(trial | {"alone": False}))
    ours = {"ours": detection.read_ours(path, farm)}
    assert "| ours | 1.2% | - |" in detection.tables(rivals, replace(farm, fault_periods={}), ours)[0]
    for text, message in ((json.dumps(trial | {"alone": True}), "differs in alone"), ("[]", "cannot be read")):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            detection.read_ours(path, farm)


def test_bins_and_engine_are_scored_on_ok_windows_after_the_baseline(tmp_path):
    rows = [(iso(START), "ok", 500, None)] * 3 + [(iso(SPLIT), "ok", 510, 507), (iso(SPLIT), "stopped", 0, 507)]
    windows = pd.DataFrame(rows, columns=["time", "flag", "power_kw", "expected_power_kw"])
    windows.assign(turbine="A", wind_speed_ms=7.0, air_density_kgm3=1.2).to_csv(tmp_path / "windows.csv")
    table = year_ahead.table(year_ahead.read_windows(tmp_path / "windows.csv"), SPLIT)
    assert table.endswith("| A | 1 | 10.0 | 10.0 | 3.0 | 10.0 | 10.0 | 3.0 |")
