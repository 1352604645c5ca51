"""The farm's days since a correction, once more and in order, on copies of the turbines as they were then."""

from copy import copy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from monitor.config import Config
from monitor.engine.alarms.correction import correct
from monitor.engine.alarms.cost import LostEnergy
from monitor.engine.detectors import FINAL_RULES
from monitor.engine.detectors.contract import Report
from monitor.engine.late.checkpoints import Mark
from monitor.engine.late.equality import differing
from monitor.engine.late.kept import Kept
from monitor.engine.stages import FarmState, Reports, Stages
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.engine.windows.farm_clock import Released
from monitor.records import DAY_MS, LATEST_MS, WINDOW_RESULTS, Alarm, Flag, Windows


def review(
    since: int, farm: FarmState, kept: dict[Turbine, Kept], store: StateStore, config: Config
) -> tuple[Windows, list[Alarm], Reports]:
    """Returns the windows whose results are new or changed, the events that correct the quick detectors' alarms,
    and the slow detectors' reports on the windows that they had not seen. `kept` has every turbine, in order.

    All turbines go again, as one's late window can change what its neighbours' windows mean.
    """
    midnight = since // DAY_MS * DAY_MS
    reruns = [_Rerun(turbine, its, midnight, farm.clock.released, store, config) for turbine, its in kept.items()]
    past = FarmState()
    stages = Stages(past, [rerun.copy for rerun in reruns], config)
    closed = Windows.concat([rerun.closed for rerun in reruns])
    closed = closed.take(np.lexsort((closed["turbine"], closed["time"])))

    edges = {mark.start for rerun in reruns for mark in rerun.marks} | set((closed["time"] // DAY_MS * DAY_MS).tolist())
    for start, end in pairwise([*sorted(edges), LATEST_MS]):
        for rerun in reruns:
            rerun.pass_checkpoints(start)
        windows = closed.take(slice(*np.searchsorted(closed["time"], (start, end))))
        released = stages.flag(Released(windows, np.ones(len(windows), dtype=bool), windows["time"]))
        if len(released.windows):
            for turbine, report in stages.analyse(released)[1]:
                reruns[turbine.index].report.extend(report)

    farm.take_over_from(past, midnight)
    tables = []
    alarms = []
    reports = []
    for rerun in reruns:
        changed, unseen = rerun.correct_windows()
        tables.append(changed)
        alarms += rerun.correct_alarms()
        if len(unseen):
            reports.append((rerun.turbine, rerun.turbine.detect_slowly(unseen)))
    return Windows.concat(tables), alarms, reports


class _Rerun:
    """One turbine's part. Its `copy` has only the quick detectors, and gathers its windows in `today`."""

    def __init__(
        self, turbine: Turbine, kept: Kept, midnight: int, released: int, store: StateStore, config: Config
    ) -> None:
        self.turbine = turbine
        self.report = Report()  # since the last checkpoint
        self._kept = kept
        self._store = store
        self._config = config
        first, *self.marks = kept.checkpoints.since(midnight)
        self._after = first.analysed_until

        closed = kept.closed.read(store, first_day=self._after // DAY_MS)
        self.closed = closed.take((closed["time"] > self._after) & (closed["time"] <= released))
        checkpoint, detectors = kept.checkpoints.read(store, first)
        self.copy = copy(turbine)
        self.copy.detectors = detectors
        self.copy.model = kept.checkpoints.model_at(store, first, turbine.model)
        latest = Windows({"time": np.array([self._after])})
        self.copy.state = replace(turbine.state, **vars(checkpoint), lost=LostEnergy(), today=Windows(), latest=latest)

    def pass_checkpoints(self, time: int) -> None:
        while self.marks and self.marks[0].start <= time:
            self._pass(self.marks.pop(0))

    def correct_windows(self) -> tuple[Windows, Windows]:
        """Put the results in place of the old. Returns those that changed, and those that have become usable."""
        turbine, state, past = self.turbine, self.turbine.state, self.copy.state
        new = past.today
        if not len(new):
            return new, new
        old = self._kept.analysed.read(self._store, first_day=self._after // DAY_MS).overwritten_by(state.today)
        changed = new.take(differing(new, old, (*WINDOW_RESULTS, *new.watched)))
        replaced = old.take(np.isin(old["time"], changed["time"]))
        state.lost.book_flagged(changed, self._config.window.hours, instead_of=replaced)

        of_today = (changed["time"] >= state.day * DAY_MS) | np.isin(changed["time"], state.today["time"])
        state.today = state.today.overwritten_by(changed.take(of_today))
        turbine.remember_corrected(changed.take(~of_today))
        if not of_today.all():  # whole days, as an hour needs all its windows
            turbine.heat.file(new.take(new["time"] < state.day * DAY_MS), turbine.rated_kw)
        self._kept.file(self._store, changed)

        state.flagger = past.flagger
        state.g = past.g
        state.latest = past.latest
        turbine.detectors |= self.copy.detectors
        was_usable = np.isin(changed["time"], old["time"][old.flagged(Flag.OK)])
        return changed, changed.take(changed.flagged(Flag.OK) & ~was_usable)

    def correct_alarms(self) -> list[Alarm]:
        if self.turbine.state.removed or not len(self.copy.state.today):
            return []
        self._follow_alarms()
        self.copy.state.alarms.renamed(self.turbine.name)
        return correct(self.turbine.state.alarms, self.copy.state.alarms, since=self._after, final=FINAL_RULES)

    def _pass(self, mark: Mark) -> None:
        """What a fit or a command changed at a checkpoint is changed again. The checkpoint is then renewed."""
        checkpoints, past = self._kept.checkpoints, self.copy
        checkpoint, detectors = checkpoints.read(self._store, mark)
        if mark.new_model:
            past.model = checkpoints.model_at(self._store, mark, self.turbine.model)
            past.state.g = checkpoint.g
            for detector in past.detectors.values() if past.model is None else ():
                self.report.extend(detector.forget(mark.start, "has had its baseline reset"))
        for name, detector in past.detectors.items():
            for field in mark.changed_fields.get(name, ()):
                setattr(detector, field, getattr(detectors[name], field))
        past.state.neighbourhood = checkpoint.neighbourhood
        past.state.standing = checkpoint.standing
        past.state.pitch_shift_deg = checkpoint.pitch_shift_deg
        self._follow_alarms()
        past.state.alarms.close_as_in(checkpoint.alarms)
        checkpoints.write(self._store, past, mark)

    def _follow_alarms(self) -> None:
        self.copy.state.alarms.update(self.report.findings, self._config.farm.name, self.turbine.name)
        self.report = Report()
