"""One learner step on all of this process's devices. JAX fixes their number when it starts."""

import sys
from pathlib import Path

import jax
import numpy as np

from alphatq.agent import records
from alphatq.agent.learner import Learner, state_shapes
from alphatq.agent.replay import BEST, GAMES, MemoryReplay
from alphatq.tensors import Decomposition
from tests.agent.tiny import BLUEPRINT


def step(state, games):
    replay = MemoryReplay({GAMES: 100, BEST: 1})
    replay.add(GAMES, games)
    replay.add(BEST, records.lessons(BLUEPRINT.rules, [Decomposition(6, ccz=((1, 6, 40),))]))
    learner = Learner(BLUEPRINT, replay, state=state)
    losses = list(learner.step().values())
    changes = jax.tree.leaves(jax.tree.map(np.subtract, learner.state().params, state.params))
    change = np.concatenate([each.ravel() for each in changes])
    return {"devices": jax.device_count(), "losses": losses, "change": change}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    structure = jax.tree.structure(state_shapes(BLUEPRINT))
    state = jax.tree.unflatten(structure, list(np.load(folder / "state.npz").values()))
    np.savez(folder / "result.npz", **step(state, dict(np.load(folder / "games.npz"))))
