"""The KL-divergence factor: is the current curve nearer to the healthy one or to a degraded one?"""

import math

import numpy as np

from monitor.models.copula_vi.posterior import LogNormal, inverse_and_logdet
from monitor.records import Floats

_LEAST_DIVERGENCE = 1e-12  # numerical: keeps the factor finite when q is H1 itself


def kl_factor(q: LogNormal, healthy: LogNormal, loss: float, *, at_least: bool = False) -> float:
    """`KL(q ‖ H0) / KL(q ‖ H1)` (copula-VI paper, eq. 27). Above 1, `q` is nearer to H1.

    H0 is `healthy`. H1 is the same with a fraction `loss` of the power gone at every wind speed,
    which lowers every log-coefficient by `-ln(1 - loss)`. That factor falls back toward 1 when the
    true loss is far larger. With `at_least`, H1 is the nearest loss of `loss` or more, and it keeps rising.

    >>> healthy = LogNormal(np.zeros(2), 0.01 * np.eye(2))
    >>> halfway = LogNormal(np.full(2, np.log(0.9) / 2), 0.001 * np.eye(2))
    >>> round(kl_factor(halfway, healthy, 0.1), 6)
    1.0
    """
    if not 0 < loss < 1:
        raise ValueError("loss is a fraction between 0 and 1")
    precision, logdet = inverse_and_logdet(healthy.cov)
    shared = covariance_term(q.cov, precision, logdet)
    return float(factors(q.u - healthy.u, shared, precision, loss, at_least=at_least))


def covariance_term(cov: Floats, precision: Floats, logdet: float) -> Floats:
    """The part of twice the divergence that is the same under H0 and H1, for each `cov`. `logdet` is that of Σ0."""
    return np.vecdot(cov, precision).sum(axis=-1) - len(precision) + logdet - np.linalg.slogdet(cov)[1]


def factors(gaps: Floats, shared: Floats, precision: Floats, loss: float, *, at_least: bool) -> Floats:
    """The factor for many posteriors at once.

    The last axis of `gaps` is `u - u0`, `shared` is their `covariance_term`, and `precision` is Σ0⁻¹. `loss` is a
    fraction of the power.
    """
    # Both divergences are doubled, which leaves their ratio alone.
    to_h0 = np.vecdot(gaps @ precision, gaps) + shared
    row_sums = precision.sum(axis=1)
    total = row_sums.sum()
    # The fall in every log-coefficient: the one that best explains `gaps`, and the one under H1.
    fitted_drop = gaps @ row_sums / -total
    h1_drop = -math.log1p(-loss)
    if at_least:
        h1_drop = np.maximum(h1_drop, fitted_drop)
    to_h1 = to_h0 + total * h1_drop * (h1_drop - 2 * fitted_drop)
    return np.maximum(to_h0, 0) / np.maximum(to_h1, _LEAST_DIVERGENCE)
