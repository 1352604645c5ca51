import numpy as np
import pytest

from monitor.models import TempGP
from tests.synthetic import autocorrelated, power_curve

RNG = np.random.default_rng(0)
T = np.arange(3000)
X = np.column_stack((8 + 2.5 * autocorrelated(RNG, 3000, 8), 1000 + 10 * autocorrelated(RNG, 3000, 8)))
F = power_curve(X[:, 0]) + 2 * (X[:, 1] - 1000)
Y = F + 40 * autocorrelated(RNG, 3000, 10) + RNG.normal(0, 15, 3000)
TRAIN = (T < 1500) & (T % 5 != 0)


@pytest.fixture(scope="module")
def model():
    return TempGP(inducing=100).fit(X[TRAIN], Y[TRAIN], T[TRAIN])


def test_f_is_recovered_from_autocorrelated_data(model):
    assert np.sqrt(np.mean((model.predict(X[1500:]) - F[1500:]) ** 2)) < 25
    assert model.thinning_number > 1


def test_g_helps_near_the_training_times_and_vanishes_far_from_them(model):
    rows = (T < 1500) & ~TRAIN
    assert np.std(Y[rows] - model.predict(X[rows], T[rows])) < 0.75 * np.std(Y[rows] - model.predict(X[rows]))
    np.testing.assert_allclose(model.predict(X[:5], T[:5] + 10**6), model.predict(X[:5]))


@pytest.mark.parametrize("rows", [(T < 1500) & ~TRAIN, T >= 1500], ids=["between", "after"])
def test_intervals_cover(model, rows):
    low, high = model.interval(X[rows], T[rows], confidence=0.9)
    assert 0.82 < np.mean((low < Y[rows]) & (Y[rows] < high)) < 0.97


def test_intervals_widen_outside_the_training_range(model):
    low, high = model.interval([[8, 1000], [40, 1000]])
    assert high[1] - low[1] > 3 * (high[0] - low[0])


def test_update_moves_g_and_not_f():
    model = TempGP(inducing=40).fit(X[:300], Y[:300], T[:300])
    before = model.predict(X[[320]])
    model.update(X[300:320], model.predict(X[300:320]) - 100, T[300:320])
    assert model.predict(X[[320]]) == before
    assert -120 < (model.predict(X[[320]], [320]) - before)[0] < -50


def test_units_and_row_order_do_not_matter():
    order = np.random.default_rng(1).permutation(120)
    plain = TempGP().fit(X[:120], Y[:120], T[:120]).predict(X[:9], T[:9])
    other = TempGP().fit(1000 * X[order], Y[order] / 1000, T[order]).predict(1000 * X[:9], T[:9])
    np.testing.assert_allclose(1000 * other, plain, atol=0.5)


@pytest.mark.parametrize("thinning", [None, 50])
def test_degenerate_data(thinning):
    model = TempGP(thinning=thinning).fit(np.full((6, 2), 0.1), np.full(6, 0.1), np.zeros(6))
    assert model.predict([[0.1, 0.1], [5, 5]], [0, 1]) == pytest.approx(0.1)
    assert model.predict(np.zeros((0, 2)), []).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: TempGP().predict(X), "call fit first"),
        (lambda _: TempGP(thinning=0), "thinning"),
        (lambda _: TempGP().fit(X[:3], Y[:3], T[:3]), "at least 5 points"),
        (lambda _: TempGP().fit(X, Y[1:], T), "y has 2999 values"),
        (lambda _: TempGP().fit(X, np.where(T == 7, np.nan, Y), T), "y is not finite in row 7"),
        (lambda model: model.predict(X[:, :1]), "fitted on 2"),
        (lambda model: model.predict([[8, np.inf]]), "x is not finite"),
        (lambda model: model.interval(X, confidence=90), "fraction"),
    ],
)
def test_bad_input(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model)
