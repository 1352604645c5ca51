"""Whether the turbine's anemometer can be believed. A departure that only the anemometer sees is the anemometer's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.engine.alarms.findings import Began, Ended, Finding
from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.underperformance.noise import Noise
from monitor.engine.detectors.underperformance.totals import Totals, trailing_losses
from monitor.engine.detectors.underperformance.views import View
from monitor.engine.neighbours.neighbourhood import PART_LOAD
from monitor.records import Floats, Kind

ANEMOMETER_RULE = "wind_vs_peers"
# Twice the log-likelihood ratio by which "the anemometer moved" must beat every other account. Tuning: twenty to one.
DECISIVE = 6.0
# As shares of wind speed. A nacelle anemometer is good to a few percent at best (IEC 61400-12-2), so a smaller
# error is followed in silence. The alarm clears at half of it, and under the last the anemometer reads true.
_ALARM_ERROR, _CLEAR_ERROR, _TRUE_ERROR = 0.04, 0.02, 0.01
# In segments, by tuning: how many an alarm needs, how many the present error is the median of, and after how many
# a small one is accepted.
_ALARM_SEGMENTS, _PRESENT_SEGMENTS, _ACCEPT_SEGMENTS = 3, 5, 14
_LEAST_WINDOWS = 3


def odds_for_anemometer(run: Sequence[Totals], noise: dict[str, Noise], since: Totals | None = None) -> Floats:
    """For the last segment, the last two and so on: twice the log-likelihood ratio of "the anemometer moved".

    It is set against the best of three other accounts: that the turbine's power changed, which both witnesses would
    see; that the neighbours had other wind, which only their power would; and that a neighbour's anemometer moved,
    which `solo` would not. Within a loss, `since` has the levels that a move is measured from.
    """
    if "power" not in noise:
        return np.zeros(len(run))

    trailing = trailing_losses(run)

    def loss_and_variance(view: str) -> tuple[Floats, Floats]:
        loss, amount = trailing[view]
        return loss - (since.loss(view) if since else 0.0), noise[view].sd ** 2 / amount + noise[view].wander ** 2

    by_wind, wind_variance = loss_and_variance("own")
    by_power, power_variance = loss_and_variance("power")
    alone, alone_variance = loss_and_variance("solo")
    # What the neighbours' anemometers saw too, and `own` has not taken out, is no sign against this one.
    seen_by_all, _ = trailing["left"]
    wind_variance = wind_variance + seen_by_all**2

    misfit_if_anemometer = by_power**2 / power_variance
    misfit_if_power_changed = (by_wind - by_power) ** 2 / (wind_variance + power_variance)
    misfit_if_other_wind = by_wind**2 / wind_variance
    misfit_if_a_neighbours = alone**2 / alone_variance + misfit_if_anemometer
    others = np.minimum.reduce([misfit_if_power_changed, misfit_if_other_wind, misfit_if_a_neighbours])
    return others - misfit_if_anemometer


def wind_error(own: View, true_loss: float, reference: Reference) -> float:
    """In log wind speed, how far the anemometer reads above the wind that the turbine's power implies."""
    power_kw = reference.power_kw(own.wind_ms) * (1 + own.ratio) / max(1 - true_loss, 0.1)
    load = power_kw / reference.rated_kw
    rows = (load > PART_LOAD[0]) & (load < PART_LOAD[1])
    if rows.sum() < _LEAST_WINDOWS:
        return math.nan
    errors = np.sort(np.log(own.wind_ms[rows] / reference.wind_for(power_kw[rows])))
    return float(errors[len(errors) // 2])


@dataclass
class AnemometerWatch:
    """While the anemometer is doubted, the turbine is judged by its neighbours' power alone."""

    offset: float = 0.0  # a small error that has been accepted and is corrected for, in log wind speed
    errors: list[float] = field(default_factory=list)  # beyond the offset, in each of the latest segments
    doubted_since: int | None = None
    doubted_segments: int = 0
    raised: bool = False

    @property
    def trusted(self) -> bool:
        return self.doubted_since is None

    def note(self, error: float) -> None:
        self.errors = [*self.errors[1 - _ACCEPT_SEGMENTS :], error]
        self.doubted_segments += not self.trusted

    def doubt(self, run: Sequence[Totals]) -> None:
        """It has been wrong all through these latest segments."""
        self.doubted_since = run[0].start
        self.doubted_segments = len(run)
        self.errors = self.errors[-len(run) :]

    def review(self, time: int) -> list[Finding]:
        """Raise or clear the alarm of a doubted anemometer, and trust it again once it is true or steady."""
        known = [error for error in self.errors if not math.isnan(error)]
        if self.doubted_since is None or not known:
            return []
        present = float(np.median(known[-_PRESENT_SEGMENTS:]))
        whole_error = self.offset + present
        if abs(present) > _ALARM_ERROR and len(known) >= _ALARM_SEGMENTS and not self.raised:
            self.raised = True
            return [_began(time, self.doubted_since, whole_error)]
        findings = (
            self.release(time, "reads the wind as its neighbours do again") if abs(present) < _CLEAR_ERROR else []
        )
        if not self.raised:
            if abs(whole_error) < _TRUE_ERROR:
                self._trust(0.0)
            elif self.doubted_segments >= _ACCEPT_SEGMENTS:
                self._trust(whole_error)
        return findings

    def steady_error(self) -> float | None:
        """The whole of its error over the latest segments, in log wind speed. None if none could tell."""
        known = [error for error in self.errors if not math.isnan(error)]
        return self.offset + float(np.median(known)) if known else None

    def release(self, time: int, reason: str) -> list[Finding]:
        if not self.raised:
            return []
        self.raised = False
        self.doubted_since = time
        self.doubted_segments = 0
        return [Ended(fired_by=ANEMOMETER_RULE, time=time, summary=reason)]

    def _trust(self, offset: float) -> None:
        self.offset = offset
        self.doubted_since = None
        self.errors = []


def _began(time: int, onset: int, error: float) -> Began:
    share = math.expm1(error)
    return Began(
        kind=Kind.SENSOR_FAULT,
        fired_by=ANEMOMETER_RULE,
        time=time,
        onset=onset,
        summary=f"has read the wind {abs(share):.0%} {'high' if share > 0 else 'low'} against its peers",
        cause="anemometer",
        evidence="Its power has moved against its own anemometer, and not against its neighbours' power.",
        advice="Check the anemometer and its calibration. Until then the turbine is judged by its neighbours alone.",
    )
