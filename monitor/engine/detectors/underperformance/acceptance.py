"""The level of a loss that an operator accepts as the new normal."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.engine.baseline.new_level import NewLevel
from monitor.engine.detectors.contract import Context
from monitor.engine.detectors.underperformance.calibration import Calibration
from monitor.engine.detectors.underperformance.episode import Episode
from monitor.engine.detectors.underperformance.reading import creeping_losses
from monitor.engine.detectors.underperformance.totals import WIND_EDGES_MS, Totals, level_of, total
from monitor.engine.detectors.underperformance.views import Drifts

# All of these are tuning. The loss is measured on this share of its segments, the latest: an onset that was put too
# early, or a loss that came on slowly, waters down the first.
_SETTLED_SHARE = 2 / 3
# The loss at one wind speed starts from that at all speeds, with the weight of this long at rated power.
_PRIOR_HOURS = 1.0
# The most that is added to the loss for doubt, as a share of it; and the least that is left of the old power.
_LARGEST_MARGIN, _LOWEST_RATIO = 0.25, 0.05


def accepted_level(
    episode: Episode, recent: Sequence[Totals], drifts: Drifts, calibration: Calibration, context: Context
) -> NewLevel:
    """The loss by wind speed, taken one standard error larger than it was measured.

    The drift then absorbs a slight gain in silence, where a slight loss left over would raise the alarm again.
    """
    assert context.reference
    view = episode.view
    later = recent[-math.ceil(_SETTLED_SHARE * episode.segments) :]
    totals = total(later) if level_of(later, view).amount else episode.totals
    mean_loss = totals.energy_loss(view)
    prior_kwh = _PRIOR_HOURS * context.reference.rated_kw
    losses = (totals.lost_kwh[view] + prior_kwh * mean_loss) / (totals.expected_kwh + prior_kwh)

    # Where the loss fades, as it does toward rated power, so does the doubt about it.
    error = calibration.noise[view].error(totals.levels[view].amount)
    widening = 1 + min(error / max(mean_loss, error), _LARGEST_MARGIN)
    # The history's slow drift already holds this part of the loss.
    peer_creep, solo_creep = creeping_losses(drifts, calibration)
    creep = solo_creep if view == "solo" else peer_creep
    return NewLevel(
        since=episode.totals.start,
        wind_ms=(WIND_EDGES_MS[:-1] + WIND_EDGES_MS[1:]) / 2,
        power_ratios=np.maximum(1 - widening * losses + creep, _LOWEST_RATIO),
        mean_power_ratio=max(1 - widening * mean_loss + creep, _LOWEST_RATIO),
        pitch_shift_deg=context.pitch_shift_deg if episode.cause == "pitch" else 0.0,
    )
