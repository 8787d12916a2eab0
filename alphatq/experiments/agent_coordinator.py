"""The coordinator of a run that trains the agent at TensorGame."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import cached_property

from alphatq.agent import records
from alphatq.agent.actor import Outcome
from alphatq.agent.blueprint import Blueprint
from alphatq.agent.replay import BEST, Items, Replay
from alphatq.environment.game import Rules
from alphatq.experiments.archive import Finder
from alphatq.experiments.coordinator import Coordinator, SearchTurn
from alphatq.experiments.run_directory import Run
from alphatq.tensors import Decomposition

_VARIANTS = 32
"""The number of equally good decompositions of a tensor that are kept to learn from."""


def blueprint_of(run: Run) -> Blueprint:
    """The rules and the network for a run's tensors."""
    experiment = run.experiment
    rules = Rules.of(experiment.game, experiment.gadgets, run.largest_dimension, run.is_alternating)
    return Blueprint(rules, experiment.agent_settings())


def _completed(played: Decomposition, tensor: Decomposition) -> Decomposition:
    """A game's gates, and one more for each monomial that it left of the tensor."""
    return played + Decomposition.from_dense((played + tensor).dense())


class AgentCoordinator(Coordinator):
    """With `agent_only` it gives out no task, and teaches nothing but the agent's own games."""

    def __init__(self, run: Run, replay: Replay) -> None:
        super().__init__(run)
        self._replay = replay
        self._own: dict[int, deque[Decomposition]] = {}
        self._to_polish: dict[int, Outcome] = {}
        for tensor, entry in enumerate(run.archive.entries):
            if entry.agent:
                self._own[tensor] = deque([run.blocks[tensor].project(entry.agent)], _VARIANTS)

    def report_games(self, outcomes: Iterable[Outcome], simulations: int) -> None:
        """Takes the games that an actor ended, and the simulations it made, since its last report.

        A finished game is checked if it could be kept. One that does not make its tensor is
        dropped, and counted as rejected.
        """
        self._run.progress.simulations += simulations
        for outcome in outcomes:
            is_well_formed = self._is_well_formed(outcome)
            is_wanted = is_well_formed and self._could_be_kept(outcome)
            if not is_well_formed or (is_wanted and not self._holds(outcome)):
                self._run.progress.rejected += 1
                continue
            self._run.progress.games += 1
            name = self._run.targets[self._run.blocks[outcome.tensor].target].name
            self._metrics.add("games/moves", outcome.moves)
            for group, value in (("return", outcome.reward), ("finished", outcome.finished)):
                self._metrics.add(f"games/{group}", value)
                self._metrics.add(f"targets_{group}/{name}", value)
            if is_wanted:
                self._keep(outcome.tensor, outcome.decomposition)
            waiting = self._to_polish.get(outcome.tensor)
            if waiting is None or outcome.reward >= waiting.reward:
                self._to_polish[outcome.tensor] = outcome

    def teach(self, count: int = 16) -> None:
        """Adds demonstrations of the best decompositions to the replay, evenly over the tensors."""
        tensors = self._rng.choices(range(len(self._run.blocks)), k=count)
        chosen = [(tensor, lesson) for tensor in tensors if (lesson := self._lesson(tensor))]
        if chosen and (items := self._items_of(chosen)):
            self._replay.add(BEST, items)

    @cached_property
    def _rules(self) -> Rules:
        return blueprint_of(self._run).rules

    def _items_of(self, lessons: Sequence[tuple[int, Decomposition]]) -> Items | None:
        """Each lesson comes with the number of its tensor."""
        return records.lessons(self._rules, [lesson for _, lesson in lessons])

    @property
    def all_solved(self) -> bool:
        """Whether the agent itself has met every tensor's lower bound."""
        return all(self._solved())

    def _solved(self) -> list[bool]:
        entries = zip(self._run.archive.entries, self._run.archive.lower_bounds, strict=True)
        return [entry.cost_by(Finder.AGENT) == bound for entry, bound in entries]

    def _polish(self, cores: int) -> SearchTurn | None:
        """From a game that waits, or else from a best decomposition that came of one."""
        entries, bounds = self._run.archive.entries, self._run.archive.lower_bounds
        played = [
            k for k, e in enumerate(entries) if e.record.engine in (Finder.AGENT, Finder.BOTH)
        ]
        unsettled = [k for k in (*self._to_polish, *played) if entries[k].record.cost > bounds[k]]
        if not unsettled:
            return None
        tensor = self._rng.choice(unsettled)
        block, start = self._run.blocks[tensor], entries[tensor].best
        if game := self._to_polish.pop(tensor, None):
            start = block.embedding.lift(_completed(game.decomposition, block.tensor))
        return self._search_of(tensor, start, Finder.BOTH, cores)

    def _is_well_formed(self, outcome: Outcome) -> bool:
        if not 0 <= outcome.tensor < len(self._run.blocks):
            return False
        played, tensor = outcome.decomposition, self._run.blocks[outcome.tensor].tensor
        limit = 1 << tensor.dimension
        fits = all(0 < factor < limit for term in played.terms for factor in term)
        return played.dimension == tensor.dimension and fits

    def _could_be_kept(self, outcome: Outcome) -> bool:
        """Whether it beats the agent's record, or meets it in a new way."""
        if not outcome.finished:
            return False
        record = self._run.archive.entries[outcome.tensor].cost_by(Finder.AGENT)
        if record is None or (cost := self._run.archive.cost_of(outcome.decomposition)) < record:
            return True
        terms = set(outcome.decomposition.terms)
        return cost == record and all(terms != set(own.terms) for own in self._own[outcome.tensor])

    def _holds(self, outcome: Outcome) -> bool:
        return outcome.decomposition.same_tensor(self._run.blocks[outcome.tensor].tensor)

    def _keep(self, tensor: int, played: Decomposition) -> None:
        lifted = self._run.blocks[tensor].embedding.lift(played)
        if self._offer(tensor, lifted, Finder.AGENT):
            self._own[tensor] = deque([played], _VARIANTS)
        elif played.cost(self._model) == self._run.archive.entries[tensor].cost_by(Finder.AGENT):
            self._own[tensor].append(played)

    def _lesson(self, tensor: int) -> Decomposition | None:
        entry, own = self._run.archive.entries[tensor], self._own.get(tensor)
        if self._run.experiment.agent_only or entry.cost_by(Finder.AGENT) == entry.record.cost:
            return self._rng.choice(own) if own else None
        return self._run.blocks[tensor].project(entry.best)
