"""funGP's band when the noise is dependent within blocks of rows, and differs in size from place to place.

Both curves are linear in their data, so each block's residuals move the difference by a known amount. Those
moves are the independent observations. A row that is used twice is in its block twice, and counts as such.
"""

from dataclasses import dataclass

import numpy as np
import scipy.special

from monitor.records import Floats

_PATHS = 2_000  # tuning: simulated differences, enough for a steady 90% quantile
_LEAST_FREEDOM = 2.0  # tuning: with fewer degrees of freedom, Student's quantile makes the band useless
_MOST_LEVERAGE = 0.9  # tuning: bounds the correction for a block that alone holds a stretch of the curve
# Numerical: these keep 0 / 0 out where there is no noise or no data. The second is squared, and must not underflow.
_TINY = 1e-150
_TINY_VARIANCE = 1e-100


@dataclass(frozen=True)
class Influence:
    """Blocks by grid points: how far a block's residuals move one curve, and its share of that curve's data."""

    moves: Floats
    shares: Floats

    @property
    def unshrunk(self) -> Floats:
        """A curve follows its own blocks, which hides part of their residuals."""
        return self.moves / np.sqrt(1 - np.clip(self.shares, 0, _MOST_LEVERAGE))


@dataclass(frozen=True)
class BlockErrors:
    """The error of the second curve less the first, from the scatter between blocks."""

    first: Influence
    second: Influence

    def band(self, confidence: float, rng: np.random.Generator) -> Floats:
        """Half the width, in the unit of y, of a band that holds at all the grid points at once."""
        moves = self.second.unshrunk - self.first.unshrunk
        sd = np.linalg.norm(moves, axis=0) + _TINY
        largest = np.abs(rng.standard_normal((_PATHS, len(moves))) @ (moves / sd)).max(axis=1)
        pointwise_level = scipy.special.ndtr(np.quantile(largest, confidence))
        return sd * scipy.special.stdtrit(self._freedom(), pointwise_level)

    def margin(self, weights: Floats, confidence: float) -> float:
        """Half the width of an interval for `weights @ difference`."""
        sd = np.linalg.norm((self.second.unshrunk - self.first.unshrunk) @ weights)
        freedom = np.average(self._freedom(), weights=np.abs(weights))
        return float(sd * scipy.special.stdtrit(freedom, (1 + confidence) / 2))

    def _freedom(self) -> Floats:
        """Welch's degrees of freedom, from the effective number of blocks behind each curve at each point."""
        variances, welch_terms = [], []
        for side in (self.first, self.second):
            blocks = side.shares.sum(axis=0) ** 2 / ((side.shares**2).sum(axis=0) + _TINY)
            variances.append((side.unshrunk**2).sum(axis=0) + _TINY_VARIANCE)
            welch_terms.append(variances[-1] ** 2 / np.maximum(blocks - 1, 1))
        return np.maximum((variances[0] + variances[1]) ** 2 / (welch_terms[0] + welch_terms[1]), _LEAST_FREEDOM)
