"""funGP's band when the noise is dependent within blocks of rows, and differs in size from place to place.

Both curves are linear in their data, so each block's residuals move the difference by a known amount. Those
moves are the independent observations. A row that is used twice is in its block twice, and counts as such.
"""

from dataclasses import dataclass

import numpy as np
import scipy.special

from monitor.records import Floats

_PATHS = 2_000
_LEAST_FREEDOM = 2.0


@dataclass(frozen=True)
class Influence:
    """Blocks by grid points: how far a block's residuals move one curve, and its share of that curve's data."""

    moves: Floats
    shares: Floats

    @property
    def unshrunk(self) -> Floats:
        """A curve follows its own blocks, which hides part of their residuals."""
        return self.moves / np.sqrt(1 - np.clip(self.shares, 0, 0.9))


@dataclass(frozen=True)
class BlockErrors:
    first: Influence
    second: Influence

    def band(self, confidence: float, rng: np.random.Generator) -> Floats:
        """Holds at all the grid points at once."""
        moves = self.second.unshrunk - self.first.unshrunk
        sd = np.linalg.norm(moves, axis=0) + 1e-150
        largest = np.abs(rng.standard_normal((_PATHS, len(moves))) @ (moves / sd)).max(axis=1)
        return sd * scipy.special.stdtrit(self._freedom(), scipy.special.ndtr(np.quantile(largest, confidence)))

    def margin(self, weights: Floats, confidence: float) -> float:
        """Half the width of an interval for `weights @ difference`."""
        sd = np.linalg.norm((self.second.unshrunk - self.first.unshrunk) @ weights)
        return float(
            sd * scipy.special.stdtrit(np.average(self._freedom(), weights=np.abs(weights)), (1 + confidence) / 2)
        )

    def _freedom(self) -> Floats:
        """Welch's degrees of freedom, from the effective number of blocks behind each curve at each point."""
        parts, spread = [], []
        for side in (self.first, self.second):
            blocks = side.shares.sum(axis=0) ** 2 / ((side.shares**2).sum(axis=0) + 1e-150)
            parts.append((side.unshrunk**2).sum(axis=0) + 1e-100)
            spread.append(parts[-1] ** 2 / np.maximum(blocks - 1, 1))
        return np.maximum((parts[0] + parts[1]) ** 2 / (spread[0] + spread[1]), _LEAST_FREEDOM)
