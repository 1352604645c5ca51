import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from monitor.models.tempgp.matern import (
    Matern,
    fit_matern,
    invert_lower,
    negative_log_pseudo_likelihood,
    pacf,
    thinned_bins,
    thinning_number,
)


def test_the_kernel_is_matern_three_halves():
    r = np.sqrt(3) * np.hypot(1 / 2, 3 / 4)
    value = Matern(np.array([2.0, 4.0]), 1.5, 0.1)(np.array([[0.0, 0.0]]), np.array([[1.0, 3.0]]))
    assert value[0, 0] == pytest.approx(1.5 * (1 + r) * np.exp(-r))


def test_the_pseudo_likelihood_and_its_gradient():
    rng, params = np.random.default_rng(0), np.array([0.7, 2.0, 1.3, 0.2])
    bins = [(rng.normal(size=(n, 2)), rng.normal(size=n)) for n in (20, 31)]
    value, gradient, _ = negative_log_pseudo_likelihood(np.log(params), bins)
    kernel = Matern(params[:2], *params[2:])
    direct = sum(multivariate_normal(cov=kernel(x, x) + 0.2 * np.eye(len(y))).logpdf(y) for x, y in bins)
    assert value == pytest.approx(-direct / 51 - np.log(2 * np.pi) / 2)
    numeric = approx_fprime(np.log(params), lambda p: negative_log_pseudo_likelihood(p, bins)[0])
    np.testing.assert_allclose(gradient, numeric, atol=1e-5)


def test_the_curvature_is_the_average_information():
    rng, params = np.random.default_rng(0), np.log([0.7, 2.0, 1.3, 0.2])
    x, y = rng.normal(size=(90, 2)), rng.normal(size=90)

    def covariance(log_params):
        *lengths, variance, noise = np.exp(log_params)
        return Matern(np.array(lengths), variance, noise)(x, x) + noise * np.eye(90)

    inverse = np.linalg.inv(covariance(params))
    moved = np.array([(covariance(params + h) - covariance(params - h)) @ inverse @ y for h in 1e-5 * np.eye(4)]) / 2e-5
    double, single = (negative_log_pseudo_likelihood(params, [(x, y)], kind) for kind in (np.float64, np.float32))
    np.testing.assert_allclose(double[2], moved @ inverse @ moved.T / 2 / 90, atol=1e-6)
    for exact, rounded in zip(double, single, strict=True):
        np.testing.assert_allclose(rounded, exact, atol=1e-4)


@pytest.mark.parametrize(("noise", "length_prior_sd"), [(0.0, np.inf), (0.03, np.inf), (0.5, np.inf), (0.5, 0.5)])
def test_the_fit_is_as_likely_as_a_general_optimiser_finds(noise, length_prior_sd):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(160, 3))
    y = np.sin(2 * x[:, 0]) + x[:, 1] / 3 + rng.normal(0, noise, 160)
    bins = thinned_bins(160, 2, size=300, count=8)

    def cost(log_params):
        value = negative_log_pseudo_likelihood(log_params, [(x[rows], y[rows]) for rows in bins])[0]
        return value + np.sum(((log_params[:3] - np.log(4)) / length_prior_sd) ** 2) / 2 / len(y)

    best = minimize(cost, np.zeros(5), bounds=np.log([*[(0.1, 200)] * 3, (1e-3, 100), (1e-6, 2)]))
    kernel = fit_matern(x, y, bins, Matern(np.full(3, 4.0), 1.0, 0.2), length_prior_sd)
    assert cost(np.log([*kernel.lengths, kernel.variance, kernel.noise])) < best.fun + 1e-3


@pytest.mark.parametrize("n", [1, 63, 64, 201])
def test_inverting_a_triangle(n):
    factor = np.tril(np.random.default_rng(n).normal(size=(n, n))) + 20 * np.eye(n)
    np.testing.assert_allclose(invert_lower(factor.copy()) @ factor, np.eye(n), atol=1e-12)


def test_the_pacf_is_the_last_coefficient_of_an_autoregression():
    noise = np.random.default_rng(0).normal(size=5000)
    x = lfilter([1], [1, -0.5, -0.1, -0.25], noise)
    last = []
    for lag in range(1, 7):
        past = np.column_stack([x[lag - k : -k] for k in range(1, lag + 1)])
        last.append(np.linalg.lstsq(past - x.mean(), x[lag:] - x.mean())[0][-1])
    np.testing.assert_allclose(pacf(x + 10, 6), last, atol=0.005)
    assert thinning_number(np.column_stack((x, noise, np.ones(5000)))) == 4


@pytest.mark.parametrize(("n", "thinning"), [(5, 1), (100, 7), (50_000, 18)])
def test_bins_are_thinned_bounded_and_disjoint(n, thinning):
    bins = thinned_bins(n, thinning, size=300, count=8)
    assert all(0 < len(rows) <= 300 and (np.diff(rows) >= thinning).all() for rows in bins)
    assert len(np.unique(np.concatenate(bins))) == sum(map(len, bins))
