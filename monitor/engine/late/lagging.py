"""A turbine that sends its backlog in order has no late samples, but the farm has gone on without its windows."""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.config import Config
from monitor.engine.windows.farm_clock import Released


@dataclass
class Lagging:
    since: int | None = None  # the first such window that the others have not yet seen
    runs: dict[int, tuple[int, int]] = field(default_factory=dict)  # turbine: the first of them in a row, and how many

    def note(self, released: Released, config: Config) -> bool:
        """Returns whether there is more for the others to see."""
        overtaken = ~released.on_time & released.comparable & np.isfinite(released.windows["power_kw"])
        if not (self.runs or overtaken.any()):
            return False
        # A turbine that is back after a silence closes the windows that it had left open. That is no backlog.
        left_open = math.ceil(config.window.lateness_s * 1000 / config.window.ms) + 2
        found = False
        columns = released.windows["turbine"], released.windows["time"], overtaken
        for turbine, start, is_overtaken in zip(*(column.tolist() for column in columns), strict=True):
            first, count = self.runs.pop(turbine, (start, 0))
            if is_overtaken:
                self.runs[turbine] = first, count + 1
            if is_overtaken and count >= left_open:
                unseen = first if count == left_open else start
                self.since = min(unseen, self.since or unseen)
                found = True
        return found
