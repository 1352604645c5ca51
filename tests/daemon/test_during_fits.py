"""Stops and silences while a fit is held back, through a real broker. All faults are injected."""

import json
import sys
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from monitor.daemon import Daemon, analysis, fit_watch, stand_in, wiring
from monitor.engine.commands import Command
from monitor.errors import InputError
from monitor.outputs.telemetry import messages
from monitor.records import Windows
from monitor.store import actions, early_alarms, inbox, results
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, get_meta, owned
from tests.daemon.test_shared_events import retained
from tests.engine.driving import assert_same_windows, configured
from tests.servers import Client, free_port, get, wait_for
from tests.synthetic import RATED_KW, day_ms, during, farm

# The first fit falls at the midnight that starts this day.
FIT_DAY = 2


class HeldWorkers:
    """Fits in the caller's own process, once they are let go."""

    def __init__(self):
        self.waiting, self.let_go, self.killed = threading.Event(), threading.Event(), False

    def __call__(self, function, jobs):
        self.waiting.set()
        self.let_go.wait()
        if self.killed:
            raise ChildProcessError("killed")
        yield from map(function, jobs)

    def rest(self):
        pass

    def kill(self):
        self.killed = True
        self.let_go.set()


class Clock:
    """The real one, plus a jump."""

    jump = 0.0

    def monotonic(self):
        return time.monotonic() + self.jump


class Site:
    def __init__(self, folder, port, client, monkeypatch):
        self.client, self.port, self.monkeypatch, self.folder = client, port, monkeypatch, folder
        self.config = self.configured("live")
        self.samples = farm(days=FIT_DAY + 1, turbines=3)
        self.samples.signal("wind_speed_ms")[:] = self.samples.signal("wind_speed_ms").clip(min=6.5) + [
            row % 7 / 50 for row in range(len(self.samples))
        ]
        self.clock = Clock()
        for module in (analysis, fit_watch):
            monkeypatch.setattr(module, "time", self.clock)
        monkeypatch.setattr(fit_watch, "_PATIENCE_S", 0.0)
        monkeypatch.setattr(fit_watch, "_PAUSE_S", 0.05)
        monkeypatch.setattr(wiring, "_GRACE_S", 0.5)

    def configured(self, name):
        return configured(
            farm={"name": "test", "rated_power_kw": RATED_KW},
            baseline={"min_windows": 200},
            state_dir=self.folder / name,
            mqtt={"port": self.port},
            http={"port": free_port()},
        )

    def stop(self, first_day, last_day, turbine=None):
        self.samples.signal("power_kw")[during(self.samples, FIT_DAY + first_day, FIT_DAY + last_day, turbine)] = -3

    def between(self, first_day, last_day):
        return self.samples.take(during(self.samples, FIT_DAY + first_day, FIT_DAY + last_day))

    def send(self, first_day, last_day):
        sent = messages(self.between(first_day, last_day), self.config)
        self.client.send([(topic, payload) for _, topic, payload, _ in sent])

    @contextmanager
    def fitting(self, *, first_start=True):
        """A daemon that waits for its first fit."""
        self.workers = HeldWorkers()
        self.monkeypatch.setattr(analysis, "Workers", lambda *_, **__: self.workers)
        daemon = Daemon(self.config)
        with daemon.running(), closing(connect(self.config.state_dir)) as self.db:
            self.board, self.url = daemon.board, f"http://127.0.0.1:{self.config.http.port}"
            wait_for(lambda: self.board.connected, "the daemon to connect")
            if first_start:
                inbox.put(self.db, self.between(-FIT_DAY, -0.1))
                wait_for(lambda: get_meta(self.db, "position"), "the first commit")
                inbox.put(self.db, self.between(-0.1, 0.05))
            wait_for(self.workers.waiting.is_set, "the fit")
            yield
        wait_for(lambda: not any(thread.is_alive() for thread in daemon._threads), "the daemon's threads")

    def finish(self, last_day):
        """Let the fit go, and wait until the engine has stored and published all up to then."""
        self.workers.let_go.set()
        last_ms = int(self.between(0, last_day).time.max())
        wait_for(lambda: min(self.board.last_seen.values()) == last_ms, "the engine to catch up")
        wait_for(lambda: not early_alarms.awaiting(self.db) and not results.undelivered_count(self.db), "the outbox")
        self.client.send([("wind/test/end", "end")])
        wait_for(lambda: ("wind/test/end", b"end") in self.client.received, "all that was published")
        assert self.board.counts["fitted"] == 3

    def told(self):
        return [(one["turbine"], one["kind"], one["state"]) for one in self.client.alarms()]

    def wait_until_told(self, count):
        wait_for(lambda: len(self.told()) >= count, "the alarms")

    def active(self, turbine, kind):
        lines = [line for line in get(self.url + "/metrics")[1].splitlines() if line.startswith("turbine_alarm_active")]
        return any(f'"{turbine}"' in line and f'"{kind}"' in line and line.endswith(" 1.0") for line in lines)

    def assert_stored_as_with_instant_fits(self, *steps):
        """A step is samples, a command, or milliseconds of silence."""
        config = self.configured("instant")
        with owned(config.state_dir), closing(connect(config.state_dir)) as db:
            stored = StoredEngine(db, config)
            for step in steps:
                if isinstance(step, int):
                    stored.note(stored.engine.notice_silence(step))
                else:
                    stored.take(inbox.Entry(0, 0, step))
            stored.commit()
            with closing(connect(self.config.state_dir)) as live:
                assert results.alarms(live) == results.alarms(db)
                assert_same_windows(*(Windows.concat(list(results.windows(one))) for one in (live, db)))


@pytest.fixture
def site(broker, tmp_path, monkeypatch):
    interval = sys.getswitchinterval()
    with Client(broker.port, "wind/test/#") as client:
        yield Site(tmp_path, broker.port, client, monkeypatch)
    sys.setswitchinterval(interval)


def test_stops_are_published_during_a_fit_and_never_again(site):
    site.stop(0.1, 0.3, "T1")
    site.stop(0.5, 1, "T1")
    with site.fitting():
        site.send(0.05, 0.29)
        site.wait_until_told(1)
        wait_for(lambda: site.active("T1", "stopped"), "the metric")
        [alarm] = actions.current_alarms(site.config)
        assert "has stood still" in get(f"{site.url}/alarm?id={alarm.id}")[1]
        site.send(0.29, 0.8)
        site.wait_until_told(3)
        assert not results.alarms(site.db)
        site.finish(0.8)
        assert site.active("T1", "stopped")
    assert site.told() == [("T1", "stopped", state) for state in ("raised", "cleared", "raised")]
    assert json.loads(retained(site.port)["wind/test/T1/alarm/stopped"]) == site.client.alarms()[-1]
    site.assert_stored_as_with_instant_fits(site.between(-FIT_DAY, 0.8))


def test_a_silence_that_begins_and_ends_during_a_fit_is_published_and_stored(site):
    def shared():
        return [json.loads(body)["state"] for topic, body in site.client.received if topic.endswith("/dead_link")]

    with site.fitting():
        sent = inbox.now_ms() / 1000
        inbox.put(site.db, site.between(0.05, 0.1))
        wait_for(lambda: min(site.board.arrived.values()) >= sent, "the stand-in")

        def silent():
            site.clock.jump += 600
            return shared()

        wait_for(silent, "the dead link")
        site.send(0.1, 0.2)
        wait_for(lambda: len(shared()) == 2, "its clearing")
        site.finish(0.2)
    assert shared() == ["raised", "cleared"]
    assert site.told() == [(name, "no_data", state) for state in ("raised", "cleared") for name in ("T1", "T2", "T3")]
    site.assert_stored_as_with_instant_fits(site.between(-FIT_DAY, 0.1), 86_400_000, site.between(0.1, 0.2))


def test_an_acknowledgement_and_a_restart_during_a_fit_lose_and_repeat_nothing(site):
    site.stop(0.1, 0.3, "T2")
    with site.fitting():
        site.send(0.05, 0.29)
        site.wait_until_told(1)
        alarm = actions.find_alarm(site.config, site.client.alarms()[0]["id"])
        assert not actions.act_on_alarm(site.config, alarm.id, "ack", "on our way", wait_s=0)
        site.wait_until_told(2)
    with site.fitting(first_start=False):
        assert site.active("T2", "stopped")
        site.send(0.29, 0.5)
        site.wait_until_told(3)
        site.finish(0.5)
        assert not site.active("T2", "stopped")
    told = [(one["state"], one["acknowledged"]) for one in site.client.alarms()]
    assert told == [("raised", False), ("raised", True), ("cleared", True)]
    ack = Command("ack", ["T2"], alarm=alarm, note="on our way")
    site.assert_stored_as_with_instant_fits(site.between(-FIT_DAY, 0.29), ack, site.between(0.29, 0.5))


def test_no_stop_is_published_in_a_period_that_was_excluded_during_the_fit(site):
    site.stop(0.1, 1, "T1")
    site.stop(0.2, 1, "T3")
    with site.fitting():
        inbox.put(site.db, Command("exclude", ["T1"], day_ms(FIT_DAY + 0.1), day_ms(FIT_DAY + 1), "service"))
        site.send(0.05, 0.5)
        site.wait_until_told(1)
        site.finish(0.5)
    assert site.told() == [("T3", "stopped", "raised")]


def test_an_early_alarm_that_the_engine_does_not_find_is_withdrawn(site, monkeypatch):
    take = stand_in.StandIn.take

    def seeing_a_stop(self, entry):
        """The stand-in alone is shown one."""
        if not isinstance(entry.content, Command):
            power_kw = entry.content.signal("power_kw").copy()
            power_kw[during(entry.content, FIT_DAY + 0.1, FIT_DAY + 1) & is_t1(entry.content)] = -3
            entry = replace(entry, content=entry.content.with_signals(power_kw=power_kw))
        return take(self, entry)

    def is_t1(samples):
        return [samples.names[code] == "T1" for code in samples.turbine]

    monkeypatch.setattr(stand_in.StandIn, "take", seeing_a_stop)
    with site.fitting():
        site.send(0.05, 0.3)
        site.wait_until_told(1)
        site.finish(0.3)
        raised, withdrawn = site.client.alarms()
        assert (withdrawn["id"], withdrawn["state"], withdrawn["revision"]) == (raised["id"], "cleared", 1)
        assert not site.active("T1", "stopped")
        assert "is not borne out" in get(f"{site.url}/alarm?id={raised['id']}")[1]
        with pytest.raises(InputError, match="has since been withdrawn"):
            actions.act_on_alarm(site.config, raised["id"], "ack")
    assert json.loads(retained(site.port)["wind/test/T1/alarm/stopped"]) == withdrawn
    site.assert_stored_as_with_instant_fits(site.between(-FIT_DAY, 0.3))
