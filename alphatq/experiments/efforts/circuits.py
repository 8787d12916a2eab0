"""Turns of `optimize`, which make circuits of a target's best graphs."""

from dataclasses import replace
from functools import partial
from typing import Any

from alphatq.circuits import Circuit
from alphatq.cost_model import CostModel
from alphatq.experiments import tuning
from alphatq.experiments.archive import Finder
from alphatq.experiments.efforts.base import Effort, Errand, Workplace
from alphatq.experiments.efforts.graphs import GraphEffort
from alphatq.experiments.ledger import OPTIMIZE
from alphatq.experiments.tasks import Optimization, Optimum
from alphatq.options import Options
from alphatq.search.graphs import Graph, Lineage


class CircuitEffort(Effort):
    """`optimize` from the best graphs. Each seed gives other layers, and other ways to erase.

    While no graph has improved, it takes those of other walkers too.
    """

    length = 1.0
    """That of its turns, among the efforts of this kind."""

    def __init__(self, place: Workplace, circuit: Circuit, graphs: GraphEffort) -> None:
        super().__init__(place)
        self._circuit, self._graphs = circuit, graphs
        self.allowed_seconds = place.turn_seconds

    @property
    def seconds(self) -> float:
        return self.allowed_seconds

    def hope(self) -> float:
        place = self._place
        is_optimal = place.leader.cost <= place.leader.lower_bound and not self._graphs.hope()
        if is_optimal and not place.price.needs_the_circuit:
            return 0.0
        return tuning.HOPE_OF_A_NEW_SEED * self._trust * place.worth

    def _options(self) -> Options:
        """The effort ends the searches. The time is generous, so that the circuit is rewritten into
        the same graphs as before, and only bounds the work around them."""
        effort = max(round(self.seconds * tuning.EFFORT_PER_SECOND), tuning.LEAST_EFFORT)
        time, seed = max(self.seconds, tuning.MOST_FIRST_SECONDS), self._place.rng.getrandbits(31)
        return replace(self._place.run.experiment.options(effort), time=time, seed=seed)

    def errand(self, cores: int) -> Errand:
        return self.errand_with(self._options(), self.seconds)

    def errand_with(self, options: Options, seconds: float) -> Errand:
        had_news, self._graphs.has_news = self._graphs.has_news, False

        def finish(optimum: Optimum | None) -> float:
            gain = self._keep(optimum, had_news)
            if optimum and optimum.is_whole:
                self._graphs.take_over(optimum.problems)
            else:
                self._graphs.has_news |= had_news
            return gain

        if had_news:
            task = self._task(options, self._graphs.finalists())
            return Errand(task, seconds, finish, Finder.WALK.value)
        return Errand(self._task(options, self._graphs.drawn_graphs()), seconds, finish, OPTIMIZE)

    def _task(self, options: Options, graphs: dict[Graph, list[Lineage]]) -> Optimization:
        rivals = self._place.run.variants[self._place.target].rivals(self._place.price)
        return Optimization(self._circuit, options, self._place.conditions.engines, rivals, graphs)

    def _keep(self, optimum: Optimum | None, had_news: bool) -> float:
        """Gives this effort's gain. What comes of a better graph is to the walk's own credit."""
        place, best = self._place, self._place.best
        if optimum:
            place.run.progress.rejected += optimum.rejected
            place.run.variants[place.target].offer(optimum.solutions, place.price, place.age())
        return 0.0 if had_news else place.gain_since(best)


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
        return tuning.HOPE_OF_A_TRADE * self._trust * self._place.worth if self._goals else 0.0

    def errand(self, cores: int) -> Errand:
        options = replace(self._options(), **self._goals.pop(0))
        task, had_news = self._task(options, self._graphs.finalists()), self._graphs.has_news
        return Errand(task, self.seconds, partial(self._keep, had_news=had_news), OPTIMIZE)
