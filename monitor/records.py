"""The signal glossary, and the records that pass between the layers.

Times are integer milliseconds since the Unix epoch, in UTC. A missing value is NaN.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from enum import IntEnum, StrEnum
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
if TYPE_CHECKING:
    # What a stage makes: as a rule a named tuple, so that its signature shows the columns.
    Columns = NamedTuple | Mapping[str, NDArray[Any]]

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
# Every interval that the monitor reports is of 90%: this many standard deviations to each side.
Z90 = 1.645
# The standard deviation of a normal distribution, in median absolute deviations.
MAD_TO_SD = 1.4826
# A time before all others.
NEVER = -(2**60)
# A stamp outside 1990 to 2100 is an unset clock or a wrong unit, not a measurement.
EARLIEST_MS = 631_152_000_000
LATEST_MS = 4_102_444_800_000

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


@dataclass(frozen=True)
class Samples:
    """A batch of telemetry in order of arrival: one row a sample, one column of `values` a signal."""

    names: tuple[str, ...]
    turbine: Ints  # index into `names`
    time: Ints
    values: Floats
    watched: tuple[str, ...] = ()  # the temperatures' columns, which follow those of `SIGNALS` in `values`

    def __len__(self) -> int:
        return len(self.time)

    @classmethod
    def from_rows(
        cls,
        turbines: Sequence[str],
        times: Sequence[int],
        values: Sequence[Sequence[float]],
        watched: tuple[str, ...] = (),
    ) -> Self:
        codes: dict[str, int] = {}
        turbine = np.array([codes.setdefault(name, len(codes)) for name in turbines], dtype=np.int64)
        table = np.array(values, dtype=np.float64).reshape(len(times), len(SIGNALS) + len(watched))
        return cls(tuple(codes), turbine, np.array(times, dtype=np.int64), table, watched)

    @classmethod
    def concat(cls, batches: Sequence["Samples"]) -> Self:
        if not batches:
            return cls.from_rows([], [], [])
        codes: dict[str, int] = {}
        turbine = [
            np.array([codes.setdefault(name, len(codes)) for name in batch.names], dtype=np.int64)[batch.turbine]
            for batch in batches
        ]
        time = np.concatenate([batch.time for batch in batches])
        watched = all_watched(*(batch.watched for batch in batches))
        values = np.vstack([rearranged(batch.values, batch.watched, watched) for batch in batches])
        return cls(tuple(codes), np.concatenate(turbine), time, values, watched)

    def take(self, rows: slice | Ints | Mask) -> "Samples":
        return Samples(self.names, self.turbine[rows], self.time[rows], take_rows(self.values, rows), self.watched)

    def chunks(self, size: int) -> Iterator["Samples"]:
        for start in range(0, len(self), size):
            yield self.take(slice(start, start + size))

    @property
    def signals(self) -> tuple[str, ...]:
        """The name of each column of `values`."""
        return (*SIGNALS, *self.watched)

    def signal(self, name: str) -> Floats:
        """A view of its column. A watched temperature that the batch lacks reads as NaN."""
        if name in self.watched:
            return self.values[:, len(SIGNALS) + self.watched.index(name)]
        return np.full(len(self), np.nan) if component_of(name) else self.values[:, COLUMN[name]]

    def with_signals(self, **signals: Floats | float) -> "Samples":
        """A copy with these signals or watched temperatures added or replaced."""
        watched = all_watched(self.watched, filter(component_of, signals))
        copy = replace(self, values=rearranged(self.values, self.watched, watched).copy(), watched=watched)
        for name, values in signals.items():
            copy.signal(name)[:] = values
        return copy


class Flag(IntEnum):
    """Why a window was or was not used. The numbers are stored: only append."""

    OK = 0
    MISSING = 1
    OUT_OF_RANGE = 2
    FROZEN = 3
    STOPPED = 4
    CURTAILED = 5
    OUTLIER = 6
    LOW_WIND = 7
    HIGH_WIND = 8
    DERATED = 9
    ICING = 10
    MAINTENANCE = 11


FLAG_NAMES = tuple(flag.name.lower() for flag in Flag)

# What is written out and stored for each window, after `time` and `turbine`. Signals that were added to the glossary
# after `status` come last, so that a program that reads columns by position goes on working.
WINDOW_RESULTS = (
    *SIGNALS[: COLUMN["status"] + 1],
    "samples",
    "coverage",
    "flag",
    "expected_power_kw",
    "expected_low_kw",
    "expected_high_kw",
    "temporal_residual_kw",
    *SIGNALS[COLUMN["status"] + 1 :],
)
_MAY_BE_ABSENT = frozenset(("time", "turbine", *WINDOW_RESULTS))


@dataclass(frozen=True)
class Windows:
    """A table of windows with named columns. `time` is a window's start, and `turbine` its turbine's number.

    A signal or result that the table lacks reads as NaN, so a farm pays nothing for what it does not send.
    The engine never writes into a table: each stage returns its own columns, and `with_columns` joins them on.
    """

    columns: dict[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def concat(cls, tables: Sequence["Windows"]) -> "Windows":
        """One table after another. A column that some of them lack is NaN there."""
        tables = [table for table in tables if len(table)]
        if len(tables) == 1:
            return tables[0]
        if tables and all(table.columns.keys() == tables[0].columns.keys() for table in tables):
            return Windows({name: np.concatenate([one.columns[name] for one in tables]) for name in tables[0].columns})
        types = {name: column.dtype for table in tables for name, column in table.columns.items()}
        return Windows({name: _joined(tables, name, dtype) for name, dtype in types.items()})

    def __len__(self) -> int:
        return len(self.columns.get("time", ()))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.columns:
            return self.columns[name]
        if name in _MAY_BE_ABSENT or not len(self) or component_of(name):
            return np.full(len(self), np.nan)
        raise KeyError(f"no stage has made a column called {name!r}")

    @property
    def watched(self) -> tuple[str, ...]:
        """The columns of watched temperatures that the table has."""
        return tuple(filter(component_of, self.columns))

    def with_columns(self, made: "Columns | None" = None, /, **more: Any) -> "Windows":
        """A new table with what a stage has made. A column of the same name is replaced."""
        added = made._asdict() if isinstance(made, tuple) else made or {}
        return Windows({**self.columns, **added, **more})

    def take(self, rows: slice | Ints | Mask) -> "Windows":
        if not isinstance(rows, slice) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return Windows({name: column[rows] for name, column in self.columns.items()})

    def only(self, *names: str) -> "Windows":
        """Those of these columns that the table has."""
        return Windows({name: self.columns[name] for name in names if name in self.columns})

    def overwritten_by(self, new: "Windows") -> "Windows":
        """One turbine's windows and these, in time order. A new one replaces an old one with the same start."""
        if not (len(self) and len(new)) or new["time"][0] > self["time"][-1]:
            return Windows.concat([self, new])
        both = Windows.concat([new, self])
        _, first = np.unique(both["time"], return_index=True)
        return both.take(first)

    def copy(self) -> "Windows":
        return Windows({name: column.copy() for name, column in self.columns.items()})

    def flagged(self, *flags: Flag) -> Mask:
        """Which windows have any of these flags."""
        column = self["flag"]
        if len(flags) == 1:
            return column == int(flags[0])
        return _is_one_of(flags).take(column.astype(np.intp, copy=False))


@cache
def _is_one_of(flags: tuple[Flag, ...]) -> Mask:
    """For each flag's number."""
    return np.isin(np.arange(len(Flag)), flags)


def _joined(tables: Sequence[Windows], name: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    def part(table: Windows) -> NDArray[Any]:
        if name in table.columns:
            return table.columns[name]
        return np.full(len(table), np.nan, dtype if dtype.kind == "f" else float)

    return np.concatenate([part(table) for table in tables])


@dataclass(frozen=True)
class Period:
    """From `start` up to `end`."""

    start: int
    end: int
    reason: str

    def holds(self, time: Ints) -> Mask:
        return (time >= self.start) & (time < self.end)


UNKNOWN_CAUSE = "unknown"


class Kind(StrEnum):
    UNDERPERFORMANCE = "underperformance"
    DERATING = "derating"
    ICING = "icing"
    STOPPED = "stopped"
    SENSOR_FAULT = "sensor_fault"
    NO_DATA = "no_data"
    HEADING_SHIFT = "heading_shift"
    OVERHEATING = "overheating"


@dataclass(frozen=True, kw_only=True)
class Cost:
    """What a fault has cost so far, and at which wind speeds. The interval is of 90%. None is not known."""

    loss_pct: float | None = None
    loss_low_pct: float | None = None
    loss_high_pct: float | None = None
    lost_kwh: float | None = None
    wind_low_ms: float | None = None
    wind_high_ms: float | None = None


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """The raising or clearing of an alarm. `time` is when it could first be known; `onset` is an estimate."""

    id: str
    farm: str
    turbine: str
    kind: Kind
    state: str
    time: int
    message: str
    onset: int
    fired_by: str
    cause: str = UNKNOWN_CAUSE
    evidence: str = ""  # why that cause, in words
    cost: Cost = field(default_factory=Cost)
    component: str = ""  # what runs hot; several are joined by commas
    shift_deg: float | None = None  # the size of a step in heading or vane, clockwise
    rise_k: float | None = None  # how much too warm the hottest of them was when this was last told
    revision: int = 0  # how often late data, an operator or a later finding has changed it
    acknowledged: bool = False
    note: str = ""  # an operator's latest
    closed_by: str = ""  # the operator's action that ended it, if one did

    def public(self) -> dict[str, Any]:
        """As it appears in `alarms.jsonl` and on MQTT."""
        event = asdict(self)
        cost = event.pop("cost")
        return event | cost | {"kind": str(self.kind), "time": iso(self.time), "onset": iso(self.onset)}


@dataclass(frozen=True, kw_only=True)
class ChartPoint:
    """A turbine's charts after one segment. `klf` and `threshold` are of the chart nearest to its limit."""

    time: int
    turbine: str
    klf: float
    threshold: float
    chart: str
    performance_ratio: float
    ratio_low: float
    ratio_high: float
    # raised, in_alarm or cleared; over the threshold with no alarm, unconfirmed or anemometer; or else empty
    verdict: str = ""


def window_keys(windows: Windows) -> Ints:
    """A number for each window that no other turbine or start has, and that sorts by time."""
    return (windows["time"] // MINUTE_MS * 2**32 + windows["turbine"]).astype(np.int64)


def take_rows(table: NDArray[Any], rows: slice | Ints | Mask) -> NDArray[Any]:
    """`table[rows]`, in half the time for a few hundred rows."""
    if isinstance(rows, slice):
        return table[rows]
    return table.compress(rows, axis=0) if rows.dtype == bool else table.take(rows, axis=0)


def groups(keys: Ints | Floats) -> Iterator[tuple[int, Ints]]:
    """Each key, with the rows that have it, in their order."""
    order = np.argsort(keys, kind="stable")
    if len(order):
        ranked = keys[order]
        for start, stop in pairwise([0, *(np.flatnonzero(ranked[1:] != ranked[:-1]) + 1).tolist(), len(order)]):
            yield int(ranked[start]), order[start:stop]


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """As `np.unique`, and many times quicker for values that are mostly in order."""
    ranked = np.sort(values, kind="stable")
    return np.concatenate((ranked[:1], ranked[1:][ranked[1:] != ranked[:-1]]))


def rounded_amount(amount: float) -> float:
    """Power or energy: whole from 10 up, and below that with the decimals that a small turbine needs."""
    return float(round(amount, 0 if abs(amount) >= 10 else 1 if abs(amount) >= 1 else 2)) + 0.0


def amount_text(amount: float) -> str:
    """`rounded_amount` as it is shown: 2,050 or 6.5."""
    return f"{rounded_amount(amount):,.15g}"


def to_ms(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)


def iso(time_ms: int) -> str:
    """ISO 8601 in UTC, to the second."""
    return datetime.fromtimestamp(int(time_ms) // 1000, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def check_turbines(names: Sequence[str], known: Collection[str]) -> list[str]:
    for name in names:
        if name not in known:
            listed = ", ".join(sorted(known)[:20]) + ", ..." * (len(known) > 20)
            raise InputError(f"there is no turbine {name!r}; there {'are ' + listed if known else 'are none yet'}")
    return list(dict.fromkeys(names))
