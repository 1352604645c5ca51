"""The binary hidden Markov model on a directed network (section 4.3 of the dissertation)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from monitor.models.autologistic.lasso import Transitions, as_episodes, cross_validate, smoothed_share, softplus, solve
from monitor.records import Floats, Ints

_MOST_ROUNDS = 50  # tuning: bounds the time of a decoding that does not settle
_RATE_TOLERANCE = 1e-4  # tuning: error rates that move less have settled
_LARGEST_ERROR_RATE = 0.49  # at a half or more, a flag would mean its opposite
# Tuning: tie-breaks for the first onsets, in flags, of which they are too small to outweigh one.
_ONSET_ON_FLAG = 0.1  # of equal onsets, one that is itself a flag
_ONSET_COST = 0.01  # and no onset, rather than one that explains nothing


class DirectedLikelihood:
    """Eq. 4.9. With an intercept a site only η0 + η1 can be known, so the parameters are β and one matrix."""

    def __init__(self, sites: int) -> None:
        self.sites = sites
        self.others = ~np.eye(sites, dtype=bool)

    def unpack(self, theta: Floats) -> tuple[Floats, Floats]:
        """β, and η as a matrix with a zero diagonal."""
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
        flags = np.asfortranarray(np.concatenate(arrays))
        steps = Steps([len(one) for one in arrays])
        likelihood = DirectedLikelihood(flags.shape[1])
        theta = None
        penalty = None
        # Start from the onsets that contradict the fewest flags.
        votes = np.nan_to_num(2 * flags - 1)
        scores = [steps.remaining(one) + _ONSET_ON_FLAG * one - _ONSET_COST for one in votes.T]
        states = np.array([steps.best(score) for score in scores]).T
        self._count_errors(flags, states, steps)
        self.converged = False
        for _ in range(_MOST_ROUNDS):
            data = Transitions.of(steps.split(np.ascontiguousarray(states)))
            penalty = cross_validate(likelihood, data) if penalty is None else penalty
            theta = solve(likelihood, data, penalty, theta)
            self.beta, self.eta = likelihood.unpack(theta)
            before = states.copy()
            rates = (self.false_positive, self.false_negative)
            self._count_errors(flags, self.sweep(flags, states, steps), steps)
            moved = max(abs(self.false_positive - rates[0]), abs(self.false_negative - rates[1]))
            if moved < _RATE_TOLERANCE and np.array_equal(before, states):
                self.converged = True
                break
        self.states = [one.astype(np.int64) for one in steps.split(states)]
        return self

    def sweep(self, flags: Floats, states: Floats, steps: "Steps") -> Floats:
        """Decode each site in turn, given the others, into `states`. Returns each state's probability.

        An absorbing path is fixed by its onset, so Viterbi's recursion (eq. 4.10) comes down to scoring every onset
        against none. The score includes what the onset does to other sites, so a sweep never lowers the likelihood.
        """
        hit = (1 - self.false_negative) / self.false_positive
        miss = self.false_negative / (1 - self.false_positive)
        evidence = (flags == 1) * np.log(hit) + (flags == 0) * np.log(miss)
        onward = self.beta + (self.eta @ states.T).T  # each row's log-odds for the row after it
        probability = np.empty_like(states)
        for site in range(states.shape[1]):
            own = np.roll(onward[:, site], 1)
            own[steps.first] = logit(self.initial)
            followers = np.flatnonzero(self.eta[:, site])
            links = self.eta[followers, site]
            follower_states = states[:, followers]
            without = onward[:, followers] - np.outer(links, states[:, site]).T
            # softplus(without + links) - softplus(without), at half the cost.
            gain = np.roll(follower_states, -1, axis=0) * links - np.log1p(np.expm1(links) * expit(without))
            on_others = (gain * (1 - follower_states)).sum(axis=1)
            on_others[steps.last] = 0
            score = steps.remaining(evidence[:, site] + on_others + softplus(own)) - softplus(-own)
            states[:, site] = steps.best(score)
            probability[:, site] = steps.probability(score)
            onward[:, followers] = without + np.outer(links, states[:, site]).T
        return probability

    def _count_errors(self, flags: Floats, probability: Floats, steps: "Steps") -> None:
        """Expected counts: the decoded path alone explains away the errors next to an onset, and counts too few."""

        def share(weight: Floats, wrong: int) -> float:
            rate = smoothed_share(weight[flags == wrong].sum(), weight[~np.isnan(flags)].sum())
            return min(float(rate), _LARGEST_ERROR_RATE)

        self.false_positive = share(1 - probability, 1)
        self.false_negative = share(probability, 0)
        first = probability[steps.first]
        self.initial = float(smoothed_share(first.sum(), first.size))


class Steps:
    """Episodes of any lengths laid end to end. A `score` is each row's log-odds of being the onset, against none."""

    def __init__(self, lengths: Sequence[int]) -> None:
        self.last = np.cumsum(lengths) - 1
        self.first = self.last + 1 - np.array(lengths)
        self.episode = np.repeat(np.arange(len(lengths)), lengths)

    def split(self, rows: Floats) -> list[Floats]:
        """One array an episode."""
        return np.split(rows, self.first[1:])

    def so_far(self, values: Floats) -> Floats:
        """The sum from the start of each row's episode to that row."""
        total = np.cumsum(values)
        return total - (total - values)[self.first][self.episode]

    def remaining(self, values: Floats) -> Floats:
        """The sum from each row to the end of its episode."""
        total = np.cumsum(values)
        return total[self.last][self.episode] - total + values

    def best(self, score: Floats) -> Floats:
        """The likeliest states: 1 from each episode's best onset, if that beats none."""
        return (self.so_far((score >= self._top(score)[self.episode]).astype(float)) > 0).astype(float)

    def probability(self, score: Floats) -> Floats:
        """For each row, the probability that the onset has come."""
        top = self._top(score)
        begun = self.so_far(np.exp(score - top[self.episode]))
        return np.clip(begun / (begun[self.last] + np.exp(-top))[self.episode], 0, 1)

    def _top(self, score: Floats) -> Floats:
        return np.maximum(np.maximum.reduceat(score, self.first), 0)
