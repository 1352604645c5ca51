"""A published alarm is corrected by further events under its id."""

from itertools import pairwise

import numpy as np

from monitor.engine.alarms.life_cycle import spans
from monitor.records import HOUR_MS
from tests.engine.late.link import Link, delivered
from tests.synthetic import day_ms, during


def with_stops(trained, *periods):
    samples = trained.until(64)
    wind, power = samples.signal("wind_speed_ms"), samples.signal("power_kw")
    for first_day, last_day in periods:
        stop = during(samples, first_day, last_day, "T2")
        wind[stop], power[stop] = np.linspace(8, 9, stop.sum()), 0
    return samples


def with_backlog(trained, samples, late, until_day=64):
    """The link when all but the backlog has come, and the events that the backlog then brings."""
    link = Link(trained.config, trained.store)
    link.send(samples.take(~late & during(samples, 61, until_day)))
    published = list(link.events)
    link.send(samples.take(late)).catch_up()
    assert link.events[: len(published)] == published
    return link, published, link.events[len(published) :]


def test_a_standing_stop_gets_its_true_onset_and_clears_with_its_whole_cost(trained):
    samples = with_stops(trained, (61.5, 63))
    link, [raised], [corrected] = with_backlog(trained, samples, during(samples, 61.25, 62), until_day=62.5)
    assert (raised.onset, raised.revision) == (day_ms(62), 0)
    assert (corrected.id, corrected.state, corrected.onset, corrected.revision) == (
        raised.id,
        "raised",
        day_ms(61.5),
        1,
    )
    assert "Late data has corrected this alarm: its onset was given as 2020-03-03 00:00 UTC" in corrected.message
    cleared = link.send(samples.take(during(samples, 62.5, 64))).events[-1]
    _, expected = delivered([samples], trained.config, trained.store).events
    assert (cleared.id, cleared.state, cleared.cost) == (raised.id, "cleared", expected.cost)


def test_a_cleared_stop_is_corrected_without_being_raised_again(trained):
    samples = with_stops(trained, (61.5, 63))
    _, [_, cleared], [corrected] = with_backlog(trained, samples, during(samples, 62, 62.5))
    assert (corrected.id, corrected.state, corrected.revision) == (cleared.id, "cleared", 1)
    assert corrected.cost.lost_kwh > 1.4 * cleared.cost.lost_kwh
    assert f"its loss was given as {cleared.cost.lost_kwh:,.0f} kWh" in corrected.message


def test_two_trips_that_a_gap_had_joined_are_withdrawn(trained):
    samples = with_stops(trained, (62, 62.04), (62.5, 62.54))
    link, [raised, _], [withdrawn] = with_backlog(trained, samples, during(samples, 62.04, 62.5))
    assert (withdrawn.id, withdrawn.state, withdrawn.cost.lost_kwh) == (raised.id, "cleared", 0)
    assert "is withdrawn" in withdrawn.message
    assert [span.latest for span in spans(link.events)] == [withdrawn]


def test_a_stop_inside_the_gap_is_raised_and_cleared_while_a_later_one_stands(trained):
    samples = with_stops(trained, (61.5, 61.75), (63, 64))
    link, [standing], found = with_backlog(trained, samples, during(samples, 61.25, 62))
    assert [(event.state, event.onset) for event in found] == [("raised", day_ms(61.5)), ("cleared", day_ms(61.5))]
    assert found[0].time == day_ms(61.5) + 2 * HOUR_MS
    assert list(link.engine.turbine("T2").state.alarms.active.values()) == [standing]


def test_the_counter_of_lost_energy_never_falls_when_the_books_do(trained):
    """Alone the turbine seems to have tripped. Its status, which comes late, says that it was curtailed."""
    samples = with_stops(trained, (62, 62.5))
    status = samples.take(during(samples, 62, 62.5, "T2"))
    status.values[:] = np.nan
    status.signal("status")[:] = 1
    link, counters = Link(trained.config, trained.store), []
    for batch in (samples, status):
        lost = link.send(batch).catch_up().engine.turbine("T2").state.lost
        counters.append(lost.counters_kwh()["stopped"])
    assert lost.kwh["stopped"] < 1e-6
    assert lost.kwh["curtailment"] > 5_000
    assert all(0 < earlier <= later for earlier, later in pairwise(counters))
