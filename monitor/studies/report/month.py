"""Calendar months on the farm's own clocks."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Self
from zoneinfo import ZoneInfo

from monitor.errors import InputError
from monitor.records import to_ms


@dataclass(frozen=True)
class Month:
    year: int
    number: int
    zone: str

    @classmethod
    def parse(cls, text: str, zone: str) -> Self:
        """From text such as 2015-06."""
        found = re.fullmatch(r"((?:19|20)\d\d)-(0?[1-9]|1[0-2])", text.strip())
        if not found:
            raise InputError(f"{text!r} is not a month; write the year and the month, as in 2015-06")
        return cls(int(found[1]), int(found[2]), zone)

    @classmethod
    def holding(cls, time: int, zone: str) -> Self:
        """The month in which `time` lies."""
        local = local_time(time, zone)
        return cls(local.year, local.month, zone)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def title(self) -> str:
        return f"{local_time(self.start, self.zone):%B %Y}"

    @property
    def start(self) -> int:
        return to_ms(datetime(self.year, self.number, 1, tzinfo=ZoneInfo(self.zone)))

    @property
    def end(self) -> int:
        return self.shifted(1).start

    def shifted(self, months: int) -> "Month":
        """So many months later."""
        year, index = divmod(12 * self.year + self.number - 1 + months, 12)
        return Month(year, index + 1, self.zone)


def last_full_month(start: int, end: int, zone: str, slack_ms: int) -> Month:
    """The last month that data from `start` to `end` spans, give or take the slack. Failing that, the fullest."""
    unfinished = Month.holding(end + slack_ms, zone)
    finished = unfinished.shifted(-1)
    if start <= finished.start + slack_ms:
        return finished
    return max(finished, unfinished, key=lambda month: min(end, month.end) - max(start, month.start))


def local_time(time: int, zone: str) -> datetime:
    """A time as the farm's clocks show it."""
    return datetime.fromtimestamp(time // 1000, ZoneInfo(zone))
