"""A lasting loss: when it began, what it costs, and when it is over."""

from dataclasses import dataclass

import numpy as np

from monitor.engine.alarms.cost import estimated_cost
from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.totals import WIND_EDGES_MS, Totals
from monitor.records import UNKNOWN_CAUSE, Cost, Floats

# All of these are tuning. The log-likelihood ratio of "healthy again" over "still at fault" that clears an alarm,
# and the most that one segment may add to it or take from it.
_RECOVERED = 6.0
_MOST_FOR_RECOVERY, _MOST_AGAINST_RECOVERY = _RECOVERED / 2.5, _RECOVERED / 2
# A loss that has stood for only a few segments was less sure, and needs less to clear it.
_RECOVERED_AT_ONCE, _RECOVERED_A_SEGMENT = 4.5, 0.1


@dataclass
class Episode:
    fired_by: str
    view: str
    totals: Totals
    cause: str = UNKNOWN_CAUSE
    booked_kwh: float = 0.0
    recovery: float = 0.0  # the CUSUM toward "healthy again"
    since_recovery: Totals | None = None  # the segments since a recovery may have begun

    @property
    def loss(self) -> float:
        return self.totals.loss(self.view)

    @property
    def segments(self) -> int:
        return self.totals.segments + (self.since_recovery.segments if self.since_recovery else 0)

    @property
    def recovered(self) -> bool:
        return self.recovery >= min(_RECOVERED, _RECOVERED_AT_ONCE + _RECOVERED_A_SEGMENT * self.totals.segments)

    def extend(self, segment: Totals, noise: Noise, smallest: float, largest: float) -> None:
        """Take a segment into a CUSUM between no loss and the episode's own, held from `smallest` to `largest`."""
        size = min(max(self.loss, smallest), largest)
        level = segment.levels[self.view]
        evidence = level.amount * size * (size / 2 - level.loss) / noise.sd**2
        evidence = min(max(evidence, -_MOST_AGAINST_RECOVERY), _MOST_FOR_RECOVERY)
        self.recovery = max(self.recovery + evidence, 0.0)
        self.since_recovery = self.since_recovery + segment if self.since_recovery else segment
        if not self.recovery:
            self.totals += self.since_recovery
            self.since_recovery = None

    def book(self) -> float:
        """The loss in kWh that is not yet on the books. They only ever grow."""
        unbooked = max(float(self.totals.lost_kwh[self.view].sum()) - self.booked_kwh, 0.0)
        self.booked_kwh += unbooked
        return unbooked

    def cost(self, noise: Noise) -> Cost:
        expected, lost = self.totals.expected_kwh, self.totals.lost_kwh[self.view]
        loss = self.totals.energy_loss(self.view)
        sd = noise.error(self.totals.levels[self.view].amount)
        return estimated_cost(loss, sd, lost.sum(), _affected_winds(expected, lost - loss / 2 * expected))


def _affected_winds(expected_kwh: Floats, excess_kwh: Floats) -> tuple[float, float]:
    """The run of wind speeds that holds the most loss beyond half the average rate."""
    sums = np.concatenate(([0.0], np.cumsum(np.where(expected_kwh > 0, excess_kwh, -1e-9))))
    runs = np.where(np.tri(len(sums), k=-1, dtype=bool), sums[:, None] - sums, -np.inf)
    high, low = np.unravel_index(runs.argmax(), runs.shape)
    return float(WIND_EDGES_MS[low]), float(WIND_EDGES_MS[high])
