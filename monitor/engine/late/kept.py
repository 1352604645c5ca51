"""All that is kept of one turbine for the sake of late data."""

from dataclasses import dataclass
from typing import Self

from monitor.config import Config
from monitor.engine.baseline.history import History
from monitor.engine.late.checkpoints import Checkpoints
from monitor.engine.late.samples import KeptSamples
from monitor.engine.state import StateStore
from monitor.engine.turbine import Turbine
from monitor.records import DAY_MS, NEVER, WINDOW_RESULTS, Windows


@dataclass
class Kept:
    samples: KeptSamples
    closed: History  # windows as their samples make them
    analysed: History  # their results, but for today's, which the turbine has
    checkpoints: Checkpoints

    @classmethod
    def begun(cls, key: str, store: StateStore, turbine: Turbine, config: Config) -> Self:
        """From the turbine as it is now."""
        kept = cls(
            KeptSamples(f"{key}/samples"),
            History(f"{key}/closed", page_days=1),
            History(f"{key}/analysed", page_days=1),
            Checkpoints(f"{key}/checkpoint"),
        )
        kept.samples.begin(store, turbine.state.windower, config)
        kept.checkpoints.add(store, turbine, NEVER, turbine.model, {})
        return kept

    def file(self, store: StateStore, analysed: Windows) -> None:
        if len(analysed):
            names = [name for name in ("time", *WINDOW_RESULTS, *analysed.watched) if name in analysed.columns]
            self.analysed.write(store, Windows({name: analysed[name] for name in names}))

    def forget_before(self, store: StateStore, time: int) -> None:
        """Keep only what a sample of `time` or later could need."""
        self.samples.forget_before(store, time)
        marks = self.checkpoints.since(time // DAY_MS * DAY_MS)
        self.checkpoints.keep_only(store, marks)
        first_day = marks[0].analysed_until // DAY_MS
        for windows in (self.closed, self.analysed):
            windows.keep_only(store, {day for day in windows.days if day >= first_day})

    def discard(self, store: StateStore) -> None:
        self.samples.discard(store)
        self.checkpoints.keep_only(store, [])
        for windows in (self.closed, self.analysed):
            windows.keep_only(store, set())
