"""Whether a chart that is over its threshold has found a real loss, and whether it is the turbine's or the farm's."""

from collections.abc import Sequence

from monitor.engine.detectors.underperformance.anemometer import odds_for_anemometer
from monitor.engine.detectors.underperformance.calibration import Calibration
from monitor.engine.detectors.underperformance.totals import Totals, total
from monitor.engine.neighbours.neighbourhood import POWER_WITNESSES

# All of these are tuning. A chart can also trip on a dip in light wind that costs next to no energy. So an alarm
# must cost this share of the least loss that the charts look for. One that the neighbours share must cost all of it
# against the turbine's own past. An alarm freezes the drift, so a false one for less would come back again and again.
_LEAST_COST = 0.6
# The loss since its onset must be this many standard errors, the healthy wander included.
_LEAST_ERRORS = 2.0
# More are needed of the neighbours' power alone, whose errors have long tails.
_LEAST_ERRORS_BY_POWER = 3.0
# An anemometer that is trusted must see this share of the loss. Wakes alone can move the neighbours' power for days.
_LEAST_SEEN_BY_WIND = 0.8
# Unless their power shows the loss by itself for this many segments, and there are enough of them to outvote a wake.
_LASTING_SEGMENTS = 8
# Twice the log-likelihood ratio from which the anemometer, or a gain of the neighbours, is the better account.
_ODDS_FOR_ANEMOMETER, _ODDS_FOR_NEIGHBOURS_GAIN = 1.5, 2.0
# After this many segments, these lower odds for a gain of the neighbours withdraw an alarm.
_LONG_STANDING_SEGMENTS, _ODDS_TO_WITHDRAW = 28, 0.7


def view_of_loss(run: Sequence[Totals], calibration: Calibration) -> str | None:
    """The view in which the loss of these segments is to be followed, or None if they raise no alarm."""
    totals = total(run)
    least = calibration.least_loss("peer")
    costs_against_neighbours = totals.energy_loss("peer") >= _LEAST_COST * least
    if not (costs_against_neighbours or totals.energy_loss("solo") >= least):
        return None
    if odds_for_anemometer(run, calibration.noise)[-1] > _ODDS_FOR_ANEMOMETER:
        return None
    if not totals.levels["solo"].amount:  # the anemometer is in doubt
        return "peer" if is_seen_by_power(totals, calibration) else None
    large_enough_alone = totals.loss("solo") > calibration.least_loss("solo") / 2
    if _is_shared(totals) and large_enough_alone and _beyond_wander(totals, "solo", calibration, _LEAST_ERRORS):
        return "solo"
    is_sure = _beyond_wander(totals, "peer", calibration, _LEAST_ERRORS)
    return "peer" if costs_against_neighbours and is_sure and _is_its_own(totals, calibration) else None


def is_seen_by_power(totals: Totals, calibration: Calibration) -> bool:
    """Whether the neighbours' power shows a loss with no help from the anemometer."""
    return _beyond_wander(totals, "power", calibration, _LEAST_ERRORS_BY_POWER)


def least_loss_by_power(calibration: Calibration) -> float | None:
    """The smallest lasting loss that the neighbours' power can show by itself; None without neighbours."""
    if "power" not in calibration.noise:
        return None
    return max(calibration.least_loss("peer"), _LEAST_ERRORS_BY_POWER * calibration.noise["power"].wander)


def _is_shared(totals: Totals) -> bool:
    """Whether the neighbours have lost over half of what the turbine has lost against its own past."""
    against_neighbours = totals.loss("peer") - totals.loss("left")
    return totals.levels["power"].amount > 0 and against_neighbours < totals.loss("solo") / 2


def _beyond_wander(totals: Totals, view: str, calibration: Calibration, errors: float) -> bool:
    level = totals.levels[view]
    return level.amount > 0 and level.loss > errors * calibration.noise[view].error(level.amount)


def _is_its_own(totals: Totals, calibration: Calibration) -> bool:
    """Whether a loss against the neighbours is no wake's, no gain of theirs, and no remnant of what all share."""
    loss = totals.loss("peer")
    if not totals.levels["power"].amount:  # there is only one witness
        return True
    seen_by_wind = totals.loss("own") >= _LEAST_SEEN_BY_WIND * loss
    power_can_tell = calibration.trust.usual_peers >= POWER_WITNESSES and totals.segments >= _LASTING_SEGMENTS
    seen_by_power = power_can_tell and is_seen_by_power(totals, calibration)
    if not (seen_by_wind or seen_by_power) or totals.loss("left") > loss / 2:
        return False
    return _odds_for_neighbours_gain(totals, calibration) <= _ODDS_FOR_NEIGHBOURS_GAIN


def turns_out_neighbours_gained(totals: Totals, calibration: Calibration) -> bool:
    """Whether a loss that has long stood against a few neighbours has still not shown against the turbine's own past.

    Where two neighbours are the majority, their gain can raise an alarm on a day when the weather is poor too.
    """
    few = calibration.trust.usual_peers < POWER_WITNESSES
    if not (few and totals.segments >= _LONG_STANDING_SEGMENTS and totals.levels["own"].amount):
        return False
    return _odds_for_neighbours_gain(totals, calibration) > _ODDS_TO_WITHDRAW


def _odds_for_neighbours_gain(totals: Totals, calibration: Calibration) -> float:
    """Neighbours that have improved make a turbine look worse beside them, but not against its own past."""
    solo, loss = totals.levels["solo"], totals.loss("peer")
    # What the two witnesses together put down to the anemometer is in the solo view too.
    against_own_past = solo.loss + loss - totals.loss("own")
    return loss * (loss - 2 * against_own_past) / calibration.noise["solo"].error(solo.amount) ** 2
