import json
from datetime import datetime

import numpy as np
import pytest

from monitor.records import FLAG_NAMES, SIGNALS, Alarm, Flag, Kind, Samples, Windows, groups, iso, to_ms
from tests.synthetic import START_MS, farm, series


def test_concat_gives_a_name_one_code():
    batches = [series([1], "T2", power_kw=5), Samples.concat([]), farm(days=1 / 24, turbines=2, minutes=60)]
    joined = Samples.concat(batches)
    assert [joined.names[code] for code in joined.turbine] == ["T2", "T1", "T2"]
    assert (joined.names, joined.signal("power_kw")[0]) == (("T2", "T1"), 5)


def test_chunks_hold_every_row_once():
    samples = farm(days=1)
    chunks = list(samples.chunks(100))
    assert [len(chunk) for chunk in chunks] == [100, 100, 100, 100, 32]
    np.testing.assert_array_equal(Samples.concat(chunks).values, samples.values)


def test_a_table_is_extended_without_being_changed_and_absent_signals_read_as_missing():
    first = Windows({"time": np.arange(2), "flag": np.array([Flag.OK, Flag.ICING])})
    second = first.with_columns(pitch_deg=np.ones(2), flag=np.array([Flag.STOPPED] * 2))
    both = Windows.concat([first, Windows(), second])
    assert both.flagged(Flag.OK, Flag.STOPPED).tolist() == [True, False, True, True]
    np.testing.assert_array_equal(both["pitch_deg"], [np.nan, np.nan, 1, 1])
    assert np.isnan(first["pitch_deg"]).all()
    with pytest.raises(KeyError, match="no stage has made a column called 'pich_deg'"):
        first["pich_deg"]


def test_groups_keep_the_order_of_their_rows():
    assert [(key, rows.tolist()) for key, rows in groups(np.array([5, 2, 5, 2]))] == [
        (2, [1, 3]),
        (5, [0, 2]),
    ]
    assert list(groups(np.zeros(0))) == []


def test_stored_numbers_keep_their_meaning():
    flags = "ok missing out_of_range frozen stopped curtailed outlier low_wind high_wind derated"
    assert " ".join(FLAG_NAMES[:12]) == f"{flags} icing maintenance"
    assert [SIGNALS.index(name) for name in ("wind_speed_ms", "power_kw", "status")] == [0, 1, 12]


def test_times_are_written_in_utc():
    assert iso(to_ms(datetime.fromisoformat("2020-06-01T02:00:00.999+02:00"))) == "2020-06-01T00:00:00Z"


def test_an_alarm_is_plain_json():
    text = {"id": "a", "farm": "f", "turbine": "T1", "state": "raised", "message": "m", "fired_by": "silence"}
    alarm = Alarm(kind=Kind.NO_DATA, time=START_MS, onset=START_MS - 1000, **text)
    expected = text | {"kind": "no_data", "time": "2020-01-01T00:00:00Z", "onset": "2019-12-31T23:59:59Z"}
    assert json.loads(json.dumps(alarm.public())).items() >= expected.items()
