"""What every learner shares: its state, its optimiser, and its steps over many devices."""

from abc import ABC, abstractmethod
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

from alphatq.agent import curriculum
from alphatq.agent.blueprint import Weights
from alphatq.agent.replay import SOURCES, Replay
from alphatq.agent.settings import LearnerSettings
from alphatq.errors import InputError
from alphatq.network.model import Params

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


def descended(
    settings: LearnerSettings, state: LearnerState, gradient: Array, loss: Array
) -> tuple[LearnerState, Array]:
    """One step along the gradient, as one vector, and its norm. It changes nothing unless both
    that and the loss are finite."""
    old, unravel = ravel_pytree(state.params)
    change, optimizer = optimizer_for(settings).update(gradient, state.optimizer, old)
    norm = optax.tree.norm(gradient)
    finite = jnp.isfinite(loss) & jnp.isfinite(norm)
    new, optimizer = jax.tree.map(
        partial(jnp.where, finite), (old + change, optimizer), (old, state.optimizer)
    )
    return state._replace(step=state.step + finite, params=unravel(new), optimizer=optimizer), norm


def losses_by_source(totals: Array, rows: Array) -> dict[str, Array]:
    return {f"{_BY_SOURCE}{name}": totals[k] / rows[k] for k, name in enumerate(SOURCES)}


def rows_of_a_chunk(settings: LearnerSettings, devices: int, most: int) -> int:
    """The positions that a device works on at once: `most`, unless the settings have a limit."""
    each, rest = divmod(settings.batch, devices)
    if rest:
        raise InputError(f"learner.batch is {settings.batch}: not a multiple of {devices} devices")
    most = min(each, settings.microbatch or most)
    return max(rows for rows in range(1, most + 1) if each % rows == 0)


def mesh_of(devices: Sequence[jax.Device] | None) -> Mesh:
    return Mesh(np.array(devices or jax.devices()), ("batch",))


def everywhere(mesh: Mesh) -> NamedSharding:
    return NamedSharding(mesh, PartitionSpec())


class ShardedLearner(ABC):
    """Under `jax.distributed`, each process makes a learner with the same seed and steps it in time
    with the others. Each draws its own part of the batch from its replay."""

    def __init__(self, update: Any, mesh: Mesh, replay: Replay, state: LearnerState) -> None:
        """`update` is jitted, takes the `_arguments`, and gives the next state and its curves."""
        self._update, self._mesh, self._replay = update, mesh, replay
        self._state = self._on_devices(state)
        self.steps = int(state.step)
        """The number of updates so far."""
        self.skipped = 0
        """The number of steps in a row that changed nothing, as their loss was not finite."""

    @abstractmethod
    def _arguments(self, state: LearnerState, replay: Replay | None) -> tuple[Any, ...]:
        """Draws a batch."""

    def state(self) -> LearnerState:
        """A copy of the state, in NumPy arrays."""
        return jax.tree.map(np.array, self._state)

    def weights(self) -> Weights:
        shown = self._state._replace(optimizer=None)
        return jax.tree.map(np.array, shown).weights()

    def prepare(self) -> None:
        """Compiles the step, which needs no other host. Hosts wait only 30 s within a step."""
        self._update.lower(*self._arguments(self._state, None)).compile()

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
        share = partial(jax.make_array_from_process_local_data, everywhere(self._mesh))
        return jax.tree.map(lambda x: share(np.array(x)), state)

    def _sharded(self, own: Any) -> Any:
        """This process's part of some arrays, which are split by their first axis."""
        by_row = NamedSharding(self._mesh, PartitionSpec("batch"))
        return jax.tree.map(partial(jax.make_array_from_process_local_data, by_row), own)

    def _updated(self, state: LearnerState) -> tuple[LearnerState, dict[str, float]]:
        """A source that gave no row has no loss."""
        state, metrics = self._update(*self._arguments(state, self._replay))
        values = ((name, float(value)) for name, value in jax.device_get(metrics).items())
        return state, {n: v for n, v in values if not (n.startswith(_BY_SOURCE) and np.isnan(v))}
