"""What one target's engines have done and will do next, as kept in `population/`."""

import logging
from dataclasses import replace
from typing import Any, NamedTuple

from alphatq.circuits import Circuit
from alphatq.experiments import tuning
from alphatq.experiments.accounts import Account
from alphatq.experiments.efforts import (
    CircuitEffort,
    Effort,
    Errand,
    GraphEffort,
    TensorEffort,
    TradeEffort,
    Workplace,
)
from alphatq.experiments.tasks import Optimum
from alphatq.search import Population
from alphatq.search.graphs import LastingWalk
from alphatq.tensors import Decomposition

_log = logging.getLogger(__name__)


class _Saved(NamedTuple):
    first_seconds: float | None
    accounts: dict[str, Account]
    walks: list[LastingWalk]
    has_news: bool
    populations: dict[str, dict[Decomposition, Population]]


def _decoded(data: dict[str, Any]) -> _Saved:
    return _Saved(
        None if data["first_seconds"] is None else float(data["first_seconds"]),
        {name: Account(*map(float, numbers)) for name, numbers in data["accounts"].items()},
        list(map(LastingWalk.from_json, data["graphs"])),
        bool(data["has_news"]),
        {digest: dict(map(Population.from_json, all)) for digest, all in data["tensors"].items()},
    )


class Agenda:
    def __init__(self, place: Workplace) -> None:
        self._place, self.target = place, place.target
        self._share = place.run.targets[place.target].share
        self._name = f"population/{place.target}.json"
        self.tensors, self.graphs = TensorEffort(place), GraphEffort(place)
        self.efforts: dict[str, Effort] = {"tensors": self.tensors, "graphs": self.graphs}
        self._circuits: list[CircuitEffort] = []
        if isinstance(circuit := place.run.targets[place.target].input.content, Circuit):
            self._circuits = [
                kind(place, circuit, self.graphs) for kind in (CircuitEffort, TradeEffort)
            ]
            self.efforts |= dict(zip(("circuits", "trades"), self._circuits, strict=True))
        self.first_seconds: float | None = None
        """What its first `optimize` had, once that has ended."""
        self.is_saved = True
        self._load()
        self.review()

    def review(self) -> None:
        """Takes note of all that has changed."""
        place, accounts = self._place, (each.account for each in self.efforts.values())
        spent = (self.first_seconds or 0.0) + sum(account.seconds for account in accounts)
        most = 0.0 if place.is_the_walks_alone else tuning.MOST_CIRCUIT_SECONDS
        seconds = min(tuning.CIRCUIT_TURN_SHARE * spent, most)
        for effort in self._circuits:
            effort.allowed_seconds = max(effort.length * seconds, place.turn_seconds)
        hopes = {effort: effort.hope() for effort in self.efforts.values()}
        self._hopes = {effort: hope for effort, hope in hopes.items() if hope}

    def rates(self) -> dict[Effort, float]:
        """For each effort that has work, the gain to expect of a second, in the whole circuit."""

        def rate(effort: Effort) -> float:
            hope = tuning.HOPE * self._hopes[effort]
            return self._share * effort.account.rate(hope, effort.seconds)

        return {} if self.first_seconds is None else {each: rate(each) for each in self._hopes}

    @property
    def is_gaining(self) -> bool:
        return self._share >= tuning.LEAST_SHARE_THAT_COUNTS and any(
            effort.account.is_gaining or effort.account.seconds < tuning.PATIENCE_SECONDS * hope
            for effort, hope in self._hopes.items()
        )

    @property
    def has_work(self) -> bool:
        return bool(self._hopes)

    @property
    def agent_could_win(self) -> bool:
        """Whether the lower bound of the agent's variant leaves room below the best circuit."""
        place, own = self._place, self._place.run.variants[self.target].own
        _, floor = own.prices(place.price)
        return bool(own.tensors) and floor < place.best

    @property
    def is_settled(self) -> bool:
        is_busy = any(effort.account.promised for effort in self.efforts.values())
        return self.first_seconds is not None and not (
            self._hopes or self.graphs.has_news or is_busy
        )

    def first_errand(self) -> Errand:
        """With no `time` to share out, `optimize` has its own default: to stop once it is stale."""
        experiment, run = self._place.run.experiment, self._place.run
        part = tuning.FIRST_SHARE * self._share / len(run.given)
        share = experiment.time and part * experiment.time
        time = share and min(share, tuning.MOST_FIRST_SECONDS)
        seconds = time or self._place.turn_seconds
        if self._circuits:
            errand = self._circuits[0].errand_with(
                replace(experiment.options(), time=time), seconds
            )
        else:
            errand = self.tensors.errand_on(run.variants[self._place.target].own, seconds)

        def finish(result: Any) -> float:
            errand.finish(result)
            if not isinstance(result, Optimum) or result.is_whole:
                self.first_seconds = seconds
            self.save()
            return 0.0

        return errand._replace(finish=finish)

    def circuit_due(self, is_ending: bool) -> CircuitEffort | None:
        """The effort that is to make a circuit of a better graph, if it is time for that."""
        if not self.graphs.has_news:
            return None
        effort, walked = self._circuits[0], self.graphs.account.seconds
        if is_ending:
            effort.allowed_seconds = min(effort.seconds, tuning.LAST_CIRCUIT_SECONDS)
            return effort
        spent = effort.account.seconds + effort.account.promised + effort.seconds
        return effort if spent <= tuning.CIRCUITS_PER_WALK * walked else None

    def _load(self) -> None:
        shelf, told = self._place.run.shelf, len(self._place.run.shelf.damage)
        saved = shelf.read_or(self._name, _decoded, None, "that target's walkers start anew")
        for sentence in shelf.damage[told:]:
            _log.warning("%s", sentence)
            self.is_saved = False
        if saved:
            self.first_seconds, self.graphs.has_news = saved.first_seconds, saved.has_news
            for name, effort in self.efforts.items():
                effort.account = saved.accounts.get(name, effort.account)
            self.graphs.walks = {walk.problem.start: walk for walk in saved.walks}
            self.tensors.populations |= saved.populations

    def save(self) -> None:
        """A circuit that is being made now would be lost with the process, so it stays due."""
        self.tensors.forget_dropped()
        is_making = any(effort.account.promised > 0 for effort in self._circuits[:1])
        data = {
            "first_seconds": self.first_seconds,
            "accounts": {name: effort.account.to_json() for name, effort in self.efforts.items()},
            "graphs": [walk.to_json() for walk in self.graphs.walks.values()],
            "has_news": self.graphs.has_news or is_making,
            "tensors": {
                digest: [each.to_json(summand) for summand, each in populations.items()]
                for digest, populations in self.tensors.populations.items()
            },
        }
        self._place.run.shelf.keep(self._name, data)
        self.is_saved = True
