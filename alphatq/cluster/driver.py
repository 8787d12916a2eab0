"""`alphatq train --ray`: the one process that writes the run, and directs all the others."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from statistics import fmean

import ray

from alphatq.agent.replay import BEST, GAMES
from alphatq.cluster.buffers import Outbox
from alphatq.cluster.chart import SaveRequest, WantedActors, linger
from alphatq.cluster.fleet import Fleet
from alphatq.cluster.learning import Learning, NoLearning
from alphatq.cluster.replay import ReplayAddress, ReverbReplay
from alphatq.cluster.reverb_protocol import TableInfo
from alphatq.cluster.servers import PATIENCE_SECONDS, LocalReverb
from alphatq.cluster.telemetry import Readings, Telemetry
from alphatq.cluster.worker import Brief, Worker, use_one_cpu
from alphatq.errors import InputError
from alphatq.experiments.games import game_of
from alphatq.experiments.loop import Every
from alphatq.experiments.run_directory import Run
from alphatq.experiments.search_coordinator import SearchCoordinator

_REVIEW_SECONDS = 1.0
_LESSONS_PER_REVIEW = 32
_TELEMETRY_SECONDS = 3.0


def brief_of(run: Run, servers: Sequence[str]) -> Brief:
    game, experiment = game_of(run), run.experiment
    inputs = [target.input.digest() for target in run.targets]
    owner = repr((inputs, experiment.gadgets.value, experiment.seed, experiment.agent_only))
    replay = ReplayAddress(tuple(servers), game.layout() if game else {}, owner)
    return Brief(game, replay)


class Driver:
    """Only `_attend_replay` talks to Reverb, on a thread, so a dead server holds nothing up."""

    def __init__(
        self, run: Run, brief: Brief, hosts: int | None, revive_replay: Callable[[], None]
    ) -> None:
        self._run, self._brief, self._revive_replay = run, brief, revive_replay
        game = brief.game
        self._learning = Learning(run, game, brief.replay, hosts) if game else NoLearning(run)
        run.progress.step = self._learning.step
        self._replay = ReverbReplay(brief.replay)
        self._lessons = Outbox(self._replay)
        self._coordinator = game.coordinator(run, self._lessons) if game else SearchCoordinator(run)
        shared, worker = ray.put(brief), ray.remote(num_cpus=1)(Worker)
        self._fleet = Fleet(
            self._coordinator, run.experiment, lambda seed: worker.remote(shared, seed)
        )
        self._census: list[dict[str, TableInfo]] | None = None
        self._losses: dict[str, float] = {}
        self._starved: deque[float] = deque(maxlen=10)
        self._began: float | None = None
        self._telemetry = Telemetry(run)

    def train(
        self, interrupted: Callable[[], bool], on_report: Callable[[dict[str, float]], None]
    ) -> None:
        with closing(self._replay), ThreadPoolExecutor(1) as side:
            on_report(self._coordinator.publish())
            self._learning.start()
            finished = False
            try:
                self._direct(side, interrupted, on_report)
                finished = not interrupted()
            finally:
                self._fleet.disband()
                self._coordinator.save()
                self._learning.finish()
                self._take_turns()
                self._run.progress.step = self._learning.step
                finished &= not self._learning.error
                on_report(self._coordinator.publish(finished))
        if self._learning.error:
            raise self._learning.error
        if finished and not self._run.shelf.is_behind:
            self._telemetry.record({"finished": 1})
            linger(interrupted)

    def _direct(
        self,
        side: ThreadPoolExecutor,
        interrupted: Callable[[], bool],
        on_report: Callable[[dict[str, float]], None],
    ) -> None:
        report, scrape = Every(self._run.experiment.loop.report_seconds), Every(_TELEMETRY_SECONDS)
        saving = Every(self._run.experiment.loop.checkpoint_seconds)
        wanted, chore = WantedActors(), side.submit(self._attend_replay)
        request = SaveRequest(self._run.shelf, self._learning, self._coordinator.save)
        while not interrupted() and not self._over():
            cpus = wanted.among(int(ray.cluster_resources().get("CPU", 0)))
            self._fleet.review(cpus, self._learning.publication)
            self._fleet.serve(_REVIEW_SECONDS)
            self._take_turns()
            if chore.done():
                chore.result()
                self._coordinator.teach(_LESSONS_PER_REVIEW)
                chore = side.submit(self._attend_replay)
            if report.due():
                on_report(self._coordinator.publish())
            if saving.due():
                self._coordinator.save()
            request.attend()
            if scrape.due():
                self._telemetry.record(self._readings())

    def _over(self) -> bool:
        fleet = self._fleet
        if self._learning.error:
            return True
        if self._began is None and self._is_under_way():
            self._began = time.monotonic()
        if not self._has_ended():
            return False
        self._coordinator.wind_up()
        return not fleet.is_pressed

    def _is_under_way(self) -> bool:
        """Whether both sides have compiled, or with no learner, each target has been optimised."""
        if not self._run.has_a_learner:
            return not (self._coordinator.is_optimizing or self._fleet.is_pressed)
        return bool(self._losses and (self._fleet.plays or not self._fleet.size))

    def _has_ended(self) -> bool:
        experiment = self._run.experiment
        if experiment.steps is None and experiment.time is None:
            return self._coordinator.all_solved
        if not self._run.has_a_learner and self._coordinator.all_solved:
            return True
        elapsed = 0.0 if self._began is None else time.monotonic() - self._began
        is_late = experiment.time is not None and elapsed >= experiment.time
        return is_late or not self._learning.is_alive()

    def _take_turns(self) -> None:
        while self._learning.turns:
            if (turn := self._learning.turns.popleft()).losses:
                self._coordinator.report_losses(turn.step, turn.losses)
                self._losses = turn.losses
                self._starved.append(turn.starved)

    def _attend_replay(self) -> None:
        self._revive_replay()
        self._lessons.flush()
        self._census = self._replay.census()

    def _readings(self) -> Readings:
        fleet, census = self._fleet, self._census
        readings: Readings = {
            "finished": 0,
            "learner_restarts": self._learning.restarts,
            "learner_loss": self._losses,
            "learner_starved_ratio": fmean(self._starved or [0]),
            "actors": fleet.roles(),
            "actors_lost": fleet.lost,
            "coordinator_backlog": fleet.backlog,
            "weights_age_seconds": fleet.weights_age(),
            "replay_dropped": fleet.dropped,
        }
        if census is None:
            return readings
        totals = {
            f"replay_{field}": {
                table: sum(getattr(tables[table], field) for tables in census)
                for table in (GAMES, BEST)
            }
            for field in TableInfo._fields
        }
        down = len(self._brief.replay.servers) - len(census)
        return {**readings, **totals, "replay_servers_down": down}


def _await_own(server: LocalReverb, replay: ReverbReplay) -> None:
    """A large checkpoint takes long to load, so it has as long as it stays alive."""
    while server.process.poll() is None:
        with suppress(InputError):
            return replay.check(1)
    raise InputError("the Reverb server did not start: this file has its output", server.log)


def train(
    run: Run,
    interrupted: Callable[[], bool],
    on_report: Callable[[dict[str, float]], None],
    *,
    reverb: Sequence[str] = (),
    learner_hosts: int | None = None,
) -> None:
    """Like `loop.train`, on the Ray that this process has joined.

    With no `reverb` servers, it runs one of its own, whose checkpoints go in the run directory.
    """
    use_one_cpu()
    with ExitStack() as stack:
        own = None
        if not reverb:
            pace, sizes = run.experiment.loop, run.experiment.replay.model_dump()
            if run.experiment.trains == "guide":
                sizes["samples_per_insert"] = run.experiment.samples_per_episode
            own = LocalReverb(
                run.path / "replay", checkpoint_seconds=pace.checkpoint_seconds, **sizes
            )
            stack.callback(own.close)
            reverb = [f"{ray.util.get_node_ip_address()}:{own.port}"]
        brief = brief_of(run, reverb)
        with closing(ReverbReplay(brief.replay)) as replay:
            if own:
                _await_own(own, replay)
            else:
                replay.check(PATIENCE_SECONDS)
        revive = own.revive if own else lambda: None
        Driver(run, brief, learner_hosts, revive).train(interrupted, on_report)
