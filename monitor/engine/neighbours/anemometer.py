"""How a turbine's anemometer usually reads beside its peers', by wind direction, as wakes make that differ."""

from dataclasses import dataclass, field

import numpy as np

from monitor.records import Floats, Ints, Windows

# Physics: a wake is 20 to 30 degrees wide.
_SECTORS = 36
# The rest are tuning.
LEARNING_STEP_DAYS = 3  # the offsets change this often
_MEMORY_DAYS = 120
_QUARANTINE_DAYS = 5  # so that an alarm can still withdraw the start of its fault
_READY_DAYS = 10
_LARGEST_GAP = 0.3  # in log wind speed; more is a front passing through the farm
_PRIOR_WINDOWS = 10  # a sector starts from the mean of all sectors, with the weight of this many windows
_LEAST_WIND_MS = 0.1


def _sector(direction_deg: Floats) -> Ints:
    """Windows with no direction share one more sector."""
    return np.fmin(np.floor(direction_deg * (_SECTORS / 360)), _SECTORS).astype(np.int64)


def _no_sums() -> Floats:
    """A count and a total for each sector."""
    return np.zeros((2, _SECTORS + 1))


@dataclass
class AnemometerOffsets:
    sums: Floats = field(default_factory=_no_sums)
    gathered: Floats = field(default_factory=_no_sums)  # since the last learning step
    quarantined: list[Floats] = field(default_factory=list)
    offsets: Floats = field(default_factory=lambda: np.zeros(_SECTORS + 1))
    days: int = 0

    @property
    def ready(self) -> bool:
        return self.days >= _READY_DAYS

    def log_wind(self, windows: Windows) -> Floats:
        """Log wind speed, less this turbine's usual offset from the farm."""
        reading = np.log(np.maximum(windows["wind_speed_ms"], _LEAST_WIND_MS))
        return reading - self.offsets[_sector(windows["wind_direction_deg"])]

    def gather(self, windows: Windows) -> None:
        """Take healthy windows that have been compared with the peers."""
        compared = np.isfinite(windows["wind_gap"])
        sector = _sector(windows["wind_direction_deg"][compared])
        gap = windows["wind_gap"][compared].clip(-_LARGEST_GAP, _LARGEST_GAP)
        peers = windows["wind_peers"][compared]
        # Every turbine learns at once, so each takes only its share of a gap.
        offset = self.offsets[sector] + gap * peers / (peers + 1)
        np.add.at(self.gathered[0], sector, 1.0)
        np.add.at(self.gathered[1], sector, offset)

    def learn(self) -> None:
        """Put what was gathered in quarantine, and learn from what comes out of it."""
        if not self.gathered.any():
            return
        self.quarantined.append(self.gathered)
        self.gathered = _no_sums()
        while self.quarantined and (not self.ready or self._days_of_oldest_in_quarantine() >= _QUARANTINE_DAYS):
            self.sums = self.sums * (1 - LEARNING_STEP_DAYS / _MEMORY_DAYS) + self.quarantined.pop(0)
            count, total = self.sums
            self.offsets = (total + _PRIOR_WINDOWS * total.sum() / count.sum()) / (count + _PRIOR_WINDOWS)
            self.days += LEARNING_STEP_DAYS

    def withdraw(self) -> None:
        """Forget what has not been learned from yet, as it may be the start of a fault."""
        self.quarantined = []
        self.gathered = _no_sums()

    def _days_of_oldest_in_quarantine(self) -> int:
        return (len(self.quarantined) - 1) * LEARNING_STEP_DAYS
