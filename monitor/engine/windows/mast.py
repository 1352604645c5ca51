"""A met mast that the whole farm shares: its windows fill in the weather that a turbine does not send."""

from dataclasses import dataclass, field

import numpy as np

from monitor.engine.windows.farm_clock import LATE_COMPARISON_MS, Released
from monitor.engine.windows.flags import WEATHER_SIGNALS
from monitor.records import Floats, Windows

_MAST_SIGNALS = ("wind_speed_ms", "wind_speed_std_ms", "pressure_hpa", *WEATHER_SIGNALS)


@dataclass
class Mast:
    recent: Windows = field(default_factory=Windows)  # for turbines that report late

    def share(self, released: Released, index: int) -> Released:
        """The turbines' windows, filled in from those of the mast, which is turbine number `index`."""
        own = released.windows["turbine"] == index
        measured = released.windows.take(own & released.on_time)
        weather = Windows({name: measured[name] for name in ("time", *_MAST_SIGNALS)})
        recent = Windows.concat([self.recent, weather])
        rest = released.take(~own)
        if not len(recent):
            return rest
        self.recent = recent.take(recent["time"] > recent["time"][-1] - LATE_COMPARISON_MS)
        return rest.with_columns(weather_from_mast(rest.windows, recent, rest.comparable))


def weather_from_mast(windows: Windows, mast: Windows, wanted: np.ndarray | bool = True) -> dict[str, Floats]:
    """The windows' weather, with the mast's for the same time where they have none. `mast` is in time order."""
    nearest = np.minimum(np.searchsorted(mast["time"], windows["time"]), len(mast) - 1)
    same_time = (mast["time"][nearest] == windows["time"]) & wanted
    return {
        name: np.where(np.isnan(windows[name]) & same_time, mast[name][nearest], windows[name])
        for name in _MAST_SIGNALS
    }
