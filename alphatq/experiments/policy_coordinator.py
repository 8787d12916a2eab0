"""The coordinator of a run that trains the policy."""

from collections.abc import Iterable

from alphatq.experiments.coordinator import Coordinator
from alphatq.policy.actor import Walks


class PolicyCoordinator(Coordinator):
    """Such a run never ends for having met its bounds: its purpose is the weights."""

    def report_games(self, outcomes: Iterable[Walks], simulations: int) -> None:
        self._run.progress.simulations += simulations
        for walks in outcomes:
            if walks.is_validation:
                self._metrics.add("validation/toffolis", walks.after)
            else:
                self._run.progress.games += walks.walks
                self._metrics.add("games/return", 1 - walks.after / walks.before)
