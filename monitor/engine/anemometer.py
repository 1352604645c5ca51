"""How a turbine's anemometer usually reads beside its peers', by wind direction, as wakes make that differ."""

from dataclasses import dataclass, field

import numpy as np

from monitor.records import Floats, Ints, Windows

_SECTORS = 36
_MEMORY_DAYS, _QUARANTINE_DAYS, _READY_DAYS = 120, 5, 10


def _sector(direction: Floats) -> Ints:
    """Windows with no direction share one more sector."""
    return np.fmin(np.floor(direction * (_SECTORS / 360)), _SECTORS).astype(np.int64)


def _no_sums() -> Floats:
    """A count and a total for each sector."""
    return np.zeros((2, _SECTORS + 1))


@dataclass
class Anemometer:
    sums: Floats = field(default_factory=_no_sums)
    gathered: Floats = field(default_factory=_no_sums)
    waiting: list[Floats] = field(default_factory=list)
    offsets: Floats = field(default_factory=lambda: np.zeros(_SECTORS + 1))
    days: int = 0

    @property
    def ready(self) -> bool:
        return self.days >= _READY_DAYS

    def reading(self, windows: Windows) -> Floats:
        """Log wind speed, less this turbine's usual offset from the farm."""
        return np.log(np.maximum(windows["wind_speed_ms"], 0.1)) - self.offsets[_sector(windows["wind_direction_deg"])]

    def add(self, windows: Windows) -> None:
        rows = np.isfinite(windows["wind_gap"])
        sector, peers = _sector(windows["wind_direction_deg"][rows]), windows["wind_peers"][rows]
        # Every turbine learns at once, so each takes only its share of a gap.
        offset = self.offsets[sector] + windows["wind_gap"][rows].clip(-0.3, 0.3) * peers / (peers + 1)
        # One by one, which rounds the same for any batches.
        np.add.at(self.gathered[0], sector, 1.0)
        np.add.at(self.gathered[1], sector, offset)

    def learn(self, days: int) -> None:
        """Put what the last `days` gathered in quarantine, and learn from what comes out of it."""
        if not self.gathered.any():
            return
        self.waiting.append(self.gathered)
        self.gathered = _no_sums()
        while self.waiting and (len(self.waiting) - 1) * days >= _QUARANTINE_DAYS * self.ready:
            self.sums = self.sums * (1 - days / _MEMORY_DAYS) + self.waiting.pop(0)
            count, total = self.sums
            self.offsets = (total + 10 * total.sum() / count.sum()) / (count + 10)
            self.days += days

    def withdraw(self) -> None:
        self.waiting, self.gathered = [], _no_sums()
