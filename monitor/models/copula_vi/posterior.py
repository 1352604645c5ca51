"""Copula variational inference for a monotone curve `y = Z β + e`, with β > 0.

A Gaussian copula with log-normal marginals is `q(log β) = N(u, Σ)`. Each point has its own precision
τᵢ ~ Gamma(a0, b0ᵢ). The updates are derived from the evidence lower bound, not taken from the paper's
printed ones (section 3.2), which have errors.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from monitor.records import Floats

_identity = cache(np.identity)
# Tuning: a step is halved until the bound rises. If a millionth of it still fails, the search is at the optimum.
_STEPS = tuple(0.5**halvings for halvings in range(20))
# Tuning: β is an exponential, so its gradient says little about moves of log β longer than this.
_LONGEST_MOVE = 2
# Numerical: a trial with more variance in a log-coefficient is refused before exp(Σ) can overflow the bound.
_LARGEST_VARIANCE = 50


@dataclass(frozen=True)
class LogNormal:
    """The distribution of β when log β is normal with mean `u` and covariance `cov`."""

    u: Floats
    cov: Floats

    def mean(self) -> Floats:
        """E[β]."""
        return np.exp(self.u + self.cov.diagonal() / 2)

    def curve(self, z: Floats) -> tuple[Floats, Floats]:
        """Mean and standard deviation of `z β`, in the unit of the fitted `y`. `z` has one row a point."""
        m = self.mean()
        scaled = z * m
        return z @ m, np.sqrt(np.maximum(((scaled @ np.expm1(self.cov)) * scaled).sum(axis=1), 0))

    def drift(self, toward: "LogNormal", keep: float) -> "LogNormal":
        """The next segment's prior: one step of the autoregression whose stationary law is `toward`.

        Using the posterior itself would shrink Σ for ever and freeze the curve. With the step, what the
        data no longer show (a wind range that has not blown lately) fades back to the reference.
        `keep`, from 0 to 1, is the share of the departure from `toward` that remains.
        """
        return LogNormal(toward.u + keep * (self.u - toward.u), keep**2 * self.cov + (1 - keep**2) * toward.cov)


def inverse_and_logdet(matrix: Floats) -> tuple[Floats, float]:
    """The inverse and log determinant of a positive definite matrix.

    LAPACK is called directly, as wrappers cost more than these sizes do.
    """
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    root, _ = lapack.dtrtri(factor, lower=True)
    return root.T @ root, 2 * float(np.log(factor.diagonal()).sum())


class Segment:
    """One segment's evidence lower bound, with each q(τᵢ) at its optimum."""

    def __init__(
        self, z: Floats, y: Floats, prior: LogNormal, a0: float, b0: ArrayLike, weight: ArrayLike = 1.0
    ) -> None:
        self.z = z
        self.y = y
        self.prior = prior
        self.b0 = np.asarray(b0, dtype=float)
        self.shape = np.full(y.shape, a0 + 0.5) * np.asarray(weight)
        self.prior_precision, self.prior_logdet = inverse_and_logdet(prior.cov)

    def bound(self, q: LogNormal, logdet: float) -> tuple[float, Floats]:
        """The bound up to a constant, and each point's weight times E[τᵢ]. `logdet` is that of `q.cov`."""
        m = q.mean()
        beta_cov = np.expm1(q.cov) * m * m[:, None]
        curve_variance = np.einsum("ij,ij->i", self.z @ beta_cov, self.z)
        rate = self.b0 + ((self.y - self.z @ m) ** 2 + curve_variance) / 2
        gap = q.u - self.prior.u
        divergence = (gap @ self.prior_precision @ gap + np.vdot(self.prior_precision, q.cov) - logdet) / 2
        return float(-self.shape @ np.log(rate) - divergence), self.shape / rate

    def gradient(self, q: LogNormal, tau: Floats) -> tuple[Floats, Floats]:
        """The bound's gradient in `u`, and the likelihood's Gauss-Newton curvature in `u`."""
        m = q.mean()
        weighted = self.z.T * tau
        curvature = (weighted @ self.z) * np.exp(q.cov) * m * m[:, None]
        likelihood_gradient = m * (weighted @ self.y) - curvature.sum(axis=1)
        return likelihood_gradient - self.prior_precision @ (q.u - self.prior.u), curvature

    def best_precision(self, q: LogNormal, gradient: Floats, curvature: Floats) -> Floats:
        """The Σ⁻¹ at which the bound's gradient in Σ would vanish."""
        likelihood_gradient = gradient + self.prior_precision @ (q.u - self.prior.u)
        return self.prior_precision + curvature - np.diag(likelihood_gradient)


def fit_segment(
    z: ArrayLike,
    y: ArrayLike,
    prior: LogNormal,
    *,
    b0: ArrayLike,
    a0: float = 2.0,
    weight: ArrayLike = 1.0,
    tolerance: float = 1e-6,
    max_steps: int = 200,
) -> LogNormal:
    """The posterior after one segment, by damped natural-gradient ascent from the prior.

    `z` is the basis at the segment's points and `y` their power over rated. The noise of point i is
    Student's t with `2 a0` degrees of freedom and scale `sqrt(b0ᵢ / a0)`. A `weight` below 1 counts
    a point as a fraction of one, for segments that overlap and for noise that is autocorrelated.
    """
    z, y = np.asarray(z, dtype=float), np.asarray(y, dtype=float)
    if z.shape != (len(y), len(prior.u)):
        raise ValueError(f"z must be {len(y)} by {len(prior.u)}, not {z.shape}")
    if not (np.isfinite(z).all() and np.isfinite(y).all()):
        raise ValueError("z and y must be finite")
    segment = Segment(z, y, prior, a0, b0, weight)
    q = prior
    precision = segment.prior_precision
    bound, tau = segment.bound(q, segment.prior_logdet)
    for _ in range(max_steps):
        gradient, curvature = segment.gradient(q, tau)
        target = segment.best_precision(q, gradient, curvature)
        for step in _STEPS:
            trial_precision = precision + step * (target - precision)
            try:
                cov, logdet = inverse_and_logdet(trial_precision)
            except np.linalg.LinAlgError:
                continue
            if cov.diagonal().max() > _LARGEST_VARIANCE:
                continue
            move = np.minimum(np.maximum(step * (cov @ gradient), -_LONGEST_MOVE), _LONGEST_MOVE)
            trial = LogNormal(q.u + move, cov)
            trial_bound, trial_tau = segment.bound(trial, -logdet)
            if trial_bound >= bound:
                break
        else:
            break
        gain = trial_bound - bound
        q = trial
        precision = trial_precision
        bound = trial_bound
        tau = trial_tau
        if gain < tolerance * step:
            break
    return q


def first_step(z: Floats, y: Floats, prior: LogNormal, *, b0: Floats, a0: float, weight: Floats) -> LogNormal:
    """One undamped Gauss-Newton step of `fit_segment`, unchecked and at a fifth of the cost.

    It goes nine tenths of the way to the optimum when the prior is tight and near the data, as in a running chart.
    """
    # At these sizes the calls cost more than the sums, and `dot` is the cheapest call.
    mean = prior.mean()
    scaled = z * mean
    residual = y - z.dot(mean)
    weighted = scaled.T * (weight * (2 * a0 + 1) / (b0 + b0 + residual * residual))
    system = prior.cov.dot(weighted.dot(scaled)) + _identity(len(mean))
    cov = lapack.dgesv(system, prior.cov)[2]
    return LogNormal(prior.u + cov.dot(weighted.dot(residual)), (cov + cov.T) / 2)
