"""Two sets of windows made comparable: paired by their weather, and cut into blocks of time."""

from dataclasses import dataclass

import numpy as np

from monitor.errors import InputError
from monitor.models.matching.pairs import match
from monitor.records import DAY_MS, Floats, Windows

LEAST_WINDOWS, LEAST_DAYS = 100, 5
DIRECTION = "wind_direction_deg"
_AIR = ("temperature_c", "air_density_kgm3")
_THRESHOLDS, _CANDIDATES = (0.25, 0.5, 1.0), 2_500
_BLOCK_DAYS, _ENOUGH_BLOCKS = (7, 3, 1), 6
_MONDAY = 4  # days from the Unix epoch
_KNOT_MS = 2.0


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
        return (windows["time"] // DAY_MS - _MONDAY) // self.block_days


def pair(reference: Side, subject: Side, second_input: str | None) -> Pairs:
    for side in (reference, subject):
        if len(side.windows) < LEAST_WINDOWS or _days(side.windows) < LEAST_DAYS:
            raise InputError(
                f"too little data: {side.label} has {len(side.windows):,} usable windows on {_days(side.windows)} "
                f"days, and a comparison needs {LEAST_WINDOWS} on {LEAST_DAYS} days"
            )
        if second_input and not _measured(side.windows[second_input]):
            raise InputError(f"{second_input} is missing or constant in {side.label}, so it cannot be an input")
    sides, names = (reference.windows, subject.windows), _covariates(reference.windows, subject.windows, second_input)
    tables = [np.column_stack([side[name] for name in names]) for side in sides]
    circular = [names.index(DIRECTION)] if DIRECTION in names else []
    # A long reference has closer matches to offer, and a narrower search in wind speed is much the quicker.
    in_wind = float(np.clip(_CANDIDATES / len(reference.windows), 0.05, _THRESHOLDS[0]))
    for threshold in _THRESHOLDS:
        found = match(*tables, circular=circular, threshold=[in_wind, *[threshold] * (len(names) - 1)])
        if len(found.after) >= len(subject.windows) / 2:
            break
    old, new = sides[0].take(found.before), sides[1].take(found.after)
    if len(np.unique(found.before)) < LEAST_WINDOWS / 2 or min(_days(old), _days(new)) < LEAST_DAYS:
        raise InputError(
            f"{reference.label} and {subject.label} do not overlap enough in wind and weather: only "
            f"{len(new):,} windows could be paired on {', '.join(names)}"
        )
    options = [Pairs(old, new, dict(zip(names, found.sdm.tolist(), strict=True)), days) for days in _BLOCK_DAYS]
    enough = (one for one in options if min(_days(old), _days(new)) >= _ENOUGH_BLOCKS * one.block_days)
    return next(enough, options[-1])


def calm_power(pairs: Pairs, second_input: str | None) -> tuple[Floats, Floats]:
    """Each side's power, less the weather's effect that both sides share.

    Matching has cancelled most of that effect from the difference. Left in the residuals, it would pass for
    scatter between blocks, and widen the band.
    """
    both, count = Windows.concat([pairs.reference, pairs.subject]), len(pairs.subject)
    wind, power = both["wind_speed_ms"], both["power_kw"]
    knots = np.arange(wind.min(), min(wind.max(), wind.min() + 14) + _KNOT_MS, _KNOT_MS)
    hats = np.column_stack([np.interp(wind, knots, unit) for unit in np.eye(len(knots))])
    hour = 2 * np.pi * (both["time"] % DAY_MS) / DAY_MS
    terms = [np.sin(hour), np.cos(hour)]
    for name in list(pairs.sdm)[1:]:
        if name == DIRECTION != second_input:
            terms += [wave(k * np.radians(both[name])) for k in (1, 2, 3) for wave in (np.sin, np.cos)]
        elif name != second_input:
            terms.append((both[name] - both[name].mean()) / (both[name].std() + 1e-9))
    # Centred at each wind speed, so that the curves stay those of the paired windows' mean weather.
    bins = np.unique(np.round(2 * wind), return_inverse=True)[1]
    design = np.hstack([hats * (term - _means(bins, term)[bins])[:, None] for term in terms])
    residual = power.copy()
    for rows in (slice(count), slice(count, None)):
        own = np.unique(np.round(4 * wind[rows]), return_inverse=True)[1]
        residual[rows] -= np.interp(wind[rows], _means(own, wind[rows]), _means(own, power[rows]))
    ridge = 10 * np.eye(design.shape[1])
    calm = power - design @ np.linalg.solve(design.T @ design + ridge, design.T @ residual)
    return calm[:count], calm[count:]


def _covariates(first: Windows, second: Windows, second_input: str | None) -> list[str]:
    def shared(name: str) -> bool:
        return _measured(first[name]) and _measured(second[name])

    # Temperature and density say nearly the same, so one of them serves.
    air = [second_input] if second_input in _AIR else [name for name in _AIR if shared(name)][:1]
    others = [name for name in (DIRECTION, *air, "turbulence_intensity", "wind_shear") if name and shared(name)]
    return list(dict.fromkeys(["wind_speed_ms", *others, *([second_input] if second_input else [])]))


def _measured(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) >= 0.8 * len(values) and float(np.ptp(known)) > 1e-6


def _means(bins: np.ndarray, values: Floats) -> Floats:
    return np.bincount(bins, values) / np.bincount(bins)


def _days(windows: Windows) -> int:
    return len(np.unique(windows["time"] // DAY_MS))
