"""Sampled MCTS over whole gates. mctx keeps the tree, and calls back for each node that it adds.

A root's slots are drawn together. Another node's slot is drawn only when the search takes it.
"""

from functools import partial
from itertools import count

import jax
import jax.numpy as jnp
import mctx
import numpy as np
from jax import Array
from jax.experimental import io_callback

from alphatq.agent.mcts import EMPTY_SLOT, search_slots
from alphatq.agent.settings import MctsSettings
from alphatq.pointer import tuning
from alphatq.pointer.gates import costs_by_rank, ranks_of
from alphatq.pointer.pointing import Appraisal, Pointer
from alphatq.pointer.residuals import Residuals


class _Nodes:
    """The positions of one search of a batch. Simulation `n` adds node `n` to each game's tree."""

    def __init__(
        self, pointer: Pointer, roots: Residuals, slots: np.ndarray, searched: np.ndarray
    ) -> None:
        self._pointer, self._roots, self._slots, self._searched = pointer, roots, slots, searched
        shape = pointer.plan.settings.mcts.simulations + 1, len(searched)
        self._parents = np.zeros(shape, np.int64)
        self._gates = np.zeros((*shape, slots.shape[2]), np.uint8)
        self._is_over = np.zeros(shape, bool)
        self._count = 1

    def _positions(self, nodes: np.ndarray, games: np.ndarray) -> Residuals:
        positions = self._roots.chosen(self._searched[games])
        while nodes.any():
            positions.add(self._gates[nodes, games])
            nodes = self._parents[nodes, games]
        return positions

    def add(self, parents: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """float32[3, batch]: each new node's reward and value, in Toffolis, and its number."""
        node, self._count = self._count, self._count + 1
        plan, results = self._pointer.plan, np.zeros((3, len(parents)), np.float32)
        parents, slots = parents[: len(self._searched)], slots[: len(self._searched)]
        self._parents[node] = parents
        self._is_over[node] = self._is_over[parents, np.arange(len(parents))]
        games = np.flatnonzero(~self._is_over[node])
        self._gates[node, games] = self._slots[self._searched[games], slots[games]]
        if len(inner := games[parents[games] > 0]):
            appraisal = Appraisal(self._pointer, self._positions(parents[inner], inner))
            self._gates[node, inner] = appraisal.draw_gates(1, self._slots.shape[2])[:, 0]
        values = Appraisal(
            self._pointer, self._positions(np.full(len(games), node), games)
        ).values()
        self._is_over[node, games] = values == 0
        costs = np.take(costs_by_rank(plan.model), ranks_of(self._gates[node, games]))
        results[0, games], results[1, games] = -costs / plan.unit, values / plan.unit
        results[2] = node
        return results


_UNDER_WAY: dict[int, _Nodes] = {}
"""By a handle, so that all searches share one compiled function."""
_HANDLES = count()


def _add_nodes(request: Array) -> np.ndarray:
    handles, parents, slots = np.asarray(request)
    return _UNDER_WAY[int(handles[0])].add(parents, slots)


@partial(jax.jit, static_argnums=0)
def _search(
    settings: MctsSettings, handle: Array, seed: Array, logits: Array, values: Array
) -> Array:
    """A node's embedding is its number."""

    def descend(
        params: None, key: Array, slots: Array, parents: Array
    ) -> tuple[mctx.RecurrentFnOutput, Array]:
        request = jnp.stack([jnp.full_like(slots, handle), parents, slots])
        shape = jax.ShapeDtypeStruct((3, len(slots)), jnp.float32)
        reward, value, number = io_callback(_add_nodes, shape, request)
        # A game that is over has no more rewards, and the value 0.
        output = mctx.RecurrentFnOutput(
            reward=reward, discount=jnp.ones_like(reward), prior_logits=0 * logits, value=value
        )
        return output, number.astype(jnp.int32)

    roots = jnp.zeros(len(values), jnp.int32)
    root = mctx.RootFnOutput(prior_logits=logits, value=values, embedding=roots)
    scaled = partial(
        mctx.qtransform_completed_by_mix_value, value_scale=tuning.VALUE_SCALE, rescale_values=False
    )
    return search_slots(settings, None, jax.random.key(seed), root, descend, scaled)[0]


def slot_logits(gates: np.ndarray) -> np.ndarray:
    """The log of each gate's frequency among gates[B, K, N], in its first slot only.

    Gates are equal if their factors span the same space, which a hash of its points tells.
    """
    keys = np.random.default_rng(0).integers(2**63, size=gates.shape[2], dtype=np.uint64)
    a, b, c = (np.bitwise_xor.reduce(keys * (gates >> f & 1), axis=2) for f in range(3))
    points = np.stack([a, b, c, a ^ b, a ^ c, b ^ c, a ^ b ^ c])
    hashes = (points * (points >> 31)).sum(0)
    equal = hashes[:, :, None] == hashes[:, None]
    repeated = (equal & np.tri(gates.shape[1], k=-1, dtype=bool)).any(2)
    return np.where(repeated, EMPTY_SLOT, np.log(equal.mean(2))).astype(np.float32)


def choose_gates(pointer: Pointer, roots: Residuals) -> tuple[np.ndarray, int]:
    """uint8[games, N]: the gate to play in each position. With it, the positions that were read.

    There are at most `actor.batch` games. One whose samples all agree needs no search.
    """
    plan, appraisal = pointer.plan, Appraisal(pointer, roots)
    settings = plan.settings.mcts
    gates = appraisal.draw_gates(settings.samples, int(roots.sizes.max()))
    logits, slots = slot_logits(gates), np.zeros(len(gates), np.int64)
    searched = np.flatnonzero((logits > EMPTY_SLOT).sum(1) > 1)
    if len(searched):
        rows, handle = np.resize(searched, plan.settings.actor.batch), next(_HANDLES) % 2**31
        values, seed = appraisal.values()[rows] / plan.unit, pointer.rng.integers(2**31, dtype="i4")
        _UNDER_WAY[handle] = _Nodes(pointer, roots, gates, searched)
        try:
            found = _search(settings, np.int32(handle), seed, logits[rows], values)
            slots[searched] = np.asarray(found)[: len(searched)]
        finally:
            del _UNDER_WAY[handle]
    return gates[np.arange(len(gates)), slots], len(gates) + len(searched) * settings.simulations
