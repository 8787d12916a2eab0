"""Training of the paper's network, sharded over every device that JAX has."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh, PartitionSpec

from alphatq.agent import curriculum, losses, records
from alphatq.agent.batches import Chunking, examples_of
from alphatq.agent.blueprint import Blueprint
from alphatq.agent.descent import (
    LearnerState,
    ShardedLearner,
    descended,
    everywhere,
    losses_by_source,
    mesh_of,
    optimizer_for,
)
from alphatq.agent.replay import GAMES, SOURCES, Replay
from alphatq.environment.demonstrations import Example
from alphatq.network.model import Params, assess, initial_params


def _new_state(blueprint: Blueprint, seed: int) -> LearnerState:
    params = initial_params(blueprint.network(), jax.random.key(seed, impl="unsafe_rbg"))
    optimizer = optimizer_for(blueprint.settings.learner).init(ravel_pytree(params)[0])
    return LearnerState(jnp.int32(0), params, optimizer)


# This runs once, so it is compiled as cheaply as possible.
@partial(jax.jit, static_argnums=0, compiler_options={"xla_backend_optimization_level": 0})
def initial_state(blueprint: Blueprint, seed: int) -> LearnerState:
    """Random weights, before any step."""
    return _new_state(blueprint, seed)


def state_shapes(blueprint: Blueprint) -> LearnerState:
    """The shape and type of each array of a state, without making one."""
    return jax.eval_shape(partial(_new_state, blueprint), 0)


def _chunk_loss(
    blueprint: Blueprint, params: Params, examples: Example, sources: Array, keys: Array
) -> tuple[Array, dict[str, Array]]:
    """Sums over the rows."""
    scores, quantiles, surprise = assess(
        blueprint.network(), params, examples.state, examples.factors, keys
    )
    policy = losses.policy_loss(scores, examples.weights)
    value = losses.quantile_loss(quantiles, examples.value)
    total = policy + blueprint.settings.learner.value_weight * value
    sums = {"policy": policy, "value": value, "total": total, "learner/policy_entropy": surprise}
    is_from = sources == jnp.arange(len(SOURCES))[:, None]
    by_source = {"from": jnp.where(is_from, total, 0).sum(1), "rows": is_from.sum(1)}
    return total.sum(), jax.tree.map(jnp.sum, sums) | by_source


def _device_sums(
    chunking: Chunking, params: Params, breadth: Array, seed: Array, drawn: dict[str, Any]
) -> tuple[Array, dict[str, Array]]:
    """The gradient and the losses of one device's chunks, summed with those of all others."""
    blueprint, own = chunking.blueprint, len(drawn[GAMES]["places"])

    def row_keys(row: Array) -> Array:
        return jax.random.split(jax.random.fold_in(jax.random.key(seed), row), 4)

    def of_chunk(number: Array) -> tuple[Array, dict[str, Array]]:
        first = (jax.lax.axis_index("batch") * own + number) * chunking.rows
        keys, items = jax.vmap(row_keys)(first + jnp.arange(chunking.rows)), _at(drawn, number)
        examples, sources = examples_of(blueprint, keys, items, breadth)
        loss = partial(_chunk_loss, blueprint)
        gradients, sums = jax.grad(loss, has_aux=True)(params, examples, sources, keys[:, 3])
        if blueprint.settings.learner.curriculum:
            finished = jax.vmap(partial(records.is_finished, blueprint.rules))(items[GAMES])
            sums["finished"] = (finished & items[GAMES]["moves"].any((1, 2))).sum()
        # One vector makes one loop of the update, which compiles and runs far faster on a CPU.
        return ravel_pytree(gradients)[0], sums

    if own == 1:
        return jax.lax.psum(of_chunk(jnp.int32(0)), "batch")
    nothing = jax.tree.map(jnp.zeros_like, jax.eval_shape(of_chunk, 0))
    sums = jax.lax.fori_loop(0, own, lambda k, s: jax.tree.map(jnp.add, s, of_chunk(k)), nothing)
    return jax.lax.psum(sums, "batch")


def _at(tree: Any, number: Array) -> Any:
    return jax.tree.map(lambda rows: rows[number], tree)


@partial(jax.jit, static_argnums=(0, 1), donate_argnums=2)
def update(
    chunking: Chunking, mesh: Mesh, state: LearnerState, seed: Array, drawn: dict[str, Any]
) -> tuple[LearnerState, dict[str, Array]]:
    """Only the gradient and a few sums pass between devices."""
    settings, breadth = chunking.blueprint.settings.learner, curriculum.breadth_of(state.mastery)
    whole, own = PartitionSpec(), PartitionSpec("batch")
    gradient, sums = jax.shard_map(
        partial(_device_sums, chunking),
        mesh=mesh,
        in_specs=(whole, whole, whole, own),
        out_specs=whole,
        check_vma=False,
    )(state.params, breadth, seed, drawn)
    by_source, rows, finished = sums.pop("from"), sums.pop("rows"), sums.pop("finished", 0)
    gradient, metrics = jax.tree.map(lambda total: total / settings.batch, (gradient, sums))
    state, metrics["gradient_norm"] = descended(settings, state, gradient, metrics["total"])
    metrics |= losses_by_source(by_source, rows)
    if state.mastery is not None:
        mastery = curriculum.updated(state.mastery, finished, rows[SOURCES.index(GAMES)])
        state, metrics["curriculum/breadth"] = state._replace(mastery=mastery), breadth
    return jax.lax.with_sharding_constraint((state, metrics), everywhere(mesh))


class Learner(ShardedLearner):
    """Trains on synthetic demonstrations, played games and the best decompositions so far."""

    def __init__(
        self,
        blueprint: Blueprint,
        replay: Replay,
        *,
        seed: int = 0,
        state: LearnerState | None = None,
        devices: Sequence[jax.Device] | None = None,
    ) -> None:
        """Carries on from `state`, such as a checkpoint's, or else starts from random weights."""
        mesh, self._seed = mesh_of(devices), seed
        self._chunking = Chunking.of(blueprint, mesh.size)
        is_own = [device.process_index == jax.process_index() for device in mesh.devices]
        own = np.repeat(is_own, self._chunking.count // len(is_own))
        places = self._chunking.places()
        self._places = {table: rows[own] for table, rows in places.items()}
        state = state or initial_state(blueprint, seed)
        if not (blueprint.settings.learner.curriculum and places[GAMES].size):
            state = state._replace(mastery=None)
        elif state.mastery is None:  # weights that were trained with no curriculum have met it all
            state = state._replace(mastery=jnp.float32(state.step > 0))
        super().__init__(update, mesh, replay, state)

    def _arguments(self, state: LearnerState, replay: Replay | None) -> tuple[Any, ...]:
        drawn = {t: self._chunking.drawn(t, places, replay) for t, places in self._places.items()}
        seed = np.random.SeedSequence([self._seed, self.steps, self.skipped]).generate_state(1)[0]
        return self._chunking, self._mesh, state, seed, self._sharded(drawn)
