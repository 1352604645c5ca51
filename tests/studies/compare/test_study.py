import numpy as np
import pytest

from benchmarks.compare import located, split, with_loss
from monitor.config import Config
from monitor.engine.recorded import usable_windows
from monitor.errors import InputError
from monitor.records import HOUR_MS, Windows
from monitor.studies.compare.iec_bins import binned_curve
from monitor.studies.compare.pairs import Side
from monitor.studies.compare.study import between, compare
from monitor.studies.compare.summary import summary
from tests.synthetic import day_ms, farm


@pytest.fixture(scope="module")
def site():
    return usable_windows([farm(days=196, turbines=1, minutes=60)], Config(window={"minutes": 60}))["T1"]


def run(first, second, site, **options):
    return compare(Side("one", first), Side("two", second), site, HOUR_MS, **options)


def halves(site, seed=0):
    return split(site, 26, np.random.default_rng(seed))


def test_untouched_weeks_are_seldom_different(site):
    assert sum(run(*halves(site, seed), site).curves.differs.any() for seed in range(5)) <= 1


def test_a_loss_is_located_and_priced(site):
    first, second = halves(site)
    comparison = run(first, with_loss(second), site)
    result, lost_kw = summary(comparison), (with_loss(site)["power_kw"] - site["power_kw"]).sum() / (196 * 24)
    assert located(comparison)
    assert all(region["difference_kw"] < 0 for region in result["regions"])
    assert result["difference_mwh_per_year"] == pytest.approx(lost_kw * 8.766, rel=0.25)
    assert result["low_pct"] < result["difference_pct"] < result["significant_pct"] < 0


def test_a_second_input_finds_the_sector(site):
    first, second = halves(site)
    second["power_kw"][(second["wind_direction_deg"] > 240) & (second["wind_direction_deg"] < 270)] *= 0.85
    region = run(first, second, site, second_input="wind_direction_deg").regions()[0]
    assert (region.second, region.difference_kw < 0) == ((240, 270), True)


def test_refusals(site):
    calm = site["wind_speed_ms"] < 7
    with pytest.raises(InputError, match="do not overlap"):
        run(site.take(calm), site.take(site["wind_speed_ms"] > 9), site)
    with pytest.raises(InputError, match="too little data: two"):
        run(site, between(site, day_ms(0), day_ms(3)), site)
    with pytest.raises(InputError, match="wind_shear is missing"):
        run(*halves(site), site, second_input="wind_shear")


def test_iec_bins_normalise_the_wind_and_need_half_an_hour():
    signals = {"wind_speed_ms": [10, 10, 10, 5, 5], "power_kw": [1_000] * 5, "air_density_kgm3": [1.225 * 0.9**3] * 5}
    windows = Windows({"time": np.arange(5)} | {name: np.array(values, float) for name, values in signals.items()})
    (only,) = binned_curve(windows, HOUR_MS // 6, rotor_diameter_m=80)
    assert (only.centre_ms, only.wind_speed_ms, only.windows) == (9, 9, 3)
    assert only.cp == pytest.approx(1e6 / (0.5 * 1.225 * 5_026.5 * 9**3), abs=1e-4)
