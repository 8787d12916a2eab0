"""Where the engines meet: it checks and credits results, and decides what each works on."""

import math
import random
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Any, NamedTuple

from alphatq.experiments import curves, tuning
from alphatq.experiments.accounts import Account
from alphatq.experiments.agenda import Agenda
from alphatq.experiments.archive import Finder, WrongDecomposition
from alphatq.experiments.efforts import Conditions, Errand, Workplace
from alphatq.experiments.fine_tuning import fine_tunings
from alphatq.experiments.ledger import FINE_TUNING, EngineRecord
from alphatq.experiments.metrics import Metrics
from alphatq.experiments.networks import first_engines
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import best_cost
from alphatq.experiments.tasks import Searched, SearchWork, TensorSearch
from alphatq.tensors import Decomposition

_SOLVED_PRIORITY = 0.1
"""How often a tensor is played once its lower bound is met, against 1 before."""


class SearchTurn(NamedTuple):
    task: SearchWork
    """For any process to run."""
    finish: Callable[[Any, float], None]
    """Takes the task's result, or None if there will be none, and the seconds that it took."""


class Coordinator(ABC):
    """The run's one writer. Its host passes it results, and calls `teach`, `publish` and `save`."""

    def __init__(self, run: Run) -> None:
        self._run, self._model = run, run.experiment.gadgets
        self._born = time.monotonic() - run.progress.seconds
        self._rng = random.Random(f"{run.experiment.seed} {run.progress.seconds}")
        self._metrics, self._turns, self._is_ending = Metrics(run), count(1), False
        searched = range(0 if run.experiment.agent_only else len(run.targets))
        self._conditions = Conditions(first_engines(run.experiment), run.experiment.search.seconds)
        self._agendas = [
            Agenda(Workplace(run, target, self._rng, self._age, self._conditions))
            for target in searched
        ]
        self._fine_tunings = fine_tunings(run, self._conditions, self._agendas, self._rng)
        self._fine_tuned = Account(run.ledger.engines.get(FINE_TUNING, EngineRecord()).seconds)
        self._costs = [best_cost(run, target) for target in range(len(run.targets))]
        if self._costs:
            run.ledger.begin_at(self._total_cost())
        self._unoptimized = deque(each for each in self._agendas if each.first_seconds is None)
        self._unsearched = deque(
            tensor
            for tensor, entry in enumerate(run.archive.entries)
            if entry.cost_by(Finder.SEARCH) is None and not run.experiment.agent_only
        )

    def report_losses(self, step: int, losses: Mapping[str, float]) -> None:
        """Takes the results of a learner step."""
        self._run.progress.step = step
        for name, value in losses.items():
            self._metrics.add(name if "/" in name else f"loss/{name}", value)

    @abstractmethod
    def report_games(self, outcomes: Iterable[Any], simulations: int) -> None:
        """Takes what an actor has played since its last report."""

    def count_games(self, games: int) -> None:
        """Takes the number of games that an actor ended and did not report."""
        self._run.progress.games += games

    def report_play(self, seconds: float) -> None:
        """Takes the CPU time of some play, and of the learner if it shares those cores."""
        self._run.ledger.record_of(self._run.experiment.trains).seconds += seconds

    def lengthen_turns(self, least_seconds: float) -> None:
        """For the next turns of search, in a fleet that would otherwise report too often."""
        self._conditions.turn_seconds = max(least_seconds, self._run.experiment.search.seconds)

    @property
    def is_optimizing(self) -> bool:
        """Whether some target has yet to be given to `optimize` for the first time."""
        return bool(self._unoptimized)

    @property
    def is_pressed(self) -> bool:
        """Whether it has turns that come before all play: a run's first ones, and its last."""
        if self._is_ending and any(each.circuit_due(is_ending=True) for each in self._agendas):
            return True
        return bool(self._unoptimized or self._unsearched)

    @property
    def search_share(self) -> float:
        if (share := self._run.experiment.search.share) is not None:
            return share
        if any(agenda.is_gaining for agenda in self._agendas):
            return tuning.SHARE_WHILE_GAINING
        is_only_hope = any(each.has_work and not each.agent_could_win for each in self._agendas)
        return tuning.SHARE_WHILE_GAINING if is_only_hope else tuning.SHARE_ONCE_STALE

    def wind_up(self) -> None:
        """From now on the only turns are those that an export would miss."""
        self._is_ending = True
        self._unsearched.clear()

    def next_turn(self, cores: int = 1) -> SearchTurn | None:
        """Work for the search, on so many cores.

        First comes `optimize` on each target, and then a search on each of the agent's tensors, to
        teach it. After that fine-tuning has its share, and every other turn goes wherever the most
        gain is to be expected.
        """
        if self._unoptimized:
            agenda = self._unoptimized.popleft()
            return self._turn_of(agenda.first_errand(), agenda, Account(), cores)
        if self._unsearched:
            tensor = self._unsearched.popleft()
            return self._search_of(tensor, self._run.blocks[tensor].start, Finder.SEARCH, cores)
        for agenda in self._agendas:
            if due := agenda.circuit_due(self._is_ending):
                return self._turn_of(due.errand(cores), agenda, due.account, cores)
        if self._is_ending or not self._agendas:
            return None
        if fine_tuning := self._fine_tuning_turn(cores):
            return fine_tuning
        if next(self._turns) % tuning.TURNS_PER_POLISH == 0:
            return self._polish(cores) or self._most_promising(cores)
        return self._most_promising(cores) or self._polish(cores)

    def _fine_tuning_turn(self, cores: int) -> SearchTurn | None:
        account, share = self._fine_tuned, self._run.experiment.search.fine_tuning_share
        played = self._run.ledger.engines.get(self._run.experiment.trains, EngineRecord()).seconds
        if account.seconds + account.promised >= share * (self._run.ledger.seconds - played):
            return None
        errands = (each.errand(cores) for each in self._fine_tunings)
        errand = next(filter(None, errands), None)
        return errand and self._turn_of(errand, None, account, cores)

    def _most_promising(self, cores: int) -> SearchTurn | None:
        choices = [(agenda, *each) for agenda in self._agendas for each in agenda.rates().items()]
        if not choices:
            return None
        agenda, effort, _ = max(choices, key=lambda choice: choice[2])
        return self._turn_of(effort.errand(cores), agenda, effort.account, cores)

    def _turn_of(
        self, errand: Errand, agenda: Agenda | None, account: Account, cores: int
    ) -> SearchTurn:
        """Fine-tuning is on no target's agenda."""
        promised = errand.seconds * cores
        account.promised += promised
        if agenda:
            agenda.review()

        def finish(result: Any, seconds: float) -> None:
            account.promised = round(account.promised - promised, 6)
            account.enter(seconds * cores, errand.finish(result))
            self._run.ledger.record_of(errand.engine).seconds += seconds * cores
            if agenda:
                agenda.is_saved = False
                agenda.review()
                self._credit(errand.engine, agenda.target)

        return SearchTurn(errand.task, finish)

    def _polish(self, cores: int) -> SearchTurn | None:
        """A turn that starts from a game, if there is one to start from."""
        return None

    def _total_cost(self) -> int:
        return sum(each.total([self._costs[k] for k in each.runs]) for each in self._run.given)

    def _credit(self, engine: str, target: int) -> None:
        """Enters any change of the target's cost in the ledger."""
        if gain := self._costs[target] - best_cost(self._run, target):
            self._costs[target] -= gain
            runs = self._run.targets[target].runs or 1
            self._run.ledger.credit(engine, target, runs * gain, self._total_cost())
            self._run.save_ledger()

    def _offer(self, tensor: int, found: Decomposition, finder: Finder) -> bool:
        """Archives a decomposition of one of the agent's tensors, and tells whether it was kept.

        That may leave the search on its target with nothing to do.
        """
        try:
            is_kept = self._run.archive.offer(tensor, found, finder, self._age())
        except WrongDecomposition:
            self._run.progress.rejected += 1
            return False
        if is_kept:
            self._credit(finder.value, self._run.blocks[tensor].target)
        if is_kept and self._agendas:
            self._agendas[self._run.blocks[tensor].target].review()
        return is_kept

    def _search_of(
        self, tensor: int, start: Decomposition, credit: Finder, cores: int
    ) -> SearchTurn:
        """A search from `start` alone, on one of the agent's tensors."""

        def finish(searched: Searched | None, seconds: float) -> None:
            self._run.ledger.record_of(credit.value).seconds += seconds * cores
            for found in searched.found if searched else ():
                self._offer(tensor, found.decomposition, credit)

        seconds, seed = self._conditions.turn_seconds, self._rng.getrandbits(31)
        guide = self._conditions.engines.guide
        return SearchTurn(TensorSearch([start], self._model, seconds, seed, guide), finish)

    def teach(self, count: int = 16) -> None:  # noqa: B027
        """Adds demonstrations to the replay, if the game has any."""

    def priorities(self) -> list[float]:
        """For `Actor.focus`."""
        return [_SOLVED_PRIORITY if solved else 1.0 for solved in self._solved()]

    @property
    def all_solved(self) -> bool:
        """Whether a run with no other end should end."""
        return False

    def publish(self, finished: bool = False) -> dict[str, float]:
        """Writes the counters and a point of each curve, and gives the curves' values."""
        if finished:
            self._metrics.add(curves.FINISHED, 1)
        for each in self._fine_tunings:
            if each.last_ratio is not None:
                self._metrics.add(f"fine-tuning/{each.course.name}", math.exp(each.last_ratio))
        self._run.progress.seconds = round(self._age(), 2)
        self._run.save_progress()
        return self._metrics.publish()

    def save(self) -> None:
        """Writes the walkers that have moved. Results need no such call."""
        for agenda in self._agendas:
            if not agenda.is_saved:
                agenda.save()

    def _age(self) -> float:
        return time.monotonic() - self._born

    def _solved(self) -> list[bool]:
        entries = zip(self._run.archive.entries, self._run.archive.lower_bounds, strict=True)
        return [entry.record.cost == bound for entry, bound in entries]
