"""Single windows far from the model and from those just before. A deviation that lasts is a fault, not an outlier."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.engine.detectors.contract import Context, Detector, Report
from monitor.records import Flag, Floats, Windows

# Tuning: how many scatters are far, and how many windows are "just before".
_FAR = 5.0
_RECENT_WINDOWS = 5


@dataclass
class Outliers(Detector):
    """It flags, and raises nothing."""

    name = "outliers"

    recent_residuals: Floats = field(default_factory=lambda: np.zeros(_RECENT_WINDOWS))

    def inspect(self, windows: Windows, context: Context) -> Report:
        rows = np.flatnonzero(windows.flagged(Flag.OK) & np.isfinite(windows["residual"]))
        residual = windows["residual"][rows]
        seen = np.concatenate((self.recent_residuals, residual))
        self.recent_residuals = seen[-_RECENT_WINDOWS:].copy()
        far_from_model = np.abs(residual) > _FAR
        if not far_from_model.any():
            return Report()
        recent_median = np.sort(sliding_window_view(seen[:-1], _RECENT_WINDOWS))[:, _RECENT_WINDOWS // 2]
        flags = windows["flag"].copy()
        flags[rows[far_from_model & (np.abs(residual - recent_median) > _FAR)]] = Flag.OUTLIER
        return Report(flags=flags)
