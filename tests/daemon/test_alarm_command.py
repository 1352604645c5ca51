"""The operator's commands on real data with injected faults, with the daemon running, killed and stopped."""

import json
from contextlib import closing

from monitor.config import load_config
from monitor.engine.commands import Command
from monitor.store import inbox
from monitor.store.actions import find_alarm
from monitor.store.database import connect
from tests.recorded import as_messages, recorded, with_injected_loss
from tests.servers import Client, Monitor, cli, wait_for

NOTE = '=1+1 <b>"crew"</b> [red]sent'


def commands_of(monitor):
    def command(*arguments, status=0):
        done = cli(*arguments, "--config", monitor.config)
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    return command


def test_an_alarm_is_acknowledged_renamed_and_dismissed_across_a_crash(broker, tmp_path):
    table = recorded("2014-01-01", "2014-01-03")
    stopped = (table["turbine"] == "R80736") & (table["time"] >= "2014-01-02 12:00")
    table.loc[stopped, "power_kw"] = 0.0
    monitor = Monitor(tmp_path / "daemon", broker.port)
    command = commands_of(monitor)
    with Client(broker.port, "wind/test/+/alarm/#") as client, monitor:
        monitor.ready()
        client.send(as_messages(table))
        wait_for(client.alarms, "the alarm")
        [alarm] = json.loads(command("alarm", "list", "--json"))
        assert (alarm["kind"], alarm["acknowledged"]) == ("stopped", False)
        command("alarm", "ack", alarm["id"][:6], "--note", NOTE)
        wait_for(lambda: client.alarms()[-1]["acknowledged"], "the acknowledgement")
        assert monitor.metric("turbine_alarm_acknowledged", turbine="R80736", kind="stopped") == 1
        assert "two turbines" in command("turbine", "rename", "R80736", "R80721", status=2)
        command("turbine", "rename", "R80736", "WTG 2")
        wait_for(lambda: client.alarms()[-1]["turbine"] == "WTG 2", "the alarm under the new name")
        assert monitor.metric("turbine_watched", turbine="R80736") is None
        monitor.kill()

    # A command that was stored just before a crash is carried out by whoever comes next.
    config = load_config(monitor.config)
    with closing(connect(config.state_dir)) as db:
        inbox.put(db, Command("dismiss", ["WTG 2"], alarm=find_alarm(config, alarm["id"]), note="a test"))
    command("turbine", "remove", "R80721")
    assert json.loads(command("alarm", "list", "--json")) == []
    assert "dismissed" in command("alarm", "list", "--all")
    log = json.loads(command("alarm", "log", "--json"))
    assert [(one["action"], one["note"]) for one in log] == [
        ("ack", NOTE), ("rename", ""), ("dismiss", "a test"), ("remove", ""),
    ]  # fmt: skip
    assert "`alarm list`" in command("alarm", "ack", "nothing", status=2)


def test_import_names_what_stands_out_and_include_takes_it_back(broker, tmp_path):
    table = with_injected_loss(recorded("2014-01-01", "2014-02-20"), "R80736", "2014-02-01", "2014-02-12", 0.3)
    table.to_csv(data := tmp_path / "history.csv", index=False)
    command = commands_of(Monitor(tmp_path / "daemon", broker.port))
    said = command("baseline", "import", data, "--leave-out")
    assert said.count("stands out") == 1
    assert "R80736 stands out from 2014-02-01 to 2014-02-12" in said
    assert "R80736: excluded 2014-02-01" in said
    assert "excluded" not in command("baseline", "include", "--from", "2014-01-01", "--to", "2015-01-01")
    assert "nothing is excluded" in command(
        "baseline", "include", "--from", "2014-01-01", "--to", "2015-01-01", status=2
    )
