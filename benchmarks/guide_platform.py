"""What more machines and more training give the guided search.

    python -m benchmarks.guide_platform speedup|traffic|fine-tuning

`speedup` starts Ray, so run it where only loopback can be reached.
"""

import argparse
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from itertools import combinations
from pathlib import Path

from alphatq.formats.tensor_files import write_tensor
from alphatq.guide.tensors import trilinear
from alphatq.search import Budget, Engines, search
from alphatq.search.guided.guide import Guide, shipped_guide
from alphatq.tensors import CostModel, Decomposition

FACTORY = CostModel.FACTORY


def _seconds_to(toffolis: int, tensor: Decomposition, seed: int, engines: Engines) -> float:
    """With an effort, a seed takes the same steps on any number of workers."""
    reached, began = threading.Event(), time.monotonic()

    def observe(costs: list[int], _: str) -> None:
        if costs[0] <= 2 * toffolis:
            reached.set()

    search([tensor], FACTORY, Budget(effort=10**6, seed=seed, interrupt=reached), engines, observe)
    return time.monotonic() - began


def speedup(seeds: int = 7, toffolis: int = 29) -> None:
    from alphatq.cluster.servers import ray_cluster

    tensor, times = trilinear((i, j, i + j) for i in range(8) for j in range(8)), []
    for workers in (1, 2):
        with ray_cluster("local", spare_cpus=len(os.sched_getaffinity(0)) - workers):
            from alphatq.cluster.search_workers import RayWorkers

            engines = Engines(guide=shipped_guide(), workers=RayWorkers())
            search([tensor], FACTORY, Budget(seconds=6), engines)  # starts the workers
            times.append([_seconds_to(toffolis, tensor, seed, engines) for seed in range(seeds)])
        print(f"{workers} worker(s):", *(f"{seconds:.1f}" for seconds in times[-1]), flush=True)
    ratios = [one / two for one, two in zip(*times, strict=True)]
    print(f"median {statistics.median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}")


def traffic(seconds: float = 40, actors: int = 3600) -> None:
    from alphatq.agent.regression import Regression
    from alphatq.agent.replay import GAMES, MemoryReplay
    from alphatq.experiments import launch
    from alphatq.guide.actor import GuideActor
    from alphatq.guide.learner import first_state, loss

    experiment, replay = launch.resolve({"preset": "guide"}), MemoryReplay({GAMES: 10**4})
    state = first_state(experiment.guide, experiment.learner, 0)
    learner = Regression(loss, experiment.learner, replay, state)
    actor, reported = GuideActor(experiment.guide, {}, learner.weights(), replay, 0, 1), 0
    began = time.process_time()
    while (took := time.process_time() - began) < seconds:
        reported += len(pickle.dumps(actor.step()))
    episodes = replay.size(GAMES) / took
    size = sum(field.nbytes for field in (replay.sample(GAMES, 1) or {}).values())
    learner.step()  # compiles
    began = time.process_time()
    for _ in range(200):
        learner.step()
    learned = 200 * experiment.learner.batch / (time.process_time() - began)
    turns, weights = 1 / experiment.loop.report_seconds, len(pickle.dumps(learner.weights()))
    print(f"an episode is {size:,} B, and the weights {weights:,} B")
    for count in (1, actors):
        print(
            f"{count} actor(s), each second: {count * episodes:,.1f} episodes, "
            f"{count * episodes * size:,.0f} B in {count * turns:,.1f} inserts, and "
            f"{count * reported / took:,.0f} B in {count * turns:,.1f} reports"
        )
    print(f"the learner takes {learned:,.0f} episodes for each second of CPU")


def _wedge(n: int) -> Decomposition:
    """The exterior product of a vector and a 2-form."""
    triples = ((i, pair) for i in range(n) for pair in combinations(range(n), 2) if i not in pair)
    return trilinear((i, pair, frozenset((i, *pair))) for i, pair in triples)


def fine_tuning(seconds: float = 600, seeds: int = 5) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, alphatq = Path(name), [sys.executable, "-m", "alphatq"]
        for n in (5, 6):
            write_tensor(_wedge(n), folder / f"wedge{n}.npy")
        settings = ["--set", "preset=guide", "--set", "search.share=0", "--time", str(seconds)]
        subprocess.run([*alphatq, "train", name, "--run-dir", f"{name}/run", *settings], check=True)
        subprocess.run([*alphatq, "export", f"{name}/run", "-o", f"{name}/out"], check=True)
        guides = {"shipped": shipped_guide(), "tuned": Guide.read(folder / "out/guide.npz")}
    for n in (7, 8):
        tensor = _wedge(n)
        print(f"n = {n}: {tensor.dimension} variables, {len(tensor.ccz)} Toffolis")
        for name, guide in guides.items():
            budgets = (Budget(effort=30_000, seed=seed) for seed in range(seeds))
            found = (search([tensor], FACTORY, each, Engines(guide=guide))[0] for each in budgets)
            print(f"  {name}:", *(len(each.decomposition.ccz) for each in found), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    measures = {"speedup": speedup, "traffic": traffic, "fine-tuning": fine_tuning}
    parser.add_argument("measure", choices=measures)
    measures[parser.parse_args().measure]()
