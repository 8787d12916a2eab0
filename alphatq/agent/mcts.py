"""Sampled MCTS on mctx. A node's actions are K slots, each holding a factor from the policy."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import mctx
import numpy as np
from jax import Array

from alphatq.agent.blueprint import Blueprint
from alphatq.agent.settings import MctsSettings
from alphatq.environment import game
from alphatq.environment.game import State
from alphatq.environment.symmetries import permute
from alphatq.network import model
from alphatq.network.model import Params, risk_seeking

EMPTY_SLOT = -1e9
"""The logit of a slot whose move is already in an earlier slot."""


class Node(NamedTuple):
    state: State
    factors: Array
    """uint8[B, K, N]"""


class Plan(NamedTuple):
    """The result of searching a batch of positions."""

    factor: Array
    """uint8[B, N]: the move to make."""
    factors: Array
    """uint8[B, K, N]: the moves considered."""
    weights: Array
    """float32[B, K]: the improved policy over them."""


def empirical_logits(factors: Array) -> Array:
    """The log of each factor's frequency among factors[B, K, N], in its first slot only."""
    count = factors.shape[1]
    signs = 1 - 2 * factors.astype(jnp.float32)
    equal = jnp.einsum("bin,bjn->bij", signs, signs) == factors.shape[2]
    repeated = (equal & np.tri(count, k=-1, dtype=bool)).any(-1)
    return jnp.where(repeated, EMPTY_SLOT, jnp.log(equal.sum(-1) / count))


def _expand(
    blueprint: Blueprint, breadth: Array | float, params: Params, key: Array, states: State
) -> mctx.RootFnOutput:
    """Queries the network under a random index permutation, and undoes it on the factors."""
    settings = blueprint.settings.mcts
    order_key, sample_key = jax.random.split(key)
    orders = blueprint.random_orders(order_key, len(states.moves), breadth)
    factors, _, quantiles = model.sample(
        blueprint.network(), params, jax.vmap(permute)(states, orders), sample_key, settings.samples
    )
    factors = jax.vmap(lambda rows, order: rows[:, jnp.argsort(order)])(factors, orders)
    over = jax.vmap(partial(game.is_over, blueprint.rules))(states)
    return mctx.RootFnOutput(
        prior_logits=empirical_logits(factors),
        value=jnp.where(over, 0, risk_seeking(quantiles, settings.risk)),
        embedding=Node(states, factors),
    )


def _descend(
    blueprint: Blueprint,
    breadth: Array | float,
    params: Params,
    key: Array,
    slots: Array,
    nodes: Node,
) -> tuple[mctx.RecurrentFnOutput, Node]:
    factors = nodes.factors[jnp.arange(len(slots)), slots]
    states, rewards = jax.vmap(partial(game.step, blueprint.rules))(nodes.state, factors)
    leaf = _expand(blueprint, breadth, params, key, states)
    output = mctx.RecurrentFnOutput(
        reward=rewards,
        discount=jnp.ones_like(rewards),  # a game that is over has no more rewards, and value 0
        prior_logits=leaf.prior_logits,
        value=leaf.value,
    )
    return output, leaf.embedding


def improved_policy(visits: Array, threshold: int) -> Array:
    """Visit counts to the power 1/τ, where τ = log(threshold) / log(total) past the threshold."""
    total = visits.sum(-1, keepdims=True)
    sharpness = jnp.maximum(1, jnp.log(total) / np.log(threshold))
    return jax.nn.softmax(jnp.where(visits > 0, sharpness * jnp.log(visits), EMPTY_SLOT))


def action_values(tree: mctx.Tree, node: Array) -> Array:
    """Q, scaled to [0, 1]. As in the paper, an action starts with the network's value of its node,
    where mctx would give it the lowest of its siblings'."""
    own = tree.raw_values[node]
    values = jnp.where(tree.children_visits[node] > 0, tree.qvalues(node), own)
    low, high = jnp.minimum(own, values.min()), jnp.maximum(own, values.max())
    return (values - low) / jnp.maximum(high - low, 1e-8)


def search_slots(
    settings: MctsSettings,
    params: Params,
    key: Array,
    root: mctx.RootFnOutput,
    descend: mctx.RecurrentFn,
    gumbel_values: Callable[..., Array] = mctx.qtransform_completed_by_mix_value,
) -> tuple[Array, Array]:
    """For each root, the slot to play, and the improved policy over its slots."""
    search_key, choice_key = jax.random.split(key)
    arguments = (params, search_key, root, descend, settings.simulations)
    empty = root.prior_logits == EMPTY_SLOT
    if settings.selection == "gumbel":
        output = mctx.gumbel_muzero_policy(
            *arguments,
            invalid_actions=empty,
            qtransform=gumbel_values,
            max_num_considered_actions=settings.samples,
        )
        return jnp.asarray(output.action), jnp.asarray(output.action_weights)
    # The paper's rule: Q + c(s)·π̂·√(Σ N) / (1 + N).
    output = mctx.muzero_policy(
        *arguments,
        invalid_actions=empty,
        qtransform=action_values,
        dirichlet_fraction=0.0,
        pb_c_init=settings.exploration,
    )
    visits = output.search_tree.summary().visit_counts
    weights = improved_policy(visits, settings.temperature_visits)
    return jax.random.categorical(choice_key, jnp.log(weights)), weights


def plan(
    blueprint: Blueprint, params: Params, key: Array, states: State, breadth: Array | float = 1.0
) -> Plan:
    """Searches from each of a batch of states."""
    root_key, search_key = jax.random.split(key)
    root = _expand(blueprint, breadth, params, root_key, states)
    descend = partial(_descend, blueprint, breadth)
    slots, weights = search_slots(blueprint.settings.mcts, params, search_key, root, descend)
    factors = root.embedding.factors
    return Plan(factors[jnp.arange(len(slots)), slots], factors, weights)
