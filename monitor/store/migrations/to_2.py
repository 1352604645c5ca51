"""Format 2: records with named columns, and one record for each detector.

Format 1 kept tables as bare matrices, whose columns are named here. This works on plain values and imports nothing
of the engine, so it stays right however the engine changes.
"""

import sqlite3
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from monitor.store.packing import array_from, pack

Plain = dict[str, Any]

_WEATHER = [
    "wind_direction_deg", "temperature_c", "air_density_kgm3", "turbulence_intensity", "wind_shear", "humidity_pct",
]  # fmt: skip
_SIGNALS = [
    "wind_speed_ms", "power_kw", "wind_speed_std_ms", "wind_direction_deg", "temperature_c", "pressure_hpa",
    "air_density_kgm3", "turbulence_intensity", "wind_shear", "humidity_pct", "pitch_deg", "power_limit_kw", "status",
]  # fmt: skip
_WINDOW = [
    "time", "turbine", *_SIGNALS, "samples", "coverage", "flag", "expected_power_kw", "expected_low_kw",
    "expected_high_kw", "temporal_residual_kw", "stuck", "corrected_wind_ms", "scatter_kw", "residual", "weight",
    "peer_residual", "peers", "wind_gap", "wind_peers",
]  # fmt: skip
_MAST = ["time", _SIGNALS[0], *_SIGNALS[2:10]]
_HISTORY = ["level", "wind_speed_ms", "power_kw", "residual", *_WEATHER]
_WHOLE_NUMBERS = ("time", "turbine", "samples", "flag", "stuck")
_COST = ("loss_pct", "loss_low_pct", "loss_high_pct", "lost_kwh", "wind_low_ms", "wind_high_ms")
_FLAG_OF_CAUSE = {"stopped": 4, "derating": 9, "icing": 10, "curtailment": 5, "maintenance": 11}


def migrate(db: sqlite3.Connection) -> None:
    db.execute("CREATE TABLE records (key TEXT PRIMARY KEY, value BLOB NOT NULL)")
    for (key,) in db.execute("SELECT key FROM shelf").fetchall():
        for new_key, record in _records(db, key):
            db.execute("INSERT INTO records VALUES (?, ?)", (new_key, pack(record)))
    db.execute("DROP TABLE shelf")

    for seq, kind in db.execute("SELECT seq, kind FROM inbox").fetchall():
        (body,) = db.execute("SELECT body FROM inbox WHERE seq = ?", (seq,)).fetchone()
        old = _read(body)
        new = _samples(old) if kind == "samples" else old | {"history": [_windows(one) for one in old["history"]]}
        db.execute("UPDATE inbox SET body = ? WHERE seq = ?", (pack(new), seq))


def _records(db: sqlite3.Connection, key: str) -> Iterator[tuple[str, Plain]]:
    old = _shelved(db, key)
    assert old is not None
    if key == "farm":
        yield key, _farm(old)
    elif "/history/" in key:
        yield key, _history_page(db, int(key.split("/")[1]), old)
    elif key.endswith("/model"):
        yield key, _model(old["expected"])
    else:
        turbine = key.removesuffix("/state")
        yield key, _turbine(old, _window_hours(db))
        for name, detector in _detectors(old, _shelved(db, f"{turbine}/model")).items():
            yield f"{turbine}/detector/{name}", detector


def _history_page(db: sqlite3.Connection, turbine: int, old: Plain) -> Plain:
    """Format 1's history had no pitch, but the results have it. With no residual, a window is judged by it anew."""
    columns = {"time": old["time"], **_named(old["values"], _HISTORY)}
    query = "SELECT pitch_deg FROM json_each(?) LEFT JOIN windows ON time = value AND turbine = ? ORDER BY key"
    found = db.execute(query, (msgspec.json.encode(old["time"].tolist()).decode(), turbine))
    pitch_deg = np.array([pitch for (pitch,) in found], dtype=np.float32)
    if np.isfinite(pitch_deg).any():
        columns |= {"pitch_deg": pitch_deg, "residual": np.full_like(pitch_deg, np.nan)}
    return {"columns": columns}


def _shelved(db: sqlite3.Connection, key: str) -> Plain | None:
    row = db.execute("SELECT value FROM shelf WHERE key = ?", (key,)).fetchone()
    return _read(row[0]) if row else None


def _window_hours(db: sqlite3.Connection) -> float:
    (settings,) = db.execute("SELECT value FROM meta WHERE key = 'settings'").fetchone()
    return float(msgspec.json.decode(settings)["refuse"]["window.minutes"] / 60)


def _read(raw: bytes) -> Plain:
    return _with_arrays(msgspec.msgpack.decode(raw, type=dict))


def _with_arrays(value: Any) -> Any:
    """An array was a list of its type, its shape and its bytes."""
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    if isinstance(value, list):
        is_array = len(value) == 3 and isinstance(value[2], bytes)
        return array_from(*value) if is_array else [_with_arrays(item) for item in value]
    return value


def _renamed(old: Plain, **new_names: str) -> Plain:
    return {new_names.get(name, name): value for name, value in old.items()}


def _only(old: Plain, *names: str) -> Plain:
    """A field that had a default may be absent, and has the same default still."""
    return {name: old[name] for name in names if name in old}


def _named(matrix: np.ndarray, names: list[str]) -> Plain:
    return dict(zip(names, matrix.T, strict=True))


def _table(matrix: np.ndarray, names: list[str]) -> Plain:
    columns = _named(matrix, names)
    for name in columns.keys() & _WHOLE_NUMBERS:
        columns[name] = np.nan_to_num(columns[name]).astype(np.int64)
    return {"columns": columns}


def _windows(old: Plain) -> Plain:
    return _table(old["data"], _WINDOW)


def _samples(old: Plain) -> Plain:
    return _renamed(old | {"values": _named(old["values"], _SIGNALS)}, values="signals")


def _farm(old: Plain) -> Plain:
    clock = _renamed(old["roll_call"], clock="now", presumed="presumed_silent", idled="reports_idling")
    return _only(old, "names", "day") | {
        "clock": clock | {"waiting": _windows(clock["waiting"])},
        "mast": {"recent": _table(old["mast"]["recent"], _MAST)},
    }


def _model(old: Plain) -> Plain:
    return old | {"reference": _renamed(old["reference"], first_knot="first_knot_ms", spread="scatter")}


def _turbine(old: Plain, window_hours: float) -> Plain:
    performance, today = old["performance"], _windows(old["today"])
    baseline = old["baseline"]
    # Format 1 knew no neighbourhoods and no operating curves. A fit at the next midnight learns them from the history.
    stale = baseline["stale"] or baseline["fitted_day"] is not None
    ended = [{"start": start, "end": end, "reason": "alarm"} for start, end in performance["ended"]]
    last_weather = {name: column.tolist() for name, column in _named(old["quality"]["weather"], _WEATHER).items()}
    lost_kwh = {"underperformance": performance["lost_kwh"], **_lost_by_flag(old, today["columns"], window_hours)}
    return _only(old, "g", "day") | {
        "baseline": baseline | {"faults": baseline["faults"] + ended, "stale": stale},
        "standing": {
            "loss": 1 - old["known_ratio"],
            "misleading_power": not old["guides_peers"],
            **_only(old, "drift"),
        },
        "windower": _samples(old["windower"]),
        "flagger": _renamed(old["quality"] | {"weather": last_weather}, weather="last_weather"),
        "alarms": {
            "active": {kind: _alarm(alarm) for kind, alarm in old["alarms"]["active"].items()},
            "holders": old["alarms"]["holders"],
        },
        "lost": {"kwh": lost_kwh},
        "today": today,
        "latest": _windows(old["latest"]),
    }


def _lost_by_flag(old: Plain, today: Plain, window_hours: float) -> dict[str, float]:
    """Format 1 booked a day's losses only at its end."""
    lost_kwh = window_hours * np.fmax(today["expected_power_kw"] - np.maximum(today["power_kw"], 0), 0)
    return {
        cause: old["lost_kwh"][cause] + float(lost_kwh[today["flag"] == flag].sum())
        for cause, flag in _FLAG_OF_CAUSE.items()
    }


def _alarm(old: Plain) -> Plain:
    return {name: value for name, value in old.items() if name not in _COST} | {"cost": _only(old, *_COST)}


def _detectors(old: Plain, model: Plain | None) -> dict[str, Plain]:
    conditions = old["conditions"]

    def latch(name: str) -> Plain:
        was = conditions["latches"][name]
        expected, lost, scatter = was["sums"]
        counts = {"bad_windows": was["evidence"], "good_windows": was["against"], "onset": was["onset"]}
        cost = {"expected_kwh": expected, "lost_kwh": lost, "scatter_kwh": scatter, "wind_ms": was["wind"]}
        return {"latch": {"raised": name in old["alarms"]["holders"], **counts, **cost}}

    recent_power = {"recent_power_kw": conditions["recent_power"]}
    cap = {"cap_kw": conditions["cap_kw"], "cap_last_met": conditions["cap_seen"]}
    return {
        "frozen": latch("frozen") | recent_power,
        "derating": latch("plateau") | recent_power | cap,
        "plateaus": recent_power | cap,
        "icing": latch("cold_deficit"),
        "standstill": latch("standstill"),
        "outliers": _only(conditions, "recent_residuals"),
        "underperformance": _underperformance(old["performance"], model),
    }


def _underperformance(old: Plain, model: Plain | None) -> Plain:
    drifts = {view: _renamed(drift, waiting="quarantined") for view, drift in old["views"].items()}
    new = {
        "calibration": model and _calibration(model["calibration"]),
        "drifts": _renamed(drifts, peer="own"),
        "charts": {name: _chart(chart) for name, chart in old["charts"].items()},
        "waiting": _windows(old["waiting"]),
        "recent": [_totals(*both) for both in zip(old["tallies"]["peer"], old["tallies"]["solo"], strict=True)],
        "latest": old["latest"],
    }
    if not (episode := old["episode"]):
        return new
    tally, since_recovery = episode["tally"], episode["doubtful"]
    if episode["kind"] == "sensor_fault":
        errors = [tally["wind_gap"] / tally["wind_amount"]] if tally["wind_amount"] else []
        # The recent segments were seen through the faulty anemometer.
        return new | {"recent": [], "anemometer": {"errors": errors, "doubted_since": tally["start"], "raised": True}}
    # An episode kept its sums in one view, which must stand for all.
    new["episode"] = _only(episode, "view", "booked_kwh", "recovery") | {
        "fired_by": episode["chart"],
        "totals": _totals(tally, tally),
        "since_recovery": since_recovery and _totals(since_recovery, since_recovery),
    }
    return new


def _calibration(old: Plain) -> Plain:
    noise = {view: one | {"wander": one["sd"] / 4} for view, one in old["noise"].items()}
    return old | {"noise": noise | {"own": noise["peer"]}}


def _chart(old: Plain) -> Plain:
    held = old["held"]
    waiting = []
    if held:
        waiting = [_only(held, "ratio", "information") | {"wind_ms": held["wind"], "variance": 1 / held["information"]}]
    return _only(old, "curve", "factor") | {"waiting": waiting}


def _totals(peer: Plain, solo: Plain) -> Plain:
    def level(tally: Plain) -> Plain:
        return {"amount": tally["amount"], "total": tally["level"]}

    return _only(peer, "start", "segments") | {
        "levels": {"peer": level(peer), "solo": level(solo), "own": level(peer), "power": {}, "left": {}},
        "expected_kwh": peer["kwh"][0],
        "lost_kwh": {"peer": peer["kwh"][1], "solo": solo["kwh"][1]},
    }
