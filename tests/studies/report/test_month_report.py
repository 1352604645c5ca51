"""Four months of a synthetic farm with hourly windows, with faults injected where their cost is known."""

import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from monitor.config import Config
from monitor.config.settings import Baseline
from monitor.engine.alarms import decisions
from monitor.engine.alarms.life_cycle import Span
from monitor.errors import InputError
from monitor.outputs.month_files import month_csv, month_json
from monitor.records import HOUR_MS, LATEST_MS, Cost, Kind
from monitor.studies.report.bins import Curve
from monitor.studies.report.grid import median_of_others
from monitor.studies.report.month import Month, last_full_month
from monitor.studies.report.page import month_page
from monitor.studies.report.source import replayed
from monitor.studies.report.summary import summarise
from tests.synthetic import RATED_KW, day_ms, during, farm, power_curve

ZONE = "Asia/Tokyo"
JANUARY, FEBRUARY, MARCH, APRIL = (Month(2020, number, ZONE) for number in (1, 2, 3, 4))
CONFIG = Config(
    farm={"rated_power_kw": RATED_KW, "timezone": ZONE, "price_per_mwh": 50},
    window={"minutes": 60},
    baseline={"until": "2020-02-20", "min_windows": 500},
)
WIND_MS = np.arange(3, 25.1, 0.5)


class Injected:
    """T1 stops, T2 stops with a dead anemometer, T3 loses 10%, T4 has a gap, T5 was weak from the start."""

    def __init__(self):
        samples = farm(days=121, turbines=6, minutes=60)
        power, wind = samples.signal("power_kw"), samples.signal("wind_speed_ms")
        power[during(samples, 0, 121, "T5")] *= 0.88
        healthy = power.copy()
        power[during(samples, 10, 12, "T1") | during(samples, 62, 65, "T1") | during(samples, 70, 73, "T2")] = -2
        wind[during(samples, 70, 71.5, "T2")], wind[during(samples, 71.5, 73, "T2")] = 0, np.nan
        power[during(samples, 80, 121, "T3")] *= 0.9
        samples.signal("power_limit_kw")[:] = np.where(during(samples, 66, 69), 500, RATED_KW)
        np.minimum(power, 500, out=power, where=during(samples, 66, 69))
        self.all, self.taken, self.healthy = samples, healthy - power, healthy
        self.samples = samples.take(~during(samples, 75, 78, "T4"))
        self.record = replayed([self.samples], CONFIG, (0, LATEST_MS))

    def kwh(self, first_day, last_day, turbine=None, month=MARCH):
        in_month = (self.all.time >= month.start) & (self.all.time < month.end)
        return self.taken[during(self.all, first_day, last_day, turbine) & in_month].sum()

    def closed(self, turbine, kind, action, day):
        """The record, had an operator closed that alarm on that day."""

        def changed(span):
            if (span.raised.turbine, span.raised.kind) != (turbine, kind) or span.raised.time < MARCH.start:
                return span
            return Span(span.raised, decisions.closed(span.raised, action, "<i>why</i>", day_ms(day), Cost()))

        return replace(self.record, alarms=[changed(span) for span in self.record.alarms])


@pytest.fixture(scope="module")
def injected():
    return Injected()


@pytest.fixture(scope="module")
def march(injected):
    return summarise(injected.record, MARCH, CONFIG, Curve(WIND_MS, power_curve(WIND_MS)))


@pytest.mark.parametrize("month", [JANUARY, FEBRUARY, MARCH, APRIL], ids=str)
def test_production_matches_pandas_and_the_waterfall_adds_up(injected, month):
    report, samples = summarise(injected.record, month, CONFIG), injected.samples
    local = pd.to_datetime(samples.time, unit="ms", utc=True).tz_convert(ZONE)
    made = pd.Series(samples.signal("power_kw")).groupby([local.month, samples.turbine]).sum()[month.number]
    assert [one["produced_kwh"] for one in report["turbines"].values()] == pytest.approx(list(made), abs=0.5)
    for one in (report["total"], *report["turbines"].values()):
        assert one["produced_kwh"] + sum(one["lost_kwh"].values()) == one["potential_kwh"]


def test_each_injected_fault_lands_in_its_own_bar(injected, march):
    lost = {name: one["lost_kwh"] for name, one in march["turbines"].items()}
    assert lost["T1"]["stopped"] == pytest.approx(injected.kwh(62, 65, "T1"), rel=0.1)
    assert lost["T2"]["stopped"] == pytest.approx(injected.kwh(70, 73, "T2"), rel=0.1)
    assert march["total"]["lost_kwh"]["curtailment"] == pytest.approx(injected.kwh(66, 69), rel=0.1)
    assert march["total"]["lost_value"]["stopped"] == pytest.approx(march["total"]["lost_kwh"]["stopped"] * 0.05)
    costliest = march["events"][0]
    assert (costliest["cause"], len(costliest["turbines"])) == ("curtailment", 6)


@pytest.mark.parametrize("month", [MARCH, APRIL], ids=str)
def test_a_lasting_loss_counts_from_its_onset_in_every_month(injected, month):
    lost = summarise(injected.record, month, CONFIG)["turbines"]["T3"]["lost_kwh"]
    assert lost["underperformance"] == pytest.approx(injected.kwh(80, 121, "T3", month), rel=0.1)


def test_availability_counts_a_stop_and_leaves_out_a_gap(injected, march):
    stopped, with_gap = march["turbines"]["T1"], march["turbines"]["T4"]
    assert stopped["availability"]["time_technical_pct"] == pytest.approx(100 * 28 / 31, abs=0.5)
    share = stopped["produced_kwh"] / (stopped["produced_kwh"] + injected.kwh(62, 65, "T1"))
    assert stopped["availability"]["energy_technical_pct"] == pytest.approx(100 * share, abs=0.5)
    assert with_gap["availability"]["time_technical_pct"] == 100
    assert with_gap["coverage_pct"] == pytest.approx(100 * 28 / 31, abs=0.01)
    unseen_kwh = injected.healthy[during(injected.all, 75, 78, "T4")].sum()
    assert with_gap["potential_in_gaps_kwh"] == pytest.approx(unseen_kwh, rel=0.1)


def test_with_no_model_stops_are_valued_and_the_rest_is_unknown(injected):
    report = summarise(injected.record, JANUARY, CONFIG)
    turbine = report["turbines"]["T1"]
    assert turbine["lost_kwh"]["stopped"] == pytest.approx(injected.kwh(10, 12, "T1", JANUARY), rel=0.1)
    assert turbine["unknown_losses"] == ["derating", "icing", "underperformance"]
    assert "underperformance" not in report["total"]["lost_kwh"]
    assert next(csv.DictReader(io.StringIO(month_csv(report))))["lost_underperformance_kwh"] == ""
    assert "unknown for that time, and not zero" in month_page(report)


def test_a_month_in_which_the_model_came_gives_a_least_figure(injected, march):
    report = summarise(injected.record, FEBRUARY, CONFIG)
    assert report["total"]["partly_known_losses"] == ["derating", "icing", "underperformance"]
    assert "≥" in month_page(report) and "≥" not in month_page(march)


def test_a_stop_that_was_dismissed_last_month_stays_off_the_books():
    samples = farm(days=40, turbines=1, minutes=60)
    samples.signal("power_kw")[during(samples, 28, 33)] = 0
    record = replayed([samples], CONFIG, None)
    [stop] = record.alarms
    dismissed = Span(stop.raised, decisions.closed(stop.raised, "dismiss", "", day_ms(29), Cost()))
    as_it_was, then = (summarise(replace(record, alarms=[one]), FEBRUARY, CONFIG) for one in (stop, dismissed))
    assert as_it_was["total"]["lost_kwh"]["stopped"] > 10_000
    assert then["total"]["lost_kwh"]["stopped"] == 0


def test_a_turbine_that_is_silent_all_month_is_unknown():
    samples = farm(days=35, turbines=3, minutes=60)
    report = summarise(replayed([samples.take(~during(samples, 20, 35, "T2"))], CONFIG, None), FEBRUARY, CONFIG)
    silent = report["turbines"]["T2"]
    assert (silent["produced_kwh"], silent["lost_kwh"], silent["coverage_pct"]) == (None, {}, 0)
    assert "No power readings at all from T2" in month_page(report)


def test_a_lone_turbine_that_stands_with_no_wind_speed_has_an_unknown_loss():
    samples = farm(days=10, turbines=1, minutes=60)
    samples.signal("power_kw")[during(samples, 4, 6)], samples.signal("wind_speed_ms")[during(samples, 4, 6)] = (
        0,
        np.nan,
    )
    turbine = summarise(replayed([samples], CONFIG, None), JANUARY, CONFIG)["turbines"]["T1"]
    assert "stopped" in turbine["unknown_losses"]
    assert turbine["hours"]["loss_unknown"] == 48
    assert turbine["availability"]["energy_operational_pct"] is None


@pytest.mark.parametrize(("turbine", "kind", "day"), [("T1", Kind.STOPPED, 63), ("T3", Kind.UNDERPERFORMANCE, 95)])
def test_a_dismissed_loss_goes_to_other(injected, march, turbine, kind, day):
    report = summarise(injected.closed(turbine, kind, "dismiss", day), MARCH, CONFIG)
    before, after = (one["turbines"][turbine]["lost_kwh"] for one in (march, report))
    assert after[kind] == 0
    assert after["other"] == pytest.approx(before["other"] + before[kind], rel=0.2)
    assert not [event for event in report["events"] if (event["cause"], event["turbines"]) == (kind, [turbine])]


def test_an_accepted_loss_counts_until_it_was_accepted(injected):
    report = summarise(injected.closed("T3", Kind.UNDERPERFORMANCE, "accept", 105), APRIL, CONFIG)
    lost_kwh = report["turbines"]["T3"]["lost_kwh"]["underperformance"]
    assert lost_kwh == pytest.approx(injected.kwh(80, 105, "T3", APRIL), rel=0.1)
    assert "accepted" in month_page(report) and "&lt;i&gt;why" in month_page(report)


def test_a_loss_from_the_start_shows_against_the_neighbours_and_the_warranted_curve(march):
    # The synthetic turbines differ by a few percent in health, so the loss is the change from the same farm without it.
    no_models = CONFIG.model_copy(update={"baseline": Baseline(min_windows=99_999)})
    record = replayed([farm(days=91, turbines=6, minutes=60)], no_models, (MARCH.start, MARCH.end))
    sound = summarise(record, MARCH, CONFIG, Curve(WIND_MS, power_curve(WIND_MS)))["turbines"]["T5"]
    weak = march["turbines"]["T5"]
    assert weak["lost_kwh"]["underperformance"] == 0
    assert weak["neighbours"]["rank"] == 6
    assert [name for name, one in march["turbines"].items() if one["neighbours"]["behind"]] == ["T5"]
    assert weak["neighbours"]["curve_pct"] - sound["neighbours"]["curve_pct"] == pytest.approx(-12, abs=2)
    assert weak["warranted"]["energy_pct"] - sound["warranted"]["energy_pct"] == pytest.approx(-12, abs=2)


def test_the_warranted_curve_is_corrected_for_density(injected, march):
    thin = CONFIG.model_copy(update={"farm": CONFIG.farm.model_copy(update={"power_curve_density_kgm3": 1.0})})
    same_rotor = Curve(WIND_MS * np.cbrt(1.225), power_curve(WIND_MS))
    compared = summarise(injected.record, MARCH, thin, same_rotor)["turbines"]["T6"]["warranted"]
    assert compared["energy_pct"] == pytest.approx(march["turbines"]["T6"]["warranted"]["energy_pct"], abs=0.1)


def test_a_curve_in_the_wrong_unit_is_not_compared(injected):
    report = summarise(
        injected.record, MARCH, Config(window={"minutes": 60}), Curve(WIND_MS, power_curve(WIND_MS) / 1000)
    )
    assert {one["warranted"]["energy_pct"] for one in report["turbines"].values()} == {None}
    assert "not the rating of T1" in month_page(report)


def test_names_stay_text(injected):
    record = replace(injected.record, names=["=1+1", "<script>", "T10", "T9", "a,b", "010"], alarms=[])
    report = summarise(record, MARCH, CONFIG, Curve(WIND_MS, power_curve(WIND_MS)))
    assert "<script>" not in month_page(report) and "<script>" in month_json(report)
    names = [row["turbine"] for row in csv.DictReader(io.StringIO(month_csv(report)))]
    assert {"'=1+1", "a,b", "010"} < set(names) and names.index("T9") < names.index("T10")


def test_a_month_follows_the_farms_clocks():
    spring = Month.parse("2015-03", "Europe/Paris")
    assert (spring.end - spring.start) / HOUR_MS == 31 * 24 - 1
    assert last_full_month(JANUARY.start, MARCH.end, ZONE, 0) == MARCH
    assert last_full_month(JANUARY.start, MARCH.end - HOUR_MS, ZONE, 0) == FEBRUARY
    assert last_full_month(day_ms(25), day_ms(50), ZONE, 0) == FEBRUARY
    with pytest.raises(InputError, match="as in 2015-06"):
        Month.parse("2015-13", ZONE)


def test_the_median_of_the_others_matches_pandas():
    table = np.random.default_rng(0).integers(0, 5, (200, 5)).astype(float)
    table[table == 0] = np.nan
    by_pandas = [pd.DataFrame(table).drop(columns=column).median(axis=1) for column in range(5)]
    np.testing.assert_array_equal(median_of_others(table), np.transpose(by_pandas))
