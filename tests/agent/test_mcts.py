from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alphatq.agent import mcts
from alphatq.agent.blueprint import Blueprint
from alphatq.agent.settings import AgentSettings
from alphatq.environment import game
from alphatq.network import model
from alphatq.tensors import Decomposition, gf2
from tests.environment.reference import VARIANTS


def test_the_prior_is_the_frequency_among_the_samples():
    logits = mcts.empirical_logits(gf2.to_matrix([5, 1, 5, 5], 3)[None])
    assert np.allclose(np.exp(logits), [[0.75, 0.25, 0, 0]])


def test_the_improved_policy_sharpens_only_past_the_threshold():
    assert np.allclose(mcts.improved_policy(np.array([6.0, 2, 0]), 100), [0.75, 0.25, 0])
    assert np.allclose(mcts.improved_policy(np.array([75.0, 25, 0]), 10), [0.9, 0.1, 0])


@pytest.mark.parametrize("selection", ["puct", "gumbel"])
def test_the_search_finds_the_finishing_move_under_permutations(monkeypatch, selection):
    """The stand-in policy offers the right move once, in the permuted indices that it is shown."""

    def sample(network, params, states, key, count):
        right = jax.numpy.einsum("biii->bi", states.residual)
        wrong = jax.numpy.ones_like(right)
        factors = jax.numpy.stack([wrong, wrong, right | ~right.any(1)[:, None], wrong], 1)
        return factors, None, jax.numpy.full((len(right), 8), -3.0)

    monkeypatch.setattr(model, "sample", sample)
    settings = AgentSettings(mcts={"selection": selection, "samples": 4, "simulations": 200})
    rules = replace(VARIANTS[0], max_moves=3)
    points = [1, 2, 6, 11, 12, 20, 24, 29]
    tensors = np.stack([Decomposition(5, (point,)).dense() for point in points])
    states = jax.vmap(partial(game.start, rules))(tensors)
    plan = jax.jit(partial(mcts.plan, Blueprint(rules, settings), {}))(jax.random.key(0), states)
    assert gf2.from_matrix(plan.factors[:, 2]) == points
    assert (plan.weights[:, 2] > 0.9).all() and not plan.weights[:, [1, 3]].any()
    assert (np.array(gf2.from_matrix(plan.factor)) == points).sum() >= 7


def test_an_unvisited_action_has_the_value_of_its_node():
    tree = SimpleNamespace(
        raw_values=jnp.array([-6.0]),
        children_visits=jnp.array([[1, 0, 2]]),
        qvalues=lambda node: jnp.array([-9.0, 0.0, -5.0]),
    )
    assert mcts.action_values(tree, 0).tolist() == [0, 0.75, 1]
