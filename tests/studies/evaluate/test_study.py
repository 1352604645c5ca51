import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.config import Config
from monitor.engine.engine import Engine
from monitor.errors import InputError
from monitor.records import DAY_MS, Alarm, Cost, Kind
from monitor.studies.evaluate.faults import Fault
from monitor.studies.evaluate.known_events import read_known_events, score_known_events
from monitor.studies.evaluate.scoring import Score, alarm_intervals
from monitor.studies.evaluate.study import Case, FaultScore, Plan, Untouched, evaluate, fault_periods
from tests.recorded import recorded, with_injected_loss
from tests.servers import cli
from tests.synthetic import day_ms, farm, series

CONFIG = Config.model_validate({"window": {"minutes": 60}, "baseline": {"min_windows": 400}})
intervals = st.lists(st.tuples(st.integers(-5, 60), st.integers(0, 20)).map(lambda pair: (pair[0], sum(pair))))


@given(intervals, intervals)
def test_scores_agree_with_counting_minutes(alarms, faults):
    def minutes(spans):
        return {minute for start, end in spans for minute in range(start, end)} & set(range(50))

    score = Score()
    score.add(alarms, faults, (0, 50))
    raised, faulty = minutes(alarms), minutes(faults)
    assert (score.in_alarm, score.at_fault, score.caught) == (len(raised), len(faulty), len(raised & faulty))


def test_delays_and_false_alarms():
    score = Score()
    alarms, faults = [(2, 3), (12, 24)], [(10, 20)]
    score.add(*([(a * DAY_MS, b * DAY_MS) for a, b in spans] for spans in (alarms, faults)), (0, 110 * DAY_MS))
    found = score.public()
    assert (found["days_to_raise"], found["days_to_clear"], found["recall"]) == (2, 4, 0.8)
    assert found["false_alarm_time"] == 0.05
    assert found["false_alarms_per_turbine_year"] == pytest.approx(3.6525)


@pytest.mark.parametrize(
    ("kind", "wind", "power"),
    [
        ("step", [2, 8, 12, 8], [-4, 800, 1600, 1000]),
        ("ramp", [2, 8, 12, 8], [-4, 1000 - 200 / 3, 2000 - 800 / 3, 1000]),
        ("range", [2, 8, 12, 8], [-4, 800, 2000, 1000]),
        ("derating", [2, 8, 12, 8], [-4, 1000, 1600, 1000]),
        ("anemometer", [2.4, 9.6, 14.4, 8], [-4, 1000, 2000, 1000]),
    ],
)
def test_each_fault_changes_what_it_says_and_leaves_the_original(kind, wind, power):
    samples = series([0, 1, 2, 3], wind_speed_ms=[2, 8, 12, 8], power_kw=[-4, 1000, 2000, 1000])
    faulty = Fault(kind, 0.2, "T1", 0, 3).apply(samples, 2000)
    np.testing.assert_allclose(faulty.values[:, :2].T, [wind, power])
    assert samples.signal("power_kw")[1] == 1000


def test_a_run_resumed_from_the_untouched_one_scores_as_a_whole_run_does():
    samples, case = farm(days=75, turbines=2, minutes=60), Case("step", 20)
    name, plan = samples.names[0], Plan([case], days=15, periods=1, turbines=samples.names[:1])
    untouched, injected = evaluate(samples, CONFIG, plan)[0]["cases"]

    (period,) = fault_periods(case, plan, samples, CONFIG)
    engine = Engine(CONFIG)
    alarms = engine.process(Fault("step", 0.2, name, *period).apply(samples, 0)).alarms + engine.finish().alarms
    score = Score()
    score.add(alarm_intervals(alarms, name, ["underperformance"], day_ms(75)), [period], (day_ms(0), day_ms(75)))
    assert score.public().items() <= injected.items()
    assert injected["f1"] > 0.7
    assert injected["loss_pct_when_cleared"] == pytest.approx(20, abs=3)
    assert untouched["false_alarm_time"] == injected["others_alarm_time"] == 0


def test_an_alarm_that_is_published_again_counts_once_with_its_last_cause():
    first = Alarm(
        id="1", farm="f", turbine="A", kind=Kind.UNDERPERFORMANCE, state="raised", time=12 * DAY_MS, message="",
        onset=0, fired_by="", cost=Cost(loss_pct=8.0),
    )  # fmt: skip
    again = replace(first, revision=1, cause="yaw", cost=Cost(loss_pct=6.0))
    cleared = replace(again, state="cleared", time=22 * DAY_MS, cost=Cost(loss_pct=5.0))
    period, score = (0, 30 * DAY_MS), FaultScore(Case("step", 5))
    fault = Fault("step", 0.05, "A", 10 * DAY_MS, 20 * DAY_MS)
    score.add([fault], [first, again, cleared], Untouched([], period, {}, {"A": 2000}), period)
    found = score.public()
    assert (found["found"], found["days_to_raise"], found["causes"]) == (1, 2, [{"cause": "yaw", "share": 1}])
    assert (found["loss_pct_when_raised"], found["loss_pct_when_cleared"]) == (8, 5)


def test_too_little_data_is_refused():
    with pytest.raises(InputError, match="does not fit"):
        evaluate(farm(days=40, turbines=1, minutes=60), CONFIG, Plan([Case("step", 10)]))
    with pytest.raises(InputError, match="too little data"):
        evaluate(farm(days=5, turbines=1, minutes=60), CONFIG, Plan([]))


@pytest.mark.parametrize("text", ["step", "step:0", "step:100", "leak:5", "step:nan", "ramp:-3"])
def test_a_bad_fault_is_named(text):
    with pytest.raises(InputError, match="KIND:PERCENT"):
        Case.parse(text)


def test_known_events_are_scored_by_kind(tmp_path):
    (path := tmp_path / "events.csv").write_text(
        "turbine,start,end,kind\nA,2019-01-01,2019-01-02,Warning\n"
        "A,2020-01-01,2020-01-11,icing\nB,2020-01-01,2020-01-03,Stop\n"
    )
    known = read_known_events(path, Config(), ["A", "B"])
    start = known[Kind.ICING]["A"][0][0]
    alarm = Alarm(
        id="1", farm="f", turbine="A", kind=Kind.ICING, state="raised", time=start + DAY_MS, message="", onset=0,
        fired_by="",
    )  # fmt: skip
    icing, stopped = score_known_events(known, [alarm], ["A", "B"], (start, start + 10 * DAY_MS))
    assert (icing["recall"], icing["precision"], stopped["recall"]) == (0.9, 1, 0)
    with pytest.raises(InputError, match="no turbine 'B'"):
        read_known_events(path, Config(), ["A", "C"])


def test_the_command_scores_a_users_own_events(tmp_path):
    table = with_injected_loss(recorded("2014-01-01", "2014-02-10"), "R80736", "2014-01-26", "2014-02-06", 0.25)
    table.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "events.csv").write_text("turbine,start,end\nR80736,2014-01-26,2014-02-06\n")
    (tmp_path / "c.yaml").write_text("baseline: {until: 2014-01-22}")
    options = ["--config", "c.yaml", "--events", "events.csv", "--json", "--workers", 1]
    case = json.loads(cli("evaluate", "data.csv", *options, cwd=tmp_path).stdout)["cases"][-1]
    assert case["case"] == "known underperformance"
    assert case["f1"] > 0.7
