"""The engines' lasting work on one target: its tensors, its graphs, and its circuits."""

import random
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from alphatq.circuits import Circuit
from alphatq.circuits.price import Price
from alphatq.cost_model import CostModel
from alphatq.experiments import tuning
from alphatq.experiments.accounts import Account
from alphatq.experiments.archive import Finder, WrongDecomposition
from alphatq.experiments.run_directory import Run
from alphatq.experiments.tasks import (
    GraphWalks,
    Optimization,
    Optimum,
    Searched,
    SearchWork,
    TensorSearch,
)
from alphatq.experiments.variants import ArchivedVariant
from alphatq.options import Options
from alphatq.resynthesis import needs_trails, quick_difference
from alphatq.search import Population
from alphatq.search.graphs import Graph, GraphProblem, GraphWalker, LastingWalk, Lineage, Walked
from alphatq.tensors import Decomposition


class Errand(NamedTuple):
    task: SearchWork
    seconds: float
    """About how long it will take."""
    finish: Callable[[Any], float]
    """Takes the task's result, or None if it was lost, and gives its gain."""


class Workplace(NamedTuple):
    """One target of a run."""

    run: Run
    target: int
    rng: random.Random
    age: Callable[[], float]

    @property
    def price(self) -> Price:
        return self.run.price_of(self.target)

    @property
    def leader(self) -> ArchivedVariant:
        return self.run.variants[self.target].leader(self.price)

    @property
    def best(self) -> float:
        return self.leader.prices(self.price)[0]

    @property
    def worth(self) -> float:
        """Up to 1. A small target has few other circuits, and they are soon found."""
        return min(self.leader.cost / tuning.COST_OF_FULL_HOPE, 1) ** 2

    @property
    def turn_seconds(self) -> float:
        return self.run.experiment.search.seconds

    def gain_since(self, before: float) -> float:
        return max(before - self.best, 0) / before if before else 0.0


class Effort(ABC):
    """One engine's work on one target."""

    def __init__(self, place: Workplace) -> None:
        self._place, self.account = place, Account()
        self.seconds = place.turn_seconds
        """The length of its next turn."""

    @abstractmethod
    def hope(self) -> float:
        """Up to 1, its share of the time among efforts that gain nothing. 0 if it has no work."""

    @abstractmethod
    def errand(self, cores: int) -> Errand: ...


class TensorEffort(Effort):
    """The search on the tensors of each variant that could still win."""

    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.populations: dict[str, dict[Decomposition, Population]] = defaultdict(dict)
        """By the digest of a variant's tensors."""
        self._accounts: dict[int, Account] = defaultdict(Account)
        self._settled: set[int] = set()

    def _closeness(self) -> dict[ArchivedVariant, float]:
        """For each variant that could still win: 1 for the leader, and less the further behind."""
        place, variants = self._place, self._place.run.variants[self._place.target]
        if variants.later and place.price.needs_the_circuit:
            return {}
        best, prices = place.best, {each: each.prices(place.price) for each in variants}
        return {
            variant: (best / now) ** tuning.CLOSENESS_EXPONENT
            for variant, (now, floor) in prices.items()
            if floor < best and variant.number not in self._settled
        }

    def hope(self) -> float:
        return self._place.worth * max(self._closeness().values(), default=0.0)

    def errand(self, cores: int) -> Errand:
        closeness, seconds = self._closeness(), self.seconds

        def rate(variant: ArchivedVariant) -> float:
            return closeness[variant] * self._accounts[variant.number].rate(tuning.HOPE, seconds)

        return self.errand_on(max(closeness, key=rate), seconds)

    def errand_on(self, variant: ArchivedVariant, seconds: float) -> Errand:
        """The search is not shown the agent's results here, so all that it finds is its own."""
        archive, account = variant.archive, self._accounts[variant.number]
        entries = {tensor: archive.entries[tensor] for tensor in variant.tensors}
        tensors = [k for k, entry in entries.items() if entry.record.cost > archive.lower_bounds[k]]
        starts = [archive.blocks[tensor].start for tensor in tensors]
        known = [
            start if entries[k].record.engine in (Finder.AGENT, Finder.BOTH) else entries[k].best
            for k, start in zip(tensors, starts, strict=True)
        ]
        populations = list(self.populations[variant.digest].items())
        seed = self._place.rng.getrandbits(31)
        account.promised += seconds

        def finish(searched: Searched | None) -> float:
            best, cost = self._place.best, variant.cost
            if searched and variant in self._place.run.variants[self._place.target]:
                self._keep(variant, tensors, searched)
            account.promised -= seconds
            account.enter(seconds, (cost - variant.cost) / max(cost, 1))
            return self._place.gain_since(best)

        task = TensorSearch(starts, archive.model, seconds, seed, known, populations)
        return Errand(task, seconds, finish)

    def _keep(self, variant: ArchivedVariant, tensors: list[int], searched: Searched) -> None:
        """Of two turns that ran side by side, the later one's walkers go on unless it did worse."""
        model, pairs = variant.archive.model, list(zip(tensors, searched.found, strict=True))
        try:
            for tensor, found in pairs:
                variant.archive.offer(tensor, found.decomposition, Finder.SEARCH, self._place.age())
        except WrongDecomposition:
            self._place.run.progress.rejected += 1
            return
        if all(found.decomposition.cost(model) <= found.lower_bound for _, found in pairs):
            self._settled.add(variant.number)
        kept = self.populations[variant.digest]
        for summand, new in searched.populations.items():
            if summand not in kept or new.best.cost(model) <= kept[summand].best.cost(model):
                kept[summand] = new

    def forget_dropped(self) -> None:
        live = {variant.digest for variant in self._place.run.variants[self._place.target]}
        for digest in self.populations.keys() - live:
            del self.populations[digest]


class GraphEffort(Effort):
    """The logic walk on each of the target's graphs."""

    def __init__(self, place: Workplace) -> None:
        super().__init__(place)
        self.walks: dict[Graph, LastingWalk] = {}
        self.has_news = False
        """Whether a graph has improved since a circuit was last made of them."""
        self._accounts: dict[LastingWalk, Account] = defaultdict(Account)

    def _open(self) -> list[LastingWalk]:
        if sum(walk.windows for walk in self.walks.values()) >= tuning.MOST_WINDOWS:
            return []
        walks = self.walks.values()
        return [walk for walk in walks if walk.problem.demand and walk.problem.is_worth_a_walk]

    @property
    def _relevance(self) -> float:
        return 1.0 if self._place.leader.is_walked else tuning.UNWALKED_RELEVANCE

    def hope(self) -> float:
        return self._relevance * max((walk.problem.worth for walk in self._open()), default=0.0)

    def finalists(self) -> dict[Graph, list[Lineage]]:
        return {graph: walk.problem.finalists() for graph, walk in self.walks.items()}

    def take_over(self, problems: Sequence[GraphProblem]) -> None:
        """These are the target's graphs from now on. Any other keeps its walkers, but rests."""
        for walk in self.walks.values():
            walk.problem.demand = 0
        for searched in problems:
            if (graph := searched.start) not in self.walks:
                self.walks[graph] = LastingWalk(graph, searched.weight_cost, needs_trails(graph))
                self.walks[graph].take_over(searched, self._turn_work)
            problem = self.walks[graph].problem
            problem.demand, problem.weight_cost = searched.demand, searched.weight_cost

    @property
    def _turn_work(self) -> int:
        return round(self.seconds * tuning.WORK_PER_SECOND)

    def errand(self, cores: int) -> Errand:
        walks, seconds = self._open(), self.seconds
        total = max(sum(walk.score * walk.problem.demand for walk in walks), 1)

        def rate(walk: LastingWalk) -> float:
            share = walk.problem.worth * walk.problem.demand * walk.score / total
            return self._accounts[walk].rate(tuning.HOPE * share, seconds)

        lent: list[tuple[LastingWalk, GraphWalker]] = []
        tasks = []
        for _ in range(cores):
            self._accounts[walk := max(walks, key=rate)].promised += seconds
            walker, task = walk.lend(self._turn_work, quick_difference, self._place.rng)
            lent.append((walk, walker))
            tasks.append(task)

        def finish(results: Sequence[Walked | None] | None) -> float:
            gains = 0.0
            for (walk, walker), walked in zip(lent, results or [None] * cores, strict=True):
                gains += (gain := self._fall_by(walk, walker, walked) / total)
                self._accounts[walk].promised -= seconds
                self._accounts[walk].enter(seconds, gain)
            self.has_news |= gains > 0
            return self._relevance * gains

        return Errand(GraphWalks(tasks, seconds), seconds, finish)

    def _fall_by(self, walk: LastingWalk, walker: GraphWalker, walked: Walked | None) -> float:
        before = walk.score
        try:
            walk.hand_back(walker, walked)
        except ValueError:
            self._place.run.progress.rejected += 1
        return (before - walk.score) * walk.problem.demand


class CircuitEffort(Effort):
    """`optimize` from the best graphs. Each seed gives other layers, and other ways to erase."""

    length = 1.0
    """That of its turns, among the efforts of this kind."""

    def __init__(self, place: Workplace, circuit: Circuit, graphs: GraphEffort) -> None:
        super().__init__(place)
        self._circuit, self._graphs = circuit, graphs

    def hope(self) -> float:
        place = self._place
        is_optimal = place.leader.cost <= place.leader.lower_bound and not self._graphs.hope()
        if is_optimal and not place.price.needs_the_circuit:
            return 0.0
        return tuning.HOPE_OF_A_NEW_SEED * place.worth

    def _options(self) -> Options:
        """The effort ends the searches. The time is generous, so that the circuit is rewritten into
        the same graphs as before, and only bounds the work around them."""
        effort = max(round(self.seconds * tuning.EFFORT_PER_SECOND), tuning.LEAST_EFFORT)
        time, seed = max(self.seconds, tuning.MOST_FIRST_SECONDS), self._place.rng.getrandbits(31)
        return replace(self._place.run.experiment.options(effort), time=time, seed=seed)

    def errand(self, cores: int) -> Errand:
        return self.errand_with(self._options(), self.seconds)

    def errand_with(self, options: Options, seconds: float) -> Errand:
        """What the walk has gained is to its own credit, and not to this effort's."""
        had_news, self._graphs.has_news = self._graphs.has_news, False

        def finish(optimum: Optimum | None) -> float:
            gain = self._keep(optimum)
            if optimum and optimum.is_whole:
                self._graphs.take_over(optimum.problems)
            else:
                self._graphs.has_news |= had_news
            return 0.0 if had_news else gain

        return Errand(self._task(options), seconds, finish)

    def _task(self, options: Options) -> Optimization:
        rivals = self._place.run.variants[self._place.target].rivals(self._place.price)
        return Optimization(self._circuit, options, rivals, self._graphs.finalists())

    def _keep(self, optimum: Optimum | None) -> float:
        place, best = self._place, self._place.best
        if optimum:
            place.run.progress.rejected += optimum.rejected
            place.run.variants[place.target].offer(optimum.solutions, place.price, place.age())
        return place.gain_since(best)


class TradeEffort(CircuitEffort):
    """The same for other goals than the run's, so that an export has a choice."""

    length = 1 / 3

    def __init__(self, place: Workplace, circuit: Circuit, graphs: GraphEffort) -> None:
        super().__init__(place, circuit, graphs)
        self._goals: list[dict[str, Any]] = []
        self._planned_for: int | None = None

    def _plan(self) -> None:
        """Each goal in turn, and then all again if another variant has taken the lead."""
        experiment = self._place.run.experiment
        later = self._place.run.variants[self._place.target].later
        if self._goals or not later or self._planned_for == (leader := self._place.leader).number:
            return
        self._planned_for, self._goals = leader.number, [{"two_qubit_cost": tuning.TWO_QUBIT_COST}]
        widest = max(each.arrival.solution.counts.qubits for each in later if each.arrival)
        if (ancillas := widest - self._circuit.num_qubits) > 0:
            limits = [2**k for k in reversed(range((ancillas - 1).bit_length()))]
            limits += [] if experiment.gadgets is CostModel.JONES else [0]
            self._goals += [{"volume": True}, *({"ancillas": limit} for limit in limits)]

    def hope(self) -> float:
        self._plan()
        return tuning.HOPE_OF_A_TRADE * self._place.worth if self._goals else 0.0

    def errand(self, cores: int) -> Errand:
        options = replace(self._options(), **self._goals.pop(0))
        return Errand(self._task(options), self.seconds, self._keep)
