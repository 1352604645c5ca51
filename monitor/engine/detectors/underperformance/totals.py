"""Sums over a run of segments: all that an episode needs to know of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.charts import Noise
from monitor.engine.detectors.underperformance.segments import View
from monitor.records import Floats, Windows

# Energy is summed between these wind speeds; the outer bins are open-ended.
WIND_EDGES_MS = np.arange(3.0, 17.0)
# A segment says something of the anemometer if this share of its windows had peers. Tuning.
_LEAST_COMPARED = 0.25


@dataclass(frozen=True)
class Totals:
    """The sufficient statistics of one segment or many, in one view."""

    start: int
    segments: int
    amount: float  # in average segments
    level: float  # power over expected, less 1, times `amount`
    wind_amount: float  # in segments that were compared with the peers' wind throughout
    wind_gap: float  # the anemometer against the peers', times `wind_amount`
    power_gap: float  # the anemometer against the wind that the power implies, times `wind_amount`
    expected_kwh: Floats  # by wind speed
    lost_kwh: Floats

    @classmethod
    def of(cls, segment: Windows, view: View, noise: Noise, reference: Reference, window_hours: float) -> "Totals":
        level, information = view.level()
        amount = noise.amount(information)
        wind_amount, wind_gap = _wind_gap(segment)
        return cls(
            start=int(segment["time"][0]),
            segments=1,
            amount=amount,
            level=amount * level,
            wind_amount=wind_amount,
            wind_gap=wind_amount * wind_gap,
            power_gap=wind_amount * _wind_error_that_explains(view, segment, reference),
            expected_kwh=_by_wind(segment, window_hours * segment["expected_power_kw"]),
            lost_kwh=_by_wind(segment, window_hours * view.lost_kw),
        )

    def __add__(self, later: "Totals") -> "Totals":
        sums = {name: value + getattr(later, name) for name, value in vars(self).items()}
        sums["start"] = self.start
        return Totals(**sums)

    @property
    def loss(self) -> float:
        """As a share of expected power."""
        return -self.level / self.amount

    def sensor_error(self) -> tuple[float, float]:
        """How far the anemometer is from its peers, and the share of the power's departure that this explains."""
        if self.wind_amount < self.segments / 2 or not self.power_gap:
            return 0.0, 0.0
        return self.wind_gap / self.wind_amount, self.wind_gap / self.power_gap


def total(run: Sequence[Totals]) -> Totals:
    return sum(run[1:], run[0])


def mean_loss(run: Sequence[Totals]) -> float:
    return -sum(one.level for one in run) / sum(one.amount for one in run)


def since_onset(run: list[Totals]) -> list[Totals]:
    """The segments after the most likely step down."""
    level, amount = np.cumsum([(one.level, one.amount) for one in reversed(run)], axis=0).T
    score = -level / np.sqrt(amount)
    if len(score) > 1:
        # One segment alone is the noisiest reading of all, and the one that has just tripped the chart.
        score[0] = -np.inf
    return run[len(run) - 1 - int(score.argmax()) :]


def _by_wind(segment: Windows, kwh: Floats) -> Floats:
    bins = WIND_EDGES_MS[1:-1].searchsorted(segment["wind_speed_ms"])
    return np.bincount(bins, kwh, len(WIND_EDGES_MS) - 1).astype(float)


def _wind_gap(segment: Windows) -> tuple[float, float]:
    """The share of its windows that were compared with the peers' wind, and their median gap."""
    gaps = np.sort(segment["wind_gap"])
    compared = int(np.isfinite(gaps).sum())
    if compared < _LEAST_COMPARED * len(segment):
        return 0.0, 0.0
    return compared / len(segment), float(gaps[compared // 2])


def _wind_error_that_explains(view: View, segment: Windows, reference: Reference) -> float:
    """In log wind speed, by least squares. The ridge keeps a segment at rated power from claiming a huge one."""
    slope_kw = reference.sensitivity_kw(segment["corrected_wind_ms"])
    weight = slope_kw / segment["scatter_kw"] ** 2
    surplus_kw = view.ratio * segment["expected_power_kw"]
    return -float((weight * surplus_kw).sum() / ((weight * slope_kw).sum() + len(segment)))
