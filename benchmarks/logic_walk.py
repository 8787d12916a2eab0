"""The logic walk alone, on netlists: the ANDs that it leaves, and its steps a second.

python -m benchmarks.logic_walk NETLIST... [--time S] [--seeds N]
"""

import argparse
import random
import time
from pathlib import Path

import numpy as np

from alphatq.formats.text import read_circuit
from alphatq.resynthesis import quick_difference
from alphatq.resynthesis.logic import logic_of_oracle
from alphatq.resynthesis.parts import Parts
from alphatq.search import Budget
from alphatq.search.graphs import Graph, Pilot, WalkGoal, search_graphs, tuning
from alphatq.search.graphs.state import empty_state, result_rows
from alphatq.search.graphs.vectors import BITS
from alphatq.search.graphs.walk import NO_CARES, NO_LIMIT, WalkLimits, walk
from alphatq.search.graphs.walkers import fits_whole
from alphatq.search.policy import shipped_policy
from alphatq.tensors import gf2
from alphatq.tensors.random_words import random_stream


def graphs_of(path: Path) -> list[Graph]:
    logic = logic_of_oracle(read_circuit(path).gates[0], frozenset())
    return [part.graph for part in Parts(logic.pruned()).parts]


def steps_a_second(graph: Graph) -> float:
    state = empty_state(graph.inputs, random_stream(0))
    settings, limits = (
        tuning.drawn_settings(random.Random(0), 0.0),
        WalkLimits(5 * 10**8, NO_LIMIT, 0),
    )
    start = gf2.to_words(graph.masks, BITS), len(graph.gates), NO_CARES
    ends = np.zeros(1, np.int64), result_rows(), result_rows()
    began = time.process_time()
    *_, steps = walk(state, Pilot(shipped_policy()).steering(), *start, settings, limits, *ends)
    return steps / (time.process_time() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("netlists", nargs="+", type=Path)
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    for path in arguments.netlists:
        graphs, counts = graphs_of(path), []
        for seed in range(arguments.seeds):
            budget = Budget(seconds=arguments.time, seed=seed, jobs=1)
            best = [
                found[0].graph
                for found in search_graphs(
                    graphs, budget, WalkGoal(solver=quick_difference, policy=shipped_policy())
                )
            ]
            counts.append(sum(graph.toffolis for graph in best))
        speed = f", {steps_a_second(best[0]):,.0f} steps a second" if fits_whole(best[0]) else ""
        start = sum(graph.toffolis for graph in graphs)
        print(f"{path.stem}: from {start} to {counts}{speed}", flush=True)


if __name__ == "__main__":
    main()
