from pathlib import Path

import numpy as np
import pytest

from monitor.config import load_config
from monitor.engine.windows.schedules import flag_scheduled
from monitor.errors import InputError
from monitor.inputs.files import open_recording
from monitor.records import Flag, Windows


def loaded(folder: Path, schedule: str):
    (folder / "c.yaml").write_text(f"farm: {{timezone: Europe/Paris}}\nschedules:\n  - {{{schedule}}}\n", "utf-8")
    return load_config(folder / "c.yaml")


@pytest.mark.parametrize(
    ("conditions", "time", "holds"),
    [
        ("hours: 21:00 to 05:00", "2021-07-01T19:00", True),
        ("hours: 21:00 to 05:00", "2021-01-01T19:00", False),
        ("hours: [21:05, 23:00]", "2021-07-01T19:00", True),
        ("dates: 11-15 to 02-28", "2021-02-28T22:00", True),
        ("dates: 11-15 to 02-28", "2021-02-28T23:00", False),
        ("months: [6, Jul]", "2021-07-01T12:00", True),
        ("weekdays: mon to fri", "2021-07-03T12:00", False),
        ("last_day: 2021-06-30", "2021-07-01T12:00", False),
        ("direction_deg: 330 to 30", "2021-07-01T12:00", True),
        ("direction_deg: 30 to 330", "2021-07-01T12:00", False),
        ("wind_below_ms: 5", "2021-07-01T12:00", False),
        ("temperature_above_c: 10", "2021-07-01T12:00", True),
    ],
)
def test_when_a_schedule_holds(tmp_path, conditions, time, holds):
    signals = {"flag": int(Flag.STOPPED), "wind_speed_ms": 6.0, "wind_direction_deg": 5.0}
    columns = {name: np.array([value]) for name, value in signals.items()}
    windows = Windows(columns | {"time": np.array([time], "datetime64[ms]").astype(np.int64)})
    assert (flag_scheduled(windows, loaded(tmp_path, f"stop: true, {conditions}"), "T1") == Flag.CURTAILED) == holds


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ("hours: 21-5", "either `stop: true` or a `cap_kw`"),
        ("cap_kw: 900, wind_below_ms: ", "wind_below_ms: has no value"),
        ("stop: true", "needs a condition"),
        ("stop: true, hours: night", "line 3: schedules.0.hours: write a range such as 21:00 to 05:00"),
        ("stop: true, dates: 15-04 to 31-10", "the month, then the day"),
        ("stop: true, months: sommer", "'sommer' is not known"),
        ("stop: true, hour: 21-5", "did you mean hours"),
        ("cap_kw: 900, wind_above_ms: 8, wind_below_ms: 6", "must be less than"),
    ],
)
def test_a_mistake_is_named(tmp_path, schedule, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, schedule)


def test_a_schedule_is_written_as_it_can_be_read(tmp_path):
    config = loaded(tmp_path, "stop: true, hours: 21-5, dates: 04-15 to 10-31, direction_deg: 330-30, weekdays: sat")
    assert config.model_validate(config.model_dump(mode="json", exclude_unset=True)) == config


def test_a_turbine_that_is_in_no_file_is_named_when_they_are_read(tmp_path):
    (data := tmp_path / "scada.csv").write_text("time,turbine,wind_speed_ms,power_kw\n2021-07-01T12:00Z,T7,8,900\n")

    def notes(names):
        found = open_recording([data], loaded(tmp_path, f"turbines: {names}, cap_kw: 900")).notes
        return [note for note in found if note.startswith("schedules")]

    assert notes("[T7, T08]") == ["schedules: no file has T08; check the spelling under `turbines` there."]
    assert notes("[T7]") == []
