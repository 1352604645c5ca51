"""Injected junk names against `limits.turbines`."""

import numpy as np
import pytest

from monitor.records import Samples
from tests.engine.driving import configured, run
from tests.synthetic import START_MS, day_ms, farm, series


def junk(count, time=(START_MS,), **signals):
    return Samples.concat([series(time, f"junk{number}", **signals) for number in range(count)])


@pytest.mark.parametrize(
    ("names", "limit", "first_windows_lost"),
    [
        (junk(3_000, temperature_c=5), 50, 0),
        (junk(30, wind_speed_ms=5, power_kw=100), 20, 1),
        (junk(30, np.arange(day_ms(-0.2), START_MS, 600_000), wind_speed_ms=5), 20, 0),
    ],
    ids=["no signal", "one sample", "never power"],
)
def test_junk_gives_way_to_real_turbines(names, limit, first_windows_lost):
    samples = Samples.concat([names, farm(days=0.25, turbines=2)])
    outcome = run(samples, configured(limits={"turbines": limit}), cuts=[len(names)], restart=True)
    assert len(outcome.engine.present) == limit
    assert outcome.counts["gave_way"] == 2
    assert len(outcome.of("T1")) == len(outcome.of("T2")) == 36 - first_windows_lost


def test_real_and_configured_turbines_never_give_way():
    config = configured(limits={"turbines": 3}, turbines={"T9": {}})
    outcome = run(farm(days=0.25, turbines=3), config, cuts=range(1, 12))
    assert [turbine.name for turbine in outcome.engine.present] == ["T9", "T1", "T2"]
    assert outcome.counts["too_many_turbines"] == 36
