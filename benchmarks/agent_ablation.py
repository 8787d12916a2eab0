"""Trains each torso on synthetic demonstrations alone, and compares the losses.

    python benchmarks/agent_ablation.py --size 6 --steps 2000 --seeds 2

Every batch is new, so the loss over the last tenth of the steps is also a test loss.
"""

import argparse
import time
from statistics import fmean

from alphatq.agent.blueprint import Blueprint
from alphatq.agent.learner import Learner
from alphatq.agent.replay import MemoryReplay
from alphatq.environment.game import Rules
from alphatq.experiments import launch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=6)
    parser.add_argument("--steps", type=int, default=2000)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--torsos", nargs="+", default=["symmetrized", "fixed-beta", "axial"])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    print("torso        seed  policy   value  steps/s")
    for torso in options.torsos:
        supervised = [f"network.torso={torso}", "learner.games_share=0", "learner.best_share=0"]
        experiment = launch.resolve(launch.parse_assignments(supervised + options.set))
        rules = Rules.of(experiment.game, experiment.gadgets, options.size, alternating=True)
        blueprint = Blueprint(rules, experiment.agent_settings())
        for seed in range(options.seeds):
            learner = Learner(blueprint, MemoryReplay({}), seed=seed)
            learner.step()
            began = time.process_time()
            last = [learner.step() for _ in range(options.steps)][-options.steps // 10 :]
            rate = options.steps / (time.process_time() - began)
            policy, value = (fmean(step[name] for step in last) for name in ("policy", "value"))
            print(f"{torso:12} {seed:4} {policy:7.3f} {value:7.3f} {rate:8.1f}", flush=True)


if __name__ == "__main__":
    main()
