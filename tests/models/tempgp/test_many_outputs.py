import numpy as np

from monitor.models.tempgp.many_outputs import LINEAR_VARIANCE, fit_many


def data(count):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, (count, 2))
    y = np.column_stack((50 + 3 * x[:, 0] + np.sin(2 * x[:, 1]), 20 - x[:, 1] + np.cos(2 * x[:, 0])))
    return x, y + 0.2 * rng.normal(size=y.shape)


def dense(model, x, y, level, at):
    """The exact GP with a linear and a Matérn 3/2 kernel, written out."""

    def kernel(a, b):
        a, b = (a - model.centre) / model.scale, (b - model.centre) / model.scale
        r = np.sqrt(3) * np.linalg.norm((a[:, None] - b) / model.kernel.lengths, axis=2)
        return LINEAR_VARIANCE * (1 + a @ b.T) + model.kernel.variance * (1 + r) * np.exp(-r)

    return level + kernel(at, x) @ np.linalg.solve(kernel(x, x) + model.kernel.noise * np.eye(len(x)), y - level)


def test_with_every_point_inducing_it_is_the_exact_gp_and_so_are_its_folds():
    x, y = data(44)
    y[:8, 1] = np.nan
    model, held_out = fit_many(x, y)
    at = np.random.default_rng(1).uniform(-4, 4, (30, 2))
    for output in range(2):
        rows, level = np.flatnonzero(np.isfinite(y[:, output])), np.nanmean(y[:, output])
        exact = dense(model, x[rows], y[rows, output], level, at)
        np.testing.assert_allclose(model.predict(at)[:, output], exact, atol=1e-3)
        fold, rest = np.split(rows, [len(rows) // 4])
        np.testing.assert_allclose(
            held_out[fold, output], dense(model, x[rest], y[rest, output], level, x[fold]), atol=1e-3
        )


def test_it_bends_within_the_data_and_goes_on_straight_beyond():
    x, y = data(1500)
    model, held_out = fit_many(x, y)
    assert (np.std(y - held_out, axis=0) < 0.25).all()
    assert abs(model.predict(np.array([[-6.0, 0.0]]))[0, 0] - 32) < 1
