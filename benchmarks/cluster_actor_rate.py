"""One actor's simulations a second, in this process and on Ray, in alternating rounds.

    python benchmarks/cluster_actor_rate.py launch/cpu-small.yaml

On Ray it has one thread, takes its turns from the real fleet, loads new weights for each, and
stores its games in a real Reverb server. In this process it has JAX's default threads.
"""

import argparse
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from alphatq.cluster.servers import LocalReverb, ray_cluster
from alphatq.experiments import launch, run_directory

_FIRST_STEPS = 500


class Bench(NamedTuple):
    """A new run of a launch file, on a local Ray and a local Reverb server."""

    run: run_directory.Run
    brief: Any
    weights: Any
    reverb: LocalReverb


def _first_weights(game: Any) -> Any:
    """After some steps on demonstrations, so that games are as long as in a real run."""
    from alphatq.agent.replay import BEST, GAMES, MemoryReplay

    learner = game.learner(MemoryReplay({GAMES: 1, BEST: 1}), 0, None)
    for _ in range(_FIRST_STEPS):
        learner.step()
    return learner.weights()


@contextmanager
def bench(file: Path, overrides: dict[str, Any]) -> Iterator[Bench]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        run = stack.enter_context(run_directory.start(folder, launch.resolve(overrides, file)))
        reverb = LocalReverb(folder / "replay", **run.experiment.replay.model_dump())
        stack.callback(reverb.close)
        stack.enter_context(ray_cluster("local"))
        import ray

        from alphatq.cluster.driver import brief_of
        from alphatq.cluster.replay import ReverbReplay

        brief = brief_of(run, [f"127.0.0.1:{reverb.port}"])
        with closing(ReverbReplay(brief.replay)) as replay:
            replay.check(120)
        weights = ray.get(ray.remote(max_calls=1)(_first_weights).remote(brief.game))
        yield Bench(run, brief, weights, reverb)


def compare(setting: Bench, rounds: int) -> None:
    import ray

    from alphatq.agent.replay import MemoryReplay
    from alphatq.cluster.fleet import Fleet, Publication
    from alphatq.cluster.worker import Worker

    run, brief, weights, _ = setting
    replay = MemoryReplay(run.experiment.replay.model_dump())
    actor = brief.game.actor(weights, replay, 0, jobs=1)
    coordinator = brief.game.coordinator(run, replay)
    worker = ray.remote(num_cpus=1)(Worker).remote(brief, 0)
    fleet = Fleet(coordinator, run.experiment, lambda seed: worker)

    def take_turn(publish: bool) -> None:
        plays = fleet.plays
        while fleet.plays == plays:
            fleet.review(1, Publication(ray.put(weights), time.monotonic()) if publish else None)
            fleet.serve(0.1)

    def on_ray() -> float:
        began, before = time.monotonic(), run.progress.simulations
        take_turn(publish=True)
        take_turn(publish=False)  # with no weights to play with, it rests after this one
        return (run.progress.simulations - before) / (time.monotonic() - began)

    def here(seconds: float) -> float:
        began, before = time.monotonic(), actor.simulations
        while time.monotonic() < began + seconds:
            coordinator.report_games(actor.step(), 0)
        return (actor.simulations - before) / (time.monotonic() - began)

    seconds = 2 * run.experiment.loop.report_seconds
    on_ray(), here(1)  # compiles
    ratios = []
    for _ in range(rounds):
        local, remote = here(seconds), on_ray()
        ratios.append(remote / local)
        print(f"here {local:,.0f}/s, on Ray {remote:,.0f}/s, load {os.getloadavg()[0]:.1f}")
    low, high = min(ratios), max(ratios)
    print(f"Ray keeps {statistics.median(ratios):.0%} (median; {low:.0%} to {high:.0%})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("launch_file", type=Path)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    with bench(options.launch_file, {"agent_only": True}) as made:
        compare(made, options.rounds)
