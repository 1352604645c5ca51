"""Penalised Fisher scoring for the reduced-rank model (dissertation, 3.2.2 and 3.2.3).

Curve i has γ = mean + loadings · z, with z standard normal. The first `OWN` columns of the loadings move only the
level and the slope; each further column is a component of the curvature. An `anchored` fit is eq. 3.3 as
printed: the curves share their slope at the start, and their levels have nothing to do with their shapes.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.models.monotone_fpca.basis import LOG_SLOPE, OWN, ROUGHNESS, SIZE, Sums, prior_precision, times
from monitor.records import Floats, Mask

# y has unit variance. The sums cannot resolve less noise than this.
LEAST_NOISE = 1e-8
# Components keep this much variance, so that one that the data has no use for still has a direction.
_LEAST_SCORE_VARIANCE = 1e-8
_SIZE_PENALTY = 4.0


@dataclass(frozen=True)
class Fit:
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
        loadings[OWN:, OWN + kept :] = 0.3 * directions[:, kept:count]
        return replace(self, loadings=loadings)


def first_fit(sums: Sums) -> Fit:
    """One shape for all curves, each with its own level and slope, from a straight line."""
    line = np.zeros(SIZE)
    line[1] = np.log(3.0)
    start = Fit(line, np.eye(SIZE, OWN), 0.1, np.tile(line, (len(sums), 1)))
    return fit_jointly(sums, start, 1e-5, 0.0)


def fit_jointly(
    sums: Sums,
    start: Fit,
    mean_penalty: float,
    component_penalty: float,
    anchored: bool = False,
    *,
    steps: int = 60,
    tolerance: float = 1e-3,
) -> Fit:
    """Linearise every curve; update the mean, scores, components and noise; repeat until the curves settle."""
    mean, loadings, noise, gamma = start.mean, start.loadings, start.noise, start.gamma
    free = _free_loadings(loadings.shape[1], anchored)
    loadings = loadings * free
    penalty, identity = prior_precision(mean_penalty), np.eye(loadings.shape[1])
    pace, last_move = np.ones(len(sums)), np.zeros_like(gamma)
    for step in range(steps):
        information, score = (part / noise for part in sums.linearise(gamma))
        pull = score + times(information, gamma - mean)
        cross = information @ loadings
        covariance = np.asarray(np.linalg.inv(identity + loadings.T @ cross), dtype=float)
        gain = cross @ covariance

        # The scores are integrated out of the mean's step: alternating between the two would crawl.
        curvature = information.sum(axis=0) - np.tensordot(gain, cross, axes=([0, 2], [0, 2])) + np.diag(penalty)
        shift = np.linalg.solve(curvature, (pull - times(gain, pull @ loadings)).sum(axis=0) - penalty * mean)
        mean = mean + shift
        pull -= information @ shift
        z = times(covariance, pull @ loadings)

        move = mean + z @ loadings.T - gamma
        bend = times(information, move)
        pace = np.where(np.sum(bend * last_move, axis=1) < 0, 0.6 * pace, np.minimum(1.3 * pace, 1))
        # The linearisation of exp holds for about one unit of log slope.
        last_move = move * (pace / np.maximum(np.abs(move @ LOG_SLOPE.T).max(axis=1), 1))[:, None]
        gamma = gamma + last_move

        freedom = np.sum(len(identity) - np.trace(covariance, axis1=1, axis2=2))
        noise = max(float((sums.squared_error(gamma).sum() + noise * freedom) / sums.count.sum()), LEAST_NOISE)
        if step > 1 and np.sum(bend * move) < tolerance * len(sums):
            break
        moments = covariance + z[:, :, None] * z[:, None, :]
        loadings = _next_loadings(loadings, free, information, pull.T @ z, moments, component_penalty)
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
        components, lengths, turn = np.linalg.svd(loadings[OWN:, OWN:], full_matrices=False)
        to_unit = np.zeros((width, width - OWN))
        to_unit[OWN:] = turn.T / np.sqrt(lengths**2 + _LEAST_SCORE_VARIANCE)
        weights = penalty * np.concatenate((np.zeros(OWN), ROUGHNESS))
        normal = normal + np.kron(np.diag(weights), to_unit @ to_unit.T)
        # Unit length alone would let a component grow without cost where it hardly moves the curves: at the ends.
        sizes = np.concatenate((np.zeros(OWN), _SIZE_PENALTY * (1 + ROUGHNESS / ROUGHNESS[3])))
        normal += np.diag(np.repeat(sizes, width))
        # The constraint's Lagrange term: the penalty may turn a component, but not shrink it.
        target = target.copy()
        target[OWN:] += components @ (components.T * weights[OWN:]) @ components @ to_unit.T
    normal = normal[free.ravel()][:, free.ravel()]
    # What the data does not determine stays where it is.
    inertia = 1e-9 * np.diag(normal) + 1e-6
    updated = np.zeros_like(loadings)
    updated[free] = np.linalg.solve(normal + np.diag(inertia), target[free] + inertia * loadings[free])
    # An upper-triangular root of the scores' covariance keeps the zeros.
    return free * (updated @ np.linalg.cholesky(moments.mean(axis=0)[::-1, ::-1])[::-1, ::-1])


def fit_each(sums: Sums, mean: Floats, loadings: Floats, noise: float, start: Floats, *, steps: int = 30) -> Floats:
    """Each curve's most probable γ under a fixed prior, by scoring with step halving. `mean` may be one a curve."""

    def cost(z: Floats) -> Floats:
        return sums.squared_error(mean + z @ loadings.T) / noise + np.sum(z**2, axis=1)

    def scored(gamma: Floats) -> Floats:
        information, score = sums.linearise(gamma)
        pull = (score + times(information, gamma - mean)) @ loadings
        curvature = loadings.T @ information @ loadings
        curvature += np.eye(loadings.shape[1]) * (noise + 1e-13 * curvature.max(axis=(1, 2), keepdims=True))
        return np.asarray(np.linalg.solve(curvature, pull[..., None])[..., 0], dtype=float)

    z = np.asarray(np.linalg.lstsq(loadings, (start - mean).T, rcond=1e-6)[0].T, dtype=float)
    best = cost(z)
    for _ in range(steps):
        move, before = scored(mean + z @ loadings.T) - z, best.sum()
        for _ in range(10):
            trial = cost(z + move)
            better, settled = trial < best, trial < best + 1e-3
            z[better], best[better] = (z + move)[better], trial[better]
            if settled.all():
                break
            move = np.where(settled[:, None], 0, move / 3)
        if before - best.sum() < 1e-3 * len(sums):
            break
    return mean + z @ loadings.T
