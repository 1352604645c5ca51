"""The warmth that a turbine's neighbours share with it: sun, still air, a season that the models have not seen."""

from collections.abc import Sequence

import numpy as np

from monitor.engine.neighbours.neighbourhood import row_medians
from monitor.records import Floats, Ints, Windows


def neighbours_residual_k(days: Ints, column: str, guides: Sequence[Windows]) -> Floats:
    """The median of their daily residuals of one component, or NaN. A guide has no value for a day in alarm."""
    table = np.full((len(days), len(guides)), np.nan)
    for place, guide in enumerate(guides):
        if column in guide.columns and len(guide):
            rows = np.minimum(guide["time"].searchsorted(days), len(guide) - 1)
            table[:, place] = np.where(guide["time"][rows] == days, guide[column][rows], np.nan)
    return row_medians(table)


def less_shared_warmth(own_k: Floats, neighbours_k: Floats) -> Floats:
    """Neighbours can excuse a warm day, but never accuse: one that is mended, or cold, makes no other look hot."""
    return own_k - np.fmax(neighbours_k, 0)
