"""Each window's energy: what was made, what could have been, and what each cause took."""

from dataclasses import dataclass

import numpy as np

from monitor.config import Config
from monitor.records import Floats, Ints, Mask
from monitor.studies.report.causes import LOSSES, Cause, window_causes
from monitor.studies.report.grid import Grid
from monitor.studies.report.lasting import lasting_loss_kw
from monitor.studies.report.potential import Potential
from monitor.studies.report.source import Record


@dataclass(frozen=True)
class Ledger:
    """Tables like the grid's. A window with no power reading is zero in all but `in_gaps_kwh`."""

    cause: Ints
    produced_kwh: Floats
    potential_kwh: Floats
    flagged_kwh: Floats  # lost to the window's `cause`
    lasting_kwh: Floats
    in_gaps_kwh: Floats  # the potential of windows with no power reading; NaN if that too is unknown
    unvalued: Mask  # it stood or was held back, and nothing says what it could have made
    judged: Mask  # a model was watching

    def lost_kwh(self, cause: Cause) -> Floats:
        """What one cause took in each window."""
        if cause == Cause.UNDERPERFORMANCE:
            return self.lasting_kwh
        return np.where(self.cause == cause, self.flagged_kwh, 0.0)

    def totals_kwh(self) -> dict[Cause, Floats]:
        """For each turbine. No cause gains energy: what scatter makes of one is left to `other`."""
        return {cause: np.maximum(self.lost_kwh(cause).sum(axis=0), 0) for cause in LOSSES}


def make_ledger(grid: Grid, potential: Potential, record: Record, config: Config) -> Ledger:
    """Where no model judges a turbine that runs freely, its potential is what it made."""
    cause = window_causes(grid, potential, config)
    lasting_kw = lasting_loss_kw(grid, potential, cause, record)
    power_kw = np.nan_to_num(grid.power_kw)
    known = grid.measured & np.isfinite(potential.kw)
    estimated = known & (potential.by_model | (cause != Cause.NONE) | (lasting_kw != 0) | grid.idle)
    potential_kw = np.where(estimated, potential.kw, np.maximum(power_kw, 0))
    # What a turbine draws while it stands is not lost production.
    short_kw = potential_kw - np.maximum(power_kw, 0) - lasting_kw
    maybe_stopped = grid.idle & potential.blind
    return Ledger(
        cause=cause,
        produced_kwh=power_kw * grid.hours,
        potential_kwh=potential_kw * grid.hours,
        flagged_kwh=np.where(cause != Cause.NONE, short_kw, 0.0) * grid.hours,
        lasting_kwh=lasting_kw * grid.hours,
        in_gaps_kwh=np.where(grid.measured, 0.0, potential.kw) * grid.hours,
        unvalued=grid.measured & ~known & ((cause != Cause.NONE) | maybe_stopped),
        judged=grid.measured & np.isfinite(grid.expected_kw),
    )
