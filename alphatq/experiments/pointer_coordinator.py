"""The coordinator of a run that trains the pointer agent."""

import math
from collections.abc import Sequence

from alphatq.agent.replay import Items
from alphatq.experiments.agent_coordinator import AgentCoordinator
from alphatq.experiments.archive import Finder
from alphatq.experiments.run_directory import Run
from alphatq.pointer import records
from alphatq.pointer.plan import PointerPlan
from alphatq.tensors import Decomposition

_LEAST_PRIORITY = 0.05


def plan_of(run: Run) -> PointerPlan:
    experiment, settings = run.experiment, run.experiment.agent_settings()
    return PointerPlan(
        experiment.gadgets, settings, experiment.pointer, run.largest_dimension, run.is_alternating
    )


class PointerCoordinator(AgentCoordinator):
    def priorities(self) -> list[float]:
        """Each tensor is played by the root of how many Toffolis the agent is above its bound.

        In plain proportion, a few large tensors would leave the small ones almost no games.
        """
        archive, unit = self._run.archive, self._model.cost(ccz=1)
        costs = (entry.cost_by(Finder.AGENT) for entry in archive.entries)
        return [
            max(math.sqrt(min((cost or 2 * bound) - bound, 3 * bound) / unit), _LEAST_PRIORITY)
            for cost, bound in zip(costs, archive.lower_bounds, strict=True)
        ]

    def _items_of(self, lessons: Sequence[tuple[int, Decomposition]]) -> Items | None:
        """Actors resume only what the agent found, or the search's work would pass for theirs."""
        most, games = self._run.experiment.pointer.most_taken_back, []
        for tensor, lesson in lessons:
            is_own = any(lesson is own for own in self._own.get(tensor, ()))
            number = tensor if is_own else records.NOT_OWN
            games.append(records.lesson(lesson, number, most, self._rng))
        return records.to_items(games)
