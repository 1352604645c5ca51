"""Penalised Fisher scoring for the reduced-rank model (dissertation, 3.2.2 and 3.2.3).

Curve i has γ = mean + loadings · z, with z standard normal. The first `OWN` columns of the loadings move only the
level and the slope; each further column is a component of the curvature. An `anchored` fit is eq. 3.3 as
printed: the curves share their slope at the start, and their levels have nothing to do with their shapes.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.models.monotone_fpca.basis import LOG_SLOPE, OWN, ROUGHNESS, SIZE, Sums, prior_precision, times
from monitor.records import Floats, Mask

# Numerical: y has unit variance, and the sums cannot resolve less noise than this.
LEAST_NOISE = 1e-8
# Numerical: components keep this much variance, so that one that the data has no use for still has a direction.
_LEAST_SCORE_VARIANCE = 1e-8
# Tuning: unit length alone would let a component grow without cost where it hardly moves the curves, at the ends.
_SIZE_PENALTY = 4.0

# Where fits start. All are tuning.
_FIRST_SLOPE = 3.0  # a line of about unit variance on [0, 1]
_FIRST_NOISE = 0.1  # of y's variance
_FIRST_PENALTY = 1e-5  # light, so that the data give the shape
_NEW_COMPONENT_SIZE = 0.3  # small, but not zero, from which it could not grow

# How fits move. All are tuning.
_TOLERANCE = 1e-3  # of a curve's squared error over the noise: a smaller gain is as good as none
_STEP_CUT = 0.6  # of a curve's step size, when it reverses its direction
_STEP_GROWTH = 1.3  # and when it does not
_LONGEST_MOVE = 1  # in log slope: the linearisation of exp holds about this far
_MOST_BACKTRACKS = 10
_BACKTRACK = 3  # a step that raises the cost is divided by this

# Numerical: these keep singular systems solvable.
_RELATIVE_DAMPING = 1e-9
_LEAST_DAMPING = 1e-6
_CURVATURE_ROUNDING = 1e-13
_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Fit:
    """The reduced-rank model of all the curves, in standardised units."""

    mean: Floats
    loadings: Floats
    noise: float  # σ²
    gamma: Floats  # one row a curve

    def with_components(self, count: int) -> "Fit":
        """A start for a fit of `count` components: the present ones, then the smoothest that they leave out."""
        present = self.loadings[OWN:, OWN:]
        kept = min(count, present.shape[1])
        directions = np.linalg.qr(np.column_stack((present, np.eye(SIZE - OWN))))[0]
        loadings = np.zeros((SIZE, OWN + count))
        loadings[:, : OWN + kept] = self.loadings[:, : OWN + kept]
        loadings[OWN:, OWN + kept :] = _NEW_COMPONENT_SIZE * directions[:, kept:count]
        return replace(self, loadings=loadings)


def first_fit(sums: Sums) -> Fit:
    """One shape for all curves, each with its own level and slope, from a straight line."""
    line = np.zeros(SIZE)
    line[1] = np.log(_FIRST_SLOPE)
    start = Fit(line, np.eye(SIZE, OWN), _FIRST_NOISE, np.tile(line, (len(sums), 1)))
    return fit_jointly(sums, start, _FIRST_PENALTY, 0.0)


def fit_jointly(
    sums: Sums,
    start: Fit,
    mean_penalty: float,
    component_penalty: float,
    anchored: bool = False,
    *,
    steps: int = 60,
    tolerance: float = _TOLERANCE,
) -> Fit:
    """Linearise every curve; update the mean, scores, components and noise; repeat until the curves settle."""
    mean = start.mean
    loadings = start.loadings
    noise = start.noise
    gamma = start.gamma
    free = _free_loadings(loadings.shape[1], anchored)
    loadings = loadings * free
    penalty = prior_precision(mean_penalty)
    identity = np.eye(loadings.shape[1])
    step_size = np.ones(len(sums))
    last_move = np.zeros_like(gamma)
    for step in range(steps):
        information, score = (part / noise for part in sums.linearise(gamma))
        gradient = score + times(information, gamma - mean)
        cross = information @ loadings
        covariance = np.asarray(np.linalg.inv(identity + loadings.T @ cross), dtype=float)
        gain = cross @ covariance

        # The scores are integrated out of the mean's step: alternating between the two would crawl.
        curvature = information.sum(axis=0) - np.tensordot(gain, cross, axes=([0, 2], [0, 2])) + np.diag(penalty)
        shift = np.linalg.solve(curvature, (gradient - times(gain, gradient @ loadings)).sum(axis=0) - penalty * mean)
        mean = mean + shift
        gradient -= information @ shift
        z = times(covariance, gradient @ loadings)

        move = mean + z @ loadings.T - gamma
        weighted_move = times(information, move)
        oscillating = np.sum(weighted_move * last_move, axis=1) < 0
        step_size = np.where(oscillating, _STEP_CUT * step_size, np.minimum(_STEP_GROWTH * step_size, 1))
        overshoot = np.maximum(np.abs(move @ LOG_SLOPE.T).max(axis=1) / _LONGEST_MOVE, 1)
        last_move = move * (step_size / overshoot)[:, None]
        gamma = gamma + last_move

        freedom = np.sum(len(identity) - np.trace(covariance, axis1=1, axis2=2))
        noise = max(float((sums.squared_error(gamma).sum() + noise * freedom) / sums.count.sum()), LEAST_NOISE)
        if step > 1 and np.sum(weighted_move * move) < tolerance * len(sums):
            break
        moments = covariance + z[:, :, None] * z[:, None, :]
        loadings = _next_loadings(loadings, free, information, gradient.T @ z, moments, component_penalty)
    return Fit(mean, loadings, noise, gamma)


def _free_loadings(width: int, anchored: bool) -> Mask:
    free = np.ones((SIZE, width), dtype=bool)
    free[OWN:, :OWN] = False
    if anchored:
        free[0, 1:] = free[1] = False
    return free


def _next_loadings(
    loadings: Floats, free: Mask, information: Floats, target: Floats, moments: Floats, penalty: float
) -> Floats:
    """One parameter-expanded EM step. The roughness penalty is on the components at unit length (eq. 3.4)."""
    width = loadings.shape[1]
    normal = np.tensordot(information, moments, axes=(0, 0)).transpose(0, 2, 1, 3).reshape(SIZE * width, -1)
    if width > OWN:
        components, lengths, rotation = np.linalg.svd(loadings[OWN:, OWN:], full_matrices=False)
        to_unit = np.zeros((width, width - OWN))
        to_unit[OWN:] = rotation.T / np.sqrt(lengths**2 + _LEAST_SCORE_VARIANCE)
        weights = penalty * np.concatenate((np.zeros(OWN), ROUGHNESS))
        normal = normal + np.kron(np.diag(weights), to_unit @ to_unit.T)
        sizes = np.concatenate((np.zeros(OWN), _SIZE_PENALTY * (1 + ROUGHNESS / ROUGHNESS[3])))
        normal += np.diag(np.repeat(sizes, width))
        # The constraint's Lagrange term: the penalty may turn a component, but not shrink it.
        target = target.copy()
        target[OWN:] += components @ (components.T * weights[OWN:]) @ components @ to_unit.T
    normal = normal[free.ravel()][:, free.ravel()]
    # What the data does not determine stays where it is.
    damping = _RELATIVE_DAMPING * np.diag(normal) + _LEAST_DAMPING
    updated = np.zeros_like(loadings)
    updated[free] = np.linalg.solve(normal + np.diag(damping), target[free] + damping * loadings[free])
    # An upper-triangular root of the scores' covariance keeps the zeros.
    return free * (updated @ np.linalg.cholesky(moments.mean(axis=0)[::-1, ::-1])[::-1, ::-1])


def fit_each(sums: Sums, mean: Floats, loadings: Floats, noise: float, start: Floats, *, steps: int = 30) -> Floats:
    """Each curve's most probable γ under a fixed prior, by scoring with backtracking. `mean` may be one a curve."""

    def cost(z: Floats) -> Floats:
        return sums.squared_error(mean + z @ loadings.T) / noise + np.sum(z**2, axis=1)

    def scored(gamma: Floats) -> Floats:
        information, score = sums.linearise(gamma)
        gradient = (score + times(information, gamma - mean)) @ loadings
        curvature = loadings.T @ information @ loadings
        curvature += np.eye(loadings.shape[1]) * (
            noise + _CURVATURE_ROUNDING * curvature.max(axis=(1, 2), keepdims=True)
        )
        return np.asarray(np.linalg.solve(curvature, gradient[..., None])[..., 0], dtype=float)

    z = np.asarray(np.linalg.lstsq(loadings, (start - mean).T, rcond=_RANK_TOLERANCE)[0].T, dtype=float)
    best = cost(z)
    for _ in range(steps):
        move = scored(mean + z @ loadings.T) - z
        before = best.sum()
        for _ in range(_MOST_BACKTRACKS):
            trial = cost(z + move)
            better = trial < best
            settled = trial < best + _TOLERANCE
            z[better] = (z + move)[better]
            best[better] = trial[better]
            if settled.all():
                break
            move = np.where(settled[:, None], 0, move / _BACKTRACK)
        if before - best.sum() < _TOLERANCE * len(sums):
            break
    return mean + z @ loadings.T
