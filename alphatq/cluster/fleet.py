"""Keeps a worker on each of the cluster's CPUs, and each worker busy."""

import gc
import logging
import math
import pickle
import queue
import random
import time
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError, RayTaskError

from alphatq.cluster.timetable import Timetable
from alphatq.cluster.worker import Played
from alphatq.experiments.coordinator import Coordinator, SearchTurn
from alphatq.experiments.schema import Experiment
from alphatq.experiments.tasks import SearchWork

GAMES_PER_SECOND = 10_000
"""The most that all workers together send to the replay. A learner reads no more than that."""
_MAX_HIRES = 200
"""The most workers to start at once, so that results are still taken in while a cluster grows."""
_MAX_FAILURES = 10
"""The run ends after this many exceptions in a row from one kind of turn."""
_MAX_LOSSES = 3
"""A turn is given up once it has lost so many workers, as it may be what takes their memory."""
_LARGE_FLEET, _GC_THRESHOLDS = 1000, (700, 10, 2000)
"""The turns of a large fleet hold millions of objects, and no cycles. A full collection of those
takes a second, in which no turn is handed out, so it is made rare."""

_log = logging.getLogger(__name__)


class ClusterFailure(RuntimeError):
    """A part of the cluster fails again each time that it is restarted."""


def last_line(error: BaseException) -> str:
    return str(error).strip().rpartition("\n")[2][:300]


class Publication(NamedTuple):
    """Weights in the object store."""

    reference: Any
    made: float


@dataclass(frozen=True)
class _Pickled:
    """Arrives as its task. Plain pickle is faster than Ray's, on many small objects."""

    task: SearchWork

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (pickle.dumps(self.task),)


@dataclass(eq=False)
class _Member:
    handle: Any
    ready: bool = False
    node: str | None = None
    is_spare: bool = False
    """Whether it is among the first to go, when fewer are wanted."""
    duty: float = 0.0
    """The share of its time that it owes to the search."""
    owed: float = 0.0
    """Seconds of search that it is behind by."""
    weights_made: float | None = None
    search: SearchTurn | None = None
    """The search that the member is running, if its turn is not one of play."""
    is_pressed: bool = False
    began: float = 0.0


class Fleet:
    """A worker has one turn at a time. Taking its results and sending the next costs O(1)."""

    def __init__(
        self, coordinator: Coordinator, experiment: Experiment, hire: Callable[[int], Any]
    ) -> None:
        """`hire` takes a seed, and starts a Ray actor that has the methods of `Worker`."""
        self._coordinator, self._experiment, self._hire = coordinator, experiment, hire
        self._members: dict[_Member, None] = {}
        self._idle: list[_Member] = []
        self._finished: queue.SimpleQueue[tuple[_Member, Future[Any]]] = queue.SimpleQueue()
        self._orphans: deque[SearchTurn] = deque()
        self._losses: Counter[int] = Counter()
        """By the `id` of a turn that is to be taken again, the workers that were lost in it."""
        self._timetable = Timetable()
        self._priorities = coordinator.priorities()
        self._publication: Publication | None = None
        self._cpus, self._usual_thresholds = 0, gc.get_threshold()
        self._failures = {"play": 0, "search": 0}
        self.lost = self.dropped = self.plays = 0
        """The numbers of workers lost, games that Reverb did not take, and turns of play."""

    @property
    def size(self) -> int:
        """The number of workers, with those that have yet to start."""
        return len(self._members)

    @property
    def backlog(self) -> int:
        """The number of workers that wait for their results to be taken."""
        return self._finished.qsize()

    @property
    def is_pressed(self) -> bool:
        """Whether there is a CPU for it, and a turn that comes before all play has yet to end."""
        searching = any(member.search and member.is_pressed for member in self._members)
        return bool(self._cpus and (self._coordinator.is_pressed or self._orphans or searching))

    def roles(self) -> dict[str, int]:
        """The number of workers that are doing each thing."""
        ready = sum(member.ready for member in self._members)
        searching = sum(member.search is not None for member in self._members)
        playing = ready - searching - len(self._idle)
        return {"playing": playing, "searching": searching, "waiting": len(self._idle)}

    def weights_age(self) -> float:
        """The median age, in seconds, of the weights that are being played with."""
        made = sorted(m.weights_made for m in self._members if m.weights_made and not m.search)
        return time.monotonic() - made[len(made) // 2] if made else 0.0

    def review(self, cpus: int, publication: Publication | None) -> None:
        """Hires up to `cpus` workers, shares out the search, and takes note of new weights."""
        self._publication, self._priorities = publication, self._coordinator.priorities()
        if cpus >= _LARGE_FLEET > self._cpus:
            gc.set_threshold(*_GC_THRESHOLDS)
        self._cpus = cpus
        if self.size > cpus:
            self._choose_spares()
        for _ in range(min(cpus - self.size, _MAX_HIRES)):
            member = _Member(self._hire(random.SystemRandom().getrandbits(63)))
            self._members[member] = None
            self._await(member, member.handle.ready.remote())
        ready = [member for member in self._members if member.ready]
        searchers = self._coordinator.search_share * len(ready)
        for rank, member in enumerate(ready):
            member.duty = min(1.0, max(0.0, searchers - rank))
        idle, self._idle = self._idle, []
        for member in idle:
            self._assign(member)

    def serve(self, seconds: float) -> None:
        """For this long, passes results to the coordinator and hands out the next turns."""
        deadline = time.monotonic() + seconds
        with suppress(queue.Empty):
            while (left := deadline - time.monotonic()) > 0:
                member, turn = self._finished.get(timeout=left)
                if member not in self._members:
                    continue
                try:
                    result = turn.result()
                except RayError as error:
                    self._dismiss(member, error)
                else:
                    self._take(member, result)

    def disband(self) -> None:
        for member in self._members:
            ray.kill(member.handle)
        gc.set_threshold(*self._usual_thresholds)

    def _choose_spares(self) -> None:
        """The autoscaler takes away only idle nodes, so the emptiest are given up whole."""
        crowds = Counter(member.node for member in self._members if member.ready)
        members = sorted(self._members, key=lambda each: (-crowds[each.node], each.node or ""))
        for rank, member in enumerate(members):
            member.is_spare = rank >= self._cpus
            if member.is_spare and not member.ready:
                self._release(member)

    def _release(self, member: _Member) -> None:
        del self._members[member]
        ray.kill(member.handle)

    def _await(self, member: _Member, call: Any) -> None:
        member.began = time.monotonic()
        call.future().add_done_callback(lambda turn: self._finished.put((member, turn)))

    def _take(self, member: _Member, result: Any) -> None:
        search, member.search = member.search, None
        if not member.ready:
            member.ready, member.node = True, result
            self._idle.append(member)  # the next review gives it a duty
            return
        self._failures["search" if search else "play"] = 0
        took = time.monotonic() - member.began
        # Neither a debt nor a credit may last: it would come of compiling, or of having no task.
        limit = max(self._experiment.search.seconds, self._play_seconds())
        member.owed = max(-limit, min(limit, member.owed + (member.duty - bool(search)) * took))
        if search:
            self._losses.pop(id(search), None)
            search.finish(*result)
        else:
            self._coordinator.report_play(took)
            self._take_games(result)
        self._assign(member)

    def _play_seconds(self) -> float:
        least = self._timetable.least_seconds(time.monotonic())
        return max(self._experiment.loop.report_seconds, least)

    def _take_games(self, played: Played) -> None:
        self._coordinator.report_games(played.outcomes, played.simulations)
        self._coordinator.count_games(played.unreported)
        self.plays += 1
        self.dropped += played.dropped

    def _search_for(self, member: _Member) -> SearchTurn | None:
        """Pressing turns and lost ones go to any worker, and the rest to those on duty."""
        if self._orphans:
            return self._orphans.popleft()
        on_duty = member.duty == 1 or (member.duty > 0 and member.owed > 0)
        return self._coordinator.next_turn() if on_duty or self._coordinator.is_pressed else None

    def _assign(self, member: _Member) -> None:
        if member.is_spare and self.size > self._cpus:
            self._release(member)
            return
        member.is_pressed = self._coordinator.is_pressed or bool(self._orphans)
        self._coordinator.lengthen_turns(self._timetable.least_seconds(time.monotonic()))
        member.search, latest = self._search_for(member), self._publication
        if member.search:
            self._await(member, member.handle.search.remote(_Pickled(member.search.task)))
        elif latest is None:
            self._idle.append(member)
            return
        else:
            weights = None if member.weights_made == latest.made else latest.reference
            member.weights_made, seconds = latest.made, self._play_seconds()
            games = math.ceil(GAMES_PER_SECOND * seconds / self.size)
            turn = member.handle.play.remote(seconds, self._priorities, weights, games)
            self._await(member, turn)
        self._timetable.book(time.monotonic(), self.size)

    def _dismiss(self, member: _Member, error: RayError) -> None:
        self._release(member)
        self.lost += 1
        if isinstance(error, RayTaskError):
            kind = "search" if member.search else "play"
            self._failures[kind] += 1
            if member.search:
                member.search.finish(None, time.monotonic() - member.began)
            if self._failures[kind] >= _MAX_FAILURES:
                raise ClusterFailure(f"the actors keep failing: {error}")
            if self._failures[kind] == 1:
                _log.warning("%s", error)
        elif member.search:
            self._losses[id(member.search)] += 1
            if self._losses[id(member.search)] < _MAX_LOSSES:
                self._orphans.append(member.search)
            else:
                del self._losses[id(member.search)]
                member.search.finish(None, time.monotonic() - member.began)
        _log.warning("an actor was lost: %s", last_line(error))
