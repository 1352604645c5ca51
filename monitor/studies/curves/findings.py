"""Which weekly curves and which turbines stand out, once the seasons and each turbine's habits are taken away."""

from dataclasses import dataclass

import numpy as np

from monitor.records import DAY_MS, Floats, Ints, Mask, groups

WEEK_MS = 7 * DAY_MS
_YEAR_MS = 365.25 * DAY_MS
_MAD_TO_SD = 1.4826  # for a normal distribution

# What stands out. All are tuning.
LEAST_WEEKS = 6  # fewer give neither a usual curve nor a scatter
# In robust standard deviations: a spell is a run of weeks beyond the first, whose strength is beyond the second.
_UNUSUAL = 2.0
_STANDS_OUT = 4.0
# In percent of energy: smaller departures are not worth a look, however certain.
_LEAST_SPELL_PCT = 2.0
_LEAST_SHAPE_PCT = 5.0
LEAST_TURBINE_PCT = 3.0
_WELL_SEEN_SHARE = 0.1  # of the commonest wind's hours: the widest gap is not sought in rarer winds

# The usual curve and the season. All are tuning.
_POLISH_ROUNDS = 3  # a median polish settles in a few
SEASON_WEEKS = 39  # fewer cannot tell a yearly wave from a fault
_REWEIGHTINGS = 10
_HALF_WEIGHT_MISSES = 4  # a week this many median misses from the wave has its row halved

# The scatter between weeks. All are tuning.
_AVERAGING_SHARE = 0.5  # of a usual week's variance falls with more hours; the rest does not average out
_FEW_WEEKS = 6  # a scale from n weeks is often too small by chance, and is widened by this over n
_LEAST_SCATTER_MS = 0.005  # m/s: keeps data without noise from making every ripple stand out

_TINY = 1e-9  # numerical: keeps 0 / 0 out


@dataclass(frozen=True)
class WeeklyCurves:
    """One row a turbine and week, by turbine and then by time. Columns follow `wind_ms`."""

    names: list[str]
    turbine: Ints  # index into `names`
    start: Ints
    wind_ms: Floats
    power_kw: Floats
    hours: Floats  # spent at each wind speed

    def energy_kwh(self, power_kw: Floats) -> Floats:
        """What these curves would make in each week's own wind."""
        return np.sum(self.hours * power_kw, axis=1)


@dataclass(frozen=True)
class Spell:
    """Consecutive weeks of one turbine. `kind` is `low`, `high`, or `shape` for an odd curve of ordinary energy."""

    turbine: str
    kind: str
    rows: Ints
    energy_pct: float
    energy_mwh: float
    largest_gap_kw: float
    largest_gap_at_ms: float


@dataclass(frozen=True)
class Findings:
    """Each weekly curve against what was expected of it, and each turbine against the fleet."""

    expected_kw: Floats  # for each weekly curve
    energy_pct: Floats  # against `expected_kw`
    by_peers: Mask  # whether other turbines gave the week's weather
    spells: list[Spell]  # the largest first
    turbine_pct: dict[str, float]  # energy against the fleet's median curve; empty for a lone turbine
    odd_turbines: list[str]


def find(curves: WeeklyCurves) -> Findings:
    """A week's expected curve is its turbine's usual one, moved as the other turbines' moved in that week."""
    usual = _usual(curves)
    departure = curves.power_kw - usual
    season = _season(curves, departure)
    # A calm week scatters more in percent. As a shift in wind speed, all weeks scatter alike.
    kwh_per_ms = curves.energy_kwh(np.gradient(np.median(usual, axis=0), curves.wind_ms))

    def shift_ms(gap_kw: Floats) -> Floats:
        return curves.energy_kwh(gap_kw) / kwh_per_ms

    weather, by_peers = _weather(curves, departure, season, np.ones(len(usual), dtype=bool))
    # A turbine at fault must not make its peers look good: drop each week's worst, and take the weather again.
    z = _standardise(curves, shift_ms(departure - weather), by_peers)
    trusted = np.ones(len(z), dtype=bool)
    for _, rows in groups(curves.start):
        if len(rows) > 2 and np.abs(z[rows]).max() > _UNUSUAL:
            trusted[rows[np.abs(z[rows]).argmax()]] = False
    weather, _ = _weather(curves, departure, season, trusted)

    expected = usual + weather
    gap = curves.power_kw - expected
    z = _standardise(curves, shift_ms(gap), by_peers)
    # Of two turbines, each is the other's mirror image. Faults lose power, so the lower one is named.
    for _, rows in groups(curves.start):
        if len(rows) == 2:
            z[rows] = np.minimum(z[rows], 0)
    odd_shape = _odd_shapes(curves, gap, expected, by_peers) & (np.abs(z) < _STANDS_OUT)
    spells = _spells(curves, expected, z, odd_shape)
    turbine_pct = _against_fleet(curves, usual)
    odd = [name for name, pct in turbine_pct.items() if abs(pct) >= LEAST_TURBINE_PCT and len(turbine_pct) > 2]
    energy_pct = 100 * curves.energy_kwh(gap) / curves.energy_kwh(expected)
    return Findings(expected, energy_pct, by_peers, spells, turbine_pct, odd)


def _medians(keys: Ints, values: Floats) -> Floats:
    """For each row, the median of the rows with its key."""
    medians = np.empty_like(values)
    for _, rows in groups(keys):
        medians[rows] = np.median(values[rows], axis=0)
    return medians


def _usual(curves: WeeklyCurves) -> Floats:
    """Each row's turbine's ordinary curve, by median polish of turbines against weeks."""
    usual = _medians(curves.turbine, curves.power_kw)
    for _ in range(_POLISH_ROUNDS):
        week_effect = _medians(curves.start, curves.power_kw - usual)
        usual = _medians(curves.turbine, curves.power_kw - week_effect)
    return usual


def _season(curves: WeeklyCurves, departure: Floats) -> Floats:
    """A yearly wave through all the departures, which gives odd weeks little weight."""
    if len(np.unique(curves.start)) < SEASON_WEEKS:
        return np.zeros_like(departure)
    phase = 2 * np.pi * curves.start / _YEAR_MS
    waves = np.column_stack((np.ones_like(phase), np.sin(phase), np.cos(phase)))
    weight = np.ones((len(phase), 1))
    for _ in range(_REWEIGHTINGS):
        season = waves @ np.linalg.lstsq(weight * waves, weight * departure)[0]
        miss = np.abs(curves.energy_kwh(departure - season)) / curves.hours.sum(axis=1)
        weight = 1 / (1 + (miss[:, None] / (_HALF_WEIGHT_MISSES * np.median(miss) + _TINY)) ** 2)
    return season


def _weather(curves: WeeklyCurves, departure: Floats, season: Floats, trusted: Mask) -> tuple[Floats, Mask]:
    """The median departure of the other trusted turbines in the same week, or without any the season's."""
    weather = season.copy()
    by_peers = np.zeros(len(season), dtype=bool)
    for _, rows in groups(curves.start):
        for row in rows:
            if len(peers := rows[(rows != row) & trusted[rows]]):
                weather[row] = np.median(departure[peers], axis=0)
                by_peers[row] = True
    return weather, by_peers


def _standardise(curves: WeeklyCurves, shift_ms: Floats, by_peers: Mask) -> Floats:
    """In robust standard deviations. Weeks without peers scatter more, and have a scale of their own."""
    hours = curves.hours.sum(axis=1)
    size = shift_ms / np.sqrt(1 - _AVERAGING_SHARE + _AVERAGING_SHARE * np.median(hours) / hours)
    z = np.zeros_like(size)
    for _, rows in groups(by_peers.astype(np.int64)):
        if len(rows) >= LEAST_WEEKS:
            scatter = _MAD_TO_SD * float(np.median(np.abs(size[rows]))) * (1 + _FEW_WEEKS / len(rows))
            z[rows] = size[rows] / max(scatter, _LEAST_SCATTER_MS)
    return z


def _odd_shapes(curves: WeeklyCurves, gap: Floats, expected: Floats, by_peers: Mask) -> Mask:
    """Curves far above the expected one in some winds and far below it in others."""
    cancelled = curves.energy_kwh(np.abs(gap)) - np.abs(curves.energy_kwh(gap))
    return by_peers & (100 * cancelled / curves.energy_kwh(expected) > _LEAST_SHAPE_PCT)


def _spells(curves: WeeklyCurves, expected: Floats, z: Floats, odd_shape: Mask) -> list[Spell]:
    follows = (np.diff(curves.turbine) == 0) & (np.diff(curves.start) == WEEK_MS)

    def runs(mask: Mask) -> list[Ints]:
        breaks = np.flatnonzero(~(follows & mask[1:] & mask[:-1])) + 1
        return [rows for rows in np.split(np.arange(len(mask)), breaks) if mask[rows[0]]]

    spells = []
    rest = odd_shape.copy()
    for kind, signed in (("low", -z), ("high", z)):
        for rows in runs(signed > _UNUSUAL):
            spell = _spell(curves, expected, kind, rows)
            # The cube root, where independent weeks would have the square root: neighbouring weeks are alike.
            strength = max(signed[rows].max(), signed[rows].mean() * np.cbrt(len(rows)))
            if strength > _STANDS_OUT and abs(spell.energy_pct) >= _LEAST_SPELL_PCT:
                spells.append(spell)
                rest[rows] = False
    spells += [_spell(curves, expected, "shape", rows) for rows in runs(rest)]
    return sorted(spells, key=lambda spell: -abs(spell.energy_mwh))


def _spell(curves: WeeklyCurves, expected: Floats, kind: str, rows: Ints) -> Spell:
    hours = curves.hours[rows]
    gap_kwh = np.sum(hours * (curves.power_kw[rows] - expected[rows]), axis=0)
    seen = hours.sum(axis=0)
    gap_kw = np.where(seen >= _WELL_SEEN_SHARE * seen.max(), gap_kwh / np.maximum(seen, _TINY), 0)
    at = np.abs(gap_kw).argmax()
    return Spell(
        turbine=curves.names[curves.turbine[rows[0]]],
        kind=kind,
        rows=rows,
        energy_pct=float(100 * gap_kwh.sum() / np.sum(hours * expected[rows])),
        energy_mwh=float(gap_kwh.sum() / 1_000),
        largest_gap_kw=float(gap_kw[at]),
        largest_gap_at_ms=float(curves.wind_ms[at]),
    )


def _against_fleet(curves: WeeklyCurves, usual: Floats) -> dict[str, float]:
    if len(curves.names) < 2:
        return {}
    energy = np.array([usual[rows[0]] for _, rows in groups(curves.turbine)]) @ curves.hours.sum(axis=0)
    return dict(zip(curves.names, (100 * (energy / np.median(energy) - 1)).tolist(), strict=True))
