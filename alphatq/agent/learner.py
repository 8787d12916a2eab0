"""Training, sharded over every device that JAX has."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from alphatq.agent import curriculum, losses, records
from alphatq.agent.batches import SOURCES, Chunking, examples_of
from alphatq.agent.blueprint import Blueprint, Weights
from alphatq.agent.replay import GAMES, Replay
from alphatq.agent.settings import LearnerSettings
from alphatq.environment.demonstrations import Example
from alphatq.network.model import Params, assess, initial_params

_BY_SOURCE = "loss_by_source/"


class LearnerState(NamedTuple):
    """All that a checkpoint must hold."""

    step: Array
    params: Params
    optimizer: Any
    """Optax's state, for all parameters as one vector."""
    mastery: Array | None = None
    """The recent share of finished games, if there is a curriculum."""

    def weights(self) -> Weights:
        breadth = float(curriculum.breadth_of(self.mastery))
        return Weights(int(self.step), self.params, breadth)


def _schedule(settings: LearnerSettings) -> optax.Schedule:
    rate = settings.learning_rate
    return optax.warmup_exponential_decay_schedule(
        0, rate, settings.warmup_steps, settings.decay_steps, 0.1, end_value=rate / 10
    )


@partial(jax.jit, static_argnums=0)
def learning_rate_at(settings: LearnerSettings, step: int) -> Array:
    return jnp.asarray(_schedule(settings)(step))


def optimizer_for(settings: LearnerSettings) -> optax.GradientTransformation:
    return optax.chain(
        optax.clip_by_global_norm(settings.clip_norm),
        optax.adamw(_schedule(settings), b2=0.99, weight_decay=settings.weight_decay),
    )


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
    old, unravel = ravel_pytree(state.params)
    change, optimizer = optimizer_for(settings).update(gradient, state.optimizer, old)
    metrics["gradient_norm"] = optax.tree.norm(gradient)
    finite = jnp.isfinite(metrics["total"]) & jnp.isfinite(metrics["gradient_norm"])
    new, optimizer = jax.tree.map(
        partial(jnp.where, finite), (old + change, optimizer), (old, state.optimizer)
    )
    metrics |= {f"{_BY_SOURCE}{name}": by_source[k] / rows[k] for k, name in enumerate(SOURCES)}
    if (mastery := state.mastery) is not None:
        mastery = curriculum.updated(mastery, finished, rows[SOURCES.index(GAMES)])
        metrics["curriculum/breadth"] = breadth
    result = LearnerState(state.step + finite, unravel(new), optimizer, mastery), metrics
    return jax.lax.with_sharding_constraint(result, _everywhere(mesh))


def _by_row(mesh: Mesh) -> NamedSharding:
    return NamedSharding(mesh, PartitionSpec("batch"))


def _everywhere(mesh: Mesh) -> NamedSharding:
    return NamedSharding(mesh, PartitionSpec())


class Learner:
    """Trains on synthetic demonstrations, played games and the best decompositions so far.

    Under `jax.distributed`, each process makes a learner with the same seed and steps it in time
    with the others. Each draws its own part of the batch from its replay.
    """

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
        self._blueprint, self._replay, self._seed = blueprint, replay, seed
        self._mesh = Mesh(np.array(devices or jax.devices()), ("batch",))
        self._chunking = Chunking.of(blueprint, self._mesh.size)
        is_own = [device.process_index == jax.process_index() for device in self._mesh.devices]
        own, places = (
            np.repeat(is_own, self._chunking.count // len(is_own)),
            self._chunking.places(),
        )
        self._places = {table: rows[own] for table, rows in places.items()}
        state = state or initial_state(blueprint, seed)
        if not (blueprint.settings.learner.curriculum and places[GAMES].size):
            state = state._replace(mastery=None)
        elif state.mastery is None:  # weights that were trained with no curriculum have met it all
            state = state._replace(mastery=jnp.float32(state.step > 0))
        self._state = self._on_devices(state)
        self.steps = int(state.step)
        """The number of updates so far."""
        self.skipped = 0
        """The number of steps in a row that changed nothing, as their loss was not finite."""

    def state(self) -> LearnerState:
        """A copy of the state, in NumPy arrays."""
        return jax.tree.map(np.array, self._state)

    def weights(self) -> Weights:
        shown = self._state._replace(optimizer=None)
        return jax.tree.map(np.array, shown).weights()

    def prepare(self) -> None:
        """Compiles the step, which needs no other host. Hosts wait only 30 s within a step."""
        update.lower(*self._arguments(self._state, None)).compile()

    def step(self) -> dict[str, float]:
        """One update. Gives the `policy`, `value` and `total` losses, and other curves.

        It never waits: demonstrations stand in for whatever the replay cannot give.
        """
        self._state, metrics = self._updated(self._state)
        steps = int(self._state.step)
        self.steps, self.skipped = steps, 0 if steps > self.steps else self.skipped + 1
        return metrics

    def is_healthy(self) -> bool:
        """Whether the weights give a finite loss now. It tries a step, and discards it."""
        _, metrics = self._updated(self._on_devices(self._state))
        return bool(np.isfinite(list(metrics.values())).all())

    def _on_devices(self, state: LearnerState) -> LearnerState:
        """A copy on every device, which an update may use up."""
        share = partial(jax.make_array_from_process_local_data, _everywhere(self._mesh))
        return jax.tree.map(lambda x: share(np.array(x)), state)

    def _arguments(self, state: LearnerState, replay: Replay | None) -> tuple[Any, ...]:
        share = partial(jax.make_array_from_process_local_data, _by_row(self._mesh))
        drawn = {t: self._chunking.drawn(t, places, replay) for t, places in self._places.items()}
        seed = np.random.SeedSequence([self._seed, self.steps, self.skipped]).generate_state(1)[0]
        return self._chunking, self._mesh, state, seed, jax.tree.map(share, drawn)

    def _updated(self, state: LearnerState) -> tuple[LearnerState, dict[str, float]]:
        """A source that gave no row has no loss."""
        state, metrics = update(*self._arguments(state, self._replay))
        values = ((name, float(value)) for name, value in jax.device_get(metrics).items())
        return state, {n: v for n, v in values if not (n.startswith(_BY_SOURCE) and np.isnan(v))}
