"""Which turbines resemble one, and what they say of it in the same window.

They say two things. Their residuals show what the weather adds to every power curve. Their power, scaled by the
usual ratio for the wind's direction, shows what this turbine should make, and needs no anemometer at all.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from monitor.records import Floats, Ints

# Tuning: the residuals' median gets steadier up to a dozen, but power is like only that of the nearest few.
MOST_MEMBERS, POWER_WITNESSES = 12, 6
# Physics: a wake is 20 to 30 degrees wide. Windows with no direction share one more sector.
SECTORS = 36
# A sector's ratio starts from that of all sectors, with the weight of this many windows. Tuning.
_PRIOR_WINDOWS = 20
# Ratios are learned where the pair's mean power is between these shares of rated. Physics: below, the ratio is of
# next to nothing; above, both are at their limit.
PART_LOAD = (0.1, 0.85)
# Two turbines can be compared if they have run together for this many windows. Tuning.
_LEAST_SHARED_WINDOWS = 50
# Numerical: in a correlation, or a variance of shares of rated power, less than this is rounding.
_ROUNDING = 1e-12


class Beside(NamedTuple):
    """What other turbines saw: a row a window, and a column a turbine. NaN is no guide."""

    power: Floats  # as a share of each one's rated power
    residual: Floats
    sector: Ints  # of the wind over them all, one for each row

    def take(self, rows: slice) -> "Beside":
        return Beside(self.power[rows], self.residual[rows], self.sector[rows])


class Testimony(NamedTuple):
    peer_residual: Floats  # the median of the neighbours' `residual`
    peers: Floats  # how many turbines that median is of
    neighbours_power: Floats  # what their power says that this turbine should make, as a share of its rated power


@dataclass(frozen=True)
class Neighbourhood:
    members: Ints  # turbine numbers, the most alike first
    ratios: Floats  # a row a member and a column a sector: this turbine's power over the member's

    @classmethod
    def learn(cls, power: Floats, members: Ints, beside: Beside) -> Self:
        """From healthy windows. `power` is the turbine's own share of rated, and `beside` has the members'."""
        return cls(members, np.array([_ratios(power, theirs, beside.sector) for theirs in beside.power.T]))

    def rescaled(self, member: int, power_ratio: float) -> "Neighbourhood":
        """Once a member's power has changed for good, to this share of what it was."""
        divisors = np.where(self.members == member, power_ratio, 1.0)
        return Neighbourhood(self.members, self.ratios / divisors[:, None])

    def renumbered(self, old: int, new: int, own: int) -> "Neighbourhood | None":
        """Once turbine `old` goes on as `new`. `own` is the number of the turbine whose neighbourhood this is."""
        members = np.where(self.members == old, new, self.members)
        superseded = (self.members == new) & (old in self.members)
        kept = ~superseded & (members != own)
        return Neighbourhood(members[kept], self.ratios[kept]) if kept.any() else None


def most_alike(power: Floats, columns: list[int]) -> list[Ints]:
    """`power` has a column a turbine. For each of `columns`, the others whose power goes best with it, best first."""
    correlation = _correlations(power[:, columns], power)
    correlation[np.arange(len(columns)), columns] = np.nan
    ranked = np.argsort(-correlation, kind="stable")[:, :MOST_MEMBERS]  # NaN comes last
    return [best[np.isfinite(row[best])] for best, row in zip(ranked, correlation, strict=True)]


def testimony(beside: Beside, ratios: Floats) -> Testimony:
    """`ratios` has each window's row of them, for its sector."""
    scaled = beside.power * ratios
    among_the_nearest = np.cumsum(np.isfinite(scaled), axis=1) <= POWER_WITNESSES
    peers = np.isfinite(beside.residual).sum(axis=1).astype(float)
    return Testimony(row_medians(beside.residual), peers, row_medians(np.where(among_the_nearest, scaled, np.nan)))


def wind_sector(direction_deg: Floats) -> Ints:
    """From several turbines' directions in each row. By medians, as one turbine's north is often wrong."""
    angle = np.radians(direction_deg)
    turns = np.arctan2(row_medians(np.sin(angle)), row_medians(np.cos(angle))) / (2 * np.pi)
    return np.where(np.isnan(turns), SECTORS, np.floor(turns * SECTORS) % SECTORS).astype(np.int64)


def row_medians(table: Floats) -> Floats:
    """As `np.nanmedian`, many times quicker for short rows, and NaN without a warning for an empty one."""
    if not table.shape[1]:
        return np.full(len(table), np.nan)
    ranked = np.sort(table, axis=1)
    count = np.isfinite(table).sum(axis=1)
    rows = np.arange(len(table))
    return (ranked[rows, np.maximum(count - 1, 0) // 2] + ranked[rows, count // 2]).astype(float) / 2


def _correlations(own: Floats, theirs: Floats) -> Floats:
    """Of each column of `own` with each of `theirs`, over the rows that both have. NaN where those say nothing."""
    has_own, has_theirs = np.isfinite(own.T).astype(float), np.isfinite(theirs).astype(float)
    own, theirs = np.nan_to_num(own.T).astype(float), np.nan_to_num(theirs).astype(float)
    shared = has_own @ has_theirs
    count = np.where(shared >= _LEAST_SHARED_WINDOWS, shared, np.nan)
    own_mean, their_mean = own @ has_theirs / count, has_own @ theirs / count
    own_variance = own**2 @ has_theirs / count - own_mean**2
    their_variance = has_own @ theirs**2 / count - their_mean**2
    both_vary = np.minimum(own_variance, their_variance) > _ROUNDING
    spread = np.sqrt(np.where(both_vary, own_variance * their_variance, np.nan))
    # Rounded, so that equal turbines tie.
    return np.rint((own @ theirs / count - own_mean * their_mean) / spread / _ROUNDING) * _ROUNDING


def _ratios(own: Floats, theirs: Floats, sector: Ints) -> Floats:
    # Chosen by the pair's mean, as choosing by either one's power would bias the ratio against it.
    mean = (own + theirs) / 2
    rows = np.flatnonzero((mean > PART_LOAD[0]) & (mean < PART_LOAD[1]))
    if not len(rows):
        return np.full(SECTORS + 1, np.nan)
    sector, own, theirs = sector[rows], own[rows], theirs[rows]
    own_sum = np.bincount(sector, own, SECTORS + 1) + _PRIOR_WINDOWS * own.mean()
    their_sum = np.bincount(sector, theirs, SECTORS + 1) + _PRIOR_WINDOWS * theirs.mean()
    return own_sum / their_sum
