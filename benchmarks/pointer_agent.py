"""What a run's pointer network does with its weights frozen, on tensors in .npy files.

    python -m benchmarks.pointer_agent parts RUN TENSOR... --seconds 60
    python -m benchmarks.pointer_agent unseen RUN TENSOR... --seconds 10

`parts` takes away the training, the tree search or the resumed games, and gives each of those the
same CPU time on all the tensors together. `unseen` sets what `optimize --agent` would be offered
beside the search's cost in that time.
"""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path

from alphatq.agent.blueprint import Weights
from alphatq.experiments.run_directory import Run
from alphatq.experiments.trained import TrainedPointer, load_agent
from alphatq.formats import read_tensor
from alphatq.pointer.actor import PointerActor
from alphatq.pointer.network import initial_parameters
from alphatq.pointer.plan import PointerPlan
from alphatq.search import Budget, Engines, search
from alphatq.search.guided.guide import shipped_guide
from alphatq.tensors import Decomposition, essential


def play(plan: PointerPlan, weights: Weights, tensors: list[Decomposition], seconds: float) -> str:
    actor = PointerActor(plan, tensors, weights)
    actor.focus([tensor.dimension**2 for tensor in tensors])
    actor.step()
    began = time.process_time()
    while time.process_time() < began + seconds:
        actor.step()
    costs = [lines.best_cost for lines in actor.lines]
    return f"{costs}, {sum(costs)} in all"


def parts(agent: TrainedPointer, tensors: dict[str, Decomposition], seconds: float) -> None:
    plan, weights, settings = agent.plan, agent.weights, agent.plan.settings
    one_sample = {"mcts": settings.mcts.model_copy(update={"samples": 1})}
    no_tree = replace(plan, settings=settings.model_copy(update=one_sample))
    whole_games = replace(plan, pointer=plan.pointer.model_copy(update={"resumed_share": 0.0}))
    untrained = weights._replace(params=initial_parameters(plan.pointer, 0))
    print(*tensors)
    for name, case in {
        "as trained": (plan, weights),
        "no tree search": (no_tree, weights),
        "no resumed games": (whole_games, weights),
        "untrained": (plan, untrained),
    }.items():
        print(f"{name}: {play(*case, list(tensors.values()), seconds)}", flush=True)


def unseen(agent: TrainedPointer, tensors: dict[str, Decomposition], seconds: float) -> None:
    print(f"trained on at most {agent.plan.largest} variables")
    for name, tensor in tensors.items():
        began = time.process_time()
        played = agent.propose(tensor, seed=0)
        took, cost = time.process_time() - began, played and played.cost(agent.model)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
        budget = Budget(seconds=seconds, jobs=1)
        (found,) = search([tensor], agent.model, budget, Engines(guide=shipped_guide()))
        print(
            f"{name}: N = {tensor.dimension}, agent {cost} in {took:.1f} s and {peak} MiB, "
            f"search {found.decomposition.cost(agent.model)}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["parts", "unseen"])
    parser.add_argument("run", type=Path)
    parser.add_argument("tensors", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    agent = load_agent(options.run, Run.open(options.run).experiment.gadgets)
    tensors = {path.stem: essential(read_tensor(path)).inner for path in options.tensors}
    (parts if options.what == "parts" else unseen)(agent, tensors, options.seconds)


if __name__ == "__main__":
    main()
