"""The glossary of signals. A missing value is NaN."""

import re
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from monitor.records.arrays import Floats

# Signal: the range that physics allows. The order is that of `Samples.values` and of the result files: only append.
SIGNAL_RANGES: dict[str, tuple[float, float]] = {
    "wind_speed_ms": (0.0, 75.0),
    "power_kw": (-2_000.0, 50_000.0),
    "wind_speed_std_ms": (0.0, 25.0),
    "wind_direction_deg": (-360.0, 720.0),
    "temperature_c": (-60.0, 60.0),
    "pressure_hpa": (500.0, 1_100.0),
    "air_density_kgm3": (0.6, 1.7),
    "turbulence_intensity": (0.0, 2.0),
    "wind_shear": (-3.0, 3.0),
    "humidity_pct": (0.0, 105.0),
    "pitch_deg": (-15.0, 110.0),
    "power_limit_kw": (0.0, 50_000.0),
    "status": (0.0, 4.0),
    "rotor_rpm": (0.0, 1_000.0),  # a small turbine turns at several hundred
    "nacelle_deg": (-1_080.0, 1_080.0),  # some controllers count on through the three turns that the cables allow
    "vane_deg": (-180.0, 360.0),  # the wind's angle to the nacelle; a window's is from -180 to 180
}
SIGNALS = tuple(SIGNAL_RANGES)
COLUMN = {name: index for index, name in enumerate(SIGNALS)}

# The temperatures that a farm names under `watch` are signals too, each in a column `component_<name>_c`.
COMPONENT_NAME = "[a-z][a-z0-9_]{0,47}"
_COMPONENT_COLUMN = re.compile(f"component_({COMPONENT_NAME})_c")
# Physics: the best insulation of a winding is rated for 220 °C. A broken Pt100 reads 850, or -200 and below.
COMPONENT_RANGE_C = (-60.0, 240.0)


def component_column(component: str) -> str:
    """The column of samples and windows that holds a watched component's temperature."""
    return f"component_{component}_c"


def component_of(column: str) -> str | None:
    """The component whose temperature a column holds, if it holds one."""
    found = _COMPONENT_COLUMN.fullmatch(column)
    return found[1] if found else None


def signal_range(signal: str) -> tuple[float, float]:
    """The range that physics allows a signal or a watched temperature."""
    return COMPONENT_RANGE_C if component_of(signal) else SIGNAL_RANGES[signal]


def all_watched(*watched: Iterable[str]) -> tuple[str, ...]:
    """Each of these columns once, in the order that they first come."""
    return tuple(dict.fromkeys(column for columns in watched for column in columns))


def rearranged(values: Floats, watched: tuple[str, ...], wanted: tuple[str, ...]) -> Floats:
    """A table of the signals and then the `watched` temperatures, as one of the signals and then those `wanted`."""
    if watched == wanted:
        return values
    table = np.full((len(values), len(SIGNALS) + len(wanted)), np.nan)
    table[:, : len(SIGNALS)] = values[:, : len(SIGNALS)]
    for index, column in enumerate(wanted, len(SIGNALS)):
        if column in watched:
            table[:, index] = values[:, len(SIGNALS) + watched.index(column)]
    return table


class Status(IntEnum):
    """What the controller says it is doing. A window takes the highest value among its samples."""

    RUNNING = 0
    CURTAILED = 1
    ICING = 2
    STOPPED = 3
    MAINTENANCE = 4
