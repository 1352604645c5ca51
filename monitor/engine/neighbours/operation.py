"""How the other turbines were being run in the same window."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.neighbours.recent import RecentFarm, Table
from monitor.engine.windows.farm_clock import Released
from monitor.engine.windows.flags import in_good_wind
from monitor.records import Flag, Floats, Ints, Mask, Windows

# For a turbine that has no model yet: the pitch that no free turbine passes at these wind speeds. Physics: it stays
# at its working pitch up to rated wind, which is 9 m/s at the least, and then pitches by under 3° for each m/s.
_FREE_WIND_MS, _FREE_PITCH_DEG = (9.0, 25.0), (5.0, 53.0)
# What a turbine is doing, as it is stored.
_IDLE, _FREE, _HELD_BACK, _STOPPED = range(4)


class Others(NamedTuple):
    others_running: Ints
    others_held_back: Ints  # of those that are running
    others_stopped: Ints  # in good wind, and for no known reason
    others_highest_kw: Floats  # NaN if no other turbine has reported
    others_in_good_wind: Floats  # the share of those that have reported


@dataclass
class FarmOperation:
    recent: RecentFarm = field(default_factory=RecentFarm)

    def of_others(self, released: Released, turbines: int, config: Config) -> Others:
        """Reads the flags of the detectors that come before the neighbours."""
        windows = released.windows
        sound = ~windows.flagged(Flag.MISSING, Flag.OUT_OF_RANGE, Flag.FROZEN)
        values = {
            "state": _states(windows),
            "power_kw": np.where(sound, windows["power_kw"], np.nan),
            "good_wind": np.where(sound, in_good_wind(windows, config), np.nan),
        }
        tables, rows = self.recent.beside(released, values, turbines)
        used, rows = np.unique(rows, return_inverse=True)
        state, power_kw, good_wind = (tables[name][used] for name in values)

        def count(table: Mask) -> Ints:
            return table.sum(axis=1)[rows] - table[rows, windows["turbine"]]

        held_back = count(state == _HELD_BACK)
        reported = count(np.isfinite(good_wind))
        return Others(
            others_running=count(state == _FREE) + held_back,
            others_held_back=held_back,
            others_stopped=count(state == _STOPPED),
            others_highest_kw=_highest_of_others(power_kw, rows, windows["turbine"]),
            others_in_good_wind=count(good_wind == 1) / np.maximum(reported, 1),
        )


def _states(windows: Windows) -> Floats:
    free = windows.flagged(Flag.OK, Flag.OUTLIER)
    stopped = windows.flagged(Flag.STOPPED)
    pitched = windows["pitch_deg"] > np.interp(windows["wind_speed_ms"], _FREE_WIND_MS, _FREE_PITCH_DEG)
    pitched_without_model = free & pitched & np.isnan(windows["expected_power_kw"])
    held_back = windows.flagged(Flag.DERATED, Flag.CURTAILED) | pitched_without_model
    return np.select([held_back, free, stopped], [_HELD_BACK, _FREE, _STOPPED], _IDLE).astype(float)


def _highest_of_others(table: Table, rows: Ints, turbines: Ints) -> Floats:
    ranked = -np.sort(-table, axis=1)  # NaN comes last
    highest, second = ranked[rows, 0], ranked[rows, 1]
    return np.where(table[rows, turbines] == highest, second, highest).astype(float)
