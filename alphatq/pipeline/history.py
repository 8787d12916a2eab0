"""The falls in cost during one optimisation."""

import time
from collections.abc import Callable

from alphatq.pipeline.summary import Moment

Progress = Callable[[str], None]
"""Takes a few words on where the work stands."""


class History:
    def __init__(self, cost: int, progress: Progress | None = None) -> None:
        self._start, self._progress = time.monotonic(), progress
        self.moments = [Moment(0.0, cost, "input")]

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def forget_below(self, cost: int) -> None:
        """For falls that came to nothing."""
        self.moments[1:] = [moment for moment in self.moments[1:] if moment.cost >= cost]

    def note(self, cost: int, engine: str) -> None:
        if cost < self.moments[-1].cost:
            self.moments.append(Moment(round(self.seconds, 4), cost, engine))
            self.tell(f"cost {cost} ({engine})")

    def tell(self, words: str) -> None:
        if self._progress:
            self._progress(words)
