"""The signal glossary, and the records that pass between the layers."""

from monitor.records.alarms import UNKNOWN_CAUSE, Alarm, ChartPoint, Cost, Kind
from monitor.records.amounts import MAD_TO_SD, Z90, amount_text, rounded_amount
from monitor.records.arrays import Floats, Ints, Mask, distinct, groups, take_rows
from monitor.records.samples import Samples, check_turbines
from monitor.records.signals import (
    COLUMN,
    COMPONENT_NAME,
    COMPONENT_RANGE_C,
    SIGNAL_RANGES,
    SIGNALS,
    Status,
    all_watched,
    component_column,
    component_of,
    rearranged,
    signal_range,
)
from monitor.records.times import DAY_MS, EARLIEST_MS, HOUR_MS, LATEST_MS, MINUTE_MS, NEVER, Period, iso, to_ms
from monitor.records.windows import FLAG_NAMES, WINDOW_RESULTS, Flag, Windows, window_keys

__all__ = [
    "COLUMN",
    "COMPONENT_NAME",
    "COMPONENT_RANGE_C",
    "DAY_MS",
    "EARLIEST_MS",
    "FLAG_NAMES",
    "HOUR_MS",
    "LATEST_MS",
    "MAD_TO_SD",
    "MINUTE_MS",
    "NEVER",
    "SIGNALS",
    "SIGNAL_RANGES",
    "UNKNOWN_CAUSE",
    "WINDOW_RESULTS",
    "Z90",
    "Alarm",
    "ChartPoint",
    "Cost",
    "Flag",
    "Floats",
    "Ints",
    "Kind",
    "Mask",
    "Period",
    "Samples",
    "Status",
    "Windows",
    "all_watched",
    "amount_text",
    "check_turbines",
    "component_column",
    "component_of",
    "distinct",
    "groups",
    "iso",
    "rearranged",
    "rounded_amount",
    "signal_range",
    "take_rows",
    "to_ms",
    "window_keys",
]
