"""A gateway that stores and forwards, against a real Mosquitto."""

import shutil
from contextlib import ExitStack, closing
from functools import partial

import numpy as np
import pandas as pd

from monitor.records import Windows
from monitor.store import results
from monitor.store.database import connect
from tests.recorded import as_messages, recorded, with_injected_loss
from tests.servers import Client, Monitor, cli, get, wait_for

DOWN, UP = pd.Timestamp("2014-01-26 18:00Z"), pd.Timestamp("2014-01-27 06:00Z")


def test_a_backlog_with_a_stop_gives_the_same_results_in_any_order(broker, tmp_path):
    recorded("2014-01-01", "2014-01-26").to_csv(history := tmp_path / "history.csv", index=False)
    # The injected stop begins while the link is down, and outlasts the outage.
    table = recorded("2014-01-26", "2014-01-28")
    table = with_injected_loss(table, "R80721", DOWN + pd.Timedelta(hours=6), UP + pd.Timedelta(hours=4), 1.0)
    before, backlog, live = (table[rows] for rows in _by_outage(table["time"]))
    mixed = pd.concat([backlog.assign(turn=np.arange(len(backlog))), live.assign(turn=np.arange(len(live)) + 0.5)])
    orders = {
        "ordered": [before, backlog, live],
        "reversed": [before, backlog[::-1], live],
        "mixed": [before, mixed.sort_values("turn").drop(columns="turn")],
    }

    monitors = {
        farm: Monitor(tmp_path / farm, broker.port, farm={"name": farm, "rated_power_kw": 2050}) for farm in orders
    }
    assert cli("baseline", "import", history, "--config", monitors["ordered"].config).returncode == 0
    for farm in ("reversed", "mixed"):
        shutil.copytree(tmp_path / "ordered/state", tmp_path / farm / "state")
    found = {}
    with ExitStack() as running, Client(broker.port, "wind/+/R80721/alarm/stopped") as gateway:
        for farm, monitor in monitors.items():
            running.enter_context(monitor).ready()
            for part in orders[farm]:
                gateway.send((topic.replace("/test/", f"/{farm}/"), body) for topic, body in as_messages(part))
        for farm, monitor in monitors.items():
            wait_for(partial(_has_analysed, monitor, len(table), table["time"].max()), "the analysis")
            with closing(connect(monitor.folder / "state")) as db:
                wait_for(lambda: sum(map(len, results.windows(db))) == len(table) - 4, "the commit")
                windows = Windows.concat(list(results.windows(db)))
                last = [alarm.public() for alarm in results.alarms(db) if alarm.kind == "stopped"][-1]
            wait_for(lambda event=last: event in gateway.alarms(), "the stop's last event")
            lost = monitor.metric("turbine_lost_energy_joules_total", turbine="R80721", cause="stopped")
            found[farm] = windows, (last["onset"], last["lost_kwh"], round(lost / 3.6e6))
        assert monitors["reversed"].metric("turbine_monitor_late_samples_total") > 130
        assert any(event["event"] == "late data taken in" for event in monitors["mixed"].events())

        gateway.send(as_messages(recorded("2014-01-10", "2014-01-11").head(1), "mixed"))
        wait_for(lambda: "too late to reach their windows" in get(monitors["mixed"].url)[1], "the notice")
        assert monitors["mixed"].metric("turbine_monitor_samples_dropped_total", reason="late") == 1

    expected, (onset, cost_kwh, lost_kwh) = found.pop("ordered")
    assert onset < UP.strftime("%Y-%m-%dT%H")
    assert 1_000 < cost_kwh <= lost_kwh + 1
    for windows, figures in found.values():
        assert figures == (onset, cost_kwh, lost_kwh)
        for name in expected.columns:
            np.testing.assert_allclose(windows[name], expected[name], atol=1e-6, err_msg=name)


def _by_outage(time):
    return time < DOWN, (time >= DOWN) & (time < UP), time >= UP


def _has_analysed(monitor, messages, last):
    seen = monitor.metric("turbine_last_seen_timestamp_seconds", turbine="R80736")
    idle = monitor.metric("turbine_monitor_analysis_lag_seconds") == 0
    return monitor.messages() == messages and seen == last.timestamp() and idle
