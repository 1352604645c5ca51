"""The autologistic network with absorbing states (section 4.2 of the dissertation)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from monitor.models.autologistic import joint
from monitor.models.autologistic.lasso import Transitions, as_episodes, cross_validate, select_and_refit
from monitor.records import Floats, Ints


class PseudoLikelihood:
    """Eq. 4.2 and 4.4. The parameters are β, then the upper triangles of η0 and η1."""

    def __init__(self, sites: int) -> None:
        self.sites = sites
        self.upper = np.triu_indices(sites, 1)

    def unpack(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """β, and η0 and η1 as symmetric matrices."""
        eta = np.zeros((2, self.sites, self.sites))
        eta[:, self.upper[0], self.upper[1]] = theta[self.sites :].reshape(2, -1)
        return theta[: self.sites], eta[0] + eta[0].T, eta[1] + eta[1].T

    def loss(self, theta: Floats, data: Transitions) -> tuple[float, Floats]:
        beta, eta0, eta1 = self.unpack(theta)
        kappa = expit(beta)[:, None]
        # Eq. 4.2 regrouped so that κ, which changes with β, stays out of the large matrices.
        logit = data.new_hits @ eta0 + data.before @ (kappa * eta0 + (1 - kappa) * eta1)
        logit += beta - (kappa * eta0).sum(axis=0)
        value, slope = data.loss(logit)
        total = slope.sum(axis=0)
        by_hit = data.before.T @ slope
        by_healthy = total - by_hit
        by_kappa = -(eta0 * by_healthy + eta1 * by_hit).sum(axis=1)
        by_eta0 = data.new_hits.T @ slope - kappa * by_healthy
        by_eta1 = (1 - kappa) * by_hit
        by_beta = total + by_kappa * (kappa * (1 - kappa))[:, 0]
        return value, np.r_[by_beta, self._fold(by_eta0), self._fold(by_eta1)]

    def information(self, data: Transitions, variance: Floats) -> Floats:
        return np.r_[self._fold(data.new_hits.T @ variance), self._fold(data.before.T @ variance)]

    def _fold(self, matrix: Floats) -> Floats:
        return (matrix + matrix.T)[self.upper]


class AutologisticNetwork:
    """Which sites are hit together (`eta0`), and which follow a site already hit (`eta1`).

    Both are symmetric, non-negative and sites by sites, in log-odds. `beta` is each site's own log-odds a step.
    `penalty` is λ of eq. 4.5; None has it chosen by cross-validation, and `fitted_penalty` holds the choice.

    >>> pair = [[0, 0, 0], [0, 0, 0], [1, 1, 0], [1, 1, 0]]
    >>> lone = [[0, 0, 0], [0, 0, 1], [0, 0, 1], [1, 1, 1]]
    >>> model = AutologisticNetwork().fit([pair, lone] * 20)
    >>> bool(model.eta0[0, 1] > 2 > model.eta0[0, 2])
    True
    """

    beta: Floats
    eta0: Floats
    eta1: Floats
    fitted_penalty: float

    def __init__(self, penalty: float | None = None) -> None:
        if penalty is not None and not 0 <= penalty < np.inf:
            raise ValueError("the penalty must be finite and not negative")
        self.penalty = penalty

    def fit(self, episodes: Sequence[ArrayLike], *, from_first_hit: bool = False) -> Self:
        """Each episode is steps by sites, of 0 and 1, and a site once at 1 stays there.

        An episode's first row is taken as given. With `from_first_hit`, episodes were cut to start at their first
        hit, and that row is modelled too: as a step from no hits, given that there was at least one.
        """
        data = Transitions.of(as_episodes(episodes), from_first_hit=from_first_hit)
        if not data.active.any():
            raise ValueError("no episode has a step at which a site could be hit")
        likelihood = PseudoLikelihood(data.before.shape[1])
        self.fitted_penalty = cross_validate(likelihood, data) if self.penalty is None else self.penalty
        self.beta, self.eta0, self.eta1 = likelihood.unpack(select_and_refit(likelihood, data, self.fitted_penalty))
        return self

    def next_states(self, state: ArrayLike) -> tuple[Ints, Floats]:
        """The states that can follow `state`, a row each, and their probabilities (eq. 4.7).

        Exact for up to 16 sites not yet hit. Beyond that it is a sample, the same at every call.
        """
        now, field, coupling = self._given(state)
        outcomes, probability = _distribution(field, coupling)
        states = np.tile(now, (len(outcomes), 1))
        states[:, now == 0] = outcomes
        return states, probability

    def risk(self, state: ArrayLike) -> Floats:
        """Each site's probability of being hit by the next step."""
        now, field, coupling = self._given(state)
        outcomes, probability = _distribution(field, coupling)
        risk = now.astype(float)
        # The mean of the conditional probabilities: the same when exact, and far less noisy when sampled.
        risk[now == 0] = probability @ expit(field + outcomes @ coupling)
        return risk

    def most_probable_path(self, state: ArrayLike, changes: int | None = None) -> Ints:
        """`state`, then the likeliest different state after each, until all are hit or after `changes` of them."""
        path = [self._given(state)[0]]
        while not path[-1].all() and (changes is None or len(path) <= changes):
            now, field, coupling = self._given(path[-1])
            # A sample may hold no change at all.
            outcomes = np.vstack((_distribution(field, coupling)[0], np.eye(len(field))))
            outcomes = outcomes[outcomes.any(axis=1)]
            now[now == 0] = outcomes[joint.energy(outcomes, field, coupling).argmax()]
            path.append(now)
        return np.array(path)

    def _given(self, state: ArrayLike) -> tuple[Ints, Floats, Floats]:
        """The checked state, and the field and coupling of the sites not yet hit."""
        now = np.asarray(state)
        if now.shape != self.beta.shape or not np.isin(now, (0, 1)).all():
            raise ValueError(f"a state is {len(self.beta)} values of 0 or 1")
        kappa = expit(self.beta)
        healthy = now == 0
        field = self.beta - self.eta0 @ (kappa * healthy) + self.eta1 @ ((1 - kappa) * ~healthy)
        return now.astype(np.int64), field[healthy], self.eta0[np.ix_(healthy, healthy)]


def _distribution(field: Floats, coupling: Floats) -> tuple[Floats, Floats]:
    if len(field) <= joint.MOST_EXACT:
        return joint.exact(field, coupling)
    return joint.sampled(field, coupling, np.random.default_rng(0))
