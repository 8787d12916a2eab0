"""Simulations a second in self-play on one circuit, and the size of the paper's network.

python benchmarks/agent_speed.py mod5_4.qasm --set gadgets=factory
"""

import argparse
import tempfile
import time
from pathlib import Path

from alphatq.agent.actor import Actor
from alphatq.agent.blueprint import Weights
from alphatq.agent.learner import initial_state
from alphatq.agent.replay import MemoryReplay
from alphatq.experiments import launch, run_directory
from alphatq.experiments.agent_coordinator import blueprint_of
from alphatq.network.model import count_parameters


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuit")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    experiment = launch.resolve(
        launch.parse_assignments(["preset=small", *options.set]) | {"targets": [options.circuit]}
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        run_directory.start(Path(folder), experiment) as run,
    ):
        blueprint, tensors = blueprint_of(run), [block.tensor.dense() for block in run.blocks]
    weights = Weights(0, initial_state(blueprint, 0).params)
    actor = Actor(blueprint, tensors, weights, MemoryReplay(experiment.replay.model_dump()))
    actor.step()
    before, began, cpu = actor.simulations, time.monotonic(), time.process_time()
    while time.monotonic() - began < options.seconds:
        actor.step()
    done = actor.simulations - before
    print(
        f"N = {blueprint.rules.size}, {count_parameters(weights.params):,} parameters: "
        f"{done / (time.monotonic() - began):,.0f} simulations a second, "
        f"{done / (time.process_time() - cpu):,.0f} a second of CPU time"
    )


if __name__ == "__main__":
    main()
