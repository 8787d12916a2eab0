"""Decides which engine works on which tensor next, by what each has been gaining."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from alphatq.search import engines, tuning
from alphatq.search.examination import Findings, examine
from alphatq.search.fields.interpolation import useful_rings
from alphatq.search.fields.rings import multiplication_tensor
from alphatq.search.population import Population
from alphatq.search.problem import Problem
from alphatq.search.scheduler import Job, Scheduler
from alphatq.search.shares import CREDITS, shares
from alphatq.search.summands import evident_summands
from alphatq.search.tasks import Engine, Engines, TaskContext, TaskResult
from alphatq.tensors import CostModel, Decomposition, Embedding


class TensorScheduler(Scheduler[Problem]):
    def __init__(
        self,
        tensors: Sequence[Decomposition],
        model: CostModel,
        seed: int,
        handed: Engines,
        persistent: bool,
        known: Sequence[Decomposition] = (),
    ) -> None:
        """If `persistent`, it goes on with problems that have stopped gaining."""
        super().__init__(seed)
        self.roots = [Problem(tensor, model) for tensor in tensors]
        for root, decomposition in zip(self.roots, known, strict=False):
            root.known = decomposition
            root.offer(decomposition, "input")
        self._model, self._handed, self._persistent = (
            model,
            replace(handed, workers=None, populations=None),
            persistent,
        )
        self._populations = handed.populations or {}
        self._known: dict[Decomposition, Problem] = {}
        self._unsplit: Iterator[Problem] = iter(self.roots)
        self._open = self.roots[::-1]
        self._unexamined: list[Problem] = []
        self._users: dict[Problem, list[Problem]] = {}
        """For a ring that is nobody's summand, the fields that are built from it."""

    def _problem(self, tensor: Decomposition) -> Problem:
        """Equal tensors are solved once."""
        if tensor not in self._known:
            self._known[tensor] = Problem(tensor, self._model)
            self._unexamined.append(self._known[tensor])
        return self._known[tensor]

    def _split(self, problem: Problem, summands: list[Embedding]) -> None:
        problem.parts = [(summand, self._problem(summand.inner)) for summand in summands]
        for into, part in problem.parts:
            if problem.known is not None:
                others = [image for each in summands if each is not into for image in each.images]
                part.known = into.project(problem.known, others)
            self._users.pop(part, None)
            part.demand += max(problem.demand, 1)
            self._enqueue(part)

    def _examined(self, problem: Problem, findings: Findings) -> str | None:
        if findings.summands:
            self._split(problem, findings.summands)
            return "summands"
        problem.examined, problem.product = True, findings.product
        problem.slices = findings.slices
        if problem.start in self._populations:
            self._populations[problem.start].settle_in(problem)
        problem.take_known()
        problem.bound = max(problem.bound, findings.slices, findings.bound)
        if findings.merged and problem.offer(findings.merged, "toffoli") and problem.scheme:
            problem.schemes.add(problem.scheme)
        if findings.shortest:
            problem.offer(findings.shortest, "exact")
            if self._model is CostModel.NONE:
                problem.bound = len(findings.shortest.t)
        if problem.product:
            problem.offer(problem.product.schoolbook(), "field")
            for ring in useful_rings(problem.product.degree):
                tensor = multiplication_tensor(ring)
                if tensor not in self._known:
                    self._users[self._problem(tensor)] = []
                problem.rings[ring] = self._known[tensor]
                self._users.get(problem.rings[ring], []).append(problem)
                problem.rings[ring].demand += 1
            if not problem.rings:  # a degree so high that the small rings cannot cover it
                problem.product = None
        self._enqueue(problem)
        return problem.engine

    def _wanted(self, problem: Problem) -> bool:
        if problem in self._users:  # its Toffoli scheme is wanted too, whatever the cost model
            if not any(map(self._wanted, self._users[problem])):
                return False
        elif problem.solved:
            return False
        patience = tuning.PATIENCE_IN_WALKS * problem.walk_work
        patience = min(max(patience, tuning.LEAST_PATIENCE), tuning.MOST_PATIENCE)
        return self._persistent or problem.idle < patience

    def _scale(self, problem: Problem) -> float:
        """How much work without a gain moves a problem one step back in the queue."""
        size: float = problem.walk_work
        fields, d = self._users.get(problem), problem.start.dimension
        if fields is not None and problem.idle < tuning.RING_PATIENCE * d**2:
            size = max([size, *(tuning.RING_HEAD_START * field.walk_work for field in fields)])
        elif fields is not None:
            size *= min(1, d / tuning.SETTLED_RING_DIMENSION) ** tuning.SETTLED_RING_EXPONENT
        return float((size * max(problem.demand, 1)) ** tuning.QUEUE_EXPONENT)

    def _staleness(self, problem: Problem) -> float:
        return problem.idle / self._scale(problem)

    def _enqueue(self, problem: Problem) -> None:
        if problem.examined:
            super()._enqueue(problem)

    def next_job(self) -> Job | None:
        if self._unexamined:
            problem = self._unexamined.pop()
            return Job(
                partial(examine, problem.start, self._model), partial(self._examined, problem)
            )
        if root := next(self._unsplit, None):
            return Job(partial(evident_summands, root.start), partial(self._joined, root))
        return super().next_job()

    def populations(self) -> dict[Decomposition, Population]:
        return {
            tensor: Population.of(each) for tensor, each in self._known.items() if each.examined
        }

    def costs(self) -> list[int]:
        return [root.cost() for root in self.roots]

    def is_done(self) -> bool:
        while self._open and self._open[-1].parts is not None:
            if not all(leaf.examined and leaf.solved for leaf in self._open[-1].leaves()):
                break
            self._open.pop()
        return not self._open

    def _joined(self, root: Problem, summands: list[Embedding]) -> str:
        self._split(root, summands)
        return "summands"

    def _engine_job(self, problem: Problem) -> Job | None:
        offered = shares(problem, self._handed)
        if problem.solved:
            offered = {
                e: share
                for e, share in offered.items()
                if CREDITS[e] in ("toffoli", "guide") or e is engines.field_scheme
            }
        if not offered:
            return None
        advance = problem.walk_work  # charged now, so that other cores spread over other work
        least = advance / tuning.ADVANCE_DIVISOR
        engine = min(offered, key=lambda e: (problem.effort[e.__name__] + least) / offered[e])
        context = TaskContext(random.Random(self._rng.getrandbits(64)), self.stop, self._handed)
        problem.effort[engine.__name__] += advance
        problem.idle += advance
        self._enqueue(problem)
        return Job(engine(problem, context), partial(self._finished, problem, engine, advance))

    def _finished(
        self, problem: Problem, engine: Engine, advance: int, result: TaskResult
    ) -> str | None:
        name, credit = engine.__name__, CREDITS[engine]
        self.work += result.work
        problem.effort[name] += result.work - advance
        problem.idle = max(0, problem.idle + result.work - advance)
        gained = False
        for found in result.found:
            gained |= problem.offer(found, credit)
            if result.terrain:
                problem.guided.add(found, result.stalls, result.terrain)
            problem.keep(found, result.stalls)
        if gained:
            problem.effort[name] //= tuning.FORGIVENESS
            for hopeful in (problem, *self._users.get(problem, ())):
                hopeful.idle = 0
                self._enqueue(hopeful)
        self._enqueue(problem)
        return credit if gained else None
