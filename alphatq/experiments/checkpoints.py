"""The learner's state on disk. Orbax writes a folder under a scratch name, then renames it."""

import logging
import shutil
from pathlib import Path
from typing import Any

import jax
import numpy as np
import orbax.checkpoint as ocp

from alphatq.agent.learner import LearnerState
from alphatq.errors import InputError
from alphatq.experiments import stored
from alphatq.experiments.games import Game

_KEPT = 2

_log = logging.getLogger(__name__)


class Diverged(RuntimeError):
    """Training produced numbers that are not finite."""


def _checkpointer() -> ocp.Checkpointer:
    """One that involves no other process of a `jax.distributed` learner."""
    own = jax.process_index()
    alone = ocp.options.MultiprocessingOptions(primary_host=own, active_processes={own})
    handler = ocp.PyTreeCheckpointHandler(multiprocessing_options=alone)
    return ocp.Checkpointer(handler, multiprocessing_options=alone)


def _brief(error: Exception) -> str:
    return str(error).split("\n")[0][:200]


def _as_tree(state: LearnerState) -> dict[str, Any]:
    optimizer = {str(i): leaf for i, leaf in enumerate(jax.tree.leaves(state.optimizer))}
    return {"step": state.step, "params": state.params, "optimiser": optimizer}


class Checkpoints:
    """The newest two states of a run. Only the run's writer may `save`."""

    def __init__(self, run_path: Path, game: Game) -> None:
        self._folder, self._game = run_path.resolve() / "checkpoints", game

    def steps(self) -> list[int]:
        """The steps that have a checkpoint, the newest first."""
        names = (path.name for path in self._folder.glob("*"))
        return sorted((int(name) for name in names if name.isdecimal()), reverse=True)

    def save(self, state: LearnerState) -> None:
        """Raises Diverged, and leaves the folder alone, unless every number is finite."""
        if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state)):
            raise Diverged("the weights are not finite, and were not saved")
        step = int(state.step)
        self._folder.mkdir(exist_ok=True)
        for unfinished in self._folder.glob("*.*"):
            shutil.rmtree(unfinished, ignore_errors=True)
        if step not in self.steps():
            tree = _as_tree(state) | {"format": np.array(stored.FORMAT_VERSION)}
            tree |= {} if state.mastery is None else {"mastery": state.mastery}
            try:
                _checkpointer().save(self._folder / str(step), tree)
            except (OSError, ValueError) as error:  # TensorStore reports a full disk as the latter
                raise InputError(f"cannot write: {_brief(error)}", self._folder) from None
        self._game.checkpointed(self._folder.parent, state)
        # A later step than this one is a checkpoint that could not be restored.
        kept = [other for other in self.steps() if other <= step][:_KEPT]
        for other in set(self.steps()) - set(kept):
            shutil.rmtree((self._folder / str(other)).rename(self._folder / f"{other}.old"))

    def latest(self) -> LearnerState | None:
        """The newest state that can be read, or None if there is no checkpoint yet."""
        steps = self.steps()
        for step in steps:
            try:
                return self._restore(self._folder / str(step))
            except InputError:
                raise
            except Exception as error:  # Orbax and TensorStore raise many kinds
                _log.warning("cannot read checkpoint %d: %s", step, _brief(error))
        if steps:
            raise InputError("no checkpoint can be read: remove them to train anew", self._folder)
        return None

    def _restore(self, path: Path) -> LearnerState:
        tree = _checkpointer().restore(path)
        stored.check_version(int(tree.pop("format")), path)
        expected, mastery = self._game.state_shapes(), tree.pop("mastery", None)
        if jax.tree.map(np.shape, tree) != jax.tree.map(np.shape, _as_tree(expected)):
            raise InputError("the checkpoint is of another network shape", path)
        leaves = [tree["optimiser"][str(i)] for i in range(len(tree["optimiser"]))]
        optimizer = jax.tree.unflatten(jax.tree.structure(expected.optimizer), leaves)
        return LearnerState(tree["step"], tree["params"], optimizer, mastery)
