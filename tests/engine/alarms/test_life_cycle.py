import pytest

from monitor.engine.alarms.findings import Began, Ended
from monitor.engine.alarms.life_cycle import Alarms
from monitor.records import Kind


def began(fired_by, time):
    return Began(kind=Kind.SENSOR_FAULT, fired_by=fired_by, time=time, onset=0, summary="is odd", advice="Look.")


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 3, 0, 2)])
def test_two_rules_hold_one_alarm_whichever_reports_first(order):
    findings = [
        began("wind_vs_peers", 1000),
        began("frozen", 2000),
        Ended(fired_by="wind_vs_peers", time=3000, summary="reads true"),
        Ended(fired_by="frozen", time=4000, summary="is live"),
    ]
    alarms = Alarms()
    raised, cleared = alarms.update([findings[index] for index in order], "farm", "T1")
    assert (raised.time, cleared.time, cleared.id) == (1000, 4000, raised.id)
    assert not alarms.active


def test_a_repeated_finding_and_an_ending_without_a_beginning_change_nothing():
    alarms = Alarms()
    assert alarms.update([Ended(fired_by="frozen", time=0, summary="is live")], "farm", "T1") == []
    assert len(alarms.update([began("frozen", 1000), began("frozen", 2000)], "farm", "T1")) == 1
