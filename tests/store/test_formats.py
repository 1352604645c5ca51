"""State that an earlier release stored must open whole, and go on.

When the format's version rises, add its file with `python -m tests.store.test_formats`. Never remake an old one.
"""

import gzip
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from monitor.engine.commands import Command
from monitor.engine.status import status_of
from monitor.records import Kind
from monitor.replay import export
from monitor.store import inbox, results
from monitor.store.checkpoint import StoredEngine
from monitor.store.database import FILE_NAME, back_up, connect, owned
from monitor.store.schema import VERSION
from monitor.studies.evaluate.faults import Fault
from tests.engine.driving import configured
from tests.synthetic import day_ms, during, farm

FORMATS = Path(__file__).with_name("formats")


def scenario(state_dir):
    """A model, an injected loss in alarm, and samples and an order still in the inbox at day 32."""
    config = configured(state_dir=state_dir, window={"minutes": 60}, baseline={"min_windows": 400})
    samples = farm(days=45, turbines=1, minutes=60)
    return config, Fault("step", 0.3, None, day_ms(24), day_ms(36)).apply(samples, 0)


def take_inbox(db, config):
    stored = StoredEngine(db, config)
    for entry in inbox.entries(db, stored.position):
        stored.take(entry)
    stored.commit()
    return stored


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_it_opens_and_goes_on(tmp_path, version):
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress((FORMATS / f"{version}.db.gz").read_bytes()))
    config, samples = scenario(tmp_path)
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        ((_, raised),) = results.undelivered(db, 0, 10)
        assert (raised.kind, raised.state) == (Kind.UNDERPERFORMANCE, "raised")
        inbox.put(db, samples.take(during(samples, 32, 45)))
        (turbine,) = take_inbox(db, config).engine.turbines
        assert [(alarm.id, alarm.state) for alarm in results.alarms(db)] == [
            (raised.id, "raised"),
            (raised.id, "cleared"),
        ]
    assert [period.reason for period in turbine.state.baseline.exclusions] == ["stored order"]
    assert turbine.state.baseline.problem == ""
    export(config, tmp_path / "out")
    windows = pd.read_csv(tmp_path / "out" / "windows.csv")
    assert list(windows["samples"]) == [1] * len(samples)
    assert windows["expected_power_kw"][24 * 24 :].notna().all()


def faults(state_dir):
    """Injected until day 29: a cap, a stop, and an anemometer that reads high. Format 1 stored this on day 28."""
    config = configured(state_dir=state_dir, window={"minutes": 60}, baseline={"min_windows": 400})
    samples = farm(days=40, turbines=4, minutes=60)
    wind, power = samples.signal("wind_speed_ms"), samples.signal("power_kw")
    samples.signal("pitch_deg")[:] = np.maximum(2 * (wind - 12), 0)
    capped = during(samples, 26, 29, "T1")
    power[capped] = np.minimum(power[capped], 300)
    power[during(samples, 27, 29, "T2")] = -3
    wind[during(samples, 22, 29, "T3")] *= 1.2
    return config, samples


def test_the_open_alarms_of_format_1_clear_under_their_ids_and_the_new_stages_are_learned(tmp_path):
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress((FORMATS / "1-faults.db.gz").read_bytes()))
    config, samples = faults(tmp_path)
    with owned(tmp_path), closing(connect(tmp_path)) as db:
        before = results.alarms(db)
        standing = [
            alarm for turbine in StoredEngine(db, config).engine.turbines for alarm in status_of(turbine).alarms
        ]
        inbox.put(db, samples.take(during(samples, 28, 40)))
        turbines = take_inbox(db, config).engine.turbines
        since = results.alarms(db)[len(before) :]
    assert [alarm.fired_by for alarm in standing] == ["plateau", "standstill", "wind_vs_peers"]
    assert sorted((alarm.id, alarm.state) for alarm in since) == sorted((alarm.id, "cleared") for alarm in standing)
    assert min(alarm.time for alarm in since) > day_ms(29)
    assert all(len(turbine.state.neighbourhood.members) == 3 and turbine.model.operating.pitch for turbine in turbines)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        config, samples = scenario(folder := Path(name))
        with owned(folder), closing(connect(folder)) as db:
            inbox.put(db, samples.take(during(samples, 0, 31)))
            take_inbox(db, config)
            inbox.put(db, samples.take(during(samples, 31, 32)))
            inbox.put(db, Command("exclude", list(samples.names), day_ms(50), day_ms(51), "stored order"))
        back_up(folder, folder / "copy")
        with (FORMATS / f"{VERSION}.db.gz").open("xb") as file:
            file.write(gzip.compress((folder / "copy").read_bytes(), mtime=0))
