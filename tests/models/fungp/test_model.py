import numpy as np
import pytest

from benchmarks.fungp import dense, dense_cost, rejects
from monitor.models import fungp


def sets(inputs, rows=150, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, [10, 300][:inputs], (2, rows, inputs)).round(1)
    y = 50 + np.sin(x[..., 0]) + np.cos(x[..., -1] / 100) + rng.normal(0, 0.2, (2, rows))
    return x[0], y[0], x[1], y[1] + 0.6 * (x[1, :, 0] > 6), rng.uniform(-1, [11, 310][:inputs], (80, inputs))


@pytest.mark.parametrize("inputs", [1, 2])
def test_it_gives_the_answer_of_the_dense_algebra(inputs):
    result = fungp(*sets(inputs))
    difference, band = dense(*sets(inputs), result.prior)
    assert result.difference == pytest.approx(difference, abs=1e-5)
    assert result.band == pytest.approx(band, rel=1e-3)
    assert result.differs.any()


@pytest.mark.parametrize("inputs", [1, 2])
def test_the_hyperparameters_maximise_the_dense_likelihood(inputs):
    x1, y1, x2, y2, grid = sets(inputs)
    prior, x, y = fungp(x1, y1, x2, y2, grid).prior, np.vstack((x1, x2)), np.concatenate((y1, y2))
    best = np.array([*prior.lengths, prior.mean, prior.variance, prior.noise])
    nudges = np.vstack((np.zeros(len(best)), 0.2 * np.eye(len(best)), -0.2 * np.eye(len(best))))
    assert np.argmin([dense_cost(x, y, p[:-3], *p[-3:]) for p in best * (1 + nudges)]) == 0


def test_units_do_not_matter_and_a_seed_repeats():
    x1, y1, x2, y2, grid = sets(1)
    plain, scaled = fungp(x1, y1, x2, y2, grid), fungp(x1 / 1e3, y1 * 1e6, x2 / 1e3, y2 * 1e6, grid / 1e3)
    assert scaled.band / 1e6 == pytest.approx(plain.band, rel=1e-2)
    assert np.array_equal(plain.band, fungp(x1, y1, x2, y2, grid).band)


def test_a_few_runs_of_the_papers_simulation():
    assert sum(rejects("GP sample", run, perturbed=False) for run in range(3)) <= 1
    assert sum(rejects("GP sample", run, perturbed=True) for run in range(3)) >= 2


def test_the_band_follows_the_blocks_and_repeated_rows_do_not_narrow_it():
    rng, grid, block = np.random.default_rng(1), np.linspace(0.5, 2.5, 9), np.arange(600).reshape(2, -1) // 10
    x = rng.uniform(0, 3, (2, 300)).round(1)
    y = np.sin(x) + rng.normal(0, 0.2, 60)[block] + rng.normal(0, 0.02, (2, 300))
    sd = 0.2 * np.sqrt(2 / 30)
    # Repeats make the fit rougher, which may widen the band; they must not narrow it.
    for times, most in ((1, 4 * sd), (5, np.inf)):
        (x1, x2), (y1, y2), blocks = (np.tile(values, times) for values in (x, y, block))
        assert 1.6 * sd < np.median(fungp(x1, y1, x2, y2, grid, blocks=tuple(blocks)).band) < most


def test_constant_data_is_no_difference():
    assert not fungp([1, 2, 3], [5, 5, 5], [1, 2, 3], [5, 5, 5], [2]).differs.any()


@pytest.mark.parametrize(
    "change", [{"y1": [1, 2, np.nan]}, {"y2": [1, 2]}, {"grid": [[1, 2]]}, {"confidence": 90}, {"blocks": ([1], [2])}]
)
def test_bad_arguments(change):
    with pytest.raises(ValueError, match=r"must|needs"):
        fungp(**{"x1": [1, 2, 3], "y1": [1, 2, 4], "x2": [1, 2, 3], "y2": [1, 3, 4], "grid": [2]} | change)
