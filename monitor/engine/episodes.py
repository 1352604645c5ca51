"""A lasting departure from the curve: when it began, what it costs, what causes it, and when it is over."""

from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from monitor.engine.alarms import Cost, Finding
from monitor.engine.charts import Noise
from monitor.engine.reference import GRID, Reference
from monitor.engine.segments import Segments, View
from monitor.records import Floats, Kind

_BINS = np.arange(3.0, 17.0)
# Log-likelihood ratio of "healthy again" over "still at fault" that clears an alarm.
_RECOVERED = 6.0
# An anemometer's error, as a share of wind speed, below which the peers cannot tell it from their wakes.
SENSOR_ERROR = 0.03


@dataclass(frozen=True)
class Tally:
    """Sums over one segment or many, in one view."""

    start: int
    segments: int
    amount: float  # in average segments
    level: float  # power over expected, less 1, times `amount`
    wind_amount: float
    wind_gap: float  # the anemometer against the peers', times `wind_amount`
    power_gap: float  # the anemometer against the wind that the power implies, times `wind_amount`
    kwh: Floats  # expected and lost, by wind speed

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(
            self.start,
            self.segments + later.segments,
            self.amount + later.amount,
            self.level + later.level,
            self.wind_amount + later.wind_amount,
            self.wind_gap + later.wind_gap,
            self.power_gap + later.power_gap,
            self.kwh + later.kwh,
        )

    @property
    def loss(self) -> float:
        return -self.level / self.amount

    def sensor_error(self) -> tuple[float, float]:
        """How far the anemometer is from its peers, and the share of the power's departure that this explains."""
        if self.wind_amount < self.segments / 2 or not self.power_gap:
            return 0.0, 0.0
        return self.wind_gap / self.wind_amount, self.wind_gap / self.power_gap


def tally_segments(
    segments: Segments, views: dict[str, View], noise: dict[str, Noise], reference: Reference, hours: float
) -> dict[str, list[Tally]]:
    starts, expected, rows = segments["time"][:, 0].astype(int), segments["expected_power_kw"], np.arange(len(segments))
    bins = (_BINS[1:-1].searchsorted(segments["wind_speed_ms"]) + (len(_BINS) - 1) * rows[:, None]).ravel()

    def by_wind(power_kw: Floats) -> Floats:
        sums: Any = np.bincount(bins, hours * power_kw.ravel(), len(rows) * (len(_BINS) - 1))
        return sums.reshape(len(rows), -1)

    gaps = np.sort(segments["wind_gap"], axis=1)
    compared = np.isfinite(gaps).sum(axis=1)
    wind_amount = np.where(4 * compared >= segments.size, compared / segments.size, 0.0)
    wind_gap = np.where(wind_amount > 0, wind_amount * gaps[rows, compared // 2], 0.0)
    # Least squares for the error in log wind speed that would explain the power.
    slope = np.interp(segments["corrected_wind"], GRID, reference.sensitivity)
    weight = slope / segments["spread"] ** 2
    weight *= expected * (-wind_amount / ((weight * slope).sum(axis=1) + segments.size))[:, None]
    tallies, expected_kwh = {}, by_wind(expected)
    for name, view in views.items():
        level, information = view.levels()
        amount = noise[name].amount(information)
        sums = np.array([amount, amount * level, wind_amount, wind_gap, (weight * view.ratio).sum(axis=1)]).tolist()
        kwh = map(np.array, zip(expected_kwh, by_wind(view.lost_kw), strict=True))
        tallies[name] = list(map(Tally, starts.tolist(), repeat(1), *sums, kwh))
    return tallies


def total(tallies: list[Tally]) -> Tally:
    return sum(tallies[1:], tallies[0])


def since_onset(tallies: list[Tally]) -> list[Tally]:
    """The segments after the most likely step down."""
    level, amount = np.cumsum([(tally.level, tally.amount) for tally in reversed(tallies)], axis=0).T
    score = -level / np.sqrt(amount)
    # One segment alone is the noisiest reading of all, and the one that has just tripped the chart.
    score[0] = -np.inf if len(score) > 1 else score[0]
    return tallies[len(tallies) - 1 - int(score.argmax()) :]


@dataclass
class Episode:
    kind: Kind
    chart: str
    view: str
    sign: int  # 1 for a loss, -1 for an apparent gain
    tally: Tally
    booked_kwh: float = 0.0
    recovery: float = 0.0
    doubtful: Tally | None = None  # the segments since a recovery may have begun

    @property
    def fired_by(self) -> str:
        return "wind_vs_peers" if self.kind == Kind.SENSOR_FAULT else self.chart

    def add(self, tally: Tally, noise: Noise, smallest: float, largest: float) -> bool:
        """Returns whether it is over, by a CUSUM of the residuals between the episode's own size and none."""
        size = min(max(self.sign * self.tally.loss, smallest), largest)
        evidence = tally.amount * size * (size / 2 - self.sign * tally.loss) / noise.sd**2
        self.recovery = max(self.recovery + min(max(evidence, -_RECOVERED / 2), _RECOVERED / 2.5), 0.0)
        self.doubtful = self.doubtful + tally if self.doubtful else tally
        if not self.recovery:
            self.tally, self.doubtful = self.tally + self.doubtful, None
        return self.recovery >= _RECOVERED

    def book(self) -> float:
        """The loss in kWh that is not yet on the books. They only ever grow, as a counter must."""
        news = max(float(self.tally.kwh[1].sum()) - self.booked_kwh, 0.0) * (self.kind == Kind.UNDERPERFORMANCE)
        self.booked_kwh += news
        return news

    def likely_kind(self, *, settled: bool) -> Kind:
        """A first verdict goes by the nearer cause; changing one takes a clear margin."""
        error, explained = self.tally.sensor_error()
        margin = 0.15 * settled * (-1 if self.kind == Kind.SENSOR_FAULT else 1)
        sensor = error > SENSOR_ERROR * (1 + margin) and explained > 0.5 + margin
        return Kind.SENSOR_FAULT if sensor or self.sign < 0 else Kind.UNDERPERFORMANCE

    def cost(self, noise: Noise) -> Cost:
        if self.kind == Kind.SENSOR_FAULT:
            return Cost()
        expected, lost = self.tally.kwh
        loss = lost.sum() / expected.sum()
        # The second term is the healthy level's own wander, which no length of episode averages out.
        sd = float(np.hypot(noise.sd / np.sqrt(self.tally.amount), noise.sd / 4))
        return Cost.of(loss, sd, lost.sum(), _affected(expected, lost - loss / 2 * expected))

    def finding(self, noise: Noise) -> Finding:
        cost = self.cost(noise)
        if self.kind == Kind.SENSOR_FAULT:
            error = np.expm1(self.tally.sensor_error()[0])
            summary = f"has read the wind {abs(error):.0%} {'high' if error > 0 else 'low'} against its peers"
        else:
            summary = (
                f"has made {cost.loss_pct}% less power than it should ({cost.loss_low_pct} to {cost.loss_high_pct}%), "
                f"at {cost.wind_low_ms:g} to {cost.wind_high_ms:g} m/s,"
            )
        return Finding(self.kind, self.fired_by, self.tally.start, summary, cost)


def _affected(expected: Floats, excess: Floats) -> tuple[float, float]:
    """The run of wind speeds that holds the most loss beyond half the average rate."""
    sums = np.concatenate(([0.0], np.cumsum(np.where(expected > 0, excess, -1e-9))))
    runs = np.where(np.tri(len(sums), k=-1, dtype=bool), sums[:, None] - sums, -np.inf)
    high, low = np.unravel_index(runs.argmax(), runs.shape)
    return float(_BINS[low]), float(_BINS[high])
