"""The watch for lasting losses: segments go to the charts, and a chart over its threshold opens an episode."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.findings import Ended
from monitor.engine.baseline.new_level import NewLevel
from monitor.engine.baseline.reference import Reference
from monitor.engine.detectors.contract import Assessment, Context, Detector, Report
from monitor.engine.detectors.underperformance import causes
from monitor.engine.detectors.underperformance.acceptance import accepted_level
from monitor.engine.detectors.underperformance.anemometer import (
    ANEMOMETER_RULE,
    DECISIVE,
    AnemometerWatch,
    odds_for_anemometer,
    wind_error,
)
from monitor.engine.detectors.underperformance.calibration import Calibration, calibrate, renewed_drifts
from monitor.engine.detectors.underperformance.charts import DESIGNS, Chart, chart_point
from monitor.engine.detectors.underperformance.episode import Episode
from monitor.engine.detectors.underperformance.reading import read_segment
from monitor.engine.detectors.underperformance.segments import cut, for_segments, segment_size, usable
from monitor.engine.detectors.underperformance.surplus import SURPLUS_RULE, SurplusWatch
from monitor.engine.detectors.underperformance.testimony import Witness, witnesses
from monitor.engine.detectors.underperformance.totals import Totals, level_of, since_onset, total
from monitor.engine.detectors.underperformance.verdict import (
    is_seen_by_power,
    least_loss_by_power,
    turns_out_neighbours_gained,
    view_of_loss,
)
from monitor.engine.detectors.underperformance.views import Drifts
from monitor.records import UNKNOWN_CAUSE, Alarm, ChartPoint, Cost, Kind, Period, Windows

# All of these are tuning. How far back an onset is sought.
_ONSET_SEGMENTS = 90
# A refit waits while a factor is above this.
_SUSPECT_FACTOR = 0.7
# The least that a recovery is measured from, as a share of the least loss that the charts look for.
_LEAST_RECOVERY = 0.8
# By number of segments, the share of that loss from which a gain would mislead the neighbours. A longer mean is surer.
_MISLEADING_GAINS = {8: 0.6, 16: 0.45}
# A pitch that has moved makes a loss likely. For this many segments, one of this share of the small loss will do.
_PITCH_SEGMENTS, _PITCH_LOSS = 28, 0.5
_PITCH_CHART = "klf_pitch"
_NO_LOSS = Cost(loss_pct=0.0, loss_low_pct=0.0, loss_high_pct=0.0, lost_kwh=0.0)


@dataclass
class Underperformance(Detector):
    """It raises `underperformance`, and `sensor_fault` for a departure that is a sensor's."""

    name = "underperformance"
    final_rules = frozenset({*DESIGNS, _PITCH_CHART, ANEMOMETER_RULE, SURPLUS_RULE})

    calibration: Calibration | None = None
    drifts: Drifts = field(default_factory=Drifts)
    charts: dict[str, Chart] = field(default_factory=dict)
    waiting: Windows = field(default_factory=Windows)  # usable windows that do not yet make a segment
    recent: list[Totals] = field(default_factory=list)  # a segment each
    episode: Episode | None = None
    anemometer: AnemometerWatch = field(default_factory=AnemometerWatch)
    surplus: SurplusWatch = field(default_factory=SurplusWatch)
    segments_off_pitch: int = 0  # since the working pitch moved
    latest: ChartPoint | None = None

    def inspect(self, windows: Windows, context: Context) -> Report:
        report = Report()
        if self.calibration and context.reference:
            waiting = Windows.concat([for_segments(self.waiting), for_segments(windows).take(usable(windows))])
            segments, self.waiting = cut(waiting, segment_size(context.config))
            for segment in segments:
                report.extend(self._follow(segment, context, context.reference, self.calibration))
        return report

    def learn(self, history: Windows, context: Context, *, maturity: float, settled: bool) -> None:
        assert context.reference
        has_neighbours = bool(np.isfinite(history["neighbours_power"]).any())
        if settled and self.calibration and (self.calibration.trust.power_weight or not has_neighbours):
            self.drifts = renewed_drifts(history, context.reference, context.config, self.calibration.trust)
        else:
            self.calibration, self.drifts = calibrate(history, context.reference, context.config, maturity)
            self._restart(context.reference, self.calibration)
        # The drifts now hold whatever error the anemometer had while it was trusted.
        self.anemometer.offset = 0.0

    def forget(self, time: int, reason: str) -> Report:
        findings = self._end_all(time, reason).findings
        vars(self).update(vars(Underperformance()))
        return Report(findings)

    def exclude(self, period: Period, time: int, context: Context) -> Report:
        """If the fault goes on outside the period, it is found again."""
        faulty_since = self._faulty_since()
        if faulty_since is None or faulty_since >= period.end or period.start > time:
            return Report()
        assert context.reference and self.calibration
        report = self._end_all(time, "was in a period that is now excluded")
        self.anemometer = AnemometerWatch(self.anemometer.offset)
        self._restart(context.reference, self.calibration)
        return report

    def dismiss(self, rules: set[str], time: int, context: Context) -> None:
        if not (rules & self.final_rules and context.reference and self.calibration):
            return
        if ANEMOMETER_RULE in rules:
            self.anemometer = AnemometerWatch(self.anemometer.offset)
        if SURPLUS_RULE in rules:
            self.surplus = SurplusWatch()
        if self.episode and self.episode.fired_by in rules:
            self.episode = None
        self._start_afresh(context.reference, self.calibration)

    @classmethod
    def can_accept(cls, alarm: Alarm) -> bool:
        return alarm.kind == Kind.UNDERPERFORMANCE or alarm.fired_by == ANEMOMETER_RULE

    def accept(self, alarm: Alarm, time: int, context: Context) -> Report | None:
        if not (context.reference and self.calibration):
            return None
        if alarm.kind == Kind.UNDERPERFORMANCE and self.episode:
            level = accepted_level(self.episode, self.recent, self.drifts, self.calibration, context)
            self.episode = None
        elif alarm.fired_by == ANEMOMETER_RULE and (error := self.anemometer.steady_error()) is not None:
            level = NewLevel(since=alarm.onset, wind_ratio=math.exp(error))
            self.anemometer = AnemometerWatch()
        else:
            return None
        self._start_afresh(context.reference, self.calibration)
        return Report(unhealthy=[Period(level.since, time, "accepted")], new_level=level)

    def ongoing_costs(self) -> dict[str, Cost]:
        cost = self.ongoing_cost()
        return {self.episode.fired_by: cost} if self.episode and cost else {}

    def witnesses(self) -> list[Witness]:
        """What each says of the loss that is in alarm."""
        return witnesses(self.episode.totals, self.calibration.noise) if self.episode and self.calibration else []

    def assess(self, context: Context) -> Assessment:
        faulty_since = self._faulty_since()
        near_threshold = any(chart.factor > _SUSPECT_FACTOR for chart in self.charts.values())
        power_is_off = self.episode is not None or self.surplus.since is not None or self._has_gained()
        return Assessment(
            faulty_since=faulty_since,
            loss=self.episode.loss if self.episode else 0.0,
            loss_since=self.episode.totals.start if self.episode else None,
            suspect=faulty_since is not None or near_threshold,
            misleading_power=power_is_off,
            misleading_wind=not self.anemometer.trusted,
            drift=self.drifts.own.level,
            power_drift=self.drifts.power.level,
            wind_offset=self.anemometer.offset,
        )

    def shown_chart(self) -> Chart:
        """The chart whose curve stands for the turbine: the quickest one that can see what is wrong."""
        return self.charts["klf_solo" if self.episode and self.episode.view == "solo" else "klf_short"]

    def visible_loss(self) -> float | None:
        """The smallest lasting loss that it looks for now, as a share of power. None if it is not watching."""
        if not self.calibration:
            return None
        least = self.calibration.least_loss("peer")
        return least if self.anemometer.trusted else least_loss_by_power(self.calibration)

    def ongoing_cost(self) -> Cost | None:
        """What the underperformance that is in alarm has cost so far."""
        if self.calibration and self.episode:
            return self.episode.cost(self.calibration.noise[self.episode.view])
        return None

    def _follow(self, segment: Windows, context: Context, reference: Reference, calibration: Calibration) -> Report:
        """Take one segment: hear the witnesses, update the charts, look to the sensors, and decide."""
        config = context.config
        # Late windows count as they come, and the charts' time never steps back.
        time = max(int(segment["time"].max()), self.latest.time if self.latest else 0) + config.window.ms
        reading = read_segment(segment, reference, calibration, self.drifts, self.anemometer, config)
        self.recent = [*self.recent[1 - _ONSET_SEGMENTS :], reading.totals]
        off_pitch = abs(context.pitch_shift_deg) >= causes.PITCH_FAULT_DEG
        self.segments_off_pitch = self.segments_off_pitch + 1 if off_pitch else 0
        for name, design in DESIGNS.items():
            view = reading.views[design.view]
            self.charts[name] = self.charts[name].after(view, reference, design, calibration.limits[name])
        self.latest = chart_point(time, context.turbine, self.charts, self.shown_chart(), reference, calibration.limits)
        pitch_factor = self._pitch_factor(config, calibration)
        if pitch_factor > self.latest.klf / self.latest.threshold:
            self.latest = replace(self.latest, chart=_PITCH_CHART, klf=round(pitch_factor, 4), threshold=1.0)

        # What the turbine really loses, as far as it is known without its anemometer.
        weight = calibration.trust.power_weight if reading.totals.levels["power"].amount else 0.0
        true_loss = weight * reading.totals.loss("power") + (1 - weight) * self._own_loss()
        self.anemometer.note(wind_error(reading.views["own"], true_loss, reference))

        was_trusted, was_in_alarm = self.anemometer.trusted, self.episode is not None
        report = self._review_sensors(time, reference, calibration)
        # The reading then rests on drifts that have just been withdrawn.
        newly_doubted = was_trusted and not self.anemometer.trusted
        if self.episode:
            report.extend(self._continue(self.episode, time, context, reference, calibration))
        elif episode := self._loss(config, calibration):
            if self._may_be_the_offset(episode, calibration):
                self._doubt(self.recent[-episode.segments :], reference, calibration)
            else:
                report.extend(self._open(episode, time, context, calibration))
        elif self.surplus.since is None and not newly_doubted:
            self.drifts = reading.drifts
        if self.episode:
            report.lost_kwh.append(("underperformance", self.episode.book()))
        self.latest = replace(self.latest, verdict=self._verdict(self.latest, was_in_alarm=was_in_alarm))
        report.chart.append(self.latest)
        return report

    def _verdict(self, point: ChartPoint, *, was_in_alarm: bool) -> str:
        if self.episode:
            return "in_alarm" if was_in_alarm else "raised"
        if was_in_alarm:
            return "cleared"
        if point.klf <= point.threshold:
            return ""
        return "unconfirmed" if self.anemometer.trusted else "anemometer"

    def _review_sensors(self, time: int, reference: Reference, calibration: Calibration) -> Report:
        report = Report()
        if self.anemometer.trusted:
            report = self._doubt_anemometer(time, reference, calibration)
        doubted_since, surplus_since = self.anemometer.doubted_since, self.surplus.since
        was_raised = self.anemometer.raised
        report.findings += self.anemometer.review(time)
        if self.anemometer.trusted:
            report.findings += self.surplus.review(self.recent, calibration.noise["solo"], time)
        elif self.anemometer.raised:
            report.findings += self.surplus.release(time, "had a surplus that was its anemometer's")
        if doubted_since is not None and was_raised and not self.anemometer.raised:
            report.unhealthy.append(Period(doubted_since, time, "alarm"))
        if surplus_since is not None and self.surplus.since is None:
            report.unhealthy.append(Period(surplus_since, time, "alarm"))
        elif self.surplus.since is not None:
            self.drifts = self.drifts.withdrawn()
        return report

    def _doubt_anemometer(self, time: int, reference: Reference, calibration: Calibration) -> Report:
        """Look for a step of the anemometer: in health, within a loss, or as the whole of what seemed a loss."""
        episode, noise = self.episode, calibration.noise
        run = self.recent[-episode.segments :] if episode else self.recent
        is_all_of_it = episode is not None and odds_for_anemometer(run, noise)[-1] > DECISIVE
        if not is_all_of_it:
            odds = odds_for_anemometer(run, noise, episode.totals if episode else None)
            if odds.max() <= DECISIVE:
                return Report()
            run = run[len(run) - 1 - int(odds.argmax()) :]
        self._doubt(run, reference, calibration)
        if not episode:
            return Report()
        # A loss that the neighbours' power never showed had no other witness than this anemometer.
        if not is_all_of_it and (episode.view == "solo" or episode.totals.loss("power") > 0):
            return Report()
        self.episode = None
        summary = "turns out to have lost nothing: its anemometer has moved"
        return Report([Ended(fired_by=episode.fired_by, time=time, summary=summary, cost=_NO_LOSS)])

    def _doubt(self, run: list[Totals], reference: Reference, calibration: Calibration) -> None:
        self.anemometer.doubt(run)
        self.drifts = self.drifts.withdrawn()
        self._restart(reference, calibration)

    def _may_be_the_offset(self, episode: Episode, calibration: Calibration) -> bool:
        """An anemometer that was taken to read low looks like a loss once it reads true, or if it always did.

        Then the neighbours' power must show the loss by itself.
        """
        if not (self.anemometer.trusted and self.anemometer.offset < 0):
            return False
        return episode.view == "peer" and not is_seen_by_power(episode.totals, calibration)

    def _loss(self, config: Config, calibration: Calibration) -> Episode | None:
        for name, design in DESIGNS.items():
            if self.recent and self.charts[name].factor > calibration.limits[name].threshold:
                run = since_onset(self.recent, design.view)
                if view := view_of_loss(run, calibration):
                    return Episode(name, view, total(run))
        if self.recent and self._pitch_factor(config, calibration) > 1:
            totals = total(self.recent[-self.segments_off_pitch :])
            if totals.energy_loss("peer") > _pitch_loss(config) / 2:
                return Episode(_PITCH_CHART, "peer", totals)
        return None

    def _pitch_factor(self, config: Config, calibration: Calibration) -> float:
        """The quick chart's factor against the small loss that a moved pitch makes likely; 0 if none has just moved."""
        if not 1 < self.segments_off_pitch <= _PITCH_SEGMENTS:
            return 0.0
        limits = replace(calibration.limits["klf_short"], loss=_pitch_loss(config))
        return limits.factor(self.charts["klf_short"].curve)

    def _open(self, episode: Episode, time: int, context: Context, calibration: Calibration) -> Report:
        noise = calibration.noise
        episode.cause, evidence = causes.diagnose(episode.totals, episode.view, noise, context)
        self.episode = episode
        self.drifts = self.drifts.withdrawn()
        return Report([causes.began(episode, evidence, time, noise[episode.view])])

    def _continue(
        self, episode: Episode, time: int, context: Context, reference: Reference, calibration: Calibration
    ) -> Report:
        if not self.recent:
            return Report()
        smallest = _LEAST_RECOVERY * calibration.least_loss(episode.view)
        if episode.cause == "pitch":
            smallest = _pitch_loss(context.config)
        episode.extend(self.recent[-1], calibration.noise[episode.view], smallest, calibration.large_loss(episode.view))
        if episode.cause == "pitch" and not self.segments_off_pitch:
            report = self._close(time, "has its working pitch back")
        elif episode.recovered:
            report = self._close(time, "is back on its curve")
        elif episode.cause in (UNKNOWN_CAUSE, "yaw") and turns_out_neighbours_gained(episode.totals, calibration):
            report = self._close(time, "is as good as it was: it is its neighbours that have improved")
        else:
            return self._name_yaw(episode, time, context, calibration)
        self._restart(reference, calibration)
        return report

    def _name_yaw(self, episode: Episode, time: int, context: Context, calibration: Calibration) -> Report:
        """A large loss is found before the step in heading that explains it."""
        if episode.cause != UNKNOWN_CAUSE or not context.heading_shift:
            return Report()
        cause, evidence = causes.diagnose(episode.totals, episode.view, calibration.noise, context)
        if cause != "yaw":
            return Report()
        episode.cause = cause
        return Report([replace(causes.began(episode, evidence, time, calibration.noise[episode.view]), revises=True)])

    def _close(self, time: int, reason: str) -> Report:
        episode, self.episode = self.episode, None
        if not (episode and self.calibration):
            return Report()
        cost = episode.cost(self.calibration.noise[episode.view])
        ended = Ended(fired_by=episode.fired_by, time=time, summary=reason, cost=cost)
        return Report([ended], unhealthy=[Period(episode.totals.start, time, "alarm")])

    def _end_all(self, time: int, reason: str) -> Report:
        """The loss, and the faults of the sensors."""
        report = self._close(time, reason)
        report.findings += self.anemometer.release(time, reason) + self.surplus.release(time, reason)
        return report

    def _restart(self, reference: Reference, calibration: Calibration) -> None:
        limits = calibration.limits
        self.charts = {name: Chart.start(reference, design, limits[name].noise) for name, design in DESIGNS.items()}
        self.recent = []

    def _start_afresh(self, reference: Reference, calibration: Calibration) -> None:
        """After an operator's word. The windows that wait, and the last point, were judged as it was before."""
        self._restart(reference, calibration)
        self.waiting = Windows()
        if self.latest:
            self.latest = chart_point(
                self.latest.time, self.latest.turbine, self.charts, self.shown_chart(), reference, calibration.limits
            )

    def _own_loss(self) -> float:
        """The loss in alarm, as the turbine's anemometer would see it if it were true."""
        if not self.episode:
            return 0.0
        totals = self.episode.totals
        return totals.loss("own" if totals.levels["own"].amount else "peer")

    def _faulty_since(self) -> int | None:
        onsets = [self.surplus.since, self.episode.totals.start if self.episode else None]
        if self.anemometer.raised:
            onsets.append(self.anemometer.doubted_since)
        return min((onset for onset in onsets if onset is not None), default=None)

    def _has_gained(self) -> bool:
        """Lately, both on its neighbours and on its own past."""
        if not self.calibration:
            return False
        least = self.calibration.least_loss("peer")
        return any(
            all(-level_of(self.recent[-segments:], view).loss > share * least for view in ("peer", "solo"))
            for segments, share in _MISLEADING_GAINS.items()
        )


def _pitch_loss(config: Config) -> float:
    return _PITCH_LOSS * config.alarms.small_loss_pct / 100
