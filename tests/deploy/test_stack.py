"""The shipped configs, on the real servers."""

import base64
import os
import re
import socket
import time
from urllib.request import Request

import pandas as pd

from tests.deploy.grafana import TURBINE, Viewer, panels, rule_targets, targets
from tests.deploy.stack import run
from tests.recorded import as_messages, recorded, with_injected_loss
from tests.servers import Client, cli, get, program, wait_for

BASELINE = "baseline: {until: 2014-01-25}\nwatch: {stator: stator}"
REPAIR = "2014-02-05"
# These answer only in troubles that test_panels.py and rules.test.yml bring about.
OF_OTHER_TROUBLE = re.compile("shared_event|turbine_(component_)?unwatched|turbine_monitor_notices")
NOT_IN_A_BACKFILL = re.compile("shared_event|turbine_(un)?watched")


def faulty_then_repaired():
    table = recorded("2014-01-01", "2014-02-14", with_angles=True)
    table = with_injected_loss(table, "R80736", "2014-01-28", REPAIR, 0.2)
    table = table.assign(stator=40 + table["power_kw"] / 50)
    return table.dropna().replace({"turbine": {"R80736": TURBINE}})


def as_operator(site, url):
    login = base64.b64encode(f"ops:{site.login('status')[1]}".encode()).decode()
    return get(Request(url, headers={"Authorization": f"Basic {login}"}))


def test_a_fault_reaches_the_webhook_fills_the_dashboards_and_resolves(site, tmp_path):
    table, promtool, start = faulty_then_repaired(), program("promtool"), time.time()
    site.configure(BASELINE)
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    systemd.bind(str(tmp_path / "notify"))
    systemd.settimeout(60)
    with (
        systemd,
        site.webhook() as notices,
        site.mosquitto() as broker,
        site.alertmanager(),
        site.prometheus(),
        site.monitor(env=os.environ | {"NOTIFY_SOCKET": systemd.getsockname()}),
        Client(broker.port, login=site.login("gateway")) as gateway,
        Client(broker.port, "wind/test/#", login=site.login("reader")) as reader,
    ):

        def told(status):
            alerts = [alert for notice in list(notices) for alert in notice["alerts"] if alert["status"] == status]
            return [alert for alert in alerts if alert["labels"]["alertname"] == "TurbineUnderperformance"]

        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        wait_for(lambda: as_operator(site, site.url(9310) + "/readyz")[0] == 200, "the daemon to be ready")
        gateway.send(as_messages(table[table["time"] < REPAIR]))
        (alert, *_) = wait_for(lambda: told("firing"), "the alert")
        assert (alert["labels"]["farm"], alert["labels"]["turbine"]) == ("test", TURBINE)
        evidence = alert["annotations"]["evidence_url"]
        assert evidence == site.url(9310) + "/turbine?name=%3Cb%3E%22T1"
        assert as_operator(site, evidence)[0] == 200
        assert get(evidence)[0] == 401
        assert run(promtool, "check", "metrics", input=as_operator(site, site.url(9310) + "/metrics")[1]) == ""

        def viewer():
            return Viewer(site.url(9090), start, time.time(), step=1)

        def all_answered():
            empty = viewer().empty(targets("farm", "turbine", "daemon") + rule_targets())
            return all(OF_OTHER_TROUBLE.search(expr) for expr in empty)

        # A rate needs two scrapes, and the alert may come with the first.
        wait_for(all_answered, "an answer to every query", seconds=30)
        choices = {"farm": ["test"], "status_page": [site.url(9310)], "turbine": [TURBINE, "R80721"]}
        assert viewer().choices("turbine") == choices

        assert not told("resolved")
        gateway.send(as_messages(table[table["time"] >= REPAIR]))
        assert wait_for(lambda: told("resolved"), "the alert to resolve")[0]["labels"] == alert["labels"]
        wait_for(lambda: "cleared" in [alarm["state"] for alarm in reader.alarms()], "the clearing on MQTT")
        assert {topic.split("/")[3] for topic, _ in reader.received} == {"status", "health", "alarm"}


def test_a_backfill_fills_the_farm_and_turbine_dashboards_without_gaps(site, tmp_path):
    promtool, prometheus, table = program("promtool"), site.prometheus(), faulty_then_repaired()
    table[table["time"] < REPAIR].to_csv(data := tmp_path / "data.csv", index=False)
    site.configure(BASELINE)
    config = site.folder / "monitor.yaml"
    done = cli("replay", data, "--config", config, "--out", tmp_path / "out", "--workers", 1, "--openmetrics")
    assert done.returncode == 0, done.stderr
    blocks = ("--max-block-duration=744h", tmp_path / "out/metrics.om", site.folder / "data/prometheus")
    run(promtool, "tsdb", "create-blocks-from", "openmetrics", *blocks)
    with prometheus:
        wait_for(lambda: get(site.url(9090) + "/-/ready")[0] == 200, "Prometheus")
        # As far from the last sample, and from the last curve, as a range can end.
        end = pd.Timestamp(REPAIR, tz="UTC").timestamp() - 1
        for seconds, step in ((3_600, 60), (30 * 86_400, 7_200)):
            empty = Viewer(site.url(9090), end - seconds, end, step).empty(targets("farm", "turbine"))
            assert [expr for expr in empty if not NOT_IN_A_BACKFILL.search(expr)] == []
        hour = Viewer(site.url(9090), end - 3_600, end, 60)
        (history,) = [panel["targets"][0] for panel in panels("farm") if panel["title"] == "Alarm history"]
        assert set(hour.values(history)) == {1, -2}, "an alarm, and no alarm without the green of being watched"
        assert all(len(hour.values(target)) % 61 == 0 for target in targets("turbine") if target["range"])
        assert hour.choices("turbine") == {"farm": ["test"], "status_page": [], "turbine": [TURBINE, "R80721"]}
        # `increase` would take a fall for a restart, and count the whole total again.
        assert set(hour.values({"expr": "resets(turbine_lost_energy_joules_total[40d])", "instant": True})) == {0}


def test_the_broker_keeps_a_backlog_across_its_restart_and_only_from_the_gateway(site):
    topic = "wind/test/T1/telemetry"
    with site.mosquitto() as broker:
        session = {"topic": "wind/test/+/telemetry", "session": "monitor", "login": site.login("monitor")}
        with Client(broker.port, **session):
            pass
        with Client(broker.port, login=site.login("reader")) as reader:
            reader.send([(topic, "not allowed")])
        with Client(broker.port, login=site.login("gateway")) as gateway:
            gateway.send([(topic, str(number)) for number in range(2_500)])
        broker.stop()
        broker.start()
        with Client(broker.port, **session) as monitor:
            wait_for(lambda: len(monitor.received) >= 2_500, "the backlog")
        assert [body.decode() for _, body in monitor.received] == list(map(str, range(2_500)))


def test_a_farm_wide_event_is_one_notice_and_a_lost_broker_hides_the_silence(site):
    amtool = program("amtool")
    config = site.folder / "alertmanager.yml"
    config.write_text(config.read_text().replace("group_wait: 1s", "group_wait: 5s"))
    with site.webhook() as notices, site.alertmanager():
        wait_for(lambda: get(site.url(9093) + "/-/ready")[0] == 200, "Alertmanager")
        for labels in (
            "MonitorBrokerDisconnected farm=north",
            "TurbineNoData farm=north turbine=T1",
            "FarmSharedEvent farm=north event=dead_link kind=no_data",
            "FarmGridOutage farm=west event=grid_outage kind=stopped",
            "TurbineInSharedEvent farm=west turbine=T1 event=grid_outage kind=stopped severity=none",
            "TurbineStopped farm=west turbine=T1 kind=stopped",
            "TurbineStopped farm=west turbine=T2 kind=stopped",
            "TurbineSensorFault farm=west turbine=T1 kind=sensor_fault",
            "TurbineNoData farm=south turbine=T1",
            "TurbineNoData farm=south turbine=T2",
        ):
            run(amtool, "--alertmanager.url", site.url(9093), "alert", "add", *labels.split())
        wait_for(lambda: any(notice["groupLabels"]["farm"] == "south" for notice in list(notices)), "the notices")
    told = [(one["groupLabels"]["farm"], one["groupLabels"]["alertname"], len(one["alerts"])) for one in notices]
    assert sorted(told) == [
        ("north", "MonitorBrokerDisconnected", 1),
        ("south", "TurbineNoData", 2),
        ("west", "FarmGridOutage", 1),
        ("west", "TurbineSensorFault", 1),
        ("west", "TurbineStopped", 1),
    ]
    (stopped,) = [one for one in notices if one["groupLabels"]["alertname"] == "TurbineStopped"]
    assert stopped["commonLabels"]["turbine"] == "T2", "only the turbine outside the event pages by itself"
