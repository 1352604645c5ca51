"""Slices of the bundled data, as files and as a gateway's messages."""

from functools import cache

import pandas as pd

from monitor.inputs.bundled import la_haute_borne

_NAMES = {
    "Date_time": "time",
    "Wind_turbine_name": "turbine",
    "Ws_avg": "wind_speed_ms",
    "P_avg": "power_kw",
    "Wa_avg": "wind_direction_deg",
    "Ot_avg": "temperature_c",
    "Ba_avg": "pitch_deg",
}
_ANGLES = {"Ya_avg": "nacelle_deg", "Va_avg": "vane_deg"}


@cache
def _whole(with_angles):
    names = _NAMES | _ANGLES if with_angles else _NAMES
    table = pd.read_parquet(la_haute_borne(), columns=list(names)).rename(columns=names)
    table["time"], table["turbine"] = pd.to_datetime(table["time"], utc=True), table["turbine"].astype(str)
    return table.astype(dict.fromkeys(list(names.values())[2:], float)).sort_values("time", kind="stable")


def recorded(start, end, turbines=("R80721", "R80736"), *, with_angles=False):
    table = _whole(with_angles)
    return table[(table["time"] >= start) & (table["time"] < end) & table["turbine"].isin(turbines)].copy()


def with_injected_loss(table, turbine, start, end, loss):
    hit = (table["turbine"] == turbine) & (table["time"] >= start) & (table["time"] < end) & (table["power_kw"] > 0)
    return table.assign(power_kw=table["power_kw"].where(~hit, table["power_kw"] * (1 - loss)))


def as_messages(table, farm="test"):
    return [
        (f"wind/{farm}/{row.pop('turbine')}/telemetry", row | {"time": row["time"].isoformat()})
        for row in table.to_dict("records")
    ]
