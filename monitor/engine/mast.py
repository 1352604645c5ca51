"""A met mast that the whole farm shares: its windows fill in the weather that a turbine does not send."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.peers import MEMORY_MS
from monitor.engine.rollcall import Released
from monitor.records import SIGNALS, WINDOW_FIELD, Floats

_WEATHER = [WINDOW_FIELD[name] for name in SIGNALS if name not in ("power_kw", "pitch_deg", "power_limit_kw", "status")]


@dataclass
class Mast:
    recent: Floats = field(default_factory=lambda: np.zeros((0, 1 + len(_WEATHER))))  # time, then `_WEATHER`

    def share(self, released: Released, index: int) -> Released:
        """The turbines' windows, filled in from those of the mast, which is turbine number `index`."""
        own = released.windows["turbine"] == index
        measured = released.windows.take(own & released.on_time)
        recent = np.concatenate((self.recent, np.column_stack((measured["time"], measured.data[:, _WEATHER]))))
        rest = released.take(~own)
        if len(recent):
            time, weather = rest.windows["time"], rest.windows.data[:, _WEATHER]
            found = recent[np.minimum(np.searchsorted(recent[:, 0], time), len(recent) - 1)]
            same = (found[:, 0] == time) & (rest.farm_time - time < MEMORY_MS)
            rest.windows.data[:, _WEATHER] = np.where(np.isnan(weather) & same[:, None], found[:, 1:], weather)
            self.recent = recent[recent[:, 0] > recent[-1, 0] - MEMORY_MS]
        return rest
