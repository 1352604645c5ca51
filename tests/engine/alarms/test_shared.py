"""Injected events that many turbines share."""

import numpy as np
import pytest

from monitor.engine.alarms.life_cycle import spans
from monitor.engine.alarms.shared import Affected, past_events, standing_events
from monitor.engine.status import shared_events, status_of
from monitor.records import HOUR_MS, Status
from tests.engine.driving import configured, run
from tests.synthetic import START_MS, during, farm


def stops(numbers, hours=0.0):
    onset = START_MS + round(hours * HOUR_MS)
    return [Affected("grid_outage", f"T{one}", onset, onset + HOUR_MS, 100.0, f"{one}/{hours}") for one in numbers]


def standing(outcome):
    return shared_events([status_of(turbine) for turbine in outcome.engine.turbines], outcome.engine.config)


@pytest.mark.parametrize(
    ("farm_size", "stopped", "events"), [(1, 1, 0), (2, 2, 1), (4, 2, 0), (4, 3, 1), (150, 4, 0), (150, 5, 1)]
)
def test_it_takes_most_of_a_small_farm_or_a_feeder(farm_size, stopped, events):
    assert len(standing_events(stops(range(stopped)), farm_size, configured())) == events


def test_unrelated_stops_are_no_event_and_stay_out_of_one():
    unrelated = [one for number in range(8) for one in stops([100 + number], hours=-5 * (number + 1))]
    assert standing_events(unrelated, 150, configured()) == []
    [event] = standing_events(unrelated + stops(range(90)), 150, configured())
    assert (len(event.turbines), event.onset, event.lost_kwh) == (90, START_MS, 9_000)


def test_it_keeps_its_id_as_turbines_return_and_ends_before_the_last_few():
    later = stops(range(10, 60), hours=0.5)
    [first] = before = standing_events(stops(range(10)) + later, 150, configured())
    [still] = standing_events(later, 150, configured(), before)
    assert (still.id, still.onset, len(still.turbines)) == (first.id, first.onset, 50)
    assert standing_events(later[:2], 150, configured(), before) == []
    [another] = standing_events(stops(range(60), hours=48), 150, configured(), before)
    assert another.id != first.id


def test_the_grid_drops_60_of_150_turbines():
    samples = farm(days=1, turbines=150, minutes=30)
    samples.signal("wind_speed_ms")[:] += 3
    samples.signal("power_kw")[during(samples, 0.3, 0.7) & (samples.turbine < 60)] = -3
    config = configured(window={"minutes": 30})
    [event] = standing(run(samples.take(during(samples, 0, 0.6)), config))
    assert (event.kind, len(event.turbines)) == ("grid_outage", 60)
    assert event.message.startswith("60 of 150 turbines have stood still together since 2020-01-01 07:30 UTC.")
    [past] = past_events(spans(run(samples, config).alarms), 150, config)
    assert (past.id, past.state, past.turbines) == (event.id, "cleared", event.turbines)


@pytest.mark.parametrize("how", ["set point", "unannounced", "ice"])
def test_curtailment_and_ice_are_one_event_with_the_farms_loss(trained, how):
    samples = trained.until(63.66)
    rows, power_kw = during(samples, 63.3, 64), samples.signal("power_kw")
    healthy_kwh = power_kw[rows].sum()
    power_kw[rows] = 0.3 * power_kw[rows] if how == "ice" else np.minimum(power_kw[rows], 300)
    if how == "ice":
        samples.signal("status")[rows] = Status.ICING
    elif how == "set point":
        samples.signal("power_limit_kw")[rows] = 300
    [event] = standing(trained.run(samples))
    assert (event.kind, event.turbines) == ("icing" if how == "ice" else "curtailment", ("T1", "T2", "T3"))
    assert event.lost_kwh == pytest.approx(healthy_kwh - power_kw[rows].sum(), rel=0.25)
    assert standing(trained.run(trained.until(64))) == []
