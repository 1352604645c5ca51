"""The two estimators that the dissertation compares the joint one with."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from monitor.models.monotone_fpca.basis import OWN, SIZE, Sums, prior_precision
from monitor.models.monotone_fpca.model import Curves, MonotoneCurves
from monitor.models.monotone_fpca.scoring import Fit, first_fit, fit_each
from monitor.models.monotone_fpca.selection import Folds
from monitor.records import Floats, Ints

_PENALTIES = (1e-5, 1e-3, 3e-2, 1.0)  # tuning: on roughness, from nearly free to nearly straight curvature
_STEPS = 10  # tuning: bounds the time, as every penalty is fitted in every fold
_OWN_PRIOR_SD = 10  # tuning: wide enough to leave a standardised curve's level and log slope free


class SingleCurves(MonotoneCurves):
    """Each curve from its own points (Ramsay's estimator, 3.1.2), under one cross-validated penalty."""

    cv_rmse: float

    def fit(self, curves: Curves, *, blocks: Sequence[Ints] | None = None) -> Self:
        """As `MonotoneFPCA.fit`. Afterwards `cv_rmse` is the held-out error, in the unit of y."""
        points = self._standardise(curves)
        sums = Sums.of(points)
        folds = Folds.of(points, blocks)
        first = first_fit(sums)

        def error(penalty: float) -> float:
            return sum(
                float(held.squared_error(self._estimate(kept, first, first.gamma[folds.rows], penalty)).sum())
                for kept, held in folds.pairs
            )

        least, penalty = min((error(penalty), penalty) for penalty in _PENALTIES)
        self.cv_rmse = abs(self._scale) * float(np.sqrt(max(least, 0) / folds.count))
        self._gamma = self._estimate(sums, first, first.gamma, penalty)
        return self

    def _estimate(self, sums: Sums, first: Fit, start: Floats, penalty: float) -> Floats:
        prior_sd = np.diag(prior_precision(penalty) ** -0.5)
        return fit_each(sums, np.zeros(SIZE), prior_sd, first.noise, start, steps=_STEPS)


class TwoStep(SingleCurves):
    """The single curves' curvatures, cut down to their leading principal components (3.2.1).

    Each level and slope is then fitted again, since the old ones belong to another shape.
    """

    def __init__(self, n_components: int = 2) -> None:
        self.n_components = n_components

    def _estimate(self, sums: Sums, first: Fit, start: Floats, penalty: float) -> Floats:
        gamma = super()._estimate(sums, first, start, penalty)
        mean = gamma[:, OWN:].mean(axis=0)
        theta = gamma[:, OWN:] - mean
        components = np.linalg.svd(theta, full_matrices=False)[2][: self.n_components]
        gamma[:, OWN:] = mean + theta @ components.T @ components
        return fit_each(sums, gamma, _OWN_PRIOR_SD * np.eye(SIZE, OWN), first.noise, gamma, steps=_STEPS)
