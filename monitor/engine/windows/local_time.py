"""The time on the farm's own clocks, daylight saving included."""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from monitor.records import DAY_MS, MINUTE_MS, Floats, Ints, Mask

DAY_MINUTES = DAY_MS // MINUTE_MS


def local_ms(time: Ints, zone: str) -> Ints:
    """Each time as the local clock shows it, in milliseconds since that clock showed 1970. They are in order."""
    first_day, last_day = int(time[0]) // DAY_MS, int(time[-1]) // DAY_MS
    offsets = {_offset_ms(day * DAY_MS, zone) for day in range(first_day, last_day + 2)}
    if len(offsets) == 1:
        return time + offsets.pop()
    return time + np.array([_offset_ms(one, zone) for one in time.tolist()])


def local_text(time: int, zone: str) -> str:
    """To the minute, with the zone's short name: `2015-06-01 14:30 CEST`."""
    try:
        return datetime.fromtimestamp(time // 1000, ZoneInfo(zone)).strftime("%Y-%m-%d %H:%M %Z")
    except (OverflowError, ValueError):  # the last day of the year 9999, which stands for "no end"
        return "the end of time"


def minute_of_day(local: Ints) -> Ints:
    return local % DAY_MS // MINUTE_MS


def within(values: Floats | Ints, start: float, end: float) -> Mask:
    """From `start` up to `end` on a clock or a compass, so past midnight or north if `end` is the less."""
    if start <= end:
        return (values >= start) & (values < end)
    return (values >= start) | (values < end)


@lru_cache(maxsize=1_024)
def _offset_ms(time: int, zone: str) -> int:
    offset = datetime.fromtimestamp(time / 1000, ZoneInfo(zone)).utcoffset()
    return round(offset.total_seconds() * 1000) if offset else 0
