"""A day's windows as three angles for each turbine."""

from collections.abc import Sequence

import numpy as np

from monitor.engine.heading.angles import centres, circular_means, means, medians, unit_vectors, wrapped
from monitor.engine.heading.record import DIRECTION, NACELLE, VANE
from monitor.records import DAY_MS, HOUR_MS, Flag, Floats, Mask, Windows

_SIGNALS = ("nacelle_deg", "vane_deg", "wind_direction_deg")
# A turbine that is held back still follows the wind. One that stands need not, and an iced vane cannot.
_FOLLOWING = (Flag.OK, Flag.OUTLIER, Flag.CURTAILED, Flag.DERATED)
# A day counts with this much running. Tuning: a nacelle lags the wind by several degrees for an hour at a time.
_LEAST_RUNNING_MS = 4 * HOUR_MS
# Physics: a yaw controller keeps the nacelle within about this of the wind.
_YAW_BAND_DEG = 15.0
# A signal that spans less than this in a day is frozen.
_FROZEN_DEG = 0.1
# A heading that turns by less than this share of what the farm's does is not following the wind. Tuning.
_LEAST_SHARE_OF_TURNING = 0.3


def has_angles(windows: Windows) -> bool:
    """Whether there is any heading or vane."""
    return any(name in windows.columns and np.isfinite(windows[name]).any() for name in _SIGNALS[:2])


def daily_angles(by_turbine: Sequence[Windows], day: int, window_ms: int) -> Floats:
    """A row for each of `ANGLES` and a column a turbine. Only the differences between the headings mean anything."""
    nacelle, vane, direction = _side_by_side(by_turbine, day, window_ms)
    nacelle[:, _is_frozen(nacelle)] = np.nan
    vane[:, _is_frozen(vane)] = np.nan
    tables = {NACELLE: _less_the_wind(nacelle), VANE: vane, DIRECTION: direction - nacelle}
    table = np.hstack([tables[angle] for angle in sorted(tables)])
    centre_deg = centres(table, _YAW_BAND_DEG)
    # An angle that is all over the compass has a centre too, but most of its windows are far from it.
    near = (np.abs(wrapped(table - centre_deg)) <= _YAW_BAND_DEG).sum(axis=0)
    counts = (near * window_ms >= _LEAST_RUNNING_MS) & (2 * near > np.isfinite(table).sum(axis=0))
    return np.where(counts, centre_deg, np.nan).reshape(len(tables), -1)


def _side_by_side(by_turbine: Sequence[Windows], day: int, window_ms: int) -> Floats:
    """For each signal, a row a window and a column a turbine; NaN unless the turbine was producing."""
    tables = np.full((len(_SIGNALS), -(-DAY_MS // window_ms), len(by_turbine)), np.nan)
    # A history has no flags, as all of it is `ok`.
    flags = [own["flag"] if "flag" in own.columns else np.full(len(own), int(Flag.OK)) for own in by_turbine]
    windows = Windows({"flag": np.concatenate(flags)})
    time, power_kw, *signals = (
        np.concatenate([own[name] for own in by_turbine]) for name in ("time", "power_kw", *_SIGNALS)
    )
    used = np.flatnonzero((time // DAY_MS == day) & (power_kw > 0) & windows.flagged(*_FOLLOWING))
    rows = time[used].astype(np.int64) % DAY_MS // window_ms
    columns = np.repeat(np.arange(len(by_turbine)), [len(own) for own in flags])[used]
    tables[:, rows, columns] = [signal[used] for signal in signals]
    return tables


def _is_frozen(angle_deg: Floats) -> Mask:
    return np.asarray(np.fmax.reduce(angle_deg) - np.fmin.reduce(angle_deg) < _FROZEN_DEG)


def _less_the_wind(nacelle_deg: Floats) -> Floats:
    """Each heading less the farm's in the same window, where at least two turbines run.

    Every turbine has its own north. So all are first turned to that of the one that agrees best with the others,
    and the farm's heading then stays as it is when a turbine stops.
    """
    vectors = unit_vectors(nacelle_deg)
    agreement = vectors.T @ vectors.conj()
    np.fill_diagonal(agreement, 0)
    anchor = np.abs(agreement).sum(axis=0).argmax()
    aligned_deg = nacelle_deg - np.angle(agreement[:, anchor], deg=True)
    known = np.isfinite(nacelle_deg)
    farm_deg = np.where(known.sum(axis=1) > 1, medians(aligned_deg.T), np.nan)[:, None]
    own_turning, farm_turning = np.split(_spread_deg(np.hstack((nacelle_deg, np.where(known, farm_deg, np.nan)))), 2)
    return np.where(own_turning >= _LEAST_SHARE_OF_TURNING * farm_turning, nacelle_deg - farm_deg, np.nan)


def _spread_deg(angle_deg: Floats) -> Floats:
    return means(np.abs(wrapped(angle_deg - circular_means(angle_deg))))
