"""The learner's state on disk. A checkpoint gets its name only once it has been read back."""

import errno
import hashlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jax
import numpy as np
import orbax.checkpoint as ocp

from alphatq._files import make_folder, sync_folder, write_atomically
from alphatq.agent.descent import LearnerState
from alphatq.errors import InputError, WriteError
from alphatq.experiments import stored
from alphatq.experiments.games import Game

_KEPT, _DIGEST = 2, "sha256"
_ROOM_FOR_RESULTS = 2**18
"""The bytes that a checkpoint leaves free. Results cannot be had again, so they come first."""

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


def _digest(tree: dict[str, Any]) -> str:
    """Orbax checks its index, and not the arrays."""
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(tree):
        digest.update(np.ascontiguousarray(leaf).data)
    return digest.hexdigest()


@contextmanager
def _for_orbax(path: Path) -> Iterator[Path]:
    """The path through a link, as Orbax takes `[`, `*` and a backslash for a pattern.

    Its log is silenced too: whatever goes wrong is raised.
    """
    logger = logging.getLogger("absl")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        if re.search(r"[][*?\\]", str(path)):
            with tempfile.TemporaryDirectory() as scratch:
                (link := Path(scratch, "checkpoints")).symlink_to(path.parent)
                yield link / path.name
        else:
            yield path
    finally:
        logger.disabled = was_disabled


class Checkpoints:
    """The newest two states of a run. Only the run's writer may `save`."""

    def __init__(self, run_path: Path, game: Game) -> None:
        self._folder, self._game = run_path.resolve() / "checkpoints", game
        self.whole_step = 0
        """The step of the checkpoint that was last read back or restored."""

    def steps(self) -> list[int]:
        """The steps that have a checkpoint, the newest first."""
        names = (path.name for path in self._folder.glob("*"))
        return sorted((int(name) for name in names if name.isdecimal()), reverse=True)

    def holds(self, step: int) -> bool:
        """Whether that step has a checkpoint that can be read now."""
        try:
            return step in self.steps() and bool(self._read(self._folder / str(step)))
        except Exception:  # Orbax and TensorStore raise many kinds
            return False

    def save(self, state: LearnerState) -> None:
        """Raises Diverged unless every number is finite, and WriteError if it cannot be read back.

        Either leaves the earlier checkpoints alone.
        """
        if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(state)):
            raise Diverged("the weights are not finite, and were not saved")
        step, tree = int(state.step), _as_tree(state) | {"format": stored.FORMAT_VERSION}
        tree |= {} if state.mastery is None else {"mastery": state.mastery}
        tree = jax.tree.map(np.asarray, tree)
        make_folder(self._folder)
        try:
            self._sweep()
            self._write(fresh := self._folder / f"{step}.new", tree)
            # Any others past the last whole one could not be restored, or are undone by now.
            earlier = [other for other in self.steps() if other < step]
            kept = [other for other in earlier if other <= (self.whole_step or step)][: _KEPT - 1]
            if step in self.steps():
                (self._folder / str(step)).rename(self._folder / f"{step}.old")
            fresh.rename(self._folder / str(step))
            sync_folder(self._folder)
            for other in set(self.steps()) - {step, *kept}:
                (self._folder / str(other)).rename(self._folder / f"{other}.old")
        except Exception as error:  # Orbax and TensorStore raise many kinds
            cause = (
                error.strerror if isinstance(error, OSError) and error.strerror else _brief(error)
            )
            raise WriteError(f"cannot write: {cause}", self._folder) from None
        finally:
            self._sweep()
        self.whole_step = step
        self._game.checkpointed(self._folder.parent, state)

    def _sweep(self) -> None:
        for unfinished in self._folder.glob("*.*"):
            shutil.rmtree(unfinished, ignore_errors=True)

    def _write(self, path: Path, tree: dict[str, Any]) -> None:
        size = sum(np.asarray(leaf).nbytes for leaf in jax.tree.leaves(tree))
        if shutil.disk_usage(self._folder).free < size + _ROOM_FOR_RESULTS:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        with _for_orbax(path) as plain:
            _checkpointer().save(plain, tree)
        write_atomically(path / _DIGEST, _digest(tree))
        self._read(path)

    def _read(self, path: Path) -> dict[str, Any]:
        with _for_orbax(path) as plain:
            tree: dict[str, Any] = _checkpointer().restore(plain)
        if (path / _DIGEST).exists() and (path / _DIGEST).read_text() != _digest(tree):
            raise ValueError("its contents have changed")
        return tree

    def latest(self) -> LearnerState | None:
        """The newest state that can be read, or None if there is no checkpoint yet."""
        steps = self.steps()
        for step in steps:
            try:
                state, self.whole_step = self._restore(self._folder / str(step)), step
                return state
            except InputError:
                raise
            except Exception as error:  # Orbax and TensorStore raise many kinds
                _log.warning("cannot read checkpoint %d: %s", step, _brief(error))
        if steps:
            raise InputError("no checkpoint can be read: remove them to train anew", self._folder)
        return None

    def _restore(self, path: Path) -> LearnerState:
        tree = self._read(path)
        stored.check_version(int(tree.pop("format")), path)
        expected, mastery = self._game.state_shapes(), tree.pop("mastery", None)
        if jax.tree.map(np.shape, tree) != jax.tree.map(np.shape, _as_tree(expected)):
            raise InputError("the checkpoint is of another network shape", path)
        leaves = [tree["optimiser"][str(i)] for i in range(len(tree["optimiser"]))]
        optimizer = jax.tree.unflatten(jax.tree.structure(expected.optimizer), leaves)
        return LearnerState(tree["step"], tree["params"], optimizer, mastery)
