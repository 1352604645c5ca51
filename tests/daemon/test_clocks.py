"""Wrong clocks, from the message to the stored window. This computer's clock is injected."""

import json
from contextlib import closing

import numpy as np
import pytest
from paho.mqtt.client import MQTTMessage
from typer.testing import CliRunner

from monitor.cli.set_aside import app
from monitor.config import load_config
from monitor.daemon import host_clock
from monitor.daemon.clock_recovery import recover_if_stuck
from monitor.daemon.reception import Reception
from monitor.inputs.files import open_recording
from monitor.outputs.board import Board
from monitor.outputs.metrics import Metrics
from monitor.records import DAY_MS, HOUR_MS, MINUTE_MS, Samples, Windows
from monitor.store import inbox, results, set_aside
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned

START = 1_767_261_600_000  # 2026-01-01T10:00Z
STEP = 5 * MINUTE_MS
NAMES = ("T1", "T2", "T3")


class Site:
    def __init__(self, db, path):
        self.db, self.path, self.config = db, path, load_config(path)
        self.true, self.error, self.boot, self.booted = START, 0, "first", START

    def clock(self):
        return host_clock.Reading(self.true + self.error, self.boot, self.true - self.booted)

    def start(self):
        self.board = Board(self.config)
        self.reception, self.stored = Reception(self.db, self.board), StoredEngine(self.db, self.config)

    def run(self, hours, off=0, wrong=NAMES):
        for _ in range(round(hours * HOUR_MS / STEP)):
            for name in NAMES:
                message = MQTTMessage(topic=f"wind/f/{name}/telemetry".encode())
                wind = 7 + self.true // STEP % 7 / 10
                sample = {"time": self.true + off * (name in wrong), "wind_speed_ms": wind, "power_kw": 1e5 * wind}
                message.payload = json.dumps(sample).encode()
                self.reception.receive(message)
            self.reception.store()
            self.true += STEP
        for entry in inbox.entries(self.db, self.stored.position):
            recover_if_stuck(self.stored, self.db, self.board, entry.content)
            self.stored.take(entry)
        self.stored.commit()

    def aside(self, reason="ahead"):
        return set_aside.totals(self.db)[reason].samples

    def windows(self):
        return Windows.concat(list(results.windows(self.db)))

    def notices(self):
        return [notice.text for notice in self.board.notices.standing() if notice.kind == "clock"]


@pytest.fixture
def site(tmp_path, monkeypatch):
    path = tmp_path / "monitor.yaml"
    path.write_text(json.dumps({"farm": {"name": "f"}, "state_dir": str(tmp_path), "units": {"power_kw": "W"}}))
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        site = Site(db, path)
        monkeypatch.setattr(host_clock, "read", site.clock)
        monkeypatch.setattr(inbox, "now_ms", lambda: site.clock().now)
        site.start()
        yield site


@pytest.mark.parametrize(("hours", "wrong"), [(24, NAMES), (23, ["T2"]), (2, NAMES)])
def test_a_source_that_is_ahead_is_named_and_never_slips_in(site, hours, wrong):
    site.run(1)
    site.run(1, hours * HOUR_MS, wrong)
    (notice,) = site.notices()
    assert f"{'T2' if len(wrong) == 1 else 'every turbine'} are {hours} h ahead" in notice
    assert ("farm.timezone" in notice) == (hours == 2)
    assert f'clock_offset_seconds{{farm="f",turbine="T2"}} {hours * 3600.0}' in Metrics(site.board).text().decode()
    site.boot = "second"
    site.start()
    site.run(hours + 2)
    assert not site.notices()
    assert site.aside() == 12 * len(wrong)
    windows = site.windows()
    assert len(windows) == 3 * (6 * (hours + 4) - 1) - 6 * len(wrong)
    assert {alarm.turbine for alarm in results.alarms(site.db)} <= set(wrong)


@pytest.mark.parametrize("restart", ["none", "daemon", "computer"])
@pytest.mark.parametrize("behind", [HOUR_MS, 9_000 * DAY_MS])
def test_samples_come_in_once_this_computer_is_put_right(site, restart, behind):
    site.error = -behind
    site.run(1)
    assert site.aside() == 36
    site.error = 0
    if restart != "none":
        site.boot = restart if restart == "computer" else site.boot
        site.start()
    site.run(1)
    assert site.aside() == 0
    assert not site.notices()


def test_whole_hours_behind_are_noticed_only_when_they_last(site):
    for lag in range(24, 0, -1):
        site.run(1 / 12, -lag * STEP)
        assert not site.notices()
    site.run(1, -5 * HOUR_MS)
    (notice,) = site.notices()
    assert "5 h behind" in notice


@pytest.mark.parametrize("ahead", [2 * HOUR_MS, DAY_MS, 900 * DAY_MS])
@pytest.mark.parametrize("wrong", [NAMES, ["T2"]])
def test_a_state_in_the_future_recovers(site, ahead, wrong):
    site.run(1)
    site.error = ahead
    site.run(1, ahead, wrong)
    site.error, resumed = 0, site.true
    site.start()
    site.run(0.25)
    site.run(1.75)
    time = site.windows()["time"]
    assert time.max() < site.true
    assert np.sum(time >= resumed) == 3 * 11
    assert site.aside("withdrawn")
    assert not any(turbine.state.alarms.active for turbine in site.stored.engine.turbines)


def test_a_right_state_is_left_alone_by_a_computer_in_the_past(site):
    site.run(3)
    before = len(site.windows())
    site.error = -2 * HOUR_MS
    site.run(0.5)
    site.run(0.5, site.error, ["T1"])
    assert len(site.windows()) == before
    assert not site.aside("withdrawn")


def test_the_command_lists_exports_and_takes(site, tmp_path):
    def command(*words):
        return CliRunner().invoke(app, [*words, "--config", str(site.path)])

    site.run(1, 2 * HOUR_MS)
    assert "2.00" in command("list").output
    assert command("export", "--out", str(tmp_path / "a.csv"), "--shift-hours", "-2").exit_code == 0
    read = Samples.concat(list(open_recording([tmp_path / "a.csv"], site.config).batches()))
    assert "stay set aside" in str(command("take", "--shift-hours", "0").exception)
    assert "Took in 36" in command("take", "--shift-hours", "-2").output
    taken = inbox.next_entry(site.db, 0).content
    assert taken.time.min() == START
    np.testing.assert_array_equal(read.time, taken.time)
    np.testing.assert_allclose(read.values, taken.values)
