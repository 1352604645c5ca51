"""The farm's late data, from its arrival until the engine catches up with it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy

import numpy as np

from monitor.config import Config
from monitor.engine.late.checkpoints import quick_detectors
from monitor.engine.late.equality import differing
from monitor.engine.late.kept import Kept
from monitor.engine.late.lagging import Lagging
from monitor.engine.stages import FarmState
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.engine.windows.farm_clock import Released
from monitor.engine.windows.windower import Closed, SampleRun
from monitor.records import DAY_MS, SIGNALS, Floats, Ints, Samples, Windows

_MADE_OF_SAMPLES = (*SIGNALS, "samples", "coverage")


class LateData:
    def __init__(self, farm: FarmState, turbines: list[Turbine], store: StateStore, config: Config) -> None:
        self._farm = farm
        self._turbines = turbines
        self._store = store
        self._config = config
        self.arrivals = 0  # how often late data has come since the start
        self._lagging = store.load("late", Lagging) or Lagging()
        stored = {turbine: store.load(_key(turbine), Kept) for turbine in turbines}
        self._kept = {turbine: kept for turbine, kept in stored.items() if kept}

    @property
    def waiting_samples(self) -> int:
        """Of the turbine that has most."""
        return max((kept.samples.late_samples for kept in self._kept.values()), default=0)

    @property
    def waiting(self) -> bool:
        return self.waiting_samples > 0 or self._lagging.since is not None

    def kept(self, turbine: Turbine) -> Kept:
        if turbine not in self._kept:
            kept = self._kept[turbine] = Kept.begun(_key(turbine), self._store, turbine, self._config)
            unreleased = Windows.concat([self._farm.clock.waiting, self._farm.clock.held])
            kept.closed.write(self._store, unreleased.take(unreleased["turbine"] == turbine.index))
        return self._kept[turbine]

    def take_in(self, turbine: Turbine, time: Ints, values: Floats, watched: tuple[str, ...]) -> tuple[Closed, Samples]:
        """Window one turbine's samples, and hold the late ones. Also returns those that are too old."""
        kept, config = self.kept(turbine), self._config
        closed = turbine.state.windower.take_in(
            time, values, config, turbine.rated_kw, config.window.horizon_ms, watched
        )
        if len(closed.windows):
            kept.samples.keep(self._store, closed.samples, config)
            kept.closed.write(self._store, turbine.as_own(closed.windows))
        reachable = closed.within_horizon & (closed.late.time >= kept.samples.starts[0])
        late = _samples_of(turbine, closed.late)
        if reachable.any():
            kept.samples.hold(self._store, late.take(reachable))
            self.arrivals += 1
        closed.dropped["late"] -= int(reachable.sum())
        return closed, late.take(~reachable)

    def note_lag(self, released: Released) -> None:
        self.arrivals += self._lagging.note(released, self._config)

    def judge_again(self, since: int) -> None:
        """At the next catching up, as far back as the horizon allows."""
        self._lagging.since = min(since, self._lagging.since or since)

    @contextmanager
    def checkpoint(self, turbines: list[Turbine], day: int | None = None) -> Iterator[None]:
        """Around the start of a `day` with its fits, or around a command."""
        # A command changes detectors in place, and a fit puts new ones in their place.
        preserved = deepcopy if day is None else dict
        before = [(one, self.kept(one), one.model, preserved(quick_detectors(one))) for one in turbines]
        for turbine, kept, _, _ in before:
            kept.file(self._store, turbine.state.today)
        yield
        waiting = self.waiting
        for turbine, kept, model, detectors in before:
            start = turbine.analysed_until + 1 if day is None else day * DAY_MS
            kept.checkpoints.add(self._store, turbine, start, model, detectors)
            if not waiting:
                self._expire(turbine)

    def corrected_windows(self) -> tuple[Windows, int | None, Counter[str]]:
        """Merge the late samples in. Returns the windows that are new or changed, in time order; the time from which
        a turbine lagged, if one did; and what became of the samples.
        """
        tables = []
        counts = Counter[str]()
        for turbine, kept in self._kept.items():
            if kept.samples.late_samples:
                windower = turbine.state.windower
                windows, merged = kept.samples.merge_late(self._store, windower, self._config, turbine.rated_kw)
                counts.update(merged)
                windows = turbine.as_own(windows)
                before = kept.closed.read(self._store, first_day=int(windows["time"][0]) // DAY_MS)
                tables.append(windows.take(differing(windows, before, (*_MADE_OF_SAMPLES, *windows.watched))))
                kept.closed.write(self._store, tables[-1])
        windows = Windows.concat(tables)
        lagged_since, self._lagging.since = self._lagging.since, None
        return windows.take(np.lexsort((windows["turbine"], windows["time"]))), lagged_since, counts

    def expire(self) -> None:
        """Drop what is beyond the horizon. Nothing may be waiting."""
        for turbine in self._kept:
            self._expire(turbine)

    def start_afresh(self) -> Samples:
        """Drop all that is kept, as the turbines' clocks have been set back. Returns the late samples that waited."""
        waited = []
        for turbine, kept in self._kept.items():
            waited.append(_samples_of(turbine, kept.samples.take_late(self._store)))
            kept.discard(self._store)
            self._store.delete(_key(turbine))
        self._kept = {}
        self._lagging = Lagging()
        return Samples.concat(waited)

    def save(self) -> None:
        self._store.save("late", self._lagging)
        for turbine, kept in self._kept.items():
            self._store.save(_key(turbine), kept)

    def _expire(self, turbine: Turbine) -> None:
        oldest = turbine.state.windower.watermark - self._config.window.horizon_ms
        kept = self._kept[turbine]
        kept.forget_before(self._store, oldest)
        turbine.state.alarms.forget_before(kept.checkpoints.marks[0].analysed_until)


def _samples_of(turbine: Turbine, run: SampleRun) -> Samples:
    return Samples((turbine.name,), np.zeros(len(run.time), dtype=np.int64), run.time, run.values, run.watched)


def _key(turbine: Turbine) -> str:
    return f"turbine/{turbine.index}/late"
