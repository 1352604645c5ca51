"""The watch for lasting losses: segments go to the charts, and a chart over its threshold opens an episode."""

from dataclasses import dataclass, field

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.findings import Ended
from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.contract import Assessment, Context, Detector, Report
from monitor.engine.detectors.underperformance.calibration import (
    Calibration,
    baseline_segments,
    calibrate,
    follow_drift,
)
from monitor.engine.detectors.underperformance.charts import DESIGNS, Chart, performance_ratio
from monitor.engine.detectors.underperformance.drift import REMEMBERED_SEGMENTS
from monitor.engine.detectors.underperformance.episode import SENSOR_ERROR, Episode
from monitor.engine.detectors.underperformance.segments import Drifts, cut, segment_size, usable, view_segment
from monitor.engine.detectors.underperformance.totals import Totals, mean_loss, since_onset, total
from monitor.records import Z90, ChartPoint, Cost, Kind, Period, Windows

# All of these are tuning. In segments: how far back an onset is sought, how much makes "lately", and how much an
# episode needs before its first verdict may be changed.
_ONSET_SEGMENTS, _LATELY_SEGMENTS, _SECOND_VERDICT_SEGMENTS = 90, 6, 12
# A refit waits while a factor is above this.
_SUSPECT_FACTOR = 0.7
# As shares of the small loss: the least that an alarm must cost, and the least that a recovery is measured from.
_LEAST_COST, _LEAST_RECOVERY = 0.5, 0.8
# Peers that have improved also make a turbine look worse. Its own past must show this share of the loss.
_LEAST_SEEN_ALONE = 0.25
# As multiples of `SENSOR_ERROR`: an anemometer this low is at fault, and one within the second reads true again.
_READS_LOW, _READS_TRUE = 1.5, 0.5
# A low reading must explain the gain to within this share.
_GAIN_EXPLAINED_WITHIN = 0.5


def _no_segments() -> dict[str, list[Totals]]:
    return {"peer": [], "solo": []}


@dataclass
class Underperformance(Detector):
    """It raises `underperformance`, or `sensor_fault` when the anemometer explains the departure."""

    name = "underperformance"

    calibration: Calibration | None = None
    drifts: Drifts = field(default_factory=Drifts)
    charts: dict[str, Chart] = field(default_factory=dict)
    waiting: Windows = field(default_factory=Windows)  # usable windows that do not yet make a segment
    recent: dict[str, list[Totals]] = field(default_factory=_no_segments)  # by view, a segment each
    episode: Episode | None = None
    latest: ChartPoint | None = None

    def inspect(self, windows: Windows, context: Context) -> Report:
        report = Report()
        if not (self.calibration and context.reference):
            return report
        windows = windows.take(usable(windows))
        if not context.knows_usual_wind:
            windows = windows.with_columns(wind_gap=np.full(len(windows), np.nan))
        segments, self.waiting = cut(Windows.concat([self.waiting, windows]), segment_size(context.config))
        for segment in segments:
            report.extend(self._follow(segment, context, context.reference, self.calibration))
        return report

    def learn(self, history: Windows, context: Context, *, maturity: float, settled: bool) -> None:
        assert context.reference
        if settled and self.calibration:
            # Twice what the drift needs, as not every window is usable.
            latest = history.take(slice(-2 * REMEMBERED_SEGMENTS * segment_size(context.config), None))
            segments = baseline_segments(latest, context.config)[-REMEMBERED_SEGMENTS:]
            self.drifts, _ = follow_drift(segments, self.calibration.trust)
        else:
            self.calibration, self.drifts = calibrate(history, context.reference, context.config, maturity)
            self._restart(context.reference, self.calibration)

    def forget(self, time: int, reason: str) -> Report:
        report = self._close(time, reason)
        vars(self).update(vars(Underperformance()))
        # The operator has said that what follows is healthy.
        return Report(report.findings)

    def exclude(self, period: Period, time: int, context: Context) -> Report:
        """If the loss goes on outside the period, the charts find it again."""
        if not (self.episode and self.episode.totals.start < period.end and period.start <= time):
            return Report()
        assert context.reference and self.calibration
        report = self._close(time, "was in a period that is now excluded")
        self._restart(context.reference, self.calibration)
        return report

    def assess(self, context: Context) -> Assessment:
        drift = self.drifts.peer.level
        if self.episode:
            totals = self.episode.totals
            return Assessment(totals.start, totals.loss, suspect=True, misleads_peers=True, drift=drift)
        near_threshold = any(chart.factor > _SUSPECT_FACTOR for chart in self.charts.values())
        # A turbine that has lately gained, on its peers and on its own past, would make them look worse.
        gain = min((-mean_loss(run[-_LATELY_SEGMENTS:]) for run in self.recent.values() if run), default=0)
        has_gained = gain > context.config.alarms.small_loss_pct / 100
        return Assessment(suspect=near_threshold, misleads_peers=has_gained, drift=drift)

    def shown_chart(self) -> Chart:
        """The chart whose curve stands for the turbine: the quickest one that can see what is wrong."""
        return self.charts["klf_solo" if self.episode and self.episode.view == "solo" else "klf_short"]

    def ongoing_cost(self) -> Cost | None:
        """What the underperformance that is in alarm has cost so far."""
        if self.calibration and self.episode and self.episode.kind == Kind.UNDERPERFORMANCE:
            return self.episode.cost(self.calibration.noise[self.episode.view])
        return None

    def _follow(self, segment: Windows, context: Context, reference: Reference, calibration: Calibration) -> Report:
        """Take one segment: view it, update the charts, and decide."""
        config = context.config
        time = int(segment["time"][-1]) + config.window.ms
        forgiven = largest_forgiven_drift(config, calibration)
        views, learned_drifts = view_segment(segment, self.drifts, calibration.trust, forgiven)
        for name, view in views.items():
            totals = Totals.of(segment, view, calibration.noise[name], reference, config.window.hours)
            self.recent[name] = [*self.recent[name][1 - _ONSET_SEGMENTS :], totals]
        for name, design in DESIGNS.items():
            self.charts[name] = self.charts[name].after(views[design.view], reference, design, calibration.limits[name])
        self.latest = self._chart_point(time, context.turbine, reference, calibration)

        if self.episode:
            report = self._continue(self.episode, time, config, reference, calibration)
        elif episode := self._loss(config, calibration) or self._false_gain():
            report = self._open(episode, time, calibration)
        else:
            report = Report()
            self.drifts = learned_drifts
        if self.episode:
            report.lost_kwh.append(("underperformance", self.episode.book()))
        report.chart.append(self.latest)
        return report

    def _loss(self, config: Config, calibration: Calibration) -> Episode | None:
        least_cost = _LEAST_COST * config.alarms.small_loss_pct / 100
        for name, design in DESIGNS.items():
            if self.charts[name].factor <= calibration.limits[name].threshold:
                continue
            run = since_onset(self.recent[design.view])
            totals = total(run)
            # A chart can also trip on a dip in light wind that costs next to no energy.
            costly = totals.loss > 0 and totals.lost_kwh.sum() > least_cost * totals.expected_kwh.sum()
            seen_alone = mean_loss(self.recent["solo"][-len(run) :]) > _LEAST_SEEN_ALONE * totals.loss
            if costly and seen_alone:
                return Episode(Kind.UNDERPERFORMANCE, name, design.view, 1, totals)
        return None

    def _false_gain(self) -> Episode | None:
        """An anemometer that reads low flatters the turbine, and would hide a real loss."""
        if len(self.recent["solo"]) < _LATELY_SEGMENTS:
            return None
        lately = total(self.recent["solo"][-_LATELY_SEGMENTS:])
        error, explained = lately.sensor_error()
        if error < -_READS_LOW * SENSOR_ERROR and abs(explained - 1) < _GAIN_EXPLAINED_WITHIN:
            return Episode(Kind.SENSOR_FAULT, "", "solo", -1, lately)
        return None

    def _open(self, episode: Episode, time: int, calibration: Calibration) -> Report:
        episode.kind = episode.likely_kind(settled=False)
        self.episode = episode
        self.drifts = self.drifts.withdrawn()
        return Report([episode.began(time, calibration.noise[episode.view])])

    def _continue(
        self, episode: Episode, time: int, config: Config, reference: Reference, calibration: Calibration
    ) -> Report:
        noise = calibration.noise[episode.view]
        smallest = _LEAST_RECOVERY * config.alarms.small_loss_pct / 100 * calibration.widening
        episode.extend(self.recent[episode.view][-1], noise, smallest, config.alarms.large_loss_pct / 100)
        if episode.recovered or self._reads_true_again(episode):
            report = self._close(time, "is back on its curve")
            self._restart(reference, calibration)
            return report
        kind = episode.likely_kind(settled=True)
        if kind == episode.kind or episode.totals.segments < _SECOND_VERDICT_SEGMENTS:
            return Report()
        reason = f"turns out to have another fault, now raised as {kind}"
        first_verdict = Ended(fired_by=episode.fired_by, time=time, summary=reason)
        episode.kind = kind
        return Report([first_verdict, episode.began(time, noise)])

    def _reads_true_again(self, episode: Episode) -> bool:
        """A gain can outlast the low reading that it began with: the season may have turned meanwhile."""
        if episode.sign > 0:
            return False
        error, _ = total(self.recent["solo"][-_LATELY_SEGMENTS:]).sensor_error()
        return error != 0 and error > -_READS_TRUE * SENSOR_ERROR

    def _close(self, time: int, reason: str) -> Report:
        episode, self.episode = self.episode, None
        if not (episode and self.calibration):
            return Report()
        ended = episode.ended(time, reason, self.calibration.noise[episode.view])
        return Report([ended], unhealthy=[Period(episode.totals.start, time, "alarm")])

    def _restart(self, reference: Reference, calibration: Calibration) -> None:
        limits = calibration.limits
        self.charts = {name: Chart.start(reference, design, limits[name].noise) for name, design in DESIGNS.items()}
        self.recent = _no_segments()

    def _chart_point(self, time: int, turbine: str, reference: Reference, calibration: Calibration) -> ChartPoint:
        nearest = max(self.charts, key=lambda name: self.charts[name].factor / calibration.limits[name].threshold)
        ratio, sd = performance_ratio(self.shown_chart().curve, reference)
        return ChartPoint(
            time=time,
            turbine=turbine,
            klf=round(self.charts[nearest].factor, 4),
            threshold=round(calibration.limits[nearest].threshold, 4),
            chart=nearest,
            performance_ratio=round(ratio, 4),
            ratio_low=round(ratio - Z90 * sd, 4),
            ratio_high=round(ratio + Z90 * sd, 4),
        )


def largest_forgiven_drift(config: Config, calibration: Calibration) -> float:
    """As a share of power: half the small loss.

    A chart fires about halfway to the loss that it looks for, so a creeping loss is then raised at about the small
    loss itself. A young baseline forgives much more, as its drift must also follow the seasons; the cube is tuning.
    """
    return config.alarms.small_loss_pct / 100 / 2 * calibration.widening**3
