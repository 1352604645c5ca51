import numpy as np
import pytest
from scipy.special import expit, softmax

from benchmarks.spread import ring
from monitor.models import HiddenMarkovNetwork
from monitor.models.autologistic.hidden_markov import Steps


@pytest.mark.parametrize("errors", [(0.045, 0.03), (0.1, 0.2)])
def test_error_rates_and_states_are_recovered(errors):
    true, flags = ring(5, 200, 15, errors)
    model = HiddenMarkovNetwork().fit(list(flags))
    assert model.converged
    assert (model.false_positive, model.false_negative) == pytest.approx(errors, abs=0.02)
    assert np.mean(np.array(model.states) != true) < np.mean(flags != true) / 2
    assert model.eta.argmax(axis=1).tolist() == [4, 0, 1, 2, 3]


def log_probability(model, flags, states):
    chance = np.vstack((np.full(3, model.initial), expit(model.beta + states[:-1] @ model.eta.T)))
    chance[1:][states[:-1] == 1] = 1
    flagged = np.where(states, 1 - model.false_negative, model.false_positive)
    return np.log(np.abs(1 - states - chance)).sum() + np.nansum(np.log(np.abs(1 - flags - flagged)))


@pytest.mark.parametrize("seed", range(5))
def test_decoding_matches_brute_force(seed):
    rng, model, steps = np.random.default_rng(seed), HiddenMarkovNetwork(), Steps([5, 1, 7, 3])
    model.beta, model.eta = rng.normal(-1.5, 1, 3), rng.uniform(0, 2, (3, 3)) * (1 - np.eye(3))
    model.initial, model.false_positive, model.false_negative = 0.2, 0.15, 0.25
    flags, states = rng.choice([0, 1, np.nan], (16, 3), p=[0.45, 0.45, 0.1]), np.zeros((16, 3))
    probability = model.sweep(flags, states, steps)
    for seen, decoded, chance in zip(*map(steps.split, (flags, states, probability)), strict=True):
        expected, paths = np.zeros_like(seen), np.tri(len(seen) + 1, len(seen), -1)[:, ::-1]
        for site in range(3):
            scores = [log_probability(model, seen, expected + np.outer(path, np.eye(3)[site])) for path in paths]
            expected[:, site] = paths[np.argmax(scores)]
            assert chance[:, site] == pytest.approx(softmax(scores) @ paths)
        assert (decoded == expected).all()


def test_episodes_of_one_step_can_be_fitted():
    assert len(HiddenMarkovNetwork().fit([[[1, 0]], [[1, 1]]]).states) == 2
