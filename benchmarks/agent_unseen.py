"""A run's network against an untrained one, with the same search, on tensors that neither has seen.

    python benchmarks/agent_unseen.py RUN

The run has the paper's network: the preset `small` or `paper`.

Each tensor is a sum of two or three Toffolis whose factors are uniformly random. That is denser
than the demonstrations, and none is a target of the run. Each network plays one game on each.
"""

import argparse
import random
from functools import partial
from pathlib import Path
from statistics import fmean

import jax
import numpy as np

from alphatq.agent import mcts
from alphatq.agent.blueprint import Blueprint
from alphatq.agent.learner import initial_state
from alphatq.environment import game
from alphatq.experiments.run_directory import Run
from alphatq.experiments.trained import load_agent
from alphatq.network.model import Params
from alphatq.tensors import Decomposition


def unseen_tensors(run: Run, size: int, count: int) -> np.ndarray:
    rng, tensors = random.Random(0), []
    known = {Decomposition(size, block.tensor.points).dense().tobytes() for block in run.blocks}
    while len(tensors) < count:
        terms = [rng.sample(range(1, 1 << size), 3) for _ in range(rng.randint(2, 3))]
        tensor = Decomposition.of(size, terms).dense()
        if tensor.any() and tensor.tobytes() not in known:
            known.add(tensor.tobytes())
            tensors.append(tensor)
    return np.stack(tensors)


@partial(jax.jit, static_argnums=0)
def play(blueprint: Blueprint, params: Params, tensors: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Whether each game finished, and its cost with the penalty if it did not."""

    def move(states: game.State, key: jax.Array) -> tuple[game.State, jax.Array]:
        factors = mcts.plan(blueprint, params, key, states).factor
        return jax.vmap(partial(game.step, blueprint.rules))(states, factors)

    keys = jax.random.split(jax.random.key(0), blueprint.rules.max_moves)
    states, rewards = jax.lax.scan(
        move, jax.vmap(partial(game.start, blueprint.rules))(tensors), keys
    )
    return jax.vmap(game.is_finished)(states), -rewards.sum(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("--count", type=int, default=100)
    options = parser.parse_args()
    run = Run.open(options.run)
    trained = load_agent(options.run, run.experiment.gadgets)
    blueprint = trained.blueprint
    tensors = unseen_tensors(run, trained.max_dimension, options.count)
    networks = {
        f"after {trained.weights.version} steps": trained.weights.params,
        "untrained": initial_state(blueprint, run.experiment.seed).params,
    }
    for name, params in networks.items():
        finished, costs = jax.device_get(play(blueprint, params, tensors))
        own = f"{fmean(costs[finished]):.1f}" if finished.any() else "-"
        print(
            f"{name}: finished {finished.sum()} of {len(tensors)}, "
            f"mean cost {fmean(costs):.1f}, of the finished games {own}"
        )


if __name__ == "__main__":
    main()
