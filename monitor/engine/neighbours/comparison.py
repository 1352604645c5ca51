"""Each window beside the other turbines' windows of the same time."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.engine.neighbours.medians import FarmMedian
from monitor.engine.windows.farm_clock import Released
from monitor.records import Flag, Floats, Mask


class Comparison(NamedTuple):
    peer_residual: Floats  # the median of the other turbines' `residual`
    peers: Floats  # how many turbines that median is of
    wind_gap: Floats  # log of this anemometer's reading over the peers', less what is usual
    wind_peers: Floats


@dataclass
class Neighbours:
    residuals: FarmMedian = field(default_factory=FarmMedian)
    winds: FarmMedian = field(default_factory=FarmMedian)

    def compare(self, released: Released, guides: Mask) -> Comparison:
        """Reads `flag`, `residual` and `log_wind`. `guides` says, by turbine number, who may serve as a peer."""
        windows = released.windows
        ok = windows.flagged(Flag.OK)
        guiding = ok & guides[windows["turbine"]]
        peer_residual, peers = self.residuals.of_others(released, np.where(guiding, windows["residual"], np.nan))
        peer_wind, wind_peers = self.winds.of_others(released, np.where(guiding, windows["log_wind"], np.nan))
        wind_gap = np.where(ok, windows["log_wind"] - peer_wind, np.nan)
        return Comparison(peer_residual, peers, wind_gap, wind_peers)
