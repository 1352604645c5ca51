"""The distribution with log P(y) = field · y + y · coupling · y / 2 + constant, over vectors of 0 and 1."""

import numpy as np
from scipy.special import expit, softmax

from monitor.records import Floats

MOST_EXACT = 16  # sites; tuning: each further one doubles the states to list
_CHAINS = 4_000  # tuning: the sampling error falls with its square root
_STAGES = 40  # tuning: annealing steps, small enough that resampling keeps many distinct chains


def energy(states: Floats, field: Floats, coupling: Floats) -> Floats:
    """log P of each row of `states`, less the constant."""
    return states @ field + ((states @ coupling) * states).sum(axis=1) / 2


def exact(field: Floats, coupling: Floats) -> tuple[Floats, Floats]:
    """Every state, in binary order, and its probability."""
    states = (np.arange(2 ** len(field))[:, None] >> np.arange(len(field))[::-1] & 1).astype(float)
    return states, softmax(energy(states, field, coupling))


def sampled(field: Floats, coupling: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The states that annealed Gibbs chains end in, and their weights.

    Plain Gibbs sampling sticks at "none hit" or at "all hit". These chains start as fair coins, which favour
    neither, and are weighted and resampled as the distribution is brought in.
    """
    states = np.asfortranarray(rng.integers(2, size=(_CHAINS, len(field))), dtype=float)
    inverse_temperatures = np.linspace(0, 1, _STAGES + 1) ** 2
    for inverse_temperature, rise in zip(inverse_temperatures[1:], np.diff(inverse_temperatures), strict=True):
        shares = np.cumsum(softmax(rise * energy(states, field, coupling)))
        chosen = np.searchsorted(shares[:-1], (np.arange(_CHAINS) + rng.random()) / _CHAINS)
        states = np.asfortranarray(states[chosen])
        for site in range(len(field)):
            states[:, site] = rng.random(_CHAINS) < expit(inverse_temperature * (field[site] + states @ coupling[site]))
    distinct, counts = np.unique(states.astype(bool), axis=0, return_counts=True)
    return distinct.astype(float), counts / _CHAINS
