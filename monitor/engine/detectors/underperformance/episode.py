"""A lasting departure from the curve: when it began, what it costs, what causes it, and when it is over."""

from dataclasses import dataclass

import numpy as np

from monitor.engine.alarms.cost import estimated_cost
from monitor.engine.alarms.findings import Began, Ended
from monitor.engine.detectors.underperformance.charts import Noise
from monitor.engine.detectors.underperformance.totals import WIND_EDGES_MS, Totals
from monitor.records import Cost, Floats, Kind

# All of these are tuning. The log-likelihood ratio of "healthy again" over "still at fault" that clears an alarm,
# and the most that one segment may add to it or take from it.
_RECOVERED = 6.0
_MOST_FOR_RECOVERY, _MOST_AGAINST_RECOVERY = _RECOVERED / 2.5, _RECOVERED / 2
# An anemometer's error, as a share of wind speed, below which the peers cannot tell it from their wakes.
SENSOR_ERROR = 0.03
# The anemometer is blamed if it explains this share of the loss. To change a verdict takes the margin more.
_EXPLAINED, _VERDICT_MARGIN = 0.5, 0.15
# The healthy level's own wander, in deviations of a segment. No length of episode averages it out.
_WANDER = 0.25

_ADVICE = "Check pitch and yaw alignment, the blades, and recent parameter changes."
_SOLO_ADVICE = "Seen without help from the peers: if they are in alarm too, look for a cause across the farm."
_SENSOR_ADVICE = "Check the anemometer and its calibration; power cannot be judged until then."


@dataclass
class Episode:
    kind: Kind
    chart: str
    view: str
    sign: int  # 1 for a loss, -1 for an apparent gain
    totals: Totals
    booked_kwh: float = 0.0
    recovery: float = 0.0  # the CUSUM toward "healthy again"
    since_recovery: Totals | None = None  # the segments since a recovery may have begun

    @property
    def fired_by(self) -> str:
        return "wind_vs_peers" if self.kind == Kind.SENSOR_FAULT else self.chart

    @property
    def recovered(self) -> bool:
        return self.recovery >= _RECOVERED

    def extend(self, segment: Totals, noise: Noise, smallest: float, largest: float) -> None:
        """Take a segment into a CUSUM between no loss and the episode's own, held from `smallest` to `largest`."""
        size = min(max(self.sign * self.totals.loss, smallest), largest)
        evidence = segment.amount * size * (size / 2 - self.sign * segment.loss) / noise.sd**2
        evidence = min(max(evidence, -_MOST_AGAINST_RECOVERY), _MOST_FOR_RECOVERY)
        self.recovery = max(self.recovery + evidence, 0.0)
        self.since_recovery = self.since_recovery + segment if self.since_recovery else segment
        if not self.recovery:
            self.totals += self.since_recovery
            self.since_recovery = None

    def book(self) -> float:
        """The loss in kWh that is not yet on the books. They only ever grow."""
        if self.kind != Kind.UNDERPERFORMANCE:
            return 0.0
        unbooked = max(float(self.totals.lost_kwh.sum()) - self.booked_kwh, 0.0)
        self.booked_kwh += unbooked
        return unbooked

    def likely_kind(self, *, settled: bool) -> Kind:
        """A first verdict goes by the nearer cause; changing a `settled` one takes a clear margin."""
        error, explained = self.totals.sensor_error()
        margin = 0.0
        if settled:
            margin = -_VERDICT_MARGIN if self.kind == Kind.SENSOR_FAULT else _VERDICT_MARGIN
        reads_high = error > SENSOR_ERROR * (1 + margin) and explained > _EXPLAINED + margin
        return Kind.SENSOR_FAULT if reads_high or self.sign < 0 else Kind.UNDERPERFORMANCE

    def cost(self, noise: Noise) -> Cost:
        if self.kind == Kind.SENSOR_FAULT:
            return Cost()
        expected, lost = self.totals.expected_kwh, self.totals.lost_kwh
        loss = lost.sum() / expected.sum()
        sd = float(np.hypot(noise.sd / np.sqrt(self.totals.amount), _WANDER * noise.sd))
        return estimated_cost(loss, sd, lost.sum(), _affected_winds(expected, lost - loss / 2 * expected))

    def began(self, time: int, noise: Noise) -> Began:
        cost = self.cost(noise)
        if self.kind == Kind.SENSOR_FAULT:
            error = np.expm1(self.totals.sensor_error()[0])
            summary = f"has read the wind {abs(error):.0%} {'high' if error > 0 else 'low'} against its peers"
            advice = _SENSOR_ADVICE
        else:
            summary = (
                f"has made {cost.loss_pct}% less power than it should ({cost.loss_low_pct} to {cost.loss_high_pct}%), "
                f"at {cost.wind_low_ms:g} to {cost.wind_high_ms:g} m/s,"
            )
            advice = _SOLO_ADVICE if self.view == "solo" else _ADVICE
        return Began(
            kind=self.kind,
            fired_by=self.fired_by,
            time=time,
            onset=self.totals.start,
            summary=summary,
            advice=advice,
            cost=cost,
        )

    def ended(self, time: int, reason: str, noise: Noise) -> Ended:
        return Ended(fired_by=self.fired_by, time=time, summary=reason, cost=self.cost(noise))


def _affected_winds(expected_kwh: Floats, excess_kwh: Floats) -> tuple[float, float]:
    """The run of wind speeds that holds the most loss beyond half the average rate."""
    sums = np.concatenate(([0.0], np.cumsum(np.where(expected_kwh > 0, excess_kwh, -1e-9))))
    runs = np.where(np.tri(len(sums), k=-1, dtype=bool), sums[:, None] - sums, -np.inf)
    high, low = np.unravel_index(runs.argmax(), runs.shape)
    return float(WIND_EDGES_MS[low]), float(WIND_EDGES_MS[high])
