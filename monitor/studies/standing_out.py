"""Periods of recorded history in which a turbine made clearly less than it usually does.

It is a plain look before any model: a binned curve a turbine, each day's energy over the curve's, less the same of
the other turbines. Stops and curtailment are flagged already, and are not its business.
"""

from typing import NamedTuple

import numpy as np

from monitor.engine.neighbours.neighbourhood import row_medians
from monitor.records import DAY_MS, MAD_TO_SD, Flag, Floats, Windows, groups

_BIN_MS = 0.5  # as in IEC 61400-12-1
_STANDARD_DENSITY_KGM3 = 1.225
# A day counts if the curve gives it at least this share of a usual day's energy. Tuning.
_LEAST_DAY = 0.2
# A day's shortfall counts from here, or from the turbine's own daily scatter if that is more. Beside its neighbours
# a healthy turbine wanders by 2 to 3%; alone, the seasons move it by twice that and more.
_ALLOWED_BESIDE_OTHERS, _ALLOWED_ALONE = 0.035, 0.07
# A period stands out once its days have passed the allowance by this many allowances in all. Tuning: two weeks at
# twice the allowance, or a few days of a large loss.
_ALLOWANCES = 10.0
_MOST_ALLOWANCES_A_DAY = 3.0
_FEWEST_DAYS = 14


class LowPeriod(NamedTuple):
    turbine: str
    start: int
    end: int
    loss: float  # as a share of its usual energy


def low_periods(history: dict[str, Windows]) -> list[LowPeriod]:
    """`history` has each turbine's flagged windows."""
    usable = {name: windows.take(windows.flagged(Flag.OK)) for name, windows in history.items()}
    usable = {name: windows for name, windows in usable.items() if len(windows)}
    if not usable:
        return []
    days = np.unique(np.concatenate([windows["time"] // DAY_MS for windows in usable.values()]))
    ratios = np.column_stack([_daily_ratios(windows, days) for windows in usable.values()])

    periods = []
    for column, name in enumerate(usable):
        own = beside_others = ratios[:, column]
        found = _runs(own, _ALLOWED_ALONE)  # this alone sees what the whole farm has lost
        # Beside a single other turbine, that one's gain would look the same as this one's loss.
        if len(usable) > 2:
            beside_others = own - row_medians(np.delete(ratios, column, axis=1))
            found += _runs(beside_others, _ALLOWED_BESIDE_OTHERS)
        for first, last in _joined(found):
            run = slice(first, last + 1)
            if _loss(own, run) > _ALLOWED_BESIDE_OTHERS / 2:  # or else it is the others that have gained
                loss = float(np.fmax(_loss(own, run), _loss(beside_others, run)))
                periods.append(LowPeriod(name, int(days[first]) * DAY_MS, (int(days[last]) + 1) * DAY_MS, loss))
    return periods


def _loss(ratios: Floats, run: slice) -> float:
    """Against the days outside the run."""
    outside, inside = row_medians(np.delete(ratios, run)[None]), row_medians(ratios[run][None])
    return float(outside[0] - inside[0])


def _daily_ratios(windows: Windows, days: Floats) -> Floats:
    density_ratio = np.nan_to_num(windows["air_density_kgm3"] / _STANDARD_DENSITY_KGM3, nan=1.0)
    usual_kw = np.empty(len(windows))
    for _, rows in groups(windows["wind_speed_ms"] * np.cbrt(density_ratio) // _BIN_MS):
        usual_kw[rows] = np.median(windows["power_kw"][rows])
    day = np.searchsorted(days, windows["time"] // DAY_MS)
    made, usual = (np.bincount(day, power_kw, len(days)) for power_kw in (windows["power_kw"], usual_kw))
    telling = usual > max(_LEAST_DAY * float(np.mean(usual[np.unique(day)])), 0.0)
    return np.where(telling, made / np.where(telling, usual, 1), np.nan)


def _runs(ratios: Floats, least_allowance: float) -> list[tuple[int, int]]:
    """The first and last day of each run that a CUSUM of the shortfall finds."""
    known = np.flatnonzero(np.isfinite(ratios))
    if len(known) < _FEWEST_DAYS:
        return []
    shortfall = np.median(ratios[known]) - ratios[known]
    # From day to day, so that the fault itself does not count as scatter.
    scatter = MAD_TO_SD * float(np.median(np.abs(np.diff(shortfall)))) / np.sqrt(2)
    excess = np.minimum(shortfall / max(least_allowance, scatter) - 1, _MOST_ALLOWANCES_A_DAY)

    runs = []
    total, peak, first, last = 0.0, 0.0, 0, 0
    for row, step in enumerate([*excess.tolist(), -np.inf]):
        total += step
        if total > peak:
            peak, last = total, row
        if total <= max(peak - _ALLOWANCES, 0):
            if peak >= _ALLOWANCES:
                runs.append((int(known[first]), int(known[last])))
            total, peak, first = 0.0, 0.0, row + 1
    return runs


def _joined(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, last in sorted(runs):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return joined
