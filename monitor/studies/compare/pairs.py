"""Two sets of windows made comparable: paired by their weather, and cut into blocks of time."""

from dataclasses import dataclass

import numpy as np

from monitor.errors import InputError
from monitor.models.matching.pairs import match
from monitor.records import DAY_MS, Floats, Windows

DIRECTION = "wind_direction_deg"
_AIR = ("temperature_c", "air_density_kgm3")
_MONDAY = 4  # days from the Unix epoch

# What a side must hold. All are tuning.
LEAST_WINDOWS = 100  # fewer leave no range of wind with enough to test
LEAST_DAYS = 5  # the band comes from the scatter between days
_LEAST_DISTINCT = LEAST_WINDOWS / 2  # reference windows among the pairs, as one can serve many times
_MEASURED_SHARE = 0.8  # of the windows: a signal with more gaps would cost too many pairs
_CONSTANT = 1e-6  # a signal of smaller range is a placeholder

# Matching. All are tuning; thresholds are in standard deviations.
_THRESHOLDS = (0.25, 0.5, 1.0)  # widened in turn,
WANTED_PAIRED_SHARE = 0.5  # until this share of the subject's windows has a partner
# A long reference has closer matches to offer, and a narrower search in wind speed is much the quicker.
_CANDIDATES = 2_500  # over the reference's length, this is the threshold in wind speed,
_LEAST_WIND_THRESHOLD = 0.05  # down to this

# Tuning: a week outlasts most spells of weather, but shorter blocks serve if there would be too few to show a scatter.
BLOCK_DAYS = (7, 3, 1)
_ENOUGH_BLOCKS = 6

# The regression on weather. All are tuning.
_KNOT_MS = 2.0  # m/s: the weather's effect changes slowly with wind speed,
_KNOT_RANGE_MS = 14  # and not at all this far above the lightest wind, at rated power
_DIRECTION_HARMONICS = (1, 2, 3)  # broad sectors only
_CENTRING_BIN_MS = 0.5
_CURVE_BIN_MS = 0.25  # of each side's own binned curve, fine enough to leave no slope in the residuals
_RIDGE = 10  # about as many windows' worth of evidence for no effect
_TINY = 1e-9  # numerical: a constant signal standardises to zero


@dataclass(frozen=True)
class Side:
    """One side of a comparison: a name for it, and its usable windows in time order."""

    label: str
    windows: Windows


@dataclass(frozen=True)
class Pairs:
    """Row k of `reference` had the weather of row k of `subject`. A reference window can serve several times."""

    reference: Windows
    subject: Windows
    sdm: dict[str, float]
    block_days: int

    def blocks(self, windows: Windows) -> Floats:
        """The number of each window's block of `block_days`. Weeks start on Monday, UTC."""
        return (windows["time"] // DAY_MS - _MONDAY) // self.block_days


def pair(reference: Side, subject: Side, second_input: str | None) -> Pairs:
    """Give each of the subject's windows a reference window of like weather. Refuses sides too small or unlike."""
    for side in (reference, subject):
        if len(side.windows) < LEAST_WINDOWS or _days(side.windows) < LEAST_DAYS:
            raise InputError(
                f"too little data: {side.label} has {len(side.windows):,} usable windows on {_days(side.windows)} "
                f"days, and a comparison needs {LEAST_WINDOWS} on {LEAST_DAYS} days"
            )
        if second_input and not _measured(side.windows[second_input]):
            raise InputError(f"{second_input} is missing or constant in {side.label}, so it cannot be an input")
    sides = (reference.windows, subject.windows)
    names = _covariates(reference.windows, subject.windows, second_input)
    tables = [np.column_stack([side[name] for name in names]) for side in sides]
    circular = [names.index(DIRECTION)] if DIRECTION in names else []
    in_wind = float(np.clip(_CANDIDATES / len(reference.windows), _LEAST_WIND_THRESHOLD, _THRESHOLDS[0]))
    for threshold in _THRESHOLDS:
        found = match(*tables, circular=circular, threshold=[in_wind, *[threshold] * (len(names) - 1)])
        if len(found.after) >= WANTED_PAIRED_SHARE * len(subject.windows):
            break
    old, new = sides[0].take(found.before), sides[1].take(found.after)
    if len(np.unique(found.before)) < _LEAST_DISTINCT or min(_days(old), _days(new)) < LEAST_DAYS:
        raise InputError(
            f"{reference.label} and {subject.label} do not overlap enough in wind and weather: only "
            f"{len(new):,} windows could be paired on {', '.join(names)}"
        )
    days = min(_days(old), _days(new))
    block_days = next((size for size in BLOCK_DAYS if days >= _ENOUGH_BLOCKS * size), BLOCK_DAYS[-1])
    return Pairs(old, new, dict(zip(names, found.sdm.tolist(), strict=True)), block_days)


def weather_corrected_power(pairs: Pairs, second_input: str | None) -> tuple[Floats, Floats]:
    """Each side's power in kW, less the weather's effect that both sides share.

    Matching has cancelled most of that effect from the difference. Left in the residuals, it would pass for
    scatter between blocks, and widen the band.
    """
    both = Windows.concat([pairs.reference, pairs.subject])
    count = len(pairs.subject)
    wind, power = both["wind_speed_ms"], both["power_kw"]
    knots = np.arange(wind.min(), min(wind.max(), wind.min() + _KNOT_RANGE_MS) + _KNOT_MS, _KNOT_MS)
    hats = np.column_stack([np.interp(wind, knots, unit) for unit in np.eye(len(knots))])
    hour = 2 * np.pi * (both["time"] % DAY_MS) / DAY_MS
    terms = [np.sin(hour), np.cos(hour)]
    for name in list(pairs.sdm)[1:]:
        if name == DIRECTION != second_input:
            terms += [wave(k * np.radians(both[name])) for k in _DIRECTION_HARMONICS for wave in (np.sin, np.cos)]
        elif name != second_input:
            terms.append((both[name] - both[name].mean()) / (both[name].std() + _TINY))
    # Centred at each wind speed, so that the curves stay those of the paired windows' mean weather.
    bins = np.unique(np.round(wind / _CENTRING_BIN_MS), return_inverse=True)[1]
    design = np.hstack([hats * (term - _means(bins, term)[bins])[:, None] for term in terms])
    residual = power.copy()
    for rows in (slice(count), slice(count, None)):
        own = np.unique(np.round(wind[rows] / _CURVE_BIN_MS), return_inverse=True)[1]
        residual[rows] -= np.interp(wind[rows], _means(own, wind[rows]), _means(own, power[rows]))
    ridge = _RIDGE * np.eye(design.shape[1])
    corrected = power - design @ np.linalg.solve(design.T @ design + ridge, design.T @ residual)
    return corrected[:count], corrected[count:]


def _covariates(first: Windows, second: Windows, second_input: str | None) -> list[str]:
    def shared(name: str) -> bool:
        return _measured(first[name]) and _measured(second[name])

    # Temperature and density say nearly the same, so one of them serves.
    air = [second_input] if second_input in _AIR else [name for name in _AIR if shared(name)][:1]
    others = [name for name in (DIRECTION, *air, "turbulence_intensity", "wind_shear") if name and shared(name)]
    return list(dict.fromkeys(["wind_speed_ms", *others, *([second_input] if second_input else [])]))


def _measured(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) >= _MEASURED_SHARE * len(values) and float(np.ptp(known)) > _CONSTANT


def _means(bins: np.ndarray, values: Floats) -> Floats:
    return np.bincount(bins, values) / np.bincount(bins)


def _days(windows: Windows) -> int:
    return len(np.unique(windows["time"] // DAY_MS))
