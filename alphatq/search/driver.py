"""Runs the scheduler's jobs on threads or on a cluster, within a budget."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from typing import Any

from alphatq.search import tuning
from alphatq.search.problem import Problem
from alphatq.search.scheduler import Job, Scheduler
from alphatq.search.tasks import Engines, Workers
from alphatq.search.tensor_scheduler import TensorScheduler
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.bounds import check_bound
from alphatq.tensors.stopwatch import Stopwatch

WORK_PER_STEP = 10**5
"""A step of effort is this much work. A unit of work takes about a nanosecond."""
_SPARE_JOBS = 1
"""On a cluster, one more job waits in Ray's queue, so that a free core finds it at once."""
_REPRODUCIBLE_WINDOW = 8
"""With a given effort, each job is chosen knowing the results of all but this many before it."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """With neither `seconds` nor `effort`, the search ends when it stops gaining."""

    seconds: float | None = None
    effort: int | None = None
    """Steps. Without `seconds`, the result then depends on the seed alone."""
    seed: int = 0
    jobs: int | None = None
    """Threads, or one for each core."""
    interrupt: threading.Event = field(default_factory=threading.Event)
    """Set it to end the search with the best so far."""
    share: float = 1.0
    """With neither `seconds` nor `effort`, the part of the usual limit on work that it may use."""
    trades: bool = False
    """Whether costlier decompositions are wanted too, for their fewer two-qubit gates."""

    def part(self, share: float) -> "Budget":
        seconds = self.seconds and self.seconds * share
        effort = self.effort and round(self.effort * share)
        return replace(self, seconds=seconds, effort=effort, share=self.share * share)


@dataclass(frozen=True)
class Found:
    decomposition: Decomposition
    """Checked exactly against its tensor, and never costlier than the start."""
    engine: str
    """What found it, or its summands: `input` if nothing did."""
    lower_bound: int
    others: tuple[Decomposition, ...] = ()
    """Other decompositions, no cheaper, that may take fewer two-qubit gates."""


Observer = Callable[[list[int], str], None]
"""Takes each problem's cost, and the engine that has just lowered one."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Run:
    def __init__(
        self, scheduler: Scheduler[Any], budget: Budget, observer: Observer | None
    ) -> None:
        self.scheduler, self.budget, self.observer = scheduler, budget, observer
        self.clock, self.running = Stopwatch(), dict[Future[Any], Job]()
        self._quiet_until = 0.0

    def _late(self) -> bool:
        seconds = self.budget.seconds
        return self.budget.interrupt.is_set() or (
            seconds is not None and self.clock.read() >= seconds
        )

    def _spent(self) -> bool:
        if self.budget.effort is not None:
            return self.scheduler.work >= self.budget.effort * WORK_PER_STEP
        limit = self.budget.share * tuning.UNBUDGETED_WORK
        return self.budget.seconds is None and self.scheduler.work >= limit

    def _finish(self, future: Future[Any]) -> None:
        engine = self.running.pop(future).finish(future.result())
        if engine and self.observer and (now := time.monotonic()) >= self._quiet_until:
            self.observer(self.scheduler.costs(), engine)
            if (took := time.monotonic() - now) > 1e-3:
                self._quiet_until = now + 30 * took

    def run(self, submit: Callable[[Any], Future[Any]], width: Callable[[], int]) -> None:
        """`width` says how many jobs can run at once, which may change on a cluster."""
        in_order = self.budget.effort is not None
        while not self._late() and not self._spent():
            window = _REPRODUCIBLE_WINDOW if in_order else width()
            while len(self.running) < window and (job := self.scheduler.next_job()):
                self.running[submit(job.run)] = job
            if not self.running or self.scheduler.is_done():
                return
            awaited = list(self.running)[: 1 if in_order else None]
            for future in wait(awaited, timeout=0.02, return_when=FIRST_COMPLETED).done:
                self._finish(future)
        if self._late() or not in_order:  # what was cut short still counts
            self.scheduler.stop[0] = 1
            for future in list(self.running):
                if not future.cancel():
                    self._finish(future)


def run_scheduler(
    scheduler: Scheduler[Any], budget: Budget, workers: Workers | None, observer: Observer | None
) -> None:
    run, threads = _Run(scheduler, budget, observer), budget.jobs or cores()
    pool = ThreadPoolExecutor(threads)
    try:
        with run.clock:
            if workers is None:
                run.run(pool.submit, lambda: threads)
            else:
                run.run(workers.submit, lambda: budget.jobs or workers.count + _SPARE_JOBS)
    finally:
        scheduler.stop[0] = 1
        pool.shutdown(cancel_futures=True)


def _found(root: Problem, trades: bool) -> Found:
    decomposition, engine = root.result()
    if decomposition is not root.start and not decomposition.same_tensor(root.start):
        raise AssertionError("the joined summands do not give the tensor")
    bound = root.lower_bound() if root.parts is not None else 0
    check_bound(bound, decomposition.cost(root.model))
    return Found(decomposition, engine, bound, root.alternatives(trades) if root.parts else ())


def search(
    tensors: Sequence[Decomposition],
    model: CostModel,
    budget: Budget,
    engines: Engines | None = None,
    observer: Observer | None = None,
    known: Sequence[Decomposition] = (),
) -> list[Found]:
    """Looks for cheaper decompositions, starting from the given ones and any `known` for each."""
    persistent = budget.seconds is not None or budget.effort is not None
    handed = engines or Engines()
    scheduler = TensorScheduler(tensors, model, budget.seed, handed, persistent, known)
    run_scheduler(scheduler, budget, handed.workers, observer)
    if handed.populations is not None:
        handed.populations.update(scheduler.populations())
    return [_found(root, budget.trades) for root in scheduler.roots]
