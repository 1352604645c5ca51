"""Pairs of rows with like covariates, and how well the paired sets balance (the paper's section 3)."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.records import Floats, Ints

# Tuning: rows matched at once, few enough that their candidates stay in the processor's cache.
_BLOCK = 192
# Numerical: values this close are equal, so a subgroup in which a covariate does not vary still matches.
_EQUAL = 1e-9
# The paper's, after Rubin (2001): two sets are comparable when each covariate's `sdm` is smaller than this.
BALANCED_SDM = 0.25


@dataclass(frozen=True)
class Matching:
    """Row `after[k]` is paired with row `before[k]`. `after` ascends; `before` may repeat."""

    before: Ints
    after: Ints
    sdm: Floats  # each covariate's standardised difference of means over the pairs; NaN without pairs

    def __len__(self) -> int:
        return len(self.after)


def match(
    x_before: ArrayLike,
    x_after: ArrayLike,
    *,
    circular: Collection[int] = (),
    threshold: float | Sequence[float] = 0.25,
    subgroup_only: Collection[int] = (),
) -> Matching:
    """Pair each `after` row with its nearest `before` row, among those close to it in every covariate.

    Columns are covariates, the most important first; those in `circular` are degrees. Each in turn keeps the
    candidates within `threshold` (one, or one a column) standard deviations of those still left (3.1). The
    Mahalanobis distance then picks one, the earliest on a tie (3.3, 3.4); it leaves out the columns in
    `subgroup_only`. A row with a missing value, or with no candidate left, is not paired.

    >>> pairs = match([[4.0], [8.0], [12.0]], [[8.2], [20.0], [3.9]])
    >>> pairs.before.tolist(), pairs.after.tolist()
    ([1, 0], [0, 2])
    """
    before, after = _table(x_before, circular), _table(x_after, circular)
    if before.shape[1] != after.shape[1]:
        raise ValueError("both sets need the same covariates")
    alpha = np.broadcast_to(np.asarray(threshold, dtype=float), before.shape[1])
    if not (alpha > 0).all():
        raise ValueError("thresholds must be positive")
    known_before, known_after = (np.flatnonzero(np.isfinite(x).all(axis=1)) for x in (before, after))
    before, after = before[known_before], after[known_after]
    partner = np.full(len(after), -1)
    if len(before) > 1 and len(after):
        z_before, z_after = _whitened(before, after, circular, subgroup_only)
        for rows, counts, candidates in _subgroups(before, after, circular, alpha):
            rows, counts = rows[counts > 0], counts[counts > 0]
            if len(rows):
                gap = z_before.take(candidates, axis=0) - z_after[rows].repeat(counts, axis=0)
                distance = np.einsum("ij,ij->i", gap, gap)
                starts = counts.cumsum() - counts
                nearest = distance <= np.minimum.reduceat(distance, starts).repeat(counts) * (1 + _EQUAL)
                partner[rows] = np.minimum.reduceat(np.where(nearest, candidates, len(before)), starts)
    paired = np.flatnonzero(partner >= 0)
    balance = sdm(before[partner[paired]], after[paired], circular=circular)
    return Matching(known_before[partner[paired]], known_after[paired], balance)


def sdm(x_before: ArrayLike, x_after: ArrayLike, *, circular: Collection[int] = ()) -> Floats:
    """Each column's mean after less its mean before, in standard deviations after (3.5).

    For degrees it is the distance between the mean unit vectors over their scatter, which has no sign.
    """
    before, after = _table(x_before, circular), _table(x_after, circular)
    if not len(before) or not len(after):
        return np.full(after.shape[1], np.nan)
    shift = after.mean(axis=0) - before.mean(axis=0)
    scatter = after.std(axis=0)
    for column in circular:
        old, new = (np.exp(1j * np.radians(x[:, column])) for x in (before, after))  # unit vectors
        shift[column] = abs(new.mean() - old.mean())
        scatter[column] = new.std()
    return np.where(np.abs(shift) < _EQUAL, 0.0, shift / np.maximum(scatter, _EQUAL))


def _table(x: ArrayLike, circular: Collection[int]) -> Floats:
    table = np.array(x, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    table[~np.isfinite(table)] = np.nan
    table[:, list(circular)] %= 360
    return table


def _whitened(before: Floats, after: Floats, circular: Collection[int], left_out: Collection[int]) -> list[Floats]:
    """Coordinates in which the Mahalanobis distance is Euclidean. A speed and a direction become a vector."""
    x = np.vstack((before, after))
    angles = [column for column in circular if column not in left_out]
    plain = [column for column in range(x.shape[1]) if column not in circular and column not in left_out]
    length = x[:, plain.pop(0)] if angles and 0 in plain else 1.0
    parts = [length * wave(np.radians(x[:, column])) for column in angles for wave in (np.cos, np.sin)]
    x = np.column_stack([*parts, x[:, plain]])
    x = (x - x[: len(before)].mean(axis=0)) / np.maximum(x[: len(before)].std(axis=0), _EQUAL)
    variance, axes = np.linalg.eigh(np.atleast_2d(np.cov(x[: len(before)], rowvar=False)))
    varies = variance > _EQUAL
    return np.split(x @ (axes[:, varies] / np.sqrt(variance[varies])), [len(before)])


def _subgroups(
    before: Floats, after: Floats, circular: Collection[int], alpha: Floats
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Blocks of `after` rows, how many candidates each has, and those candidates end to end.

    The first two subgroups are the large ones, and both are runs of a sorted column, so neither is searched.
    """
    new = np.ascontiguousarray(after.T)
    order, sorted_values = _sorted(before[:, 0], 0 in circular)
    old = np.ascontiguousarray(before[order].T)
    low, high = _run(sorted_values, new[0], alpha[0] * before[:, 0].std(ddof=1), 0 in circular)
    if len(old) > 1:
        # Running sums give the second covariate's standard deviation within any run of the first.
        second = old[1] - old[1].mean()
        sums, squares = (np.concatenate(([0.0], values.cumsum())) for values in (second, second**2))
        second_radius = alpha[1] * _sd(high - low, sums[high] - sums[low], squares[high] - squares[low])
    by_first = np.argsort(new[0])
    for rows in np.split(by_first, range(_BLOCK, len(by_first), _BLOCK)):
        if len(old) == 1:
            yield rows, high[rows] - low[rows], order[_spans(low[rows], high[rows])]
            continue
        first, last = low[rows].min(), high[rows].max()
        places, sorted_values = _sorted(old[1, first:last], 1 in circular)
        start, stop = _run(sorted_values, new[1, rows], second_radius[rows], 1 in circular)
        # Slices of short integers copy far faster than an index gathers.
        index_type = np.min_scalar_type(last - first)
        places = places.astype(index_type)
        counts = stop - start
        places = np.concatenate([places[i:j] for i, j in zip(start.tolist(), stop.tolist(), strict=True)])
        lowest, highest = ((edge[rows] - first).astype(index_type).repeat(counts) for edge in (low, high))
        inside = (places >= lowest) & (places < highest)
        counts = counts - _recount((~inside).nonzero()[0], counts)
        places = places[inside].astype(np.int64)
        for column in range(2, len(old)):
            rows, counts = rows[counts > 0], counts[counts > 0]
            if not len(rows):
                break
            gap = old[column, first:last].take(places, mode="clip")
            gap -= new[column, rows].repeat(counts)
            starts = counts.cumsum() - counts
            radius = alpha[column] * _sd(counts, np.add.reduceat(gap, starts), np.add.reduceat(gap * gap, starts))
            gap = 180 - np.abs(180 - np.abs(gap)) if column in circular else np.abs(gap, out=gap)
            kept = (gap < np.maximum(radius, _EQUAL).repeat(counts)).nonzero()[0]
            places = places.take(kept)
            counts = _recount(kept, counts)
        yield rows, counts, order[first:last][places]


def _sorted(values: Floats, degrees: bool) -> tuple[Ints, Floats]:
    """The order and the sorted values. Degrees go round three times, so that a run can cross north."""
    order = np.argsort(values)
    sorted_values = values[order]
    if degrees:
        return np.tile(order, 3), np.concatenate((sorted_values - 360, sorted_values, sorted_values + 360))
    return order, sorted_values


def _run(sorted_values: Floats, centres: Floats, radius: Floats | float, degrees: bool) -> tuple[Ints, Ints]:
    """Where the values within `radius` of each centre start and stop in `sorted_values`."""
    radius = np.clip(radius, _EQUAL, 180 if degrees else np.inf)
    low = sorted_values.searchsorted(centres - radius, "left" if degrees else "right")
    return low, np.maximum(sorted_values.searchsorted(centres + radius, "left"), low)


def _spans(start: Ints, stop: Ints) -> Ints:
    """The ranges from each `start` to its `stop`, end to end."""
    counts = stop - start
    return np.arange(counts.sum()) + (stop - counts.cumsum()).repeat(counts)


def _recount(kept: Ints, counts: Ints) -> Ints:
    """How many of the ascending positions `kept` fall in each of the runs of length `counts`."""
    ends = counts.cumsum()
    return kept.searchsorted(ends) - kept.searchsorted(ends - counts)


def _sd(count: Ints, total: Floats, squares: Floats) -> Floats:
    """The sample standard deviation, from the count, the sum and the sum of squares."""
    return np.sqrt(np.maximum(squares - total**2 / np.maximum(count, 1), 0) / np.maximum(count - 1, 1))
