"""The traffic of many actors, sent over loopback to a real Reverb server and the coordinator.

    python benchmarks/cluster_load.py launch/gf-multiplication.yaml [--also CIRCUIT...]

A real actor is timed first. Two Ray processes then stand in for all actors: for each, they sleep
through its turn, store and report games that the real one played, at its rates, and take the
weights. One of them also draws batches as a learner would.

Each target is really optimised first. After that a walk or a search comes back where it began, and
is checked in full, and each walk stores its tries. Trials come back as ties, and other turns
of search with no result.
"""

import argparse
import asyncio
import json
import os
import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import psutil
from cluster_actor_rate import Bench, bench

from alphatq.experiments import launch

_BATCHES_PER_SECOND, _KINDS_OF_ITEM = 5, 256
_MAX_ACTORS, _MAX_SECONDS = 10_000, 600


class Profile(NamedTuple):
    """What one real actor does."""

    move_seconds: float
    games_per_second: float
    reports_per_second: float
    items: dict[str, np.ndarray]
    outcomes: list[Any]
    resident: int


def profile(run: Any, brief: Any, weights: Any) -> Profile:
    """The rates are for a core of its own, once its first games have ended."""
    from alphatq.agent.replay import BEST, GAMES, MemoryReplay

    replay = MemoryReplay({GAMES: 10**5, BEST: 1})
    actor = brief.game.actor(weights, replay, 0, jobs=1)
    while replay.size(GAMES) < 4 * run.experiment.actor.batch:
        actor.step()
    began, stored, moves, outcomes = time.process_time(), replay.size(GAMES), 0, []
    while (took := time.process_time() - began) < 10 or not outcomes:
        outcomes += actor.step()
        moves += 1
    rates = (replay.size(GAMES) - stored) / took, len(outcomes) / took
    resident = psutil.Process().memory_info().rss
    return Profile(took / moves, *rates, replay.sample(GAMES, _KINDS_OF_ITEM), outcomes, resident)


class StandIns:
    """Many actors, told apart by their seeds."""

    def __init__(self, brief: Any, real: Profile, turn_seconds: float) -> None:
        from alphatq.cluster.replay import ReverbReplay
        from alphatq.experiments.games import FINE_TUNING_LAYOUT
        from alphatq.policy.graphs import validation_graphs
        from alphatq.policy.records import items_of
        from alphatq.search.graphs import Pilot, lone_walk
        from alphatq.search.policy import shipped_policy

        walked = lone_walk(Pilot(shipped_policy(), True), 10**8, validation_graphs()[0], 0)
        self._tries, self._turn_seconds = items_of(walked.tries), turn_seconds
        self._fine_tuning_replay = ReverbReplay(replace(brief.replay, layout=FINE_TUNING_LAYOUT))
        self._real, self._game = real, brief.game
        self._replay, self._pool = ReverbReplay(brief.replay), ThreadPoolExecutor(4)
        self._rng, self._idle_since = np.random.default_rng(), dict[int, float]()
        self._times: dict[str, list[float]] = defaultdict(list)

    def _timed(self, name: str, call: Any, *arguments: Any) -> None:
        began = time.monotonic()
        if call(*arguments) is not None or name == "insert":
            self._times[name].append(time.monotonic() - began)

    async def _work(self, seed: int, seconds: float) -> None:
        if seed in self._idle_since:
            self._times["wait"].append(time.monotonic() - self._idle_since[seed])
        await asyncio.sleep(seconds)

    async def ready(self, seed: int) -> None:
        pass

    def _length_of(self, task: Any) -> float:
        from alphatq.experiments.tasks import Optimization
        from alphatq.experiments.tuning import EFFORT_PER_SECOND

        if isinstance(task, Optimization) and task.options.effort:
            return task.options.effort / EFFORT_PER_SECOND
        return getattr(task, "seconds", self._turn_seconds)

    def _result_of(self, task: Any) -> Any:
        from alphatq.agent.replay import TRIES
        from alphatq.experiments.learning_tasks import Trial
        from alphatq.experiments.tasks import GraphWalks, Searched, TensorSearch
        from alphatq.search import Found

        if isinstance(task, TensorSearch):
            found = [Found(each, "search", 0) for each in task.known or task.starts]
            return Searched(found, dict(task.populations))
        if isinstance(task, Trial):
            return [0.0] * len(task.matches)
        if not isinstance(task, GraphWalks):
            return None
        self._timed("insert", self._fine_tuning_replay.add, TRIES, self._tries)
        return [walk(np.ones(1, np.int64)) for walk in task.walks]

    async def search(self, seed: int, task: Any) -> Any:
        seconds = self._length_of(task)
        await self._work(seed, seconds)
        result = await asyncio.wrap_future(self._pool.submit(self._result_of, task))
        self._idle_since[seed] = time.monotonic()
        return result, seconds

    async def play(
        self, seed: int, seconds: float, priorities: Any, weights: Any, most_games: int
    ) -> Any:
        from alphatq.cluster.worker import Played

        real = self._real
        seconds = real.move_seconds * np.ceil(seconds / real.move_seconds)
        await self._work(seed, seconds)
        if stored := min(self._rng.poisson(real.games_per_second * seconds), most_games):
            rows = self._rng.integers(_KINDS_OF_ITEM, size=stored)
            store = partial(self._timed, "insert", self._replay.add, "games")
            await asyncio.wrap_future(
                self._pool.submit(lambda: store({k: v[rows] for k, v in real.items.items()}))
            )
        count = self._rng.poisson(real.reports_per_second * seconds)
        reported = self._game.worth_reporting(random.choices(real.outcomes, k=count), most_games)
        self._idle_since[seed] = time.monotonic()
        return Played([_copy(each) for each in reported], 0, 0, count - len(reported))

    async def learn(self, count: int, seconds: float, pause: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            draw = asyncio.to_thread(self._timed, "sample", self._replay.sample, "games", count)
            await asyncio.gather(draw, asyncio.sleep(pause))

    async def times(self) -> dict[str, list[float]]:
        """Since it was last asked."""
        times, self._times = self._times, defaultdict(list)
        return times

    async def process(self) -> int:
        return os.getpid()


def _copy(outcome: Any) -> Any:
    """Equal objects would travel as one, and be checked once."""
    return replace(outcome, decomposition=replace(outcome.decomposition))


def _handle(host: Any, seed: int) -> SimpleNamespace:
    names = ("ready", "play", "search")
    calls = {name: partial(getattr(host, name).remote, seed) for name in names}
    return SimpleNamespace(**{name: SimpleNamespace(remote=call) for name, call in calls.items()})


def _cpu_seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def load(setting: Bench, real: Profile, actors: int, seconds: float) -> dict[str, Any]:
    import ray

    from alphatq.cluster.buffers import Outbox
    from alphatq.cluster.fleet import Fleet, Publication
    from alphatq.cluster.replay import ReverbReplay
    from alphatq.cluster.timetable import TURNS_PER_SECOND
    from alphatq.experiments.loop import Every
    from alphatq.experiments.tasks import perform

    run, brief, weights, reverb = setting
    experiment, replay = run.experiment, ReverbReplay(brief.replay)
    remote = ray.remote(num_cpus=0, max_concurrency=_MAX_ACTORS)(StandIns)
    hosts = [remote.remote(brief, real, experiment.search.seconds) for _ in range(2)]
    parts = {
        "coordinator": [psutil.Process()],
        "reverb": [psutil.Process(reverb.process.pid)],
        "stand_ins": [psutil.Process(ray.get(host.process.remote())) for host in hosts],
    }
    lessons = Outbox(replay)
    coordinator = brief.game.coordinator(run, lessons)
    while coordinator.is_optimizing:
        turn = coordinator.next_turn(2)
        turn.finish(*perform(turn.task, 2, threading.Event(), replay))
    fleet = Fleet(coordinator, experiment, lambda seed: _handle(hosts[seed % 2], seed))
    report, saving = (
        Every(experiment.loop.report_seconds),
        Every(experiment.loop.checkpoint_seconds),
    )
    latest = Publication(ray.put(weights), time.monotonic())

    def direct(seconds: float) -> None:
        nonlocal latest
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            fleet.review(actors, latest)
            fleet.serve(1)
            coordinator.teach(32)
            side.submit(lessons.flush)
            if saving.due():
                coordinator.save()
            if report.due():
                coordinator.publish()
                latest = Publication(ray.put(weights), time.monotonic())

    def counters() -> dict[str, float]:
        inserts = replay.census()[0]["games"].inserts
        sent = psutil.net_io_counters(pernic=True)["lo"].bytes_sent / 1e6
        cpu = {f"{name}_cpus": _cpu_seconds(processes) for name, processes in parts.items()}
        return {
            "games": run.progress.games,
            "inserts": inserts,
            "plays": fleet.plays,
            "megabytes": sent,
            **cpu,
        }

    batch = int(experiment.learner.batch * experiment.learner.games_share)
    with ThreadPoolExecutor(1) as side:
        direct(experiment.search.seconds + actors / TURNS_PER_SECOND)
        ray.get([host.times.remote() for host in hosts])
        hosts[0].learn.remote(batch, seconds, 1 / _BATCHES_PER_SECOND)
        began, before = time.monotonic(), counters()
        direct(seconds)
        after, elapsed = counters(), time.monotonic() - began
    times = ray.get([host.times.remote() for host in hosts])
    result: dict[str, Any] = {"actors": fleet.size, "lost": fleet.lost, "backlog": fleet.backlog}
    result["turns"] = sum(len(host["wait"]) for host in times) / elapsed
    result["offered_games"] = fleet.roles()["playing"] * real.games_per_second
    result |= {name: (after[name] - before[name]) / elapsed for name in after}
    for name in ("wait", "insert", "sample"):
        if found := [each for host in times for each in host[name]]:
            result[f"{name}_ms_p50_p99"] = [
                round(1000 * q) for q in np.quantile(found, (0.5, 0.99))
            ]
    for name in ("coordinator", "reverb"):
        result[f"{name}_mib"] = parts[name][0].memory_info().rss >> 20
    for host in hosts:
        ray.kill(host)
    return result | {"load": os.getloadavg()[0]}


def sampling(setting: Bench) -> dict[str, float]:
    """The most that one learner host can draw, and what that costs the server."""
    from alphatq.cluster.replay import ReverbReplay

    replay, server = (
        ReverbReplay(setting.brief.replay),
        [psutil.Process(setting.reverb.process.pid)],
    )
    began, own, served, drawn = time.monotonic(), time.process_time(), _cpu_seconds(server), 0
    while time.monotonic() < began + 5:
        drawn += 128 * bool(replay.sample("games", 128))
    return {
        "samples": drawn / (time.monotonic() - began),
        "samples_per_client_cpu": drawn / (time.process_time() - own),
        "samples_per_server_cpu": drawn / (_cpu_seconds(server) - served),
    }


def show(figures: dict[str, Any]) -> None:
    rounded = {name: round(x, 3) if isinstance(x, float) else x for name, x in figures.items()}
    print(json.dumps(rounded), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("launch_file", type=Path)
    parser.add_argument("--also", nargs="+", default=[], help="More targets, such as netlists.")
    parser.add_argument("--actors", type=int, nargs="+", default=[36, 360, 3600])
    parser.add_argument("--seconds", type=float, default=40, help="For each number of actors.")
    options = parser.parse_args()
    if max(options.actors) > _MAX_ACTORS or options.seconds > _MAX_SECONDS:
        parser.error(f"at most {_MAX_ACTORS} actors and {_MAX_SECONDS} seconds")
    os.environ["PJRT_NPROC"] = "1"
    targets = launch.resolve({}, options.launch_file).model_dump()["targets"]
    with bench(options.launch_file, {"targets": [*targets, *options.also]}) as setting:
        import jax
        import ray

        # In another process, so that the coordinator's memory is its own.
        real = ray.get(ray.remote(max_calls=1)(profile).remote(*setting[:3]))
        weight_bytes = sum(each.nbytes for each in jax.tree.leaves(setting.weights.params))
        show(
            {
                "actor_mib": real.resident >> 20,
                "move_seconds": real.move_seconds,
                "games_per_second": real.games_per_second,
                "item_bytes": sum(each[0].nbytes for each in real.items.values()),
                "weight_bytes": weight_bytes,
            }
        )
        for actors in options.actors:
            show(load(setting, real, actors, options.seconds))
        show(sampling(setting))


if __name__ == "__main__":
    main()
