"""What the engine publishes: alarms, and the points of its charts."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from monitor.records.times import iso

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

    @property
    def is_first_raising(self) -> bool:
        """Not a clearing, and not a revision of an alarm that is already out."""
        return self.state == "raised" and not self.revision

    @property
    def is_notice(self) -> bool:
        """Nobody need act on it."""
        return self.kind == Kind.HEADING_SHIFT and self.cause != "yaw"

    @property
    def has_later_onset(self) -> bool:
        """It has been revised for a further step, which came after it was raised."""
        return self.onset > self.time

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
