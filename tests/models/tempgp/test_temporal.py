import numpy as np
import pytest

from monitor.models.tempgp.temporal import Temporal, fit_temporal


def covariance(a, b):
    s = np.sqrt(3) * np.abs(a[:, None] - b) / 5.0
    return 0.8 * (1 + s) * np.exp(-s)


def dense(times, residuals, at):
    cross = covariance(times, at)
    gain = np.linalg.solve(covariance(times, times) + 0.3 * np.eye(len(times)), cross)
    return residuals @ gain, 0.8 - (gain * cross).sum(axis=0)


def test_the_filter_is_a_dense_solve_on_the_past_across_gaps():
    rng = np.random.default_rng(0)
    times, residuals = np.cumsum(rng.choice([1.0, 1, 1, 2, 9, 4000], 60)), rng.normal(size=60)
    residuals[[0, 7, 8, 30]] = np.nan
    g = Temporal(0.8, 5.0, 0.3)
    found = np.hstack([g.update(times[rows], residuals[rows]) for rows in np.split(np.arange(60), [8, 8, 41])])
    for row in range(60):
        past = np.flatnonzero(np.isfinite(residuals[:row]))
        np.testing.assert_allclose(found[:, [row]], dense(times[past], residuals[past], times[[row]]), atol=1e-9)


def test_smoothing_is_a_dense_solve_on_both_sides():
    rng = np.random.default_rng(1)
    times, residuals = np.cumsum(rng.choice([1.0, 1, 3], 120)), rng.normal(size=120)
    at = np.array([-900.0, -2, 17.5, times[60], times[-1] + 3, 1e6])
    found = Temporal(0.8, 5.0, 0.3).smooth(times, residuals, at)
    np.testing.assert_allclose(found, dense(times, residuals, at), atol=1e-3)


def test_the_fit_recovers_the_process():
    times = np.arange(1200.0)
    root = np.linalg.cholesky(covariance(times, times) + 0.3 * np.eye(1200))
    g = fit_temporal(times, root @ np.random.default_rng(2).normal(size=1200))
    assert (g.variance, g.length, g.noise) == pytest.approx((0.8, 5.0, 0.3), rel=0.3)


def test_the_fit_does_not_mind_how_long_a_gap_is():
    times = np.arange(300.0)
    root = np.linalg.cholesky(covariance(times, times) + 0.3 * np.eye(300))
    residuals = root @ np.random.default_rng(3).normal(size=300)
    short, long = (fit_temporal(times + gap * (times > 150), residuals) for gap in (500, 1e12))
    assert (long.variance, long.length, long.noise) == pytest.approx((short.variance, short.length, short.noise), 1e-4)
