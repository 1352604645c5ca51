from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from monitor.outputs.chart_log import MOST_DRAWN, ChartLog
from monitor.records import ChartPoint


@pytest.fixture
def log():
    with closing(ChartLog()) as log:
        yield log


def points(turbine, count):
    usual = {"threshold": 1.0, "chart": "klf_short", "performance_ratio": 1.0, "ratio_low": 0.9, "ratio_high": 1.1}
    factors = np.random.default_rng(0).random(count).tolist()
    return [ChartPoint(time=time, turbine=turbine, klf=klf, **usual) for time, klf in enumerate(factors)]


def test_a_late_turbine_takes_its_place_in_the_order(log):
    prompt, late = points("B", 4_000), points("A", 3_000)
    log.add(prompt)
    log.add(late)
    assert [p for batch in log.batches() for p in batch] == sorted(prompt + late, key=lambda p: (p.time, p.turbine))


def test_a_short_chart_is_drawn_whole(log):
    log.add(points("A", MOST_DRAWN) + points("B", 3))
    assert (log.thinned("A"), log.thinned("C")) == (points("A", MOST_DRAWN), [])


@pytest.mark.parametrize("count", [MOST_DRAWN + 1, 20_000])
def test_thinning_keeps_the_ends_the_peaks_and_the_dips(log, count):
    chart = points("A", count)
    chart[700] = replace(chart[700], klf=5.0, threshold=9.0)
    chart[701] = replace(chart[701], klf=1.2)
    chart[702] = replace(chart[702], performance_ratio=0.5)
    log.add(chart)
    thinned = log.thinned("A")
    times = [point.time for point in thinned]
    assert len(thinned) <= MOST_DRAWN
    assert times == sorted(set(times))
    assert {0, 700, 701, 702, count - 1} <= set(times)


def test_thinning_keeps_the_points_that_decided_something(log):
    chart = points("A", 20_000)
    for index, verdict in enumerate(("raised", "in_alarm", "cleared", "anemometer"), 700):
        chart[index] = replace(chart[index], klf=0.0, verdict=verdict)
    log.add(chart)
    assert [point.verdict for point in log.thinned("A") if point.verdict] == ["raised", "cleared", "anemometer"]
