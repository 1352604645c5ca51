"""Medians and quantiles by bin."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from monitor.records import Floats, Ints


@dataclass(frozen=True)
class Bins:
    """`rows` has each bin's rows, bin after bin in rising order, and `counts` how many each has."""

    rows: Ints
    counts: Ints

    @classmethod
    def of(cls, numbers: Floats, least_rows: int) -> Self:
        """From each row's bin number. A row without one is left out, and so is a bin with too few."""
        known = np.flatnonzero(np.isfinite(numbers))
        rows = known[numbers[known].argsort()]
        _, counts = np.unique(numbers[rows], return_counts=True)
        enough = counts >= least_rows
        return cls(rows[enough.repeat(counts)], counts[enough])

    def medians(self, values: Floats) -> Floats:
        return self.quantiles(values, 0.5)

    def quantiles(self, values: Floats, share: float) -> Floats:
        """As `np.quantile` of each bin's values, which are finite."""
        ranked = values[self.rows]
        edges = np.append(0, self.counts.cumsum())
        for start, stop in pairwise(edges.tolist()):
            ranked[start:stop].sort()
        place = share * (self.counts - 1)
        below, above = (ranked[edges[:-1] + whole(place).astype(int)] for whole in (np.floor, np.ceil))
        return below + place % 1 * (above - below)
