"""Format 1: the tables."""

import sqlite3

_TABLES = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE inbox (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, received INTEGER NOT NULL, kind TEXT NOT NULL, body BLOB NOT NULL
);
CREATE TABLE dead_letters (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, received INTEGER NOT NULL,
    topic TEXT NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL, payload BLOB NOT NULL
);
CREATE TABLE shelf (key TEXT PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE turbines (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE windows (
    time INTEGER NOT NULL, turbine INTEGER NOT NULL,
    wind_speed_ms REAL, power_kw REAL, wind_speed_std_ms REAL, wind_direction_deg REAL, temperature_c REAL,
    pressure_hpa REAL, air_density_kgm3 REAL, turbulence_intensity REAL, wind_shear REAL, humidity_pct REAL,
    pitch_deg REAL, power_limit_kw REAL, status INTEGER, samples INTEGER, coverage REAL, flag INTEGER,
    expected_power_kw REAL, expected_low_kw REAL, expected_high_kw REAL, temporal_residual_kw REAL,
    PRIMARY KEY (time, turbine)
) WITHOUT ROWID;
CREATE TABLE chart (
    turbine TEXT NOT NULL, time INTEGER NOT NULL, klf REAL, threshold REAL, chart TEXT,
    performance_ratio REAL, ratio_low REAL, ratio_high REAL,
    PRIMARY KEY (turbine, time)
) WITHOUT ROWID;
CREATE TABLE alarms (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, turbine TEXT NOT NULL,
    event TEXT NOT NULL, delivered INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX alarms_by_turbine ON alarms (turbine, time);
CREATE INDEX outbox ON alarms (seq) WHERE NOT delivered;
"""


def migrate(db: sqlite3.Connection) -> None:
    for statement in _TABLES.split(";"):
        db.execute(statement)
