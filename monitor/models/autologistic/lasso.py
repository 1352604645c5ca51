"""Logistic models whose edges are non-negative and L1-penalised: the fitting that both spread models share.

Parameters are one vector: an intercept a site, then the edges. As no edge is negative, the L1 penalty is linear,
and a bounded quasi-Newton method finds exact zeros.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array

from monitor.records import Floats, Ints, Mask

# Tuning: weak Gaussian priors, as standard deviations in log-odds. They keep a fit finite when two sites always
# fall together.
_EDGE_SD = 5.0
_LEVEL_SD = 10.0  # of the sites' mean intercept
_SITE_SD = 0.5  # of a site's intercept about that mean

# The choice of λ. All are tuning.
_FOLDS = 5  # half the dissertation's ten, and half the time
_ENOUGH_HELD_OUT = 50_000  # outcomes: more no longer change the choice
_PENALTY_COUNT = 12  # each half the one before
_PATIENCE = 2  # the search ends when this many in a row do no better
_TIE = 1  # in log-likelihood: a smaller difference goes to the sparser network
_FOLD_TOLERANCE = 0.05  # standard errors: a fold's fit is only scored, and may be rough

# Numerical.
_ZERO = 1e-6  # an edge or a penalty this small is none
_VALUE_TOLERANCE = 1e-12  # so small that the gradient alone ends a search
_MOST_ITERATIONS = 500


def as_episodes(episodes: Sequence[ArrayLike], *, gaps: bool = False) -> list[Floats]:
    """Checked arrays of steps by sites. With `gaps`, NaN stands for a step that was not seen."""
    arrays = [np.asarray(episode, dtype=float) for episode in episodes]
    if not arrays or any(one.ndim != 2 or not one.size or one.shape[1] != arrays[0].shape[1] for one in arrays):
        raise ValueError("give a list of arrays of steps by sites, none empty and all with the same sites")
    values = np.concatenate(arrays)
    if not ((values == 0) | (values == 1) | (gaps & np.isnan(values))).all():
        raise ValueError("states must be 0 or 1")
    return arrays


def softplus(x: Floats) -> Floats:
    """log(1 + exp(x)), without overflow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def smoothed_share(part: float, whole: float) -> float:
    """`part / whole` under Jeffreys' prior, which keeps it off 0 and 1."""
    return (part + 0.5) / (whole + 1)


@dataclass(frozen=True)
class Transitions:
    """Pairs of consecutive states. A pair that repeats within an episode is one row, with a count."""

    before: Floats
    after: Floats
    active: Mask  # the outcomes that are modelled (eq. 4.1)
    count: Floats
    episode: Ints

    @classmethod
    def of(cls, episodes: Sequence[Floats], *, from_first_hit: bool = False) -> Self:
        """Each episode is steps by sites. With `from_first_hit`, a row of no hits comes before its first hit."""
        if from_first_hit:
            episodes = [np.vstack((np.zeros_like(one[:1]), one[one.any(axis=1)])) for one in episodes]
        before = np.concatenate([one[:-1] for one in episodes])
        after = np.concatenate([one[1:] for one in episodes])
        episode = np.repeat(np.arange(len(episodes)), [len(one) - 1 for one in episodes])
        if (after < before).any():
            raise ValueError("a site once hit must stay hit; clean noisy flags with HiddenMarkovNetwork first")
        # Hits are never undone, so within an episode their number tells one state from another.
        keys = np.column_stack((episode, before.sum(axis=1), after.sum(axis=1)))
        new = np.diff(keys, axis=0, prepend=-1).any(axis=1)
        rows = np.flatnonzero(new)
        before = before[rows]
        after = after[rows]
        count = np.diff(np.r_[rows, len(episode)]).astype(float)
        active = before == 0
        if from_first_hit:
            # Given that some site was hit and that no other was, this one's hit is certain and teaches nothing.
            active &= after.sum(axis=1, keepdims=True) > after
        return cls(before, after, active, count, episode[rows])

    def take(self, rows: Mask) -> "Transitions":
        return Transitions(self.before[rows], self.after[rows], self.active[rows], self.count[rows], self.episode[rows])

    @cached_property
    def outcomes(self) -> tuple[Ints, Floats, Floats]:
        """The active cells' flat places, values and counts."""
        cells = np.flatnonzero(self.active)
        return cells, self.after.ravel()[cells], self.count[cells // self.after.shape[1]]

    @cached_property
    def new_hits(self) -> csr_array:
        """1 where a site is hit after and was not before."""
        return csr_array(self.after - self.before)

    def loss(self, logit: Floats) -> tuple[float, Floats]:
        """Minus the sum of eq. 4.4, and its derivative by each logit."""
        cells, y, count = self.outcomes
        z = logit.ravel()[cells]
        soft = softplus(z)
        slope = np.zeros(logit.size)
        slope[cells] = count * (np.exp(z - soft) - y)
        return float(count @ (soft - y * z)), slope.reshape(logit.shape)


class Likelihood(Protocol):
    """What a spread model gives to be fitted."""

    def loss(self, theta: Floats, data: Transitions) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient."""

    def information(self, data: Transitions, variance: Floats) -> Floats:
        """Roughly the loss's curvature along each edge, given each outcome's variance."""


def penalised(model: Likelihood, data: Transitions, penalty: float) -> Callable[[Floats], tuple[float, Floats]]:
    """Minus eq. 4.5, with the priors."""
    sites = data.before.shape[1]

    def objective(theta: Floats) -> tuple[float, Floats]:
        value, gradient = model.loss(theta, data)
        level = theta[:sites].mean()
        by_intercept = (theta[:sites] - level) / _SITE_SD**2 + level / _LEVEL_SD**2 / sites
        prior_gradient = np.r_[by_intercept, theta[sites:] / _EDGE_SD**2]
        gradient[sites:] += penalty
        return value + penalty * theta[sites:].sum() + prior_gradient @ theta / 2, gradient + prior_gradient

    return objective


def solve(
    model: Likelihood,
    data: Transitions,
    penalty: float,
    start: Floats | None = None,
    *,
    edges: Mask | bool = True,
    tolerance: float = 0.01,
) -> Floats:
    """The best parameters with only `edges` above zero, to about `tolerance` standard errors."""
    sites = data.before.shape[1]
    weight = data.active * data.count[:, None]
    rate = smoothed_share((weight * data.after).sum(), weight.sum())
    variance = weight * rate * (1 - rate)
    # Parameters in units of their standard errors take several times fewer steps.
    scale = np.sqrt(np.r_[variance.sum(axis=0), model.information(data, variance)] + 1)
    low = np.zeros(len(scale))
    high = np.full(len(scale), np.inf)
    low[:sites] = -np.inf
    high[sites:] = np.where(edges, np.inf, 0)
    if start is None:
        start = np.where(np.arange(len(scale)) < sites, np.log(rate / (1 - rate)), 0)
    objective = penalised(model, data, penalty)

    def scaled(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x / scale)
        return value, gradient / scale

    options = {"gtol": tolerance, "ftol": _VALUE_TOLERANCE, "maxiter": _MOST_ITERATIONS}
    x = np.clip(start * scale, low, high)
    return minimize(scaled, x, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options).x / scale


def cross_validate(model: Likelihood, data: Transitions) -> float:
    """The λ that best predicts held-out episodes, going down from the least that leaves no edge."""
    sites = data.before.shape[1]
    independent = solve(model, data, 0, edges=False)
    largest = float(np.max(-model.loss(independent, data)[1][sites:], initial=_ZERO))
    fold = np.unique(data.episode, return_inverse=True)[1] % _FOLDS
    if not fold.any():
        return largest
    folds = min(fold.max() + 1, int(np.ceil(_FOLDS * _ENOUGH_HELD_OUT / max(data.active.sum(), 1))))
    splits = [(data.take(fold != k), data.take(fold == k)) for k in range(folds)]
    fits = [independent] * folds
    penalties = largest / 2.0 ** np.arange(_PENALTY_COUNT)
    losses = list[float]()
    for penalty in penalties:
        for k, (train, _) in enumerate(splits):
            fold_penalty = penalty * train.count.sum() / data.count.sum()
            fits[k] = solve(model, train, fold_penalty, fits[k], tolerance=_FOLD_TOLERANCE)
        losses.append(sum(model.loss(fit, test)[0] for fit, (_, test) in zip(fits, splits, strict=True)))
        if len(losses) - np.argmin(losses) > _PATIENCE:
            break
    return float(penalties[np.argmax(np.array(losses) < min(losses) + _TIE)])


def select_and_refit(model: Likelihood, data: Transitions, penalty: float) -> Floats:
    """The penalty chooses the edges; fitting those again without it takes away its bias toward zero."""
    shrunk = solve(model, data, penalty)
    return solve(model, data, 0, shrunk, edges=shrunk[data.before.shape[1] :] > _ZERO)
