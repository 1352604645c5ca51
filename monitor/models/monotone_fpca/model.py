"""Many monotone curves, estimated jointly through the principal components of their relative curvature."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.models.monotone_fpca.basis import BASIS_SIZE, OWN, Sums, basis, design, heights
from monitor.models.monotone_fpca.scoring import first_fit, fit_each, fit_jointly
from monitor.models.monotone_fpca.selection import Folds, select
from monitor.records import Floats, Ints

Curves = Iterable[tuple[ArrayLike, ArrayLike]]
_LEAST_POINTS = 10  # tuning: about one for each basis function
# Tuning: the components find their directions more surely in a few first steps under a light penalty.
_WARM_UP_PENALTY = 1e-5
_WARM_UP_STEPS = 10
_FINAL_TOLERANCE = 1e-4  # tuning: the fit that is kept settles further than those of the cross-validation


class MonotoneCurves:
    """What the estimators share: the change of scale, and reading the fitted curves."""

    _gamma: Floats | None = None
    span: tuple[float, float]  # the range of t in the data

    def _standardise(self, curves: Curves) -> list[tuple[Floats, Floats]]:
        """The finite points, with t in [0, 1] and y rising, of unit variance within curves."""
        points = []
        for i, pair in enumerate(curves):
            t, y = (np.asarray(part, dtype=float) for part in pair)
            if t.ndim != 1 or t.shape != y.shape:
                raise InputError(f"curve {i}: t and y must be one-dimensional and of the same length")
            if not (finite := np.isfinite(t) & np.isfinite(y)).any():
                raise InputError(f"curve {i} has no points")
            points.append((t[finite], y[finite]))
        if len(points) < 2 or sum(len(t) for t, _ in points) < _LEAST_POINTS:
            raise InputError(f"too little data: it takes two curves, and {_LEAST_POINTS} points in all")
        if not any(np.ptp(t) > 0 and np.ptp(y) > 0 for t, y in points):
            raise InputError("t and y must both vary within some curve")
        self._gamma = None
        self.span = min(float(t.min()) for t, _ in points), max(float(t.max()) for t, _ in points)
        t_centred, y_centred = (np.concatenate([pair[axis] - pair[axis].mean() for pair in points]) for axis in (0, 1))
        self._centre = float(np.concatenate([y for _, y in points]).mean())
        # A negative scale turns falling curves into rising ones (eq. 3.3').
        self._scale = float(np.copysign(y_centred.std(), t_centred @ y_centred))
        return [(self._unit(t), (y - self._centre) / self._scale) for t, y in points]

    def _unit(self, t: ArrayLike) -> Floats:
        return np.clip((np.asarray(t, dtype=float) - self.span[0]) / (self.span[1] - self.span[0]), 0, 1)

    def _fitted(self) -> Floats:
        if self._gamma is None:
            raise InputError("the model has not been fitted")
        return self._gamma

    def _curve(self, gamma: Floats, t: ArrayLike) -> Floats:
        unit = self._unit(t)
        return (self._centre + self._scale * design(unit.ravel()) @ heights(gamma[None])[0]).reshape(unit.shape)

    def _curvature(self, theta: Floats, t: ArrayLike) -> Floats:
        return basis(self._unit(t)) @ theta / (self.span[1] - self.span[0])

    def predict(self, i: int, t: ArrayLike) -> Floats:
        """Curve `i` at `t`. Beyond `span` it stays level."""
        return self._curve(self._fitted()[i], t)

    def curvature(self, i: int, t: ArrayLike) -> Floats:
        """The relative curvature w = m''/m' of curve `i`, per unit of t."""
        return self._curvature(self._fitted()[i, OWN:], t)


class MonotoneFPCA(MonotoneCurves):
    """The joint estimator of the dissertation's section 3.2.2, with a level and a slope for each curve.

    Cross-validation chooses the penalties, and with `n_components=None` the number of components too. The curves
    all rise or all fall, and may each cover only a part of the range. Points that are not finite are left out.

    >>> t = np.linspace(4, 12, 30)
    >>> model = MonotoneFPCA(n_components=1).fit([(t, size * t**3) for size in (0.9, 1.0, 1.1)] + [(t[:9], t[:9] ** 3)])
    >>> round(float(model.predict(3, 10.0)), -1)
    1000.0
    """

    scores: Floats  # curves by components; they sum to zero and their variances fall (eq. 3.5)
    noise_sd: float
    penalties: tuple[float, float]  # of the mean and of the components, for t scaled to [0, 1]
    cv_rmse: dict[int, float]  # by number of components

    def __init__(self, n_components: int | None = 2) -> None:
        if n_components is not None and n_components not in range(1, BASIS_SIZE + 1):
            raise InputError(f"the number of components must be from 1 to {BASIS_SIZE}")
        self.n_components = None if n_components is None else int(n_components)

    def fit(self, curves: Curves, *, blocks: Sequence[Ints] | None = None) -> Self:
        """`blocks` numbers each curve's points; those with one number are held out together, as a day's would be."""
        points = self._standardise(curves)
        if blocks is not None and [len(block) for block in blocks] != [len(t) for t, _ in points]:
            raise InputError("blocks must have one number for each finite point")
        sums = Sums.of(points)
        first = first_fit(sums)
        setting, errors = select(Folds.of(points, blocks), first, self.n_components)
        start = first.with_components(setting.components)
        fit = fit_jointly(sums, start, setting.mean_penalty, _WARM_UP_PENALTY, steps=_WARM_UP_STEPS)
        fit = fit_jointly(
            sums, fit, setting.mean_penalty, setting.component_penalty, setting.anchored, tolerance=_FINAL_TOLERANCE
        )
        gamma = fit_each(sums, fit.mean, fit.loadings, fit.noise, fit.gamma)

        self._gamma = gamma
        self._mean = gamma.mean(axis=0)
        theta = (gamma - self._mean)[:, OWN:]
        components = np.linalg.eigh(theta.T @ theta)[1][:, ::-1][:, : setting.components]
        self._components = components * np.where(basis(0.0) @ components < 0, -1, 1)
        self.scores = theta @ self._components
        self.noise_sd = abs(self._scale) * float(np.sqrt(fit.noise))
        self.penalties = setting.mean_penalty, setting.component_penalty
        self.cv_rmse = {count: abs(self._scale) * float(np.sqrt(error)) for count, error in errors.items()}
        return self

    def mean_curve(self, t: ArrayLike, scores: ArrayLike | None = None) -> Floats:
        """The curve of mean level and slope, and of mean curvature or that with these `scores`."""
        self._fitted()
        gamma = self._mean.copy()
        if scores is not None:
            gamma[OWN:] += self._components @ np.asarray(scores, dtype=float)
        return self._curve(gamma, t)

    def mean_curvature(self, t: ArrayLike) -> Floats:
        """μ, per unit of t."""
        self._fitted()
        return self._curvature(self._mean[OWN:], t)

    def components(self, t: ArrayLike) -> Floats:
        """One column a component: `curvature(i, t)` is `mean_curvature(t) + components(t) @ scores[i]`."""
        self._fitted()
        return self._curvature(self._components, t)
