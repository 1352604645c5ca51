from types import SimpleNamespace

import numpy as np

from monitor.engine.alarms.life_cycle import Span
from monitor.outputs.evidence import Evidence, Thinned
from monitor.records import DAY_MS, ChartPoint, Flag, Kind, Windows
from monitor.web.plots import images as plots
from tests.synthetic import START_MS


def evidence(count, scale):
    rng, thinned = np.random.default_rng(count), Thinned()
    drawn = ("wind_speed_ms", "power_kw", "expected_power_kw", "temporal_residual_kw")
    windows = Windows({"time": START_MS + scale * DAY_MS * np.arange(count), "flag": np.arange(count) % len(Flag)})
    thinned.add(windows.with_columns({name: scale * rng.random(count) for name in drawn}))
    usual = {"turbine": "T1", "threshold": 1.0, "chart": "", "ratio_low": 0.9, "ratio_high": 1 + scale / 10}
    times = [START_MS + scale * DAY_MS * step for step in range(count + 2)]
    chart = [ChartPoint(time=time, klf=scale * rng.random(), performance_ratio=1.0, **usual) for time in times]
    alarms = [Span(SimpleNamespace(kind=Kind.UNDERPERFORMANCE, time=times[1]), None)] if count else []
    return Evidence(SimpleNamespace(curves=None), thinned, chart, alarms)


def test_a_turbines_plots_do_not_depend_on_those_drawn_before():
    turbines, alone = [evidence(20, 1), evidence(100, 50), evidence(0, 1)], []
    for turbine in turbines:
        plots._kept_figure.cache_clear()
        alone.append(plots.turbine_plots(turbine))
    for index in (1, 0, 2, 0, 1, 2):
        assert plots.turbine_plots(turbines[index]) == alone[index]
