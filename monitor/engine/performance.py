"""One turbine's watch for lasting losses: segments go to the charts, and a chart over its limit opens an episode."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from monitor.config import Config
from monitor.engine.alarms import Alarms, Cost
from monitor.engine.calibration import Calibration
from monitor.engine.charts import DESIGNS, Chart, performance_ratio
from monitor.engine.episodes import SENSOR_ERROR, Episode, Tally, since_onset, tally_segments, total
from monitor.engine.reference import Reference
from monitor.engine.segments import AT_ONCE, Segments, Views, segment_size, usable
from monitor.records import HOUR_MS, Z90, ChartPoint, Kind, Windows

# In half-day segments: how far back an onset is sought, and how much makes "lately".
_LOOKBACK, _LATELY = 90, 6


@dataclass
class Performance:
    views: Views = field(default_factory=Views)
    charts: dict[str, Chart] = field(default_factory=dict)
    waiting: Windows = field(default_factory=Windows.blank)
    tallies: dict[str, list[Tally]] = field(default_factory=lambda: {"peer": [], "solo": []})
    episode: Episode | None = None
    latest: ChartPoint | None = None
    ended: list[tuple[int, int]] = field(default_factory=list)  # episodes that the baseline has yet to hear of
    lost_kwh: float = 0.0
    stood_out: bool = False  # at any time since the turbine's day began

    def restart(self, reference: Reference, calibration: Calibration) -> None:
        self.charts = {name: Chart.start(reference, DESIGNS[name], c.noise) for name, c in calibration.limits.items()}
        self.tallies = {"peer": [], "solo": []}

    def add(
        self, windows: Windows, reference: Reference, calibration: Calibration, alarms: Alarms, config: Config
    ) -> list[ChartPoint]:
        waiting, points = Windows.concat([self.waiting, windows.take(usable(windows))]), list[ChartPoint]()
        segments, self.waiting = Segments.cut(waiting, segment_size(config))
        while (done := len(points)) < len(segments):
            points += self._follow(segments.between(done, done + AT_ONCE), reference, calibration, alarms, config)
        return points

    def shown(self) -> Chart:
        """The chart whose curve stands for the turbine: the quickest one that can see what is wrong."""
        return self.charts["klf_solo" if self.episode and self.episode.view == "solo" else "klf_short"]

    def ongoing(self, calibration: Calibration) -> Cost | None:
        """What the underperformance that is in alarm has cost so far."""
        if self.episode and self.episode.kind == Kind.UNDERPERFORMANCE:
            return self.episode.cost(calibration.noise[self.episode.view])
        return None

    def suspect(self) -> bool:
        return self.episode is not None or any(chart.factor > 0.7 for chart in self.charts.values())

    def stands_out(self, config: Config) -> bool:
        """Whether it would mislead its peers: it is at fault, or has lately gained on them and on itself."""
        lately = [tallies[-_LATELY:] for tallies in self.tallies.values() if tallies]
        gains = [sum(tally.level for tally in some) / sum(tally.amount for tally in some) for some in lately]
        return self.episode is not None or min(gains, default=0) > config.alarms.small_loss_pct / 100

    def close(self, time: int, reason: str, calibration: Calibration, alarms: Alarms) -> None:
        if episode := self.episode:
            alarms.release(episode.fired_by, time, reason, episode.cost(calibration.noise[episode.view]))
            self.episode = None
            self.ended.append((episode.tally.start, time))

    def _follow(
        self, segments: Segments, reference: Reference, calibration: Calibration, alarms: Alarms, config: Config
    ) -> Iterator[ChartPoint]:
        """Take segments in turn, until one opens or closes an episode: that changes how the rest must be seen."""
        episode, floor = self.episode, -config.alarms.small_loss_pct / 200 * calibration.widening**3
        views, drifts = self.views.of(segments, calibration.trust, floor, learning=episode is None)
        tallies = tally_segments(segments, views, calibration.noise, reference, config.window.ms / HOUR_MS)
        charts = {
            name: chart.after_each(views[DESIGNS[name].view], reference, DESIGNS[name], calibration.limits[name])
            for name, chart in self.charts.items()
        }
        for row, time in enumerate((segments["time"][:, -1].astype(int) + config.window.ms).tolist()):
            self.tallies = {name: [*past[1 - _LOOKBACK :], tallies[name][row]] for name, past in self.tallies.items()}
            self.charts = {name: after[row] for name, after in charts.items()}
            self.latest = self._point(time, alarms.turbine, reference, calibration)
            self._decide(time, reference, calibration, alarms, config)
            self.stood_out |= self.stands_out(config)
            yield self.latest
            if self.episode is not episode:
                return
            self.views = drifts[row]

    def _decide(
        self, time: int, reference: Reference, calibration: Calibration, alarms: Alarms, config: Config
    ) -> None:
        small, large = config.alarms.small_loss_pct / 100, config.alarms.large_loss_pct / 100
        if episode := self.episode:
            noise = calibration.noise[episode.view]
            over = episode.add(self.tallies[episode.view][-1], noise, 0.8 * small * calibration.widening, large)
            if over or self._reads_true_again(episode):
                self.close(time, "is back on its curve", calibration, alarms)
                self.restart(reference, calibration)
            elif episode.tally.segments >= 2 * _LATELY and (kind := episode.likely_kind(settled=True)) != episode.kind:
                alarms.release(episode.fired_by, time, f"turns out to have another fault, now raised as {kind}")
                episode.kind = kind
                alarms.hold(episode.finding(noise), time)
        elif episode := self._loss(calibration, small / 2) or self._false_gain():
            episode.kind = episode.likely_kind(settled=False)
            self.episode, self.views = episode, self.views.withdrawn()
            alarms.hold(episode.finding(calibration.noise[episode.view]), time)
        if self.episode:
            self.lost_kwh += self.episode.book()

    def _loss(self, calibration: Calibration, least: float) -> Episode | None:
        for name, chart in self.charts.items():
            if chart.factor > calibration.limits[name].threshold:
                view = DESIGNS[name].view
                tallies = since_onset(self.tallies[view])
                tally = total(tallies)
                # A chart can also trip on a dip in light wind that costs next to no energy.
                costly = tally.loss > 0 and tally.kwh[1].sum() > least * tally.kwh[0].sum()
                # Peers that have improved also make a turbine look worse, but not against its own past.
                if costly and total(self.tallies["solo"][-len(tallies) :]).loss > tally.loss / 4:
                    return Episode(Kind.UNDERPERFORMANCE, name, view, 1, tally)
        return None

    def _false_gain(self) -> Episode | None:
        """An anemometer that reads low flatters the turbine, and would hide a real loss."""
        if len(self.tallies["solo"]) >= _LATELY:
            lately = total(self.tallies["solo"][-_LATELY:])
            error, explained = lately.sensor_error()
            if error < -1.5 * SENSOR_ERROR and 0.5 < explained < 1.5:
                return Episode(Kind.SENSOR_FAULT, "", "solo", -1, lately)
        return None

    def _reads_true_again(self, episode: Episode) -> bool:
        """A gain can outlast the low reading that it began with: the season may have turned meanwhile."""
        error, _ = total(self.tallies["solo"][-_LATELY:]).sensor_error()
        return episode.sign < 0 and error != 0 and error > -SENSOR_ERROR / 2

    def _point(self, time: int, turbine: str, reference: Reference, calibration: Calibration) -> ChartPoint:
        name = max(self.charts, key=lambda name: self.charts[name].factor / calibration.limits[name].threshold)
        ratio, sd = performance_ratio(self.shown().curve, reference)
        return ChartPoint(
            time=time,
            turbine=turbine,
            klf=round(self.charts[name].factor, 4),
            threshold=round(calibration.limits[name].threshold, 4),
            chart=name,
            performance_ratio=round(ratio, 4),
            ratio_low=round(ratio - Z90 * sd, 4),
            ratio_high=round(ratio + Z90 * sd, 4),
        )
