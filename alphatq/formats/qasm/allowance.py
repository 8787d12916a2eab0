"""Counts the statements that are run, so that a program that is too long is refused quickly.

Running ten million statements to find that there are more would take minutes. So each region that
repeats says how often. Where that forecasts an end past the limit, or no end is known, as in a
`while`, a much smaller allowance applies. A forecast that is too high costs only the steps that
were run under it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from alphatq.circuits.faults import SizeError, check_size
from alphatq.circuits.limits import LIMITS, past_limit

_STATEMENTS, _OPEN_ENDED = "unrolled statements", "steps of open-ended unrolling"


class Allowance:
    def __init__(self) -> None:
        self.steps = 0
        self._doubtful_steps = 0
        self._copies = 1.0
        """How often the region that is being run will be, by the regions around it."""
        self._doubt: str | None = None
        """The limit that the region is forecast to pass."""
        self._levels = 0

    def step(self, steps: int = 1) -> None:
        self.steps += steps
        self.work(steps)
        check_size(_STATEMENTS, self.steps)

    def work(self, steps: int = 1) -> None:
        """Counts against the smaller allowance alone, as each term of an expression does."""
        if self._doubt:
            self._doubtful_steps += steps
            if self._doubtful_steps > LIMITS[_OPEN_ENDED]:
                raise SizeError(past_limit(self._doubt))

    def forecast(self, steps: float, gates: float = 0) -> None:
        """Takes what one pass through the innermost region costs."""
        for what, each in ((_STATEMENTS, steps), ("expanded gates", gates)):
            if not self._doubt and each * self._copies > LIMITS[what]:
                self._doubt = _OPEN_ENDED if math.isinf(self._copies) else what

    @contextmanager
    def region(self, times: float = 1) -> Iterator[None]:
        """A level of nesting, which is run that many times."""
        before = self._copies, self._doubt, self._levels
        self._copies *= max(times, 1)
        self._levels += 1
        try:
            check_size("levels of nesting", self._levels)
            self.forecast(1)
            yield
        finally:
            self._copies, self._doubt, self._levels = before
