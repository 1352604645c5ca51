import numpy as np
import pytest

from monitor.models import match
from monitor.models.matching.pairs import sdm


def weather(seed, count, warmer=0.0):
    rng = np.random.default_rng(seed)
    wind = 8 * rng.weibull(2, count)
    direction = rng.normal(350, 60, count) % 360
    return np.column_stack((wind, direction, rng.normal(warmer, 5, count) + wind, rng.gamma(4, 0.03, count)))


def brute_force(before, after, circular, threshold):
    """Sections 3.1, 3.3 and 3.4, word for word."""

    def starred(x):
        if not circular:
            return x
        angle, rest = np.radians(x[:, circular[0]]), np.delete(x, [0, *circular], axis=1)
        speed = 1.0 if circular == (0,) else x[:, 0]
        return np.column_stack((speed * np.cos(angle), speed * np.sin(angle), rest))

    old, new, pairs = starred(before), starred(after), []
    precision = np.linalg.inv(np.atleast_2d(np.cov(old.T)))
    for j, row in enumerate(after):
        left = np.arange(len(before))
        for column, alpha in enumerate(np.broadcast_to(threshold, len(row))):
            gap = np.abs(before[left, column] - row[column])
            gap = 180 - np.abs(180 - gap) if column in circular else gap
            left = left[gap < (alpha * before[left, column].std(ddof=1) if len(left) > 1 else 0)]
        if len(left):
            pairs.append((left[np.argmin([gap @ precision @ gap for gap in old[left] - new[j]])], j))
    return pairs


@pytest.mark.parametrize(
    ("columns", "circular", "threshold"),
    [
        ([0], (), 0.25),
        ([0, 2], (), 0.1),
        ([0, 1, 2, 3], (1,), 0.25),
        ([0, 1, 2, 3], (1,), (0.2, 2.0, 0.3, 0.5)),
        ([1, 0, 2], (0,), 0.25),
        ([0, 2, 1], (2,), 0.25),
    ],
)
def test_pairs_are_those_of_the_papers_rule(columns, circular, threshold):
    before, after = weather(0, 1500)[:, columns], weather(1, 250, warmer=4)[:, columns]
    pairs = match(before, after, circular=circular, threshold=threshold)
    assert len(pairs) > 50
    assert list(zip(pairs.before, pairs.after, strict=True)) == brute_force(before, after, circular, threshold)


def test_matching_balances_a_shifted_covariate():
    before, after = weather(0, 4000), weather(1, 1000, warmer=5)
    assert sdm(before, after, circular=[1])[2] > 0.5
    assert np.abs(match(before, after, circular=[1]).sdm).max() < 0.05


def test_missing_values_are_skipped_and_a_constant_column_is_harmless():
    before = np.array([[np.nan, 1], [4, 1], [4, 1], [8, 1], [8.1, 1]])
    pairs = match(before, [[4, np.nan], [8, 1], [4, 1]])
    assert (pairs.before.tolist(), pairs.after.tolist(), pairs.sdm.tolist()) == ([3, 1], [1, 2], [0, 0])


@pytest.mark.parametrize("before", [weather(0, 0), weather(0, 1), weather(0, 200) + 100])
def test_sets_that_do_not_overlap_have_no_pairs(before):
    pairs = match(before, weather(1, 200), circular=[1])
    assert len(pairs) == 0
    assert np.isnan(pairs.sdm).all()
