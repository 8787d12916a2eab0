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
from alphatq.agent.blueprint import Blueprint, Weights
from alphatq.agent.replay import BEST, GAMES, Items, Replay
from alphatq.agent.settings import LearnerSettings
from alphatq.environment import demonstrations, symmetries
from alphatq.environment.demonstrations import Example
from alphatq.errors import InputError
from alphatq.network.model import Params, initial_params, score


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


def optimizer_for(settings: LearnerSettings) -> optax.GradientTransformation:
    rate = settings.learning_rate
    schedule = optax.warmup_exponential_decay_schedule(
        0, rate, settings.warmup_steps, settings.decay_steps, 0.1, end_value=rate / 10
    )
    return optax.chain(
        optax.clip_by_global_norm(settings.clip_norm),
        optax.adamw(schedule, b2=0.99, weight_decay=settings.weight_decay),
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


def _examples(blueprint: Blueprint, key: Array, drawn: dict[str, Any], breadth: Array) -> Example:
    """A batch: played games, then the best decompositions, then synthetic demonstrations.

    A synthetic demonstration also takes the place of each blank item.
    """
    rules, settings = blueprint.rules, blueprint.settings
    games, best, batch = drawn[GAMES], drawn[BEST]["terms"], settings.learner.batch
    played_count = len(games["moves"])
    order_key, key = jax.random.split(key)
    terms_keys, position_keys = jax.random.split(key, (2, batch))

    def demonstrated(terms: Array, key: Array) -> Example:
        return demonstrations.example(rules, terms, settings.mcts.samples, key)

    def lesson(packed: Array, key: Array, stand_in: Array) -> Array:
        basis = symmetries.random_basis(settings.game, rules.size, key, breadth)
        terms = symmetries.change_factors(records.unpack(rules, packed), basis)
        return jnp.where(packed.any(), terms, stand_in)

    def played(item: dict[str, Array], key: Array, stand_in: Example) -> Example:
        real = records.played_example(rules, item, key)
        return jax.tree.map(partial(jnp.where, item["moves"].any()), real, stand_in)

    terms = jax.vmap(partial(demonstrations.synthetic, rules, settings.demonstrations))(terms_keys)
    if len(best):
        rows = slice(played_count, played_count + len(best))
        terms = jnp.pad(terms, ((0, 0), (0, rules.max_moves - terms.shape[1]), (0, 0), (0, 0)))
        terms = terms.at[rows].set(jax.vmap(lesson)(best, terms_keys[rows], terms[rows]))
    examples = jax.vmap(demonstrated)(terms, position_keys)
    if played_count:
        stand_ins = jax.tree.map(lambda x: x[:played_count], examples)
        real = jax.vmap(played)(games, position_keys[:played_count], stand_ins)
        examples = jax.tree.map(lambda x, head: x.at[:played_count].set(head), examples, real)

    orders = blueprint.random_orders(order_key, batch, breadth)
    return examples._replace(
        state=jax.vmap(symmetries.permute)(examples.state, orders),
        factors=jax.vmap(lambda factors, order: factors[:, order])(examples.factors, orders),
    )


@partial(jax.jit, static_argnums=(0, 1), donate_argnums=2)
def _update(
    blueprint: Blueprint, mesh: Mesh, state: LearnerState, seed: Array, drawn: dict[str, Any]
) -> tuple[LearnerState, dict[str, Array]]:
    settings, breadth = blueprint.settings.learner, curriculum.breadth_of(state.mastery)
    examples = _examples(blueprint, jax.random.key(seed), drawn, breadth)
    examples = jax.lax.with_sharding_constraint(examples, _by_row(mesh))

    def loss(params: Params) -> tuple[Array, dict[str, Array]]:
        scores, quantiles = score(blueprint.network(), params, examples.state, examples.factors)
        policy = losses.policy_loss(scores, examples.weights).mean()
        value = losses.quantile_loss(quantiles, examples.value).mean()
        return policy + settings.value_weight * value, {"policy": policy, "value": value}

    (total, metrics), gradients = jax.value_and_grad(loss, has_aux=True)(state.params)
    # One vector makes one loop of the whole update, which compiles and runs far faster on a CPU.
    (old, unravel), gradient = ravel_pytree(state.params), ravel_pytree(gradients)[0]
    update, optimizer = optimizer_for(settings).update(gradient, state.optimizer, old)
    norm = optax.tree.norm(gradient)
    finite = jnp.isfinite(total) & jnp.isfinite(norm)
    new, optimizer = jax.tree.map(
        partial(jnp.where, finite), (old + update, optimizer), (old, state.optimizer)
    )
    metrics |= {"total": total, "gradient_norm": norm}
    if (mastery := state.mastery) is not None:
        finished = jax.vmap(partial(records.is_finished, blueprint.rules))(drawn[GAMES])
        mastery = curriculum.updated(mastery, finished, drawn[GAMES]["moves"].any((1, 2)))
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
        settings, count = blueprint.settings.learner, self._mesh.size
        if settings.batch % count:
            raise InputError(
                f"learner.batch is {settings.batch}: not a multiple of {count} devices"
            )
        local = len(self._mesh.local_devices)
        self._draws = {
            table: int(share * settings.batch / count) * local
            for table, share in ((GAMES, settings.games_share), (BEST, settings.best_share))
        }
        state = state or initial_state(blueprint, seed)
        if not (settings.curriculum and self._draws[GAMES]):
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

    def step(self) -> dict[str, float]:
        """One update. Gives the `policy`, `value` and `total` losses and the `gradient_norm`.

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

    def _updated(self, state: LearnerState) -> tuple[LearnerState, dict[str, float]]:
        share = partial(jax.make_array_from_process_local_data, _by_row(self._mesh))
        drawn = jax.tree.map(share, {table: self._draw(table) for table in self._draws})
        seed = np.random.SeedSequence([self._seed, self.steps, self.skipped]).generate_state(1)[0]
        state, metrics = _update(self._blueprint, self._mesh, state, seed, drawn)
        return state, {name: float(value) for name, value in metrics.items()}

    def _draw(self, table: str) -> Items:
        count = self._draws[table]
        items = self._replay.sample(table, count) if count else None
        return items or records.blank(self._blueprint, table, count)
