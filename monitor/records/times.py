"""Times, which are integer milliseconds since the Unix epoch, in UTC."""

from dataclasses import dataclass
from datetime import UTC, datetime

from monitor.records.arrays import Ints, Mask

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
# A time before all others.
NEVER = -(2**60)
# A stamp outside 1990 to 2100 is an unset clock or a wrong unit, not a measurement.
EARLIEST_MS = 631_152_000_000
LATEST_MS = 4_102_444_800_000


@dataclass(frozen=True)
class Period:
    """From `start` up to `end`."""

    start: int
    end: int
    reason: str

    def holds(self, time: Ints) -> Mask:
        return (time >= self.start) & (time < self.end)


def to_ms(moment: datetime) -> int:
    return round(moment.timestamp() * 1000)


def iso(time_ms: int) -> str:
    """ISO 8601 in UTC, to the second."""
    return datetime.fromtimestamp(int(time_ms) // 1000, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
