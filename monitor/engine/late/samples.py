"""One turbine's samples of closed windows. With them a late sample is counted once, and its window is exact."""

from bisect import bisect_right
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from monitor.config import Config
from monitor.engine.late.equality import same_state
from monitor.engine.state import StateStore
from monitor.engine.windows.aggregate import Aggregator
from monitor.engine.windows.windower import SampleRun, Windower, merge_repeats
from monitor.records import NEVER, Ints, Samples, Windows, groups

# A run grows until it has this many samples. Longer ones cost more to rewrite, and shorter ones more to list.
_RUN_SAMPLES = 2_000


@dataclass
class KeptSamples:
    """In the state store, as runs of whole windows. Each has the aggregator as it was before the run."""

    key: str
    starts: list[int] = field(default_factory=list)  # of the runs; before the first, nothing can be corrected
    last_run_samples: int = 0
    late_batches: int = 0  # that wait to be merged in
    late_samples: int = 0

    def begin(self, store: StateStore, windower: Windower, config: Config) -> None:
        """Start to keep what `windower` closes from now on."""
        start = NEVER if windower.watermark == NEVER else windower.closed_before(config)
        self._save(store, start, SampleRun(aggregator=deepcopy(windower.aggregator)))

    def keep(self, store: StateStore, closed: SampleRun, config: Config) -> None:
        """Take the samples of the windows that have just closed."""
        if self.last_run_samples >= _RUN_SAMPLES:
            self._save(store, int(closed.time[0]) // config.window.ms * config.window.ms, closed)
        else:
            self._save(store, self.starts[-1], self._load(store, self.starts[-1]).followed_by(closed))

    def hold(self, store: StateStore, late: Samples) -> None:
        """Take late samples. They wait in the store, as a backlog can be larger than the memory."""
        store.save(f"{self.key}/late/{self.late_batches}", late)
        self.late_batches += 1
        self.late_samples += len(late.time)

    def merge_late(
        self, store: StateStore, windower: Windower, config: Config, rated_kw: float | None
    ) -> tuple[Windows, Counter[str]]:
        """Returns every window that the late samples may have changed, and how many of them were new or repeats.

        A window's coverage and held values rest on the windows before it. So the runs that follow are aggregated
        again too, until the aggregator is as it was.
        """
        late = self.take_late(store)
        rows_by_run = dict(groups(np.searchsorted(self.starts, late.time, side="right") - 1))
        tables = []
        duplicates = 0
        carried: Aggregator | None = None
        for number, start in enumerate(list(self.starts)):
            if carried is None and number not in rows_by_run:
                continue
            run = self._load(store, start)
            if carried and not same_state(carried, run.aggregator):
                run = replace(run, aggregator=carried)
            elif number not in rows_by_run:
                carried = None
                continue
            if number in rows_by_run:
                run = run.followed_by(late.take(rows_by_run[number]))
            time, values, repeats = merge_repeats(run.time, run.values)
            duplicates += repeats
            carried = run.aggregator
            tables += self._aggregate(store, start, SampleRun(time, values, carried, run.watched), config, rated_kw)
        if carried:
            windower.aggregator = carried
        return Windows.concat(tables), Counter(duplicate=duplicates, taken_late=len(late.time) - duplicates)

    def forget_before(self, store: StateStore, time: int) -> None:
        """Drop the runs that end by `time`."""
        expired = max(bisect_right(self.starts, time) - 1, 0)
        for start in self.starts[:expired]:
            store.delete(f"{self.key}/{start}")
        self.starts = self.starts[expired:]

    def discard(self, store: StateStore) -> None:
        for start in self.starts:
            store.delete(f"{self.key}/{start}")
        self.starts = []

    def _aggregate(
        self, store: StateStore, start: int, run: SampleRun, config: Config, rated_kw: float | None
    ) -> list[Windows]:
        """Store a run that may have grown as several, and return their windows. Its aggregator moves past it."""
        window_start = run.time // config.window.ms * config.window.ms
        tables = []
        for first, end in pairwise(_cuts(window_start)):
            part = replace(run.take(slice(first, end)), aggregator=deepcopy(run.aggregator))
            self._save(store, int(window_start[first]) if first else start, part)
            if end > first:
                tables.append(run.aggregator.windows(part.time, part.values, config, rated_kw, part.watched))
        return tables

    def take_late(self, store: StateStore) -> SampleRun:
        batches = []
        for number in range(self.late_batches):
            if late := store.load(f"{self.key}/late/{number}", Samples):
                batches.append(SampleRun(late.time, late.values, watched=late.watched))
            store.delete(f"{self.key}/late/{number}")
        self.late_batches = self.late_samples = 0
        return SampleRun().followed_by(*batches)

    def _load(self, store: StateStore, start: int) -> SampleRun:
        return store.load(f"{self.key}/{start}", SampleRun) or SampleRun()

    def _save(self, store: StateStore, start: int, run: SampleRun) -> None:
        store.save(f"{self.key}/{start}", run)
        self.starts = sorted({*self.starts, start})
        if start == self.starts[-1]:
            self.last_run_samples = len(run.time)


def _cuts(window_start: Ints) -> list[int]:
    """The rows at which runs begin, each with the first sample of a window; and the end."""
    cuts = [0]
    while cuts[-1] + 2 * _RUN_SAMPLES < len(window_start):
        cut = int(np.searchsorted(window_start, window_start[cuts[-1] + _RUN_SAMPLES], side="right"))
        if cut == len(window_start):
            break
        cuts.append(cut)
    return [*cuts, len(window_start)]
