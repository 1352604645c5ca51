"""The step in one series against its predictors, and that step's error as placebo dates show it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import softmax, stdtrit

from monitor.records import Floats

# Tuning: the record is cut into blocks, one for each date. There are enough of them that the shorter period holds
# two, within limits that bound the time.
_LEAST_DATES = 96
_MOST_DATES = 256
_BLOCKS_IN_SHORTER = 2
# Tuning: the kinds of drift that are weighed, by its memory as a share of the record and its share of a block's
# variance. They span from nearly white noise to a slow wander.
_MEMORIES = (0.01, 0.03, 0.1, 0.3)
_DRIFT_SHARES = (0.25, 0.5, 0.75, 0.95)
# Numerical: these keep logarithms and ratios finite.
_LEAST_JITTER = 1e-12  # when the fit is exact
_LEAST_SQUARES = 1e-24  # likewise
_LEAST_EXPECTED_SHARE = 0.01  # of what was measured, when a prediction is zero or less


@dataclass(frozen=True)
class Step:
    """All sizes are logs of the ratio of what was measured to what was expected."""

    size: float
    expected: Floats  # for every row, from the fit to the rows before the step
    placebos: Floats  # the same estimate at other dates, each scaled to vary as `size` does
    freedom: float  # how many independent values the placebos are worth
    jitter: float  # the scatter from one short block to the next, which a slow drift hardly moves

    @property
    def variance(self) -> float:
        """The variance of `size`, as the placebos show it."""
        return float(np.mean(self.placebos**2))


def step(x: Floats, y: Floats, split: int, ridge: Floats) -> Step:
    """Fit positive `y` to `x` on the rows before `split`, and compare the sum of the rest with its prediction.

    Rows are in time order. For the placebos the step is divided out, the record is closed into a ring, and both
    periods turn round it. Each placebo thus has the true periods' lengths, and real weather in its real order.
    `ridge` is the penalty on each column of `x`.
    """
    shorter = min(split, len(y) - split)
    count = min(int(np.clip(_BLOCKS_IN_SHORTER * len(y) / shorter, _LEAST_DATES, _MOST_DATES)), len(y))
    early = int(np.clip(round(count * split / len(y)), 1, count - 1))
    edges = np.concatenate((np.linspace(0, split, early + 1), np.linspace(split, len(y), count - early + 1)[1:]))
    starts = edges.round().astype(int)[:-1]
    blocks = list(zip(np.split(x, starts[1:]), np.split(y, starts[1:]), strict=True))
    gram = np.array([a.T @ a for a, _ in blocks])
    cross = np.array([b @ a for a, b in blocks])
    x_sum = np.array([a.sum(axis=0) for a, _ in blocks])
    y_sum = np.add.reduceat(y, starts)

    fit = np.linalg.solve(gram[:early].sum(axis=0) + np.diag(ridge), cross[:early].sum(axis=0))
    size = float(_log_ratio(y_sum[early:].sum(), x_sum[early:].sum(axis=0) @ fit))
    cross[early:] /= np.exp(size)
    y_sum[early:] /= np.exp(size)

    late = _rotations(count, early)
    fits = np.linalg.solve(np.tensordot(1 - late, gram, 1) + np.diag(ridge), ((1 - late) @ cross)[..., None])
    placebos = _log_ratio(late @ y_sum, np.sum((late @ x_sum) * fits[..., 0], axis=1))[1:]

    changes = np.delete(np.diff(y_sum - x_sum @ fit), early - 1) / y_sum.mean()
    whiten, log_determinant, shrinkage, freedom = _drifts(count, early)
    squares = np.sum((whiten @ changes) ** 2, axis=1) + _LEAST_SQUARES
    log_likelihood = -log_determinant - len(changes) / 2 * np.log(squares)
    weights = softmax(log_likelihood)
    return Step(
        size=size,
        expected=x @ fit,
        placebos=placebos * np.sqrt(weights @ (1 / shrinkage)),
        freedom=1 / (weights @ (1 / freedom)),
        jitter=max(float(np.abs(changes).mean()), _LEAST_JITTER),
    )


def half_width(own: Step, others: Sequence[Step] = (), confidence: float = 0.9) -> float:
    """Half the width of the interval round `own.size`, as a log ratio.

    `others` are series without a step, each predicted from the rest of them. One record holds few independent
    placebos, so the others lend theirs, scaled to this series' jitter. For them the true date is a placebo too, and
    the only one with the same seasons.
    """
    squares = own.variance * own.freedom
    freedom = own.freedom
    for other in others:
        # n series that predict one another hold n - 1 independent differences.
        share = 1 - 1 / len(others)
        squares += share * (other.variance * other.freedom + other.size**2) * (own.jitter / other.jitter) ** 2
        freedom += share * (other.freedom + 1)
    return float(stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(squares / freedom))


def _rotations(count: int, early: int) -> Floats:
    """One row a date, the true one first: 1 for the blocks that are after it."""
    return np.array([np.roll(np.arange(count) >= early, shift) for shift in range(count)], dtype=float)


@lru_cache(maxsize=8)
def _drifts(count: int, early: int) -> tuple[Floats, ...]:
    """What the placebos are worth under each of several kinds of error, white noise plus a drift with a memory.

    Dividing the step out takes part of every placebo's error with it, and more so the slower the drift. For each
    kind: the matrix that whitens the changes from block to block and its log determinant, which give the kind's
    likelihood; the placebos' variance over the true date's; and their degrees of freedom (Satterthwaite).
    """
    late = _rotations(count, early)
    contrasts = late / (count - early) - (1 - late) / early
    true = contrasts[0] / np.linalg.norm(contrasts[0])
    left = contrasts[1:] - np.outer(contrasts[1:] @ true, true)
    lag = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) / count
    change = np.delete(np.diff(np.eye(count), axis=0), early - 1, axis=0)
    kinds = []
    for memory, share in product(_MEMORIES, _DRIFT_SHARES):
        errors = share * np.exp(-lag / memory) + (1 - share) * np.eye(count)
        root = np.linalg.cholesky(change @ errors @ change.T)
        placebos = left @ errors @ left.T
        shrinkage = placebos.diagonal().mean() / (contrasts[0] @ errors @ contrasts[0])
        freedom = np.trace(placebos) ** 2 / np.sum(placebos**2)
        kinds.append((np.linalg.inv(root), np.log(root.diagonal()).sum(), shrinkage, freedom))
    return tuple(np.array(values) for values in zip(*kinds, strict=True))


def _log_ratio(measured: Floats, expected: Floats) -> Floats:
    return np.log(measured / np.maximum(expected, _LEAST_EXPECTED_SHARE * measured))
