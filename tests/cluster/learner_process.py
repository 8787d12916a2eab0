"""One of the processes of a learner: `learner_process.py FOLDER MEETING_POINT HOSTS RANK`."""

import sys
from pathlib import Path

import jax
import numpy as np

from alphatq.agent import records
from alphatq.agent.learner import Learner
from alphatq.agent.replay import BEST, GAMES
from alphatq.cluster.learner_host import join
from alphatq.tensors import Decomposition
from tests.agent.tiny import BLUEPRINT


class Dealt:
    """A replay that gives this host its rows of batches that every host makes alike."""

    def __init__(self, hosts, rank):
        self._hosts, self._rank, self._rng = hosts, rank, np.random.default_rng(0)

    def sample(self, table, count):
        total, bits = count * self._hosts, 1 << BLUEPRINT.rules.size
        if table == BEST:
            factors = self._rng.integers(1, bits // 4, total).tolist()
            terms = [Decomposition(6, ccz=((factor, 16, 32),)) for factor in factors]
            batch = records.lessons(BLUEPRINT.rules, terms)
        else:
            batch = records.blank(BLUEPRINT, GAMES, total)
            for name in ("tensor", "moves", "factors"):
                batch[name][:] = self._rng.integers(1, bits, batch[name].shape)
            batch["weights"][:] = 1 / batch["weights"].shape[-1]
        return {name: np.split(rows, self._hosts)[self._rank] for name, rows in batch.items()}


def flat(learner):
    return np.concatenate([each.ravel() for each in jax.tree.leaves(learner.weights().params)])


if __name__ == "__main__":
    folder, meeting_point, hosts, rank = Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:])
    join(meeting_point, hosts, rank)
    learner = Learner(BLUEPRINT, Dealt(hosts, rank))
    before = flat(learner)
    losses = [list(learner.step().values()) for _ in range(5)]
    results = {"processes": jax.process_count(), "losses": losses, "change": flat(learner) - before}
    np.savez(folder / f"{rank}-of-{hosts}.npz", **results)
