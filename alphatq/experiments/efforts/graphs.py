"""The logic walk on a target's graphs, a turn at a time."""

from collections import defaultdict
from collections.abc import Sequence

from alphatq.experiments import tuning
from alphatq.experiments.accounts import Account
from alphatq.experiments.archive import Finder
from alphatq.experiments.efforts.base import Effort, Errand, Workplace
from alphatq.experiments.tasks import GraphWalks
from alphatq.resynthesis import needs_trails, quick_difference
from alphatq.search.graphs import (
    Graph,
    GraphProblem,
    LastingWalk,
    Lineage,
    Loan,
    Pilot,
    Walked,
)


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
        worth = max((walk.problem.worth for walk in self._open()), default=0.0)
        is_alone = self._place.is_the_walks_alone
        return worth * (tuning.HOPE_OF_A_LONE_WALK if is_alone else self._relevance)

    def worth_learning_on(self) -> list[Graph]:
        """Where each walk began, and where it has got to."""
        problems = (walk.problem for walk in self._open())
        return [
            graph
            for problem in problems
            for graph in (problem.start, problem.best.graph)
            if len(problem.best.graph.gates) >= tuning.LEAST_TO_LEARN_ON
        ]

    def finalists(self) -> dict[Graph, list[Lineage]]:
        return {graph: walk.problem.finalists() for graph, walk in self.walks.items()}

    def drawn_graphs(self) -> dict[Graph, list[Lineage]]:
        """As `finalists`, but one for each graph, which need not be the best."""
        return {graph: [walk.drawn_graph(self._place.rng)] for graph, walk in self.walks.items()}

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

        lent: list[tuple[LastingWalk, Loan]] = []
        conditions = self._place.conditions
        pilot = Pilot(conditions.engines.policy, conditions.records_tries)
        tasks = []
        for _ in range(cores):
            self._accounts[walk := max(walks, key=rate)].promised += seconds
            loan, task = walk.lend(self._turn_work, quick_difference, pilot, self._place.rng)
            lent.append((walk, loan))
            tasks.append(task)

        def finish(results: Sequence[Walked | None] | None) -> float:
            gains = 0.0
            for (walk, loan), walked in zip(lent, results or [None] * cores, strict=True):
                gains += (gain := self._fall_by(walk, loan, walked) / total)
                self._accounts[walk].promised -= seconds
                self._accounts[walk].enter(seconds, gain)
            self.has_news |= gains > 0
            conditions.recorded_walks += len(results or ())
            return self._relevance * gains

        return Errand(GraphWalks(tasks, seconds), seconds, finish, Finder.WALK.value)

    def _fall_by(self, walk: LastingWalk, loan: Loan, walked: Walked | None) -> float:
        before = walk.score
        try:
            walk.hand_back(loan, walked)
        except ValueError:
            self._place.run.progress.rejected += 1
        return (before - walk.score) * walk.problem.demand
