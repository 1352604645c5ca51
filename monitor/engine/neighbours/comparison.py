"""Each window beside the other turbines' windows of the same time."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.engine.neighbours.medians import FarmMedian
from monitor.engine.neighbours.recent import RecentFarm, Table
from monitor.engine.windows.farm_clock import Released
from monitor.records import Flag, Floats, Ints, Mask


class Comparison(NamedTuple):
    peer_residual: Floats  # the median of the other turbines' `residual`
    peers: Floats  # how many turbines that median is of
    wind_gap: Floats  # log of this anemometer's reading over the peers', less what is usual
    wind_peers: Floats
    farm_held_back: Floats  # of the other turbines that are running, the share that is held back; NaN with none


@dataclass
class Neighbours:
    residuals: FarmMedian = field(default_factory=FarmMedian)
    winds: FarmMedian = field(default_factory=FarmMedian)
    recent: RecentFarm = field(default_factory=RecentFarm)

    def compare(self, released: Released, guides: Mask) -> Comparison:
        """Reads `flag`, `residual` and `log_wind`. `guides` says, by turbine number, who may serve as a peer."""
        windows = released.windows
        ok = windows.flagged(Flag.OK)
        guiding = ok & guides[windows["turbine"]]
        peer_residual, peers = self.residuals.of_others(released, np.where(guiding, windows["residual"], np.nan))
        peer_wind, wind_peers = self.winds.of_others(released, np.where(guiding, windows["log_wind"], np.nan))
        wind_gap = np.where(ok, windows["log_wind"] - peer_wind, np.nan)
        held_back = windows.flagged(Flag.DERATED, Flag.CURTAILED)
        held = np.where(ok | held_back, held_back, np.nan)
        tables, rows = self.recent.beside(released, {"held_back": held}, len(guides))
        farm_held_back = _mean_of_others(tables["held_back"], rows, windows["turbine"])
        return Comparison(peer_residual, peers, wind_gap, wind_peers, farm_held_back)


def _mean_of_others(table: Table, rows: Ints, turbines: Ints) -> Floats:
    own = table[rows, turbines]
    count = np.isfinite(table).sum(axis=1)[rows] - np.isfinite(own)
    total = np.nansum(table, axis=1)[rows] - np.nan_to_num(own)
    return total / np.where(count > 0, count, np.nan)
