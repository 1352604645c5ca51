"""The engine that the daemon and replay share. How a stream is cut into batches never changes the result.

samples → windows → flags → operating state → expected power → detectors → neighbours → detectors → alarms
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median_low

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.findings import Finding
from monitor.engine.alarms.life_cycle import alarm_order
from monitor.engine.commands import Command
from monitor.engine.detectors import AFTER_NEIGHBOURS, BEFORE_NEIGHBOURS
from monitor.engine.detectors.contract import NO_CONCERN, Assessment, Report
from monitor.engine.fits import FitRound, Mapper
from monitor.engine.neighbours.comparison import Neighbours
from monitor.engine.neighbours.operation import FarmOperation
from monitor.engine.state import MemoryStore, StateStore
from monitor.engine.turbine import Turbine
from monitor.engine.windows.air import derive_air
from monitor.engine.windows.farm_clock import FarmClock, Released, Silence
from monitor.engine.windows.mast import Mast
from monitor.records import DAY_MS, Alarm, ChartPoint, Ints, Samples, Windows, groups

Reports = list[tuple[Turbine, Report]]


@dataclass
class Results:
    """`windows["turbine"]` indexes `names`. `counts` says how many samples or fits met each fate."""

    names: list[str]
    windows: Windows = field(default_factory=Windows)
    chart: list[ChartPoint] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


@dataclass
class FarmState:
    names: list[str] = field(default_factory=list)
    day: int = -1
    clock: FarmClock = field(default_factory=FarmClock)
    mast: Mast = field(default_factory=Mast)
    neighbours: Neighbours = field(default_factory=Neighbours)
    operation: FarmOperation = field(default_factory=FarmOperation)


class Engine:
    """Continues from whatever `save` last left in the store. `mapper` runs the model fits."""

    def __init__(self, config: Config, store: StateStore | None = None, mapper: Mapper = map) -> None:
        self.config = config
        self.store = store or MemoryStore()
        self._mapper = mapper
        self._farm = self.store.load("farm", FarmState) or FarmState()
        self.turbines = [Turbine(index, name, self.store, config) for index, name in enumerate(self._farm.names)]
        self._by_name = {turbine.name: turbine for turbine in self.turbines}
        clock = self._farm.clock
        for name in config.turbines:
            clock.heard.setdefault(self.turbine(name).index, clock.now)

    def process(self, samples: Samples) -> Results:
        """Take samples in their order of arrival, and analyse the windows that they complete."""
        windows, watermarks, dropped = self._close_windows(samples)
        if not len(windows):
            return Results(self._farm.names, counts=dropped)
        released, silences = self._farm.clock.advance(windows, watermarks, self.config)
        return self._analyse(released, silences, dropped)

    def notice_silence(self, elapsed_ms: int) -> Results:
        """Nothing at all has arrived for this long, by the wall clock."""
        silences = self._farm.clock.presume_silence(elapsed_ms, self.config)
        return self._results(Windows(), self._report_silences(silences), Counter())

    def finish(self) -> Results:
        """The data has ended: close and analyse every window still open."""
        tables, dropped = [], Counter[str]()
        for turbine in self.turbines:
            windows, wild = turbine.state.windower.finish(self.config, turbine.rated_kw)
            tables.append(windows.with_columns(turbine=np.full(len(windows), turbine.index)))
            dropped["wild"] += wild
        return self._analyse(self._farm.clock.finish(Windows.concat(tables)), [], dropped)

    def execute(self, command: Command) -> Results:
        """Change some turbines' baselines, and fit them at once if they can be."""
        turbines = [self.turbine(name) for name in command.turbines]
        reports = [(turbine, command.apply(turbine, self.store)) for turbine in turbines]
        for turbine, report in reports:
            turbine.book(report)
        turbines = [self.turbine(name) for name in command.to_fit]
        last_day = max((day for turbine in turbines for day in turbine.state.baseline.history.days), default=0)
        return self._results(Windows(), reports, self._fit(turbines, max(self._farm.day, last_day + 1)))

    def save(self) -> None:
        self.store.save("farm", self._farm)
        for turbine in self.turbines:
            turbine.save()

    def turbine(self, name: str) -> Turbine:
        """A name that is new joins the farm."""
        if name not in self._by_name:
            self._by_name[name] = Turbine(len(self.turbines), name, self.store, self.config)
            self.turbines.append(self._by_name[name])
            self._farm.names.append(name)
        return self._by_name[name]

    def _step(self, released: Released) -> tuple[Windows, Reports]:
        """The diagram, for windows of one day: within a day no model changes, and no turbine's standing."""
        by_turbine = self._rows_by_turbine(released.windows)
        usual = self._usual_drifts()
        reports: Reports = []

        tables = []
        for turbine, rows in by_turbine:
            windows = released.windows.take(rows)
            windows = windows.with_columns(flag=turbine.flag_exclusions(windows))
            windows = windows.with_columns(turbine.operating_state(windows))
            windows = windows.with_columns(turbine.expect_power(windows))
            report = turbine.detect(BEFORE_NEIGHBOURS, windows)
            windows = windows.with_columns(flag=report.flags)
            tables.append(windows.with_columns(turbine.readings(windows, usual)))
            reports.append((turbine, report))
        released = released.with_columns(_reassembled(tables, by_turbine).columns)

        neighbourhoods = [turbine.state.neighbourhood for turbine in self.turbines]
        farm = released.windows.with_columns(self._farm.neighbours.compare(released, neighbourhoods))
        farm = farm.with_columns(self._farm.operation.of_others(released, len(self.turbines), self.config))

        flags = farm["flag"].copy()
        for turbine, rows in by_turbine:
            windows = farm.take(rows)
            report = turbine.detect(AFTER_NEIGHBOURS, windows)
            turbine.keep(windows.with_columns(flag=report.flags))
            flags[rows] = report.flags
            reports.append((turbine, report))

        for turbine, report in reports:
            turbine.book(report)
        return farm.with_columns(flag=flags), reports

    def _analyse(self, released: Released, silences: list[Silence], counts: Counter[str]) -> Results:
        tables: list[Windows] = []
        reports: Reports = []
        for same_day, fits in self._days(self._flagged(released)):
            windows, reported = self._step(same_day)
            tables.append(windows)
            reports += reported
            counts.update(fits)
        return self._results(Windows.concat(tables), reports + self._report_silences(silences), counts)

    def _close_windows(self, samples: Samples) -> tuple[Windows, Ints, Counter[str]]:
        """The windows that these samples close, in the order that they do; the watermark at each; and the drops."""
        tables, closed_by, watermarks = [], [], []
        dropped = Counter[str]()
        for code, rows in sorted(groups(samples.turbine), key=lambda group: group[1][0]):
            name = samples.names[code]
            if name not in self._by_name and len(self.turbines) >= self.config.limits.turbines:
                dropped["too_many_turbines"] += len(rows)
                continue
            turbine = self.turbine(name)
            windower = turbine.state.windower
            closed = windower.take_in(samples.time[rows], samples.values[rows], self.config, turbine.rated_kw)
            dropped.update(closed.dropped)
            if count := len(closed.windows):
                windows = closed.windows.with_columns(turbine=np.full(count, turbine.index))
                if turbine.is_mast:  # so that the farm's clock hears it
                    windows = windows.with_columns(power_kw=np.zeros(count))
                tables.append(windows)
                closed_by.append(rows[closed.closed_by])
                watermarks.append(closed.watermark)
        if not tables:
            return Windows(), np.zeros(0, dtype=np.int64), dropped
        order = np.argsort(np.concatenate(closed_by), kind="stable")
        return Windows.concat(tables).take(order), np.concatenate(watermarks)[order], dropped

    def _flagged(self, released: Released) -> Released:
        """With the mast's weather, the air's properties, and the flags that need no model."""
        if mast := self._by_name.get(self.config.farm.met_mast or ""):
            released = self._farm.mast.share(released, mast.index)
        if not len(released.windows):
            return released
        windows = released.windows.with_columns(derive_air(released.windows, self.config.farm.elevation_m))
        by_turbine = self._rows_by_turbine(windows)
        flagged = _reassembled([turbine.flag(windows.take(rows)) for turbine, rows in by_turbine], by_turbine)
        return released.with_columns(flagged.columns)

    def _days(self, released: Released) -> Iterator[tuple[Released, Counter[str]]]:
        """Cut before each window that starts a day for anyone. Each run comes once its day has been started."""
        days = released.windows["time"] // DAY_MS
        indices = released.windows["turbine"]
        # Only a window of another day than its turbine's last one here can start a day.
        candidates = np.sort(np.concatenate([_changes(days, rows) for _, rows in groups(indices)] or [days[:0]]))
        start = 0
        fits = Counter[str]()
        for row in candidates.tolist():
            turbine = self.turbines[indices[row]]
            if days[row] > turbine.state.day:
                if row > start:
                    yield released.take(slice(start, row)), fits
                start = row
                fits = self._start_day(turbine, int(days[row]))
        if len(days):
            yield released.take(slice(start, None)), fits

    def _start_day(self, first: Turbine, day: int) -> Counter[str]:
        """`first` has a window of a new `day`. Returns the outcomes of any fits."""
        farm = self._farm
        if day > farm.day:
            # The farm starts the day together, so that its turbines are fitted with their peers.
            starting = [one for one in self.turbines if one is first or one.state.day == farm.day >= 0]
            farm.day = day
        else:  # a turbine that is behind the farm starts each of its days by itself
            starting = [first]
        for turbine in starting:
            turbine.start_day(day)
        return self._fit(starting, day)

    def _fit(self, candidates: list[Turbine], day: int) -> Counter[str]:
        return FitRound(self.turbines, day, self.store, self.config, self._mapper).run(candidates)

    def _usual_drifts(self) -> Assessment:
        """The lower median: where half of a farm has improved, it is the other half that is as it was."""
        standings = [turbine.state.standing for turbine in self.turbines if turbine.model] or [NO_CONCERN]
        return Assessment(
            drift=median_low(standing.drift for standing in standings),
            power_drift=median_low(standing.power_drift for standing in standings),
        )

    def _rows_by_turbine(self, windows: Windows) -> list[tuple[Turbine, Ints]]:
        return [(self.turbines[index], rows) for index, rows in groups(windows["turbine"])]

    def _report_silences(self, silences: list[Silence]) -> Reports:
        reports: Reports = []
        for silence in silences:
            turbine = self.turbines[silence.turbine]
            reports += [(turbine, detector.notice_silence(silence)) for detector in turbine.detectors.values()]
        return reports

    def _results(self, windows: Windows, reports: Reports, counts: Counter[str]) -> Results:
        """Turn the detectors' findings into alarms."""
        findings: dict[Turbine, list[Finding]] = defaultdict(list)
        for turbine, report in reports:
            findings[turbine] += report.findings
        alarms = []
        for turbine, found in findings.items():
            alarms += turbine.state.alarms.update(found, self.config.farm.name, turbine.name)
        chart = [point for _, report in reports for point in report.chart]
        return Results(self._farm.names, windows, chart, sorted(alarms, key=alarm_order), counts)


def _changes(values: Ints, rows: Ints) -> Ints:
    """The first of `rows`, and each at which `values` differs from the one before."""
    return rows[np.diff(values[rows], prepend=-1) != 0]


def _reassembled(tables: list[Windows], by_turbine: list[tuple[Turbine, Ints]]) -> Windows:
    """The turbines' tables as one, with each row back where it was taken from."""
    taken_from = np.concatenate([rows for _, rows in by_turbine])
    return Windows.concat(tables).take(np.argsort(taken_from))
