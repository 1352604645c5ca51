"""The CUSUM of a component's daily rise, and its limit from the baseline's out-of-sample days."""

import numpy as np

from monitor.engine.heat.readings import Limit
from monitor.records import MAD_TO_SD, Floats

# The least rise that is looked for. Judgement: less is within what a change of oil or of a filter does. Without
# neighbours it is more, as one year's weather is not the next one's.
_LEAST_RISE_K, _LEAST_RISE_ALONE_K = 4.0, 6.0
# The next four are as the power charts have them. A baseline of no age looks for rises larger by these shares.
_YOUNG_WITH_PEERS, _YOUNG_ALONE = 0.6, 1.5
_SCATTERS_A_RISE = 4.0
_BOOTSTRAP_RUNS = 100
_BLOCK_DAYS = 5
# Physics: from winter to summer inland. A young model with no ambient temperature takes all of it for a rise.
_SEASONS_K = 25.0
# A day adds at most this many allowances, and the threshold is at least this many. So it takes three days to
# raise an alarm, however hot one or two are.
_MOST_A_DAY, _LEAST_THRESHOLD = 0.8, 2.0


def evidence_k(rise_k: Floats | float, allowance_k: float) -> Floats:
    """What a day adds to the CUSUM. A cold day takes away no more than a hot one can add."""
    return np.clip(np.subtract(rise_k, allowance_k), -_MOST_A_DAY * allowance_k, _MOST_A_DAY * allowance_k)


def calibrate(healthy_k: Floats, run_days: float, *, maturity: float, alone: bool, has_ambient: bool) -> Limit:
    """The limit at which days like these alarm once in `run_days`. `maturity` is the share of a year that they span."""
    scatter_k = MAD_TO_SD * float(np.median(np.abs(healthy_k - np.median(healthy_k))))
    allowance_k = max(_least_rise_k(maturity, alone=alone, has_ambient=has_ambient), _SCATTERS_A_RISE * scatter_k) / 2
    peaks = _bootstrap_peaks(evidence_k(healthy_k, allowance_k), round(run_days))
    # If run lengths are exponential with the wanted mean, a share 1/e of runs that long has no alarm.
    return Limit(allowance_k, max(float(np.quantile(peaks, np.exp(-1))), _LEAST_THRESHOLD * allowance_k))


def _least_rise_k(maturity: float, *, alone: bool, has_ambient: bool) -> float:
    if not alone:
        return _LEAST_RISE_K * (1 + _YOUNG_WITH_PEERS * (1 - maturity))
    unseen = 1 - maturity**2
    seasons_k = 0.0 if has_ambient else 2 * _SEASONS_K * unseen
    return max(_LEAST_RISE_K * (1 + _YOUNG_ALONE * unseen), _LEAST_RISE_ALONE_K, seasons_k)


def _bootstrap_peaks(steps_k: Floats, run_days: int) -> Floats:
    """The highest CUSUM in each of many runs, made of blocks of the baseline's days."""
    starts = np.random.default_rng(0).integers(len(steps_k), size=(_BOOTSTRAP_RUNS, run_days // _BLOCK_DAYS + 1, 1))
    days = ((starts + np.arange(_BLOCK_DAYS)) % len(steps_k)).reshape(_BOOTSTRAP_RUNS, -1)
    walk = np.cumsum(steps_k[days], axis=1)
    return (walk - np.minimum.accumulate(np.minimum(walk, 0), axis=1)).max(axis=1)
