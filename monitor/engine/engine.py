"""The engine that the daemon and replay share. How a stream is cut into batches never changes the result.

samples → windows → the stages (`stages.py`), a day at a time, with fits between days → alarms
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from monitor.config import Config
from monitor.engine import actions
from monitor.engine.alarms.findings import Finding
from monitor.engine.alarms.life_cycle import alarm_order
from monitor.engine.commands import Command
from monitor.engine.detectors import that_have
from monitor.engine.farm_heat.daily import read_days
from monitor.engine.farm_heat.fits import HeatFits
from monitor.engine.fits import FitRound, Mapper
from monitor.engine.late.review import review
from monitor.engine.northing import follow_ended_day, follow_imported
from monitor.engine.results import Results
from monitor.engine.roster import Roster
from monitor.engine.stages import FarmState, Reports, Stages
from monitor.engine.state import MemoryStore, StateStore
from monitor.engine.turbine import Turbine
from monitor.engine.windows.farm_clock import Released, Silence
from monitor.errors import InputError
from monitor.records import DAY_MS, Alarm, Ints, Samples, Windows, groups, window_keys


class Engine:
    """Continues from whatever `save` last left in the store. `mapper` runs the model fits.

    With `late_data`, samples may come in any order within the horizon, and the store must copy what it is given.
    Recorded data is in order, and is spared that work.
    """

    def __init__(
        self, config: Config, store: StateStore | None = None, mapper: Mapper = map, *, late_data: bool = False
    ) -> None:
        self.config = config
        self.store = store or MemoryStore()
        self._mapper = mapper
        self.farm = self.store.load("farm", FarmState) or FarmState()
        self.roster = Roster(self.farm, self.store, config, late_data=late_data)
        self.turbines, self.late_data = self.roster.turbines, self.roster.late_data
        self._stages = Stages(self.farm, self.turbines, config)

    @property
    def present(self) -> list[Turbine]:
        """The turbines that have not been removed."""
        return self.roster.present

    def process(self, samples: Samples) -> Results:
        """Take samples in their order of arrival, and analyse the windows that they complete."""
        closed = self._close_windows(samples)
        results = self._advance(closed.windows, closed.counts)
        results.too_old = closed.too_old
        results.alarms[:0] = closed.alarms
        return results

    def catch_up(self) -> Results:
        """Correct the windows, lost energy and alarms for the late samples that `process` has held.

        When and how often this is called changes only which events there are on the way.
        """
        late, clock = self.late_data, self.farm.clock
        if not (late and late.waiting):
            return Results(self.farm.names)
        settled = self._settle_leap()
        windows, since, counts = late.corrected_windows()
        results = Results(self.farm.names, counts=counts)
        analysed = windows["time"] <= clock.released
        if analysed.any() or since is not None:
            since = int(np.min(windows["time"][analysed], initial=since or clock.released))
            kept = {turbine: late.kept(turbine) for turbine in self.turbines}
            changed, corrections, reports = review(since, self.farm, kept, self.store, self.config)
            results = self._results(changed, reports, counts)
            results.alarms[:0] = corrections
        results = results.followed_by(self._advance(self._not_yet_waiting(windows.take(~analysed)), Counter()))
        if not late.waiting:
            late.expire()
        return settled.followed_by(results)

    def notice_silence(self, elapsed_ms: int) -> Results:
        """Nothing at all has arrived for this long, by the wall clock."""
        silences = self.farm.clock.presume_silence(elapsed_ms, self.config)
        return self._results(Windows(), self._report_silences(silences), Counter())

    def finish(self) -> Results:
        """The data has ended: close and analyse every window still open."""
        caught_up = self.catch_up().followed_by(self._settle_leap())
        tables, dropped = [], Counter[str]()
        for turbine in self.turbines:
            windows, wild = turbine.state.windower.finish(self.config, turbine.rated_kw)
            tables.append(windows.with_columns(turbine=np.full(len(windows), turbine.index)))
            dropped["wild"] += wild
        return caught_up.followed_by(self._analyse(self.farm.clock.finish(Windows.concat(tables)), [], dropped))

    def execute(self, command: Command) -> Results:
        """Carry out an operator's command, and fit at once the turbines that it has made due."""
        caught_up = self.catch_up().followed_by(self._settle_leap())
        if command.action in ("import", "rename"):  # a name with a history keeps its place
            for name in (*command.turbines, command.new_name):
                self.roster.admission.release(name)
        try:
            if command.alarm:
                results = self._act_on_alarm(command, command.alarm)
            elif command.action == "rename":
                events = self.roster.rename(command.turbines[0], command.new_name, command.note)
                results = Results(self.farm.names, alarms=events)
            elif command.action == "remove":
                results = Results(self.farm.names, alarms=self.roster.remove(command.turbines[0], command.note))
            else:
                results = self._change_baselines(command)
        except InputError as error:
            results = Results(self.farm.names, refusal=str(error))
        return caught_up.followed_by(results)

    def save(self) -> None:
        self.store.save("farm", self.farm)
        self.roster.save()

    def turbine(self, name: str) -> Turbine:
        """A name that is new joins the farm."""
        return self.roster.turbine(name)

    def _change_baselines(self, command: Command) -> Results:
        turbines = [self.turbine(name) for name in command.turbines]
        to_fit = [self.turbine(name) for name in command.to_fit]
        with self.roster.checkpoint(list(dict.fromkeys(turbines + to_fit))):
            reports = [(turbine, command.apply(turbine, self.store)) for turbine in turbines]
            for turbine, report in reports:
                turbine.book(report)
            if command.action == "import":
                follow_imported(to_fit, self.present, self.store, self.config)
            results = self._results(Windows(), reports, self._fit_now(to_fit))
        if command.action == "include" and self.late_data and (command.start or 0) <= self.farm.clock.released:
            self.late_data.judge_again(command.start or 1)
        return results.followed_by(self.catch_up())

    def _act_on_alarm(self, command: Command, as_seen: Alarm) -> Results:
        turbine = self.roster.known(command.turbines[0])
        alarm = actions.latest(turbine, as_seen)
        actions.check(command.action, alarm)
        if command.action == "ack":
            return Results(self.farm.names, alarms=[actions.acknowledge(turbine, alarm, command.note)])
        with self.roster.checkpoint([turbine]):
            if command.action == "dismiss":
                return Results(self.farm.names, alarms=[actions.dismiss(turbine, alarm, command.note)])
            event = actions.accept(turbine, alarm, command.note, self.turbines)
            return Results(self.farm.names, alarms=[event], counts=self._fit_now([turbine]))

    def _fit_now(self, turbines: list[Turbine]) -> Counter[str]:
        last_day = max((day for turbine in turbines for day in turbine.state.baseline.history.days), default=0)
        return self._fit(turbines, max(self.farm.day, last_day + 1))

    def _close_windows(self, samples: Samples) -> Results:
        """The windows that these samples close, in the order that they do, each with its turbine's `watermark` then."""
        results = Results(self.farm.names)
        tables, closed_by = [], []
        for turbine, rows in self.roster.admitted(samples, results):
            time, values = samples.time[rows], samples.values[rows]
            if self.late_data:
                closed, too_old = self.late_data.take_in(turbine, time, values, samples.watched)
                results.too_old += [too_old] if len(too_old) else []
            else:
                closed = turbine.state.windower.take_in(
                    time, values, self.config, turbine.rated_kw, watched=samples.watched
                )
            results.counts.update(closed.dropped)
            if len(closed.windows):
                tables.append(turbine.as_own(closed.windows).with_columns(watermark=closed.watermark))
                closed_by.append(rows[closed.closed_by])
        if tables:
            results.windows = Windows.concat(tables).take(np.argsort(np.concatenate(closed_by), kind="stable"))
        return results

    def _advance(self, closed: Windows, counts: Counter[str]) -> Results:
        """Hand closed windows to the farm's clock, and analyse those that it releases."""
        if not len(closed):
            return Results(self.farm.names, counts=counts)
        windows = Windows({name: column for name, column in closed.columns.items() if name != "watermark"})
        released, silences = self.farm.clock.advance(windows, closed["watermark"], self.config)
        if self.late_data:
            self.late_data.note_lag(released)
        return self._analyse(released, silences, counts)

    def _settle_leap(self) -> Results:
        """Analyse what the farm's clock holds back while it cannot tell whose leap it has seen."""
        clock = self.farm.clock
        if not len(clock.held):
            return Results(self.farm.names)
        released, silences = clock.advance(Windows(), np.zeros(0, dtype=np.int64), self.config, ended=True)
        if self.late_data:
            self.late_data.note_lag(released)
        return self._analyse(released, silences, Counter())

    def _not_yet_waiting(self, corrected: Windows) -> Windows:
        """Corrected windows replace those that wait for their peers. Returns the others, as if they had just closed."""
        clock = self.farm.clock
        waited = np.isin(window_keys(corrected), window_keys(clock.waiting))
        superseded = np.isin(window_keys(clock.waiting), window_keys(corrected))
        clock.waiting = Windows.concat([clock.waiting.take(~superseded), corrected.take(waited)])
        new = corrected.take(~waited)
        return new.with_columns(watermark=new["time"] + self.config.window.ms)

    def _analyse(self, released: Released, silences: list[Silence], counts: Counter[str]) -> Results:
        """Each day's findings become alarms before the next day starts, so that its checkpoint has them."""
        flagged = self._stages.flag(released)
        parts = []
        while learning := self._learning_rows(flagged.windows):
            parts.append(self._analyse_while_learning(flagged.take(slice(learning))))
            flagged = flagged.take(slice(learning, None))
        parts += [self._results(*self._stages.analyse(same_day), fits) for same_day, fits in self._days(flagged)]
        parts.append(self._results(Windows(), self._report_silences(silences), counts))

        windows = Windows.concat([part.windows for part in parts])
        chart = [point for part in parts for point in part.chart]
        alarms = sorted((alarm for part in parts for alarm in part.alarms), key=alarm_order)
        all_counts = Counter[str]()
        for part in parts:
            all_counts.update(part.counts)
        return Results(self.farm.names, windows, chart, alarms, all_counts)

    def _learning_rows(self, windows: Windows) -> int:
        """How many windows, from the first, come before any turbine can have a model. Their days need not go singly.

        Late data needs a checkpoint each midnight, and watched temperatures are judged then.
        """
        if not len(windows) or self.late_data or self.config.watch or any(one.model for one in self.turbines):
            return 0
        first_fit_day = min(turbine.earliest_fit_day(int(windows["time"].min()) // DAY_MS) for turbine in self.turbines)
        later = np.flatnonzero(windows["time"] >= first_fit_day * DAY_MS)
        return int(later[0]) if len(later) else len(windows)

    def _analyse_while_learning(self, released: Released) -> Results:
        windows, reports = self._stages.judge(released)
        for same_day, _ in self._days(released.with_columns(windows.columns)):
            self._stages.keep(same_day.windows)
        return self._results(windows, reports, Counter())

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
        farm = self.farm
        if day > farm.day:
            # The farm starts the day together, so that its turbines are fitted with their peers.
            starting = [one for one in self.turbines if one is first or one.state.day == farm.day >= 0]
            farm.day = day
        else:  # a turbine that is behind the farm starts each of its days by itself
            starting = [first]
        with self.roster.checkpoint(starting, day):
            follow_ended_day(starting, self.config)
            for turbine in starting:
                turbine.start_day(day)
            read_days(starting, self.turbines, day, self.store, self.config)
            return self._fit(starting, day)

    def _fit(self, candidates: list[Turbine], day: int) -> Counter[str]:
        outcomes = FitRound(self.turbines, day, self.store, self.config, self._mapper).run(candidates)
        HeatFits(self.turbines, day, self.store, self.config, self._mapper).run(candidates)
        return outcomes

    def _report_silences(self, silences: list[Silence]) -> Reports:
        reports: Reports = []
        for silence in silences:
            turbine = self.turbines[silence.turbine]
            listeners = (turbine.detectors[kind.name] for kind in that_have("notice_silence"))
            reports += [(turbine, detector.notice_silence(silence)) for detector in listeners]
        return reports

    def _results(self, windows: Windows, reports: Reports, counts: Counter[str]) -> Results:
        """Turn the detectors' findings into alarms."""
        findings: dict[Turbine, list[Finding]] = defaultdict(list)
        for turbine, report in reports:
            findings[turbine] += report.findings
        alarms = []
        for turbine, found in findings.items():
            if turbine.state.alarms.dismissed:
                turbine.keep_dismissed_off_the_books(found)
            if not turbine.state.removed:
                alarms += turbine.state.alarms.update(found, self.config.farm.name, turbine.name)
        chart = [point for _, report in reports for point in report.chart]
        return Results(self.farm.names, windows, chart, sorted(alarms, key=alarm_order), counts)


def _changes(values: Ints, rows: Ints) -> Ints:
    """The first of `rows`, and each at which `values` differs from the one before."""
    return rows[np.diff(values[rows], prepend=-1) != 0]
