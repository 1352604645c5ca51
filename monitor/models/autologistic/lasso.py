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

# Weak Gaussian priors, as standard deviations. They keep a fit finite when two sites always fall together.
_EDGE_SD, _LEVEL_SD, _SITE_SD = 5.0, 10.0, 0.5
_FOLDS = 5
# Held-out outcomes beyond this many no longer change the choice of λ.
_ENOUGH_HELD_OUT = 50_000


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
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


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
        if from_first_hit:
            episodes = [np.vstack((np.zeros_like(one[:1]), one[one.any(axis=1)])) for one in episodes]
        before, after = np.concatenate([one[:-1] for one in episodes]), np.concatenate([one[1:] for one in episodes])
        episode = np.repeat(np.arange(len(episodes)), [len(one) - 1 for one in episodes])
        if (after < before).any():
            raise ValueError("a site once hit must stay hit; clean noisy flags with HiddenMarkovNetwork first")
        new = np.diff(np.column_stack((episode, before.sum(axis=1), after.sum(axis=1))), axis=0, prepend=-1).any(axis=1)
        rows = np.flatnonzero(new)
        before, after, count = before[rows], after[rows], np.diff(np.r_[rows, len(episode)]).astype(float)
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
    def fresh(self) -> csr_array:
        """The new hits."""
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
        pull = np.r_[(theta[:sites] - level) / _SITE_SD**2 + level / _LEVEL_SD**2 / sites, theta[sites:] / _EDGE_SD**2]
        gradient[sites:] += penalty
        return value + penalty * theta[sites:].sum() + pull @ theta / 2, gradient + pull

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
    sites, weight = data.before.shape[1], data.active * data.count[:, None]
    rate = ((weight * data.after).sum() + 0.5) / (weight.sum() + 1)
    variance = weight * rate * (1 - rate)
    # Parameters in units of their standard errors take several times fewer steps.
    scale = np.sqrt(np.r_[variance.sum(axis=0), model.information(data, variance)] + 1)
    low, high = np.zeros(len(scale)), np.full(len(scale), np.inf)
    low[:sites], high[sites:] = -np.inf, np.where(edges, np.inf, 0)
    if start is None:
        start = np.where(np.arange(len(scale)) < sites, np.log(rate / (1 - rate)), 0)
    objective = penalised(model, data, penalty)

    def scaled(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x / scale)
        return value, gradient / scale

    options = {"gtol": tolerance, "ftol": 1e-12, "maxiter": 500}
    x = np.clip(start * scale, low, high)
    return minimize(scaled, x, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options).x / scale


def cross_validate(model: Likelihood, data: Transitions) -> float:
    """The λ that best predicts held-out episodes, going down from the least that leaves no edge."""
    sites, independent = data.before.shape[1], solve(model, data, 0, edges=False)
    largest = float(np.max(-model.loss(independent, data)[1][sites:], initial=1e-6))
    fold = np.unique(data.episode, return_inverse=True)[1] % _FOLDS
    if not fold.any():
        return largest
    folds = min(fold.max() + 1, int(np.ceil(_FOLDS * _ENOUGH_HELD_OUT / max(data.active.sum(), 1))))
    splits = [(data.take(fold != k), data.take(fold == k)) for k in range(folds)]
    fits, penalties, losses = [independent] * folds, largest / 2.0 ** np.arange(12), list[float]()
    for penalty in penalties:
        for k, (train, _) in enumerate(splits):
            fits[k] = solve(model, train, penalty * train.count.sum() / data.count.sum(), fits[k], tolerance=0.05)
        losses.append(sum(model.loss(fit, test)[0] for fit, (_, test) in zip(fits, splits, strict=True)))
        if len(losses) - np.argmin(losses) > 2:
            break
    # Less than one unit of log-likelihood is a tie, which goes to the sparser network.
    return float(penalties[np.argmax(np.array(losses) < min(losses) + 1)])


def select_and_refit(model: Likelihood, data: Transitions, penalty: float) -> Floats:
    """The penalty chooses the edges; fitting those again without it takes away its bias toward zero."""
    shrunk = solve(model, data, penalty)
    return solve(model, data, 0, shrunk, edges=shrunk[data.before.shape[1] :] > 1e-6)
