"""Compares policies of the logic walk at equal time, on families that training never sees.

    python -m benchmarks.policy_unseen [NETLIST...] [--time 20] [--seeds 3] [--policy NAME...]

The netlists come on top of `unseen_logic.py`. A name is `off`, `untrained`, `shipped` or a file.
Each run has one core, and the policies of one graph and seed run side by side.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean

from alphatq.agent.settings import LearnerSettings
from alphatq.resynthesis import quick_difference
from alphatq.search import Budget
from alphatq.search.graphs import Graph, WalkGoal, search_graphs
from alphatq.search.policy import Policy, shipped_policy
from benchmarks.logic_walk import graphs_of
from benchmarks.unseen_logic import unseen_graphs


def policy_named(name: str) -> Policy | None:
    if name == "untrained":
        from alphatq.policy.learner import first_state
        from alphatq.policy.network import as_policy
        from alphatq.policy.settings import PolicySettings

        return as_policy(first_state(PolicySettings(start="random"), LearnerSettings(), 0).params)
    if name == "shipped":
        return shipped_policy()
    return None if name == "off" else Policy.read(Path(name))


def toffolis(graph: Graph, seed: int, policy: Policy | None, seconds: float) -> int:
    budget = Budget(seconds=seconds, seed=seed, jobs=1)
    goal = WalkGoal(solver=quick_difference, policy=policy)
    return search_graphs([graph], budget, goal)[0][0].graph.toffolis


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("netlists", nargs="*", type=Path)
    parser.add_argument("--time", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--policy", nargs="+", default=["off", "untrained", "shipped"])
    options = parser.parse_args()
    graphs = dict(unseen_graphs()) | {path.stem: graphs_of(path)[0] for path in options.netlists}
    policies = {name: policy_named(name) for name in options.policy}
    means: dict[str, list[float]] = {name: [] for name in policies}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        runs = {
            (name, seed, by): pool.submit(toffolis, graphs[name], seed, policies[by], options.time)
            for name, seed, by in product(graphs, range(options.seeds), policies)
        }
        for name, graph in graphs.items():
            counts = {
                by: [runs[name, seed, by].result() for seed in range(options.seeds)]
                for by in policies
            }
            for by, found in counts.items():
                means[by].append(fmean(found))
            size = f"{graph.inputs} inputs, {len(graph.gates)} ANDs"
            print(f"{name} ({size}):", *counts.values(), flush=True)
    for by, found in means.items():
        geometric = math.exp(fmean(map(math.log, found)))
        print(f"{by}: {sum(found):.0f} in all, and a geometric mean of {geometric:.1f}")


if __name__ == "__main__":
    main()
