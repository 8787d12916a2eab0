"""Training of the pointer network, sharded over every device that JAX has."""

import random
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh, PartitionSpec

from alphatq.agent.descent import (
    LearnerState,
    ShardedLearner,
    descended,
    everywhere,
    losses_by_source,
    mesh_of,
    optimizer_for,
    rows_of_a_chunk,
)
from alphatq.agent.losses import quantile_loss
from alphatq.agent.replay import BEST, GAMES, SOURCES, Items, MemoryReplay, Replay
from alphatq.agent.settings import LearnerSettings
from alphatq.pointer import network, tuning
from alphatq.pointer.demonstrations import demonstration
from alphatq.pointer.examples import Capacity, Examples, examples_of, packed
from alphatq.pointer.network import JAX, Parameters
from alphatq.pointer.plan import PointerPlan
from alphatq.pointer.records import to_items

_MOST_ROWS = 256
_NO_SOURCE = -1
_VALUE_GAIN = 4
"""Errors of value are counted in quarters of a Toffoli, beyond which Huber's loss is linear."""


def first_state(plan: PointerPlan, seed: int) -> LearnerState:
    """Random weights, before any step."""
    params = network.initial_parameters(plan.pointer, seed)
    flat = np.zeros(sum(array.size for array in params.values()), np.float32)
    shapes = jax.eval_shape(optimizer_for(plan.settings.learner).init, flat)
    optimizer = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
    return LearnerState(np.zeros((), np.int32), params, optimizer)  # type: ignore[arg-type]


def _capacity_for(plan: PointerPlan, rows: int) -> Capacity:
    """For so many positions of a middling size, and at least one of the largest."""
    size = min(plan.largest, 14)
    usual = rows * np.array([1, size, size * size // 2, 6, 10 * size])
    largest = np.array([0, plan.largest, plan.largest**2 // 4, 16, 24 * plan.largest])
    return Capacity(*(usual + largest + 1).tolist())


def _log_sums(logits: Array, steps: Array, count: int) -> Array:
    """For each step, the logarithm of the sum of the exponentials, or 0 if it has no choice."""
    highest = jax.ops.segment_max(logits, steps, count, indices_are_sorted=True)
    highest = jax.lax.stop_gradient(jnp.where(jnp.isfinite(highest), highest, 0))
    total = JAX.sum_by(jnp.exp(logits - highest[steps]), steps, count)
    return highest + jnp.log(jnp.where(total > 0, total, 1))


def _policy_losses(logits: Array, examples: Examples) -> tuple[Array, Array]:
    """For each step: the surprise at any right choice being taken, and the policy's entropy.

    The policy is free to take the plainest entries first, which then shed light on the others.
    """
    steps, count = examples.steps, len(examples.games)
    of_all = _log_sums(logits, steps, count)
    of_the_right = _log_sums(jnp.where(examples.is_right, logits, -jnp.inf), steps, count)
    surprises = of_all[steps] - logits
    entropy = JAX.sum_by(jnp.exp(-surprises) * surprises, steps, count)
    is_taught = JAX.sum_by(examples.is_right.astype(jnp.int32), steps, count) > 0
    return is_taught * (of_all - of_the_right), is_taught * entropy


def _pack_loss(
    settings: LearnerSettings, params: Parameters, examples: Examples, sources: Array
) -> tuple[Array, dict[str, Array]]:
    """Sums over the positions."""
    embedding = network.torso(JAX, params, examples.graph)
    quantiles = network.return_quantiles(JAX, params, examples.graph, embedding)
    keys = network.keys_of(params, embedding)
    logits = network.choice_logits(JAX, params, keys, examples.variables, examples.features)
    by_step = jnp.stack(_policy_losses(logits, examples), 1)
    policy, entropy = JAX.sum_by(by_step, examples.games, len(sources)).T
    value = quantile_loss(_VALUE_GAIN * quantiles, _VALUE_GAIN * examples.returns)
    total = policy + settings.value_weight * value
    sums = {"policy": policy, "value": value, "total": total, "learner/policy_entropy": entropy}
    is_from = sources == jnp.arange(len(SOURCES))[:, None]
    by_source = {"from": (is_from * total).sum(1), "rows": is_from.sum(1)}
    return total.sum(), jax.tree.map(jnp.sum, sums) | by_source


def _device_sums(settings: LearnerSettings, params: Parameters, packs: Any) -> Any:
    def of_pack(pack: tuple[Examples, Array]) -> tuple[Array, dict[str, Array]]:
        gradients, sums = jax.grad(partial(_pack_loss, settings), has_aux=True)(params, *pack)
        return ravel_pytree(gradients)[0], sums

    sums = jax.tree.map(lambda each: each.sum(0), jax.lax.map(of_pack, packs))
    return jax.lax.psum(sums, "batch")


@partial(jax.jit, static_argnums=(0, 1), donate_argnums=2)
def _update(
    settings: LearnerSettings, mesh: Mesh, state: LearnerState, packs: Any
) -> tuple[LearnerState, dict[str, Array]]:
    gradient, sums = jax.shard_map(
        partial(_device_sums, settings),
        mesh=mesh,
        in_specs=(PartitionSpec(), PartitionSpec("batch")),
        out_specs=PartitionSpec(),
        check_vma=False,
    )(state.params, packs)
    by_source, rows = sums.pop("from"), sums.pop("rows")
    positions = jnp.maximum(rows.sum(), 1)
    gradient, metrics = jax.tree.map(lambda total: total / positions, (gradient, sums))
    state, metrics["gradient_norm"] = descended(settings, state, gradient, metrics["total"])
    metrics |= losses_by_source(by_source, rows) | {"learner/positions": rows.sum()}
    return jax.lax.with_sharding_constraint((state, metrics), everywhere(mesh))


class PointerLearner(ShardedLearner):
    """Each device takes *packs* of positions of all sizes. Large ones leave room for fewer."""

    def __init__(
        self,
        plan: PointerPlan,
        replay: Replay,
        *,
        seed: int = 0,
        state: LearnerState | None = None,
        devices: Sequence[jax.Device] | None = None,
    ) -> None:
        mesh, settings = mesh_of(devices), plan.settings.learner
        super().__init__(_update, mesh, replay, state or first_state(plan, seed))
        self._plan, self._rows = plan, rows_of_a_chunk(settings, mesh.size, _MOST_ROWS)
        self._packs = settings.batch // self._rows * len(mesh.local_devices) // mesh.size
        self._capacity = _capacity_for(plan, self._rows)
        self._rng = np.random.default_rng([seed, self.steps, jax.process_index()])
        self._random = random.Random(int(self._rng.integers(2**63)))
        self._demonstrations = MemoryReplay({GAMES: tuning.DEMONSTRATIONS_KEPT}, seed)

    def _demonstrated(self, count: int) -> Items:
        """Each is made once, and shown a few times at other positions."""
        items, wanted = None, 1 + count // tuning.USES_OF_A_DEMONSTRATION
        while items is None:
            fresh = [demonstration(self._plan, self._random) for _ in range(wanted)]
            if made := to_items(fresh):
                self._demonstrations.add(GAMES, made)
            items = self._demonstrations.sample(GAMES, count)
        return items

    def _drawn(self, replay: Replay | None) -> tuple[Items, np.ndarray]:
        """The items for this process, in a random order, and the source of each."""
        settings, left = self._plan.settings.learner, self._rows * self._packs
        parts, total = dict[str, Items](), left
        for table, share in ((GAMES, settings.games_share), (BEST, settings.best_share)):
            count = min(max(round(share * total), share > 0), left)
            if replay and count and (items := replay.sample(table, count)):
                parts[table], left = items, left - count
        if left:
            parts[SOURCES[0]] = self._demonstrated(left)
        sources = [
            np.full(len(items["size"]), SOURCES.index(name)) for name, items in parts.items()
        ]
        order = self._rng.permutation(total)
        items = jax.tree.map(lambda *fields: np.concatenate(fields)[order], *parts.values())
        return items, np.concatenate(sources)[order]

    def _pack(self, items: Items, sources: np.ndarray) -> tuple[Examples, np.ndarray]:
        examples, count = packed(examples_of(self._plan, items, self._rng), self._capacity)
        padded = np.full(self._capacity.positions, _NO_SOURCE, np.int32)
        padded[:count] = sources[:count]
        return examples, padded

    def _arguments(self, state: LearnerState, replay: Replay | None) -> tuple[Any, ...]:
        is_early = self.steps < self._plan.pointer.demonstration_steps
        items, sources = self._drawn(None if is_early else replay)
        packs = [
            self._pack({name: field[rows] for name, field in items.items()}, sources[rows])
            for rows in np.arange(len(sources)).reshape(self._packs, self._rows)
        ]
        stacked = jax.tree.map(lambda *arrays: np.stack(arrays), *packs)
        return self._plan.settings.learner, self._mesh, state, self._sharded(stacked)
