"""Each window beside the other turbines' windows of the same time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.engine.neighbours.neighbourhood import SECTORS, Beside, Neighbourhood, Testimony, testimony, wind_sector
from monitor.engine.neighbours.recent import RecentFarm
from monitor.engine.windows.farm_clock import Released
from monitor.records import Flag, Floats, Ints

# The last column of the farm's tables, which is all NaN.
_NOBODY = -1


@dataclass
class Neighbours:
    recent: RecentFarm = field(default_factory=RecentFarm)

    def compare(self, released: Released, neighbourhoods: Sequence[Neighbourhood | None]) -> Testimony:
        """Reads `flag`, `guide_direction_deg`, `guide_power` and `guide_residual`. `neighbourhoods` is by turbine."""
        windows = released.windows
        ok = windows.flagged(Flag.OK)
        values = {
            "power": windows["guide_power"],
            "residual": windows["guide_residual"],
            "direction": np.where(ok, windows["guide_direction_deg"], np.nan),
        }
        tables, rows = self.recent.beside(released, values, len(neighbourhoods))

        turbine = windows["turbine"]
        members, ratios = _stacked(neighbourhoods)
        theirs = rows[:, None], members[turbine]
        sector = wind_sector(np.column_stack((values["direction"].astype(np.float32), tables["direction"][theirs])))
        beside = Beside(tables["power"][theirs], tables["residual"][theirs], sector)
        return testimony(beside, ratios[turbine, :, sector])


def _stacked(neighbourhoods: Sequence[Neighbourhood | None]) -> tuple[Ints, Floats]:
    """All members and ratios by turbine number, padded to the largest neighbourhood."""
    most = max((len(one.members) for one in neighbourhoods if one), default=0)
    members = np.full((len(neighbourhoods), most), _NOBODY)
    ratios = np.full((len(neighbourhoods), most, SECTORS + 1), np.nan)
    for index, one in enumerate(neighbourhoods):
        if one:
            members[index, : len(one.members)] = one.members
            ratios[index, : len(one.members)] = one.ratios
    return members, ratios
