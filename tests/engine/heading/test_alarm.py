"""`heading_shift` through the whole engine. All faults are injected."""

import re

import numpy as np
import pytest

from monitor.engine.commands import Command
from monitor.engine.engine import Engine
from monitor.engine.recorded import usable_windows
from monitor.engine.status import status_of
from monitor.outputs.series import readings
from monitor.records import Kind
from monitor.studies.evaluate.faults import Fault
from tests.engine.driving import BytesStore, configured
from tests.synthetic import RATED_KW, add_headings, day_ms, during, farm, turn

BOTH = ("nacelle_deg", "wind_direction_deg")
STEP_DAY = 73


def stream(until):
    """The trained farm, which begins to send headings only now."""
    samples = add_headings(farm(days=until, minutes=60))
    return samples.take(during(samples, 61, until))


def of_kind(alarms, kind):
    return [alarm for alarm in alarms if alarm.kind == kind]


def test_a_jump_that_settles_elsewhere_is_one_notice_which_clears_by_itself(trained):
    samples = stream(108)
    turn(samples, during(samples, STEP_DAY, 77, "T2"), 130, BOTH)
    turn(samples, during(samples, 77, 108, "T2"), 60, BOTH)
    outcome = trained.run(samples)
    raised, cleared = outcome.one_alarm("T2", "heading_shift")
    assert (raised.cause, raised.onset, raised.revision) == ("north_reference", day_ms(STEP_DAY), 0)
    assert raised.public()["shift_deg"] == pytest.approx(60, abs=2)
    assert raised.time < day_ms(STEP_DAY + 10)
    assert "settled +60° from where it was, and its power shows no clear fall" in cleared.message

    # Stored windows are as measured, and expected power is as if nothing had moved.
    late, healthy = outcome.of("T2", 81, 85), trained.run(stream(85)).of("T2", 81, 85)
    np.testing.assert_allclose((late["wind_direction_deg"] - healthy["wind_direction_deg"]) % 360, 60, atol=0.01)
    np.testing.assert_allclose(late["expected_power_kw"], healthy["expected_power_kw"], atol=2)
    series = {
        labels: value for name, labels, value in readings(status_of(outcome.engine.turbine("T2"))) if "heading" in name
    }
    assert series == pytest.approx({',signal="nacelle"': 60, ',signal="vane"': 0}, abs=4)


def test_a_further_step_revises_the_standing_alarm(trained):
    samples = stream(99)
    turn(samples, during(samples, STEP_DAY, 99, "T2"), 60, BOTH)
    turn(samples, during(samples, 87, 99, "T2"), -15, BOTH)
    first, again = trained.run(samples).alarms
    assert (again.id, again.state, again.revision, again.onset) == (first.id, "raised", 1, day_ms(87))
    assert (first.shift_deg, again.shift_deg) == pytest.approx((60, -15), abs=2)
    [total_deg] = re.findall(r"After 2 steps from 2020-03-14 on, it is (\+\d+)° from where it was\.", again.evidence)
    assert int(total_deg) == pytest.approx(45, abs=2)


def test_a_jump_of_a_few_days_is_not_raised(trained):
    samples = stream(89)
    turn(samples, during(samples, STEP_DAY, 77, "T2"), 30, BOTH)
    assert trained.run(samples).alarms == []


@pytest.mark.parametrize(("loss_day", "causes"), [(STEP_DAY, ["unknown", "yaw"]), (82, ["yaw"])])
def test_a_loss_has_the_cause_yaw_whichever_is_found_first(trained, loss_day, causes):
    samples = Fault("heading", 0.25, "T2", day_ms(STEP_DAY), day_ms(loss_day)).apply(stream(89), RATED_KW)
    samples = Fault("yaw", 0.25, "T2", day_ms(loss_day), day_ms(89)).apply(samples, RATED_KW)
    alarms = trained.run(samples).alarms
    losses = of_kind(alarms, Kind.UNDERPERFORMANCE)
    assert [alarm.cause for alarm in losses] == causes
    assert len({alarm.id for alarm in losses}) == 1
    assert "moved by +25° on 2020-03-14" in losses[-1].evidence
    [shift] = of_kind(alarms, Kind.HEADING_SHIFT)
    assert shift.cause == ("yaw" if loss_day == STEP_DAY else "north_reference")


@pytest.mark.parametrize("action", ["accept", "dismiss"])
def test_an_operator_ends_it_and_it_does_not_come_back(trained, action):
    samples = stream(89)
    turn(samples, during(samples, STEP_DAY, 89, "T2"), 20, BOTH)
    engine = Engine(trained.config, BytesStore(trained.store))
    [raised] = engine.process(samples.take(during(samples, 61, 83))).alarms
    [ended] = engine.execute(Command(action, ["T2"], alarm=raised)).alarms
    assert (ended.id, ended.state, ended.closed_by) == (raised.id, "cleared", action)
    engine.save()
    engine = Engine(trained.config, engine.store)
    assert engine.process(samples.take(during(samples, 83, 89))).alarms == []
    assert engine.turbine("T2").state.standing.direction_shift_deg == pytest.approx(20, abs=2)


def test_after_an_import_its_steps_are_corrected_and_a_new_one_is_found_at_once():
    config = configured(window={"minutes": 60}, baseline={"min_windows": 300})
    samples = add_headings(farm(days=50, minutes=60))
    turn(samples, during(samples, 20, 50, "T1"), 90, BOTH)
    turn(samples, during(samples, 40, 50, "T2"), -15, BOTH)
    engine, history = Engine(config), usable_windows([samples.take(during(samples, 0, 40))], config)
    engine.execute(Command("import", list(history), history=list(history.values())))
    moved, still = (engine.turbine(name).history() for name in ("T1", "T3"))
    _, ours, theirs = np.intersect1d(moved["time"], still["time"], return_indices=True)
    assert np.cos(np.radians(moved["wind_direction_deg"][ours] - still["wind_direction_deg"][theirs])).min() > 0.999

    [raised] = engine.process(samples.take(during(samples, 40, 50))).alarms
    assert (raised.turbine, raised.onset, raised.shift_deg) == ("T2", day_ms(40), pytest.approx(-15, abs=2))
    assert "no clear fall" in raised.evidence
