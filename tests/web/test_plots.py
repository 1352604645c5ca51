"""The figures, as the browser is given them."""

import base64
import gzip
import json
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.engine.alarms.life_cycle import Span
from monitor.outputs.evidence import Evidence, Thinned
from monitor.records import MINUTE_MS, ChartPoint, Flag, Kind, Period, Windows
from monitor.web.plots import plots_of
from monitor.web.plots.figure import clock_times
from tests.synthetic import START_MS, day_ms


def figures(*, windows=None, chart=(), alarms=(), excluded=(), zone="UTC"):
    thinned = Thinned()
    if windows:
        thinned.add(Windows({name: np.array(values) for name, values in windows.items()}))
    status = SimpleNamespace(components=(), curves=None, daily_angles=Windows())
    evidence = Evidence(status, thinned, list(chart), list(alarms), tuple(excluded))
    return {plot.name: json.loads(gzip.decompress(base64.b64decode(plot.packed))) for plot in plots_of(evidence, zone)}


def traces(figure):
    return {trace["name"]: trace for trace in figure["data"] if "name" in trace}


def point(day, klf, threshold=1.0, **more):
    usual = {"turbine": "T1", "chart": "klf_short", "performance_ratio": 1.0, "ratio_low": 0.9, "ratio_high": 1.1}
    return ChartPoint(time=day_ms(day), klf=klf, threshold=threshold, **usual, **more)


def loss(first_day, last_day):
    raised = SimpleNamespace(kind=Kind.UNDERPERFORMANCE, time=day_ms(first_day), onset=day_ms(first_day - 1))
    return Span(raised, last_day and SimpleNamespace(time=day_ms(last_day)))


def days_of(trace):
    return [int(time[8:10]) - 1 for time in trace["x"]]


def test_the_limit_is_one_line_whatever_the_charts_threshold():
    factor = figures(chart=[point(0, 0.5, 0.5), point(1, 4, 4), point(2, 3, 4), point(3, 3, 0.5)])["factor"]
    course, [limit] = traces(factor)["Evidence of a loss"], factor["layout"]["shapes"]
    assert course["customdata"] == [1, 1, 0.75, 6]
    assert course["y"][2] < course["y"][0] == course["y"][1] == limit["y0"] == limit["y1"] < course["y"][3]
    axis = factor["layout"]["yaxis"]
    assert axis["tickvals"][axis["ticktext"].index("limit")] == limit["y0"] and course["y"][3] < axis["range"][1]


def test_each_point_is_marked_with_its_verdict():
    verdicts = [("", 0.2), ("unconfirmed", 2), ("anemometer", 2), ("raised", 2), ("in_alarm", 0.5), ("cleared", 0.1)]
    chart = [point(day, klf, verdict=verdict) for day, (verdict, klf) in enumerate(verdicts)]
    marks = [trace for trace in figures(chart=chart)["factor"]["data"] if trace["mode"] == "markers"]
    assert {trace["name"]: days_of(trace) for trace in marks} == {
        "No alarm: loss not confirmed": [1],
        "No alarm: anemometer": [2],
        "Alarm raised": [3],
        "Alarm stands": [4],
        "Alarm cleared": [5],
    }


def test_points_stored_without_a_verdict_are_explained_by_the_alarms_or_called_unexplained():
    chart = [point(day, klf) for day, klf in enumerate([0.2, 2, 2, 2, 0.2, 2])]
    marks = traces(figures(chart=chart, alarms=[loss(2, 4)])["factor"])
    named = ("Reason not recorded", "Alarm raised", "Alarm stands")
    assert [days_of(marks[name]) for name in named] == [[1, 5], [2], [3]]


def test_shading_is_cut_to_the_period_shown_and_a_reason_is_text():
    chart = [point(day, 0) for day in range(2, 21)]
    excluded = [Period(day_ms(-300), day_ms(3), "<a href='x'>R&D</a>")]
    shades = traces(
        figures(chart=chart, alarms=[loss(0, 1), loss(5, 7), loss(18, None)], excluded=excluded)["performance"]
    )
    assert days_of(shades["Underperformance alarm"]) == [5, 5, 7, 7, 18, 18, 20, 20]
    assert days_of(shades["Excluded: &lt;a href='x'&gt;R&amp;D&lt;/a&gt;"]) == [2, 2, 3, 3]


def test_a_small_turbines_power_keeps_its_decimals_and_its_line_breaks_at_a_gap():
    time = START_MS + 10 * MINUTE_MS * np.array([0, 1, 5, 6])
    windows = {"time": time, "flag": [Flag.OK] * 4, "wind_speed_ms": [5.0] * 4, "power_kw": [0.42, 1.25, 6.5, 3.0]}
    drawn = figures(windows=windows)
    assert list(drawn) == ["power", "curve"]
    assert traces(drawn["power"])["Produced"]["y"] == [0.42, 1.25, None, 6.5, 3.0]
    assert traces(drawn["curve"])["Running"]["y"] == windows["power_kw"]


@pytest.mark.parametrize("windows", [None, {"time": [START_MS], "flag": [Flag.MISSING]}])
def test_no_plot_is_drawn_of_nothing(windows):
    assert figures(windows=windows, alarms=[loss(0, None)]) == {}


def test_times_are_the_farms_on_both_sides_of_a_clock_change_and_in_any_order():
    times = [day_ms(182), day_ms(0), day_ms(182)]
    assert clock_times(times, "Europe/Paris") == ["2020-07-01T02:00", "2020-01-01T01:00", "2020-07-01T02:00"]
