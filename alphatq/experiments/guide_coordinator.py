"""The coordinator of a run that trains the guide."""

from collections.abc import Iterable

from alphatq.experiments.archive import Finder
from alphatq.experiments.coordinator import Coordinator
from alphatq.guide.actor import Group


class GuideCoordinator(Coordinator):
    """Such a run never ends for having met its bounds: its purpose is the weights."""

    def report_games(self, outcomes: Iterable[Group], simulations: int) -> None:
        self._run.progress.simulations += simulations
        for group in outcomes:
            if group.is_validation:
                self._metrics.add("validation/toffolis", group.after)
                continue
            self._run.progress.games += group.episodes
            self._metrics.add("games/return", 1 - group.after / group.before)
            if group.target is not None and group.best is not None:
                lifted = self._run.blocks[group.target].embedding.lift(group.best)
                self._offer(group.target, lifted, Finder.GUIDE)
