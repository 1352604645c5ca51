import numpy as np
import pytest

from benchmarks.monotone_fpca import GRID, mise, observe, truth
from monitor.errors import InputError
from monitor.models import MonotoneFPCA
from monitor.models.monotone_fpca.basis import SIZE, Sums, basis, design, heights
from monitor.models.monotone_fpca.rivals import SingleCurves, TwoStep

W, M = truth(24)
CURVES = observe(M, 0.02, seed=0)


@pytest.fixture(scope="module")
def model():
    return MonotoneFPCA(n_components=None).fit(CURVES)


def test_the_basis_is_orthonormal():
    values = basis((np.arange(5_000) + 0.5) / 5_000)
    np.testing.assert_allclose(values.T @ values / len(values), np.eye(values.shape[1]), atol=1e-3)


def test_the_sums_and_derivatives_match_finite_differences_on_the_points():
    rng = np.random.default_rng(0)
    t, y, gamma = np.append(rng.uniform(size=38), [0, 1]), rng.normal(size=40), rng.normal(size=(1, SIZE))
    steps = 1e-6 * np.eye(SIZE)
    jacobian = design(t) @ (heights(gamma + steps) - heights(gamma - steps)).T / 2e-6
    residual = y - design(t) @ heights(gamma)[0]
    sums = Sums.of([(t, y)])
    information, score = sums.linearise(gamma)
    np.testing.assert_allclose(information[0], jacobian.T @ jacobian, atol=1e-6)
    np.testing.assert_allclose(score[0], residual @ jacobian, atol=1e-6)
    assert sums.squared_error(gamma)[0] == pytest.approx(residual @ residual)


def test_the_simulation_picks_two_components_and_beats_the_rivals(model):
    assert model.scores.shape == (len(M), 2)
    assert model.noise_sd == pytest.approx(0.02, rel=0.1)
    for rival in (TwoStep(), SingleCurves()):
        assert np.less(mise(model, W, M), mise(rival.fit(CURVES), W, M)).all()


def test_the_parts_add_up_and_meet_the_constraints(model):
    components = model.components(GRID)
    np.testing.assert_allclose(model.mean_curvature(GRID) + components @ model.scores[3], model.curvature(3, GRID))
    np.testing.assert_allclose(components.T @ components / len(GRID), np.eye(2), atol=0.03)
    np.testing.assert_allclose(model.scores.sum(axis=0), 0, atol=1e-9)
    assert model.scores[:, 0].var() > model.scores[:, 1].var()


def test_the_units_and_the_direction_do_not_matter(model):
    other = MonotoneFPCA().fit([(1e9 + 1e4 * t, 5 - 1e-6 * y) for t, y in CURVES])
    np.testing.assert_allclose((5 - other.predict(0, 1e9 + 1e4 * GRID)) * 1e6, model.predict(0, GRID), atol=1e-3)


def test_sparse_partial_curves_with_flat_ends_borrow_from_the_rest():
    def power(wind, middle):
        return 2_000 / (1 + np.exp(-0.8 * (wind - middle)))

    rng = np.random.default_rng(1)
    middles, grid = rng.normal(9, 0.5, 24), np.linspace(1, 19, 50)
    winds = [rng.uniform(0, 10 if i % 3 == 0 else 20, 30) for i in range(24)]
    curves = [(v, power(v, middle) + rng.normal(0, 30, 30)) for v, middle in zip(winds, middles, strict=True)]
    model = MonotoneFPCA().fit([*curves, ([9.0, np.nan], [1_000.0, 0.0])])
    fitted = np.array([model.predict(i, grid) for i in range(25)])
    assert (np.diff(fitted) >= -1e-9).all()
    assert np.sqrt(np.mean((fitted - power(grid, np.append(middles, 9)[:, None])) ** 2)) < 25


@pytest.mark.parametrize(
    "curves",
    [[], CURVES[:1], [*CURVES, ([], [])], [*CURVES, ([1, 2], [1])], [(np.arange(9), np.ones(9))] * 3],
    ids=["none", "one", "empty", "ragged", "flat"],
)
def test_unusable_curves_are_refused(curves):
    with pytest.raises(InputError):
        MonotoneFPCA().fit(curves)


def test_misuse_is_refused():
    with pytest.raises(InputError, match="components"):
        MonotoneFPCA(0)
    with pytest.raises(InputError, match="not been fitted"):
        MonotoneFPCA().predict(0, 1.0)
