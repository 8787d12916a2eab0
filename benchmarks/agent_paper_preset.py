"""Builds the `paper` preset, plays a move and takes a learner step.

    python benchmarks/agent_paper_preset.py 60

Only the learner's batch and the simulations are lowered. The target is a field multiplier that
fills the tensor.
"""

import resource
import sys
import time

from alphatq.agent.actor import Actor
from alphatq.agent.blueprint import Blueprint
from alphatq.agent.learner import Learner
from alphatq.agent.replay import MemoryReplay
from alphatq.environment.game import Rules
from alphatq.experiments import launch
from alphatq.experiments.targets import Target, blocks_of, read_inputs
from alphatq.network.model import count_parameters


def main() -> None:
    size = int(sys.argv[1])
    experiment = launch.resolve(
        {
            "preset": "paper",
            "gadgets": "factory",
            "targets": [{"family": "gf-mult", "sizes": [size // 3]}],
            "max_qubits": size,
            "game": {"size": size},
            "network": {"chunk": size // 6},
            "mcts": {"simulations": 4},
            "learner": {"batch": 4},
        }
    )
    blocks = blocks_of([Target.compile(read_inputs(experiment.targets)[0], experiment)])
    rules = Rules.of(experiment.game, experiment.gadgets, size, alternating=True)
    blueprint = Blueprint(rules, experiment.agent_settings())
    replay = MemoryReplay(experiment.replay.model_dump())
    learner = Learner(blueprint, replay)
    actor = Actor(blueprint, [each.tensor.dense() for each in blocks], learner.weights(), replay)
    print(f"tensors of {[each.tensor.dimension for each in blocks]} variables at N = {size}")
    print(f"{count_parameters(learner.weights().params):,} parameters")
    began = time.monotonic()
    actor.step()
    print(f"a move of {actor.simulations} simulations, compiled: {time.monotonic() - began:.0f} s")
    began = time.monotonic()
    losses = learner.step()
    print(f"learner step {learner.steps}, compiled: {time.monotonic() - began:.0f} s, {losses}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GiB")


if __name__ == "__main__":
    main()
