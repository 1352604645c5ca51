"""An operator's commands on alarms, names and exclusions. All faults are injected."""

import numpy as np
import pytest

from monitor.engine.actions import cost_now
from monitor.engine.alarms.life_cycle import spans
from monitor.engine.commands import Command
from monitor.engine.status import status_of
from monitor.records import Flag, Samples
from tests.engine.late.link import Link
from tests.synthetic import day_ms, during


class Farm(Link):
    """The trained farm, sent day by day, with a restart after each command."""

    def __init__(self, trained):
        super().__init__(trained.config, trained.store)
        self.samples, self.day = trained.until(89), 61

    def scale(self, signal, factor, first_day, last_day=89, turbine="T2"):
        self.samples.signal(signal)[during(self.samples, first_day, last_day, turbine)] *= factor

    def stop(self, first_day, last_day):
        rows = during(self.samples, first_day, last_day, "T2")
        self.samples.signal("wind_speed_ms")[rows] = np.linspace(8, 9, rows.sum())
        self.samples.signal("power_kw")[rows] = 0

    def until(self, day, but=None):
        rows = during(self.samples, self.day, day)
        self.day = day
        return self.send(self.samples.take(rows if but is None else rows & ~but)).catch_up()

    def command(self, action, turbine="T2", **more):
        results = self.engine.execute(Command(action, [turbine], **more))
        self.take(results).restart()
        return results

    def act(self, action, note=""):
        alarm = self.events[-1]
        return self.command(action, alarm.turbine, alarm=alarm, note=note)

    def lost(self, cause, turbine="T2"):
        return self.engine.turbine(turbine).state.lost.kwh[cause]

    def standing(self):
        return [(one.name, str(kind)) for one in self.engine.present for kind in one.state.alarms.active]

    def ratio(self, first_day, turbine="T2"):
        own = self.windows["turbine"] == self.engine.turbine(turbine).index
        rows = own & (self.windows["time"] >= day_ms(first_day)) & self.windows.flagged(Flag.OK)
        return self.windows["power_kw"][rows].sum() / self.windows["expected_power_kw"][rows].sum()


@pytest.fixture
def farm(trained):
    return Farm(trained)


def test_an_acknowledgement_lasts_through_a_correction_to_the_clearing(farm):
    farm.stop(61.5, 63)
    late = during(farm.samples, 61.25, 62)
    [raised] = farm.until(62.5, but=late).events
    [seen] = farm.act("ack", "<b>crew sent</b>").alarms
    assert (seen.id, seen.state, seen.acknowledged, seen.revision) == (raised.id, "raised", True, 1)
    farm.send(farm.samples.take(late)).catch_up().until(64)
    [span] = spans(farm.events)
    assert (span.cleared.onset, span.cleared.acknowledged, span.cleared.note) == (day_ms(61.5), True, seen.note)


def test_a_dismissed_stop_stays_off_the_books_while_it_lasts_and_the_next_is_raised(farm):
    farm.stop(61.5, 63)
    farm.stop(64.5, 65)
    late = during(farm.samples, 61.1, 61.3, "T1")
    farm.until(62, but=late)
    assert farm.lost("stopped") > 5_000
    [event] = farm.act("dismiss").alarms
    assert (event.state, event.closed_by, event.cost.lost_kwh) == ("cleared", "dismiss", 0)
    farm.until(62.5).send(farm.samples.take(late)).catch_up()  # this goes through the stop again
    farm.until(64)
    assert farm.events[-1] == event
    assert farm.lost("stopped") == pytest.approx(0, abs=1)
    again = farm.until(66).events[-1]
    assert (again.onset, again.closed_by) == (day_ms(64.5), "")
    assert farm.lost("stopped") == pytest.approx(again.cost.lost_kwh, abs=2)


def test_an_alarm_that_has_ended_can_be_dismissed_once(farm):
    farm.stop(61.5, 62)
    _, cleared = farm.until(63).events
    [event] = farm.act("dismiss").alarms
    assert (event.id, event.time, event.revision) == (cleared.id, cleared.time, 1)
    assert farm.lost("stopped") == pytest.approx(0, abs=1)
    assert "already been dismissed" in farm.command("dismiss", alarm=cleared).refusal


def test_a_dismissed_loss_leaves_the_books_and_is_found_again_if_it_is_real(farm):
    farm.scale("power_kw", 0.85, 62)
    [raised] = farm.until(72).events
    assert farm.lost("underperformance") == pytest.approx(cost_now(farm.engine.turbine("T2"), raised).lost_kwh, abs=1)
    farm.act("dismiss")
    assert (farm.standing(), farm.lost("underperformance")) == ([], pytest.approx(0, abs=1))
    assert farm.until(82).standing() == [("T2", "underperformance")]
    assert farm.events[-1].id != raised.id


def test_an_accepted_loss_is_the_new_normal_and_a_further_one_is_found(farm):
    farm.scale("power_kw", 0.85, 62)
    farm.scale("power_kw", 0.85, 81)
    farm.until(72)
    booked = farm.lost("underperformance")
    [event] = farm.act("accept").alarms
    assert (event.closed_by, event.cost.lost_kwh) == ("accept", pytest.approx(booked, abs=1))
    assert status_of(farm.engine.turbine("T2")).watch.watched
    assert farm.until(81).events[-1] == event
    assert farm.lost("underperformance") == booked
    assert [farm.ratio(72, name) for name in ("T1", "T2")] == pytest.approx([1, 1], abs=0.015)
    again = farm.until(89).events[-1]
    assert (again.turbine, again.state, again.cost.loss_pct) == ("T2", "raised", pytest.approx(15, abs=3))


def test_an_accepted_anemometer_is_believed_again(farm):
    farm.scale("wind_speed_ms", 1.1, 62)
    assert farm.until(74).standing() == [("T2", "sensor_fault")]
    [event] = farm.act("accept").alarms
    assert farm.until(89).events[-1] == event
    assert farm.ratio(74) == pytest.approx(1, abs=0.03)


def test_an_accepted_cap_is_the_new_top(farm):
    power = farm.samples.signal("power_kw")
    capped = during(farm.samples, 62, 89, "T2")
    power[capped] = np.minimum(power[capped], 1_000)
    assert farm.until(70).standing() == [("T2", "derating")]
    [event] = farm.act("accept").alarms
    assert farm.until(89).events[-1] == event
    assert farm.ratio(70) == pytest.approx(1, abs=0.03)


def test_a_stop_cannot_be_accepted(farm):
    farm.stop(61.5, 63)
    refused = farm.until(62).act("accept")
    assert "`alarm dismiss`" in refused.refusal
    assert farm.standing() == [("T2", "stopped")]


@pytest.mark.parametrize("days_under_the_new_name", [0, 3])
def test_a_renamed_turbine_keeps_its_baseline_and_is_judged(farm, days_under_the_new_name):
    farm.scale("power_kw", 0.85, 63)
    farm.until(63)
    samples = farm.samples
    farm.samples = Samples(("T1", "WTG 2", "T3"), samples.turbine, samples.time, samples.values)
    farm.until(63 + days_under_the_new_name).command("rename", new_name="WTG 2")
    assert sorted(turbine.name for turbine in farm.engine.present) == ["T1", "T3", "WTG 2"]
    assert farm.until(78).standing() == [("WTG 2", "underperformance")]
    assert farm.events[-1].cost.loss_pct == pytest.approx(15, abs=3)
    renamed = farm.engine.turbine("WTG 2")
    assert renamed.index in farm.engine.turbine("T1").state.neighbourhood.members
    assert not renamed.healthy(np.array([day_ms(64)]))[0]


def test_a_removed_turbine_alarms_no_more_and_joins_again_with_its_baseline(farm):
    gone = during(farm.samples, 62, 66, "T2")
    assert farm.until(63, but=gone).standing() == [("T2", "no_data")]
    [event] = farm.command("remove").alarms
    assert (event.state, event.closed_by) == ("cleared", "remove")
    assert [turbine.name for turbine in farm.until(66, but=gone).engine.present] == ["T1", "T3"]
    assert farm.until(68).standing() == []
    assert farm.ratio(66) == pytest.approx(1, abs=0.03)
    assert len(farm.engine.present) == 3


def test_undoing_an_exclusion_finds_the_stop_that_it_hid(farm):
    farm.stop(62.5, 65)
    farm.command("exclude", start=day_ms(61), end=day_ms(400))
    assert farm.until(64).events == []
    [raised] = farm.command("include", start=day_ms(62), end=day_ms(399)).alarms
    assert (raised.kind, raised.onset) == ("stopped", day_ms(62.5))
    assert farm.lost("stopped") > 10 * farm.lost("maintenance")
    left = [(period.start, period.end) for period in farm.engine.turbine("T2").state.baseline.exclusions]
    assert left == [(day_ms(61), day_ms(62)), (day_ms(399), day_ms(400))]
