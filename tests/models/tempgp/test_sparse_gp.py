import pickle
from dataclasses import replace

import numpy as np
import pytest

from monitor.models.tempgp.matern import Matern
from monitor.models.tempgp.sparse_gp import choose_inducing, choose_inducing_by_misfit, fit_sparse, fit_with_folds

KERNEL = Matern(np.array([1.5, 3.0]), 1.2, 0.05)


def data(count):
    rng = np.random.default_rng(count)
    x = rng.normal(size=(count, 2))
    return x, np.sin(2 * x[:, 0]) + x[:, 1] / 3 + rng.normal(0, 0.2, count)


def dense(x, y, at):
    gain = np.linalg.solve(KERNEL(x, x) + KERNEL.noise * np.eye(len(x)), KERNEL(x, at)).T
    return gain @ y, KERNEL.variance - (gain * KERNEL(at, x)).sum(axis=1)


def test_with_every_point_inducing_it_is_the_dense_gp():
    (x, y), at = data(80), 3 * data(30)[0]
    model = fit_sparse(KERNEL, choose_inducing(KERNEL, x, 80), x, y)
    np.testing.assert_allclose(model.mean_and_variance(at), dense(x, y, at), atol=1e-3)


def test_with_a_fifth_of_them_it_is_close():
    (x, y), at = data(700), data(50)[0]
    model = fit_sparse(KERNEL, choose_inducing(KERNEL, x, 140), x, y)
    np.testing.assert_allclose(model.mean_and_variance(at), dense(x, y, at), atol=0.1)


def test_folds_are_predicted_without_their_own_points():
    x, y = data(60)
    folds = np.array_split(np.arange(60), 4)
    model, held_out = fit_with_folds(KERNEL, x, x, y, folds)
    np.testing.assert_allclose(model.mean(x), dense(x, y, x)[0], atol=1e-3)
    for rows in folds:
        rest = np.setdiff1d(np.arange(60), rows)
        np.testing.assert_allclose(held_out[rows], dense(x[rest], y[rest], x[rows])[0], atol=1e-3)


def test_a_stride_learns_from_fewer_points_with_less_noise_and_predicts_all():
    x, y = data(120)
    model, held_out = fit_with_folds(KERNEL, x[:40], x, y, np.split(np.arange(120), 2), stride=3)
    quieter = replace(KERNEL, noise=KERNEL.noise / 3)
    np.testing.assert_allclose(model.mean(x), fit_sparse(quieter, x[:40], x[::3], y[::3]).mean(x), atol=1e-3)
    np.testing.assert_allclose(held_out[60:], fit_sparse(quieter, x[:40], x[:60:3], y[:60:3]).mean(x[60:]), atol=1e-3)


@pytest.mark.parametrize("noise", [0.05, 1e-6], ids=["single", "double"])
def test_predictions_follow_from_the_stored_fields_and_not_from_the_batch(noise):
    (x, y), at, kernel = data(2000), 2 * data(1000)[0], replace(KERNEL, noise=noise)
    model = fit_sparse(kernel, choose_inducing(kernel, x, 101), x, y)
    mean, variance = model.mean_and_variance(at)
    k = kernel(at, model.inducing)
    np.testing.assert_allclose(mean, k @ model.weights, atol=1e-3)
    np.testing.assert_allclose(variance, kernel.variance - (k @ model.explained * k).sum(axis=1), atol=1e-3)
    for size in (1, 7, 430):
        cut = np.hstack([model.mean_and_variance(at[start : start + size]) for start in range(0, 1000, size)])
        np.testing.assert_array_equal(cut[0], mean)
        np.testing.assert_allclose(cut[1], variance, atol=1e-10)


def test_a_pickle_that_holds_the_matrix_unfolded_gives_the_same_variance():
    x = np.random.default_rng(0).normal(size=(60, 2))
    f = fit_sparse(Matern(np.ones(2), 1.0, 0.1), x[:20], x, np.sin(x[:, 0]))
    expected = f.mean_and_variance(2 * x)[1]
    vars(f)["explained"] = (f.explained + f.explained.T) / 2
    np.testing.assert_allclose(pickle.loads(pickle.dumps(f)).mean_and_variance(2 * x)[1], expected)


def test_inducing_points_gather_where_the_detail_is():
    x = np.random.default_rng(0).uniform(-5, 5, (3000, 1))
    y = np.sin(12 * x[:, 0]) * (x[:, 0] > 3)
    kernel = Matern(np.ones(1), 1.0, 0.01)
    even, gathered = choose_inducing(kernel, x, 60), choose_inducing_by_misfit(kernel, x, y, 60)
    assert len(gathered) <= 60
    errors = [np.std(fit_sparse(kernel, inducing, x, y).mean(x) - y) for inducing in (even, gathered)]
    assert errors[1] < errors[0] / 2
