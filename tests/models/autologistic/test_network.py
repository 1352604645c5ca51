import itertools

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit

from benchmarks.spread import ETA, network, paper_subjects, ring, table_error
from monitor.models import AutologisticNetwork
from monitor.models.autologistic import joint
from monitor.models.autologistic.hidden_markov import DirectedLikelihood
from monitor.models.autologistic.lasso import Transitions, penalised
from monitor.models.autologistic.network import PseudoLikelihood

THETA = np.random.default_rng(0).uniform(0.1, 1.5, 16) - np.r_[np.full(4, 2), np.zeros(12)]


def conditional(model, before, after, site):
    """Eq. 4.2, term by term."""
    eta = np.where(before, model.eta1[site], model.eta0[site])
    return expit(model.beta[site] + eta @ (after - expit(model.beta)))


def test_table_4_1():
    assert table_error() < 0.002


def test_the_papers_simulation_is_recovered():
    fits = [AutologisticNetwork().fit(paper_subjects(seed)) for seed in range(4)]
    for etas in ([fit.eta0 for fit in fits], [fit.eta1 for fit in fits]):
        assert np.abs(np.mean(etas, axis=0) - ETA).max() < 0.3
        assert all((eta == eta.T).all() and (eta >= 0).all() for eta in etas)


@pytest.mark.parametrize("likelihood", [PseudoLikelihood(4), DirectedLikelihood(4)])
def test_gradients_match_finite_differences(likelihood):
    objective = penalised(likelihood, Transitions.of(list(ring(4, 20, 10, (0, 0))[0])), 0.7)
    assert objective(THETA)[1] == pytest.approx(approx_fprime(THETA, lambda x: objective(x)[0], 1e-7), abs=1e-3)


def test_the_loss_is_that_of_eq_4_4():
    episodes, likelihood = list(ring(4, 8, 10, (0, 0))[0]), PseudoLikelihood(4)
    model, expected = network(*likelihood.unpack(THETA)), 0
    for before, after in itertools.chain(*map(itertools.pairwise, episodes)):
        for site in np.flatnonzero(before == 0):
            expected -= np.log(abs(1 - after[site] - conditional(model, before, after, site)))
    assert likelihood.loss(THETA, Transitions.of(episodes))[0] == pytest.approx(expected)


def test_the_joint_distribution_has_the_models_conditionals():
    model = network(*PseudoLikelihood(4).unpack(THETA))
    for before in map(np.array, itertools.product((0, 1), repeat=4)):
        states, probability = model.next_states(before)
        table = dict(zip(map(tuple, states), probability, strict=True))
        assert model.risk(before) == pytest.approx(probability @ states)
        for after, site in itertools.product(states, np.flatnonzero(before == 0)):
            no, yes = (table[(*after[:site], value, *after[site + 1 :])] for value in (0, 1))
            assert yes / (no + yes) == pytest.approx(conditional(model, before, after, site))


def test_sampling_weighs_two_distant_modes_rightly():
    field, coupling = np.full(12, -5.6), 1 - np.eye(12)
    exact, sampled = joint.exact(field, coupling), joint.sampled(field, coupling, np.random.default_rng(0))
    assert sampled[1] @ sampled[0] == pytest.approx(exact[1] @ exact[0], abs=0.04)


def test_the_path_follows_a_chain_in_a_large_farm():
    model = network(np.full(18, -9.0), np.zeros((18, 18)), 2 * (np.eye(18, k=1) + np.eye(18, k=-1)))
    assert (model.most_probable_path(np.eye(18)[0]) == np.tri(18)).all()


def test_a_large_penalty_leaves_no_edge():
    model = AutologisticNetwork(penalty=1e4).fit(paper_subjects(0, 50))
    assert not model.eta0.any() and not model.eta1.any()


@pytest.mark.parametrize("episodes", [[], [[0, 1]], [[[0, 2]]], [[[1, 0], [0, 0]]], [[[0, 1]]], [[[0]], [[0, 1]]]])
def test_bad_episodes_are_refused(episodes):
    with pytest.raises(ValueError, match=r"give a list|0 or 1|stay hit|no episode"):
        AutologisticNetwork().fit(episodes)
