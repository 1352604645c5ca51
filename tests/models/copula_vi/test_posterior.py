import numpy as np
import pytest

from monitor.models import ISpline, LogNormal, fit_segment
from monitor.models.copula_vi.posterior import Segment, first_step

SPLINE = ISpline([3.0, 6.0, 9.0, 13.0], order=2)
BETA = np.array([0.1, 0.3, 0.4, 0.2])
PRIOR = LogNormal(np.log(BETA) + 0.1, 0.05 * (0.5 + 0.5 * np.eye(4)))
A0, B0 = 3.0, 3.0 * 0.03**2


def data(rng, count, low=3.0, high=14.0, ratio=1.0):
    z = SPLINE(rng.uniform(low, high, count))
    return z, ratio * z @ BETA + 0.03 * rng.standard_t(2 * A0, count)


def test_the_gradients_agree_with_finite_differences():
    rng = np.random.default_rng(0)
    segment = Segment(*data(rng, 40), PRIOR, A0, B0, rng.uniform(0.2, 1, 40))
    q = LogNormal(np.log(BETA) + rng.normal(0, 0.1, 4), 0.01 * (0.3 + np.eye(4)))

    def slope(du, dcov):
        ends = [LogNormal(q.u + h * du, q.cov + h * dcov) for h in (1e-7, -1e-7)]
        high, low = (segment.bound(end, np.linalg.slogdet(end.cov)[1])[0] for end in ends)
        return (high - low) / 2e-7

    gradient, curvature = segment.gradient(q, segment.bound(q, 0.0)[1])
    np.testing.assert_allclose(gradient, [slope(unit, 0) for unit in np.eye(4)], rtol=1e-4)
    in_cov = (np.linalg.inv(q.cov) - segment.best_precision(q, gradient, curvature)) / 2
    numeric = [[slope(0, (np.outer(a, b) + np.outer(b, a)) / 2) for a in np.eye(4)] for b in np.eye(4)]
    np.testing.assert_allclose(in_cov, numeric, rtol=1e-4, atol=1e-4)


def test_the_posterior_agrees_with_mcmc():
    rng = np.random.default_rng(1)
    z, y = data(rng, 60)
    precision = np.linalg.inv(PRIOR.cov)

    def log_density(u):
        gap = u - PRIOR.u
        likelihood = -(A0 + 0.5) * np.log(B0 + (y - np.exp(u) @ z.T) ** 2 / 2).sum(axis=1)
        return likelihood - ((gap @ precision) * gap).sum(axis=1) / 2

    chains, kept = np.tile(PRIOR.u, (200, 1)), []
    density = log_density(chains)
    for _ in range(1200):
        proposal = chains + rng.normal(0, 0.04, chains.shape)
        proposed = log_density(proposal)
        accept = np.log(rng.random(200)) < proposed - density
        chains, density = np.where(accept[:, None], proposal, chains), np.where(accept, proposed, density)
        kept.append(chains)
    draws, q = np.concatenate(kept[500:]), fit_segment(z, y, PRIOR, a0=A0, b0=B0)
    sd = np.sqrt(q.cov.diagonal())
    assert (np.abs(q.u - draws.mean(axis=0)) < 0.2 * sd).all()
    np.testing.assert_allclose(sd, draws.std(axis=0), rtol=0.2)
    np.testing.assert_allclose(q.cov / np.outer(sd, sd), np.corrcoef(draws.T), atol=0.12)


def test_the_curve_has_the_moments_of_its_draws():
    z = SPLINE([4.0, 8.0, 15.0])
    curves = np.exp(np.random.default_rng(0).multivariate_normal(PRIOR.u, PRIOR.cov, 100_000)) @ z.T
    np.testing.assert_allclose(PRIOR.curve(z), (curves.mean(axis=0), curves.std(axis=0)), rtol=0.01)


def test_outliers_hardly_move_the_curve():
    z, y = data(np.random.default_rng(2), 300)
    y[::10] = 0
    np.testing.assert_allclose(z @ fit_segment(z, y, PRIOR, a0=A0, b0=B0).mean(), z @ BETA, atol=0.02)


def test_points_given_twice_at_half_weight_count_once():
    z, y = data(np.random.default_rng(3), 50)
    once = fit_segment(z, y, PRIOR, b0=B0)
    twice = fit_segment(np.tile(z, (2, 1)), np.tile(y, 2), PRIOR, b0=B0, weight=0.5)
    np.testing.assert_allclose(twice.cov, once.cov, rtol=1e-4)


@pytest.mark.parametrize(("keep", "follows"), [(0.99, True), (1.0, False)])
def test_only_with_drift_does_an_old_curve_follow_a_loss(keep, follows):
    rng, q = np.random.default_rng(4), PRIOR
    for ratio in [1.0] * 100 + [0.9] * 4:
        q = fit_segment(*data(rng, 100, ratio=ratio), q.drift(PRIOR, keep), a0=A0, b0=B0)
    assert (abs(q.mean().sum() - 0.9) < 0.02) == follows


def test_segments_that_cover_part_of_the_wind_range():
    rng, q = np.random.default_rng(5), PRIOR
    for low, high in [(3, 5)] * 40 + [(13, 20)] * 40 + [(0, 3)] * 3 + [(7, 7.01)] * 5:
        q = fit_segment(*data(rng, 50, low, high), q.drift(PRIOR, 0.95), a0=A0, b0=B0)
        assert np.linalg.eigvalsh(q.cov).min() > 0
        assert np.abs(q.u - np.log(BETA)).max() < 0.6


@pytest.mark.parametrize(
    ("z", "y", "message"), [(np.ones((3, 2)), np.ones(3), "3 by 4"), (np.ones((1, 4)), [np.nan], "finite")]
)
def test_bad_input(z, y, message):
    with pytest.raises(ValueError, match=message):
        fit_segment(z, y, PRIOR, b0=B0)


def test_the_first_step_goes_nine_tenths_of_the_way_under_a_tight_prior():
    rng = np.random.default_rng(3)
    z = ISpline(np.arange(2.0, 15))(rng.uniform(4, 12, 72))
    z /= z.sum(axis=1, keepdims=True)
    prior = LogNormal(np.zeros(z.shape[1]), 0.02**2 * (0.8 + 0.5 * np.eye(z.shape[1])))
    data = {"y": 0.94 + rng.normal(0, 0.1, 72), "a0": 4.0, "b0": np.full(72, 0.04), "weight": np.full(72, 0.3)}
    quick, full = first_step(z, prior=prior, **data), fit_segment(z, prior=prior, **data)
    assert full.u.mean() < -0.015
    np.testing.assert_allclose(quick.u, full.u, rtol=0.1)
    np.testing.assert_allclose(quick.cov, full.cov, rtol=0.05)
