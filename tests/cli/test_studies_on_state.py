"""The studies read a daemon's state as they read files."""

import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from monitor.cli import app
from monitor.config import load_config
from monitor.records import iso
from monitor.store import inbox
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import connect, owned
from monitor.studies.evaluate.faults import Fault
from tests.synthetic import day_ms, farm


def test_each_finds_an_injected_loss(tmp_path):
    (path := tmp_path / "monitor.yaml").write_text("window: {minutes: 60}\nbaseline: {min_windows: 9999}")
    config, samples = load_config(path), farm(days=98, turbines=3, minutes=60)
    name = samples.names[0]
    with owned(config.state_dir), closing(connect(config.state_dir)) as db:
        inbox.put(db, Fault("step", 0.1, name, day_ms(70), day_ms(98)).apply(samples, 0))
        stored = StoredEngine(db, config)
        stored.take(inbox.next_entry(db, 0))
        stored.commit()

    def study(*arguments):
        done = CliRunner().invoke(app, [*arguments, "--config", str(path), "--out", str(tmp_path), "--json"])
        assert done.exit_code == 0, done.exception
        return json.loads(done.stdout)

    change = ["--turbine", name, "--at", iso(day_ms(70))]
    assert study("upgrade", *change)["uplift_pct"] == pytest.approx(-10, abs=2)
    assert study("compare", *change)["difference_pct"] == pytest.approx(-10, abs=2)
    assert [spell["turbine"] for spell in study("curves", "--components", "2")["spells"]] == [name]
