"""The coordinator of a run whose targets give the agent no tensor, as large netlists do."""

from collections.abc import Iterable
from typing import Any

from alphatq.experiments.coordinator import Coordinator, SearchTurn


class SearchCoordinator(Coordinator):
    """There is no learner and no play. Each turn of the search counts as a step."""

    def report_games(self, outcomes: Iterable[Any], simulations: int) -> None:
        raise ValueError("this run plays no games")

    @property
    def search_share(self) -> float:
        return 1.0

    @property
    def all_solved(self) -> bool:
        """Whether no engine has work left."""
        return all(agenda.is_settled for agenda in self._agendas)

    def next_turn(self, cores: int = 1) -> SearchTurn | None:
        turn = super().next_turn(cores)
        self._run.progress.step += turn is not None
        return turn
