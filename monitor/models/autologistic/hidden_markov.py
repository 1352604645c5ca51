"""The binary hidden Markov model on a directed network (section 4.3 of the dissertation)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from monitor.models.autologistic.lasso import Transitions, as_episodes, cross_validate, softplus, solve
from monitor.records import Floats, Ints

_MOST_ROUNDS = 50


class DirectedLikelihood:
    """Eq. 4.9. With an intercept a site only η0 + η1 can be known, so the parameters are β and one matrix."""

    def __init__(self, sites: int) -> None:
        self.sites, self.others = sites, ~np.eye(sites, dtype=bool)

    def unpack(self, theta: Floats) -> tuple[Floats, Floats]:
        eta = np.zeros((self.sites, self.sites))
        eta[self.others] = theta[self.sites :]
        return theta[: self.sites], eta

    def loss(self, theta: Floats, data: Transitions) -> tuple[float, Floats]:
        beta, eta = self.unpack(theta)
        value, slope = data.loss(beta + data.before @ eta.T)
        return value, np.r_[slope.sum(axis=0), (slope.T @ data.before)[self.others]]

    def information(self, data: Transitions, variance: Floats) -> Floats:
        return (variance.T @ data.before)[self.others]


class HiddenMarkovNetwork:
    """The true, absorbing states behind noisy flags.

    After `fit`, `states` holds them, an array an episode. `false_positive` and `false_negative` are the flags' error
    rates (eq. 4.8). `eta[j, k]` is what a hit on k adds to `beta[j]`, the log-odds of j at the next step, and
    `initial` is the probability of being hit at an episode's first step.

    >>> clean, noisy = [[0], [0], [0], [1], [1], [1], [1]], [[1], [0], [0], [1], [1], [0], [1]]
    >>> HiddenMarkovNetwork().fit([noisy] + [clean] * 5).states[0].ravel().tolist()
    [0, 0, 0, 1, 1, 1, 1]
    """

    beta: Floats
    eta: Floats
    initial: float
    false_positive: float
    false_negative: float
    states: list[Ints]
    converged: bool

    def fit(self, episodes: Sequence[ArrayLike]) -> Self:
        """Each episode is steps by sites, of 0, 1, or NaN where nothing was seen."""
        arrays = as_episodes(episodes, gaps=True)
        # The work goes site by site, which is much quicker with each site's column in one piece.
        flags, steps = np.asfortranarray(np.concatenate(arrays)), Steps([len(one) for one in arrays])
        likelihood, theta, penalty = DirectedLikelihood(flags.shape[1]), None, None
        # Start from the onsets that contradict the fewest flags. Of equals, one that is itself a flag.
        votes = np.nan_to_num(2 * flags - 1)
        states = np.array([steps.best(steps.remaining(one) + 0.1 * one - 0.01) for one in votes.T]).T
        self._count_errors(flags, states, steps)
        self.converged = False
        for _ in range(_MOST_ROUNDS):
            data = Transitions.of(steps.split(np.ascontiguousarray(states)))
            penalty = cross_validate(likelihood, data) if penalty is None else penalty
            theta = solve(likelihood, data, penalty, theta)
            self.beta, self.eta = likelihood.unpack(theta)
            before, rates = states.copy(), (self.false_positive, self.false_negative)
            self._count_errors(flags, self.sweep(flags, states, steps), steps)
            moved = max(abs(self.false_positive - rates[0]), abs(self.false_negative - rates[1]))
            if moved < 1e-4 and np.array_equal(before, states):
                self.converged = True
                break
        self.states = [one.astype(np.int64) for one in steps.split(states)]
        return self

    def sweep(self, flags: Floats, states: Floats, steps: "Steps") -> Floats:
        """Decode each site in turn, given the others, into `states`. Returns each state's probability.

        An absorbing path is fixed by its onset, so Viterbi's recursion (eq. 4.10) comes down to scoring every onset
        against none. The score includes what the onset does to other sites, so a sweep never lowers the likelihood.
        """
        hit, miss = (1 - self.false_negative) / self.false_positive, self.false_negative / (1 - self.false_positive)
        evidence = (flags == 1) * np.log(hit) + (flags == 0) * np.log(miss)
        onward = self.beta + (self.eta @ states.T).T  # each row's log-odds for the row after it
        probability = np.empty_like(states)
        for site in range(states.shape[1]):
            own = np.roll(onward[:, site], 1)
            own[steps.first] = logit(self.initial)
            led = np.flatnonzero(self.eta[:, site])
            pull, theirs = self.eta[led, site], states[:, led]
            without = onward[:, led] - np.outer(pull, states[:, site]).T
            # softplus(without + pull) - softplus(without), at half the cost.
            gain = np.roll(theirs, -1, axis=0) * pull - np.log1p(np.expm1(pull) * expit(without))
            on_others = (gain * (1 - theirs)).sum(axis=1)
            on_others[steps.last] = 0
            score = steps.remaining(evidence[:, site] + on_others + softplus(own)) - softplus(-own)
            states[:, site], probability[:, site] = steps.best(score), steps.probability(score)
            onward[:, led] = without + np.outer(pull, states[:, site]).T
        return probability

    def _count_errors(self, flags: Floats, probability: Floats, steps: "Steps") -> None:
        """Expected counts: the decoded path alone explains away the errors next to an onset, and counts too few."""

        def share(weight: Floats, wrong: int) -> float:
            # At a half or more, a flag would mean its opposite.
            return min(float((weight[flags == wrong].sum() + 0.5) / (weight[~np.isnan(flags)].sum() + 1)), 0.49)

        self.false_positive, self.false_negative = share(1 - probability, 1), share(probability, 0)
        first = probability[steps.first]
        self.initial = float((first.sum() + 0.5) / (first.size + 1))


class Steps:
    """Episodes of any lengths laid end to end. A `score` is each row's log-odds of being the onset, against none."""

    def __init__(self, lengths: Sequence[int]) -> None:
        self.last = np.cumsum(lengths) - 1
        self.first = self.last + 1 - np.array(lengths)
        self.episode = np.repeat(np.arange(len(lengths)), lengths)

    def split(self, rows: Floats) -> list[Floats]:
        return np.split(rows, self.first[1:])

    def so_far(self, values: Floats) -> Floats:
        total = np.cumsum(values)
        return total - (total - values)[self.first][self.episode]

    def remaining(self, values: Floats) -> Floats:
        """The sum from each row to the end of its episode."""
        total = np.cumsum(values)
        return total[self.last][self.episode] - total + values

    def best(self, score: Floats) -> Floats:
        return (self.so_far((score >= self._top(score)[self.episode]).astype(float)) > 0).astype(float)

    def probability(self, score: Floats) -> Floats:
        top = self._top(score)
        begun = self.so_far(np.exp(score - top[self.episode]))
        return np.clip(begun / (begun[self.last] + np.exp(-top))[self.episode], 0, 1)

    def _top(self, score: Floats) -> Floats:
        return np.maximum(np.maximum.reduceat(score, self.first), 0)
