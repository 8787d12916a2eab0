"""The walk on a graph with too many inputs for truth tables, by way of sampled patterns.

The kernel walks a *stride* on a few thousand patterns. A larger pool of them, and then the solver,
look for an input on which the result is wrong. If there is one, it joins the patterns and the
stride is taken back. So this sees structure that is wider than a window.

No policy steers it: one would seek out the gates whose care sets the patterns miss.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from alphatq.search.graphs import tuning
from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.state import WORK, result_rows, state_on
from alphatq.search.graphs.steering import NO_PILOT
from alphatq.search.graphs.vectors import BITS
from alphatq.search.graphs.walk import NO_CARES, NO_LIMIT, StepSettings, WalkLimits, walk
from alphatq.tensors import gf2
from alphatq.tensors.random_words import random_stream
from alphatq.tensors.sat import TooHardError

Solver = Callable[[Graph, Graph], int | None]
"""Gives an input on which two graphs differ, or None if there is none. Raises TooHardError."""


def _biased_bits(rng: random.Random, count: int, halvings: int) -> int:
    return reduce(and_, (rng.getrandbits(count) for _ in range(halvings)))


def random_table(rng: random.Random, count: int) -> int:
    """Some stretches of it are mostly 0, and as many mostly 1, for long chains of gates."""
    table, length = 0, count // (2 * len(tuning.SAMPLE_BIASES))
    for halvings in tuning.SAMPLE_BIASES:
        for negation in (0, (1 << length) - 1):
            table = table << length | _biased_bits(rng, length, halvings) ^ negation
    return table


class Samples(NamedTuple):
    """What the walks on one function have learnt. Each input has a table of its values."""

    walked: tuple[int, ...]
    pool: tuple[int, ...]
    pool_size: int
    stride: int
    """The work between two checks."""

    @classmethod
    def drawn(cls, inputs: int, rng: random.Random) -> Samples:
        walked, pool = (
            tuple(random_table(rng, count) for _ in range(inputs))
            for count in (tuning.WALKED_PATTERNS, tuning.FIRST_POOL)
        )
        return cls(walked, pool, tuning.FIRST_POOL, tuning.FIRST_STRIDE)

    def with_stride_times(self, factor: float) -> Samples:
        stride = min(max(int(self.stride * factor), tuning.LEAST_STRIDE), tuning.MOST_STRIDE)
        return self._replace(stride=stride)

    def with_walked(self, place: int) -> Samples:
        """A pattern of the pool takes the place of the oldest that the kernel walks on."""
        kept = (1 << tuning.WALKED_PATTERNS) - 1
        pairs = zip(self.walked, self.pool, strict=True)
        return self._replace(
            walked=tuple(own << 1 & kept | pool >> place & 1 for own, pool in pairs)
        )

    def with_counterexample(self, row: int, rng: random.Random) -> Samples:
        """It joins the pool with each of its neighbours, and with some patterns further away."""
        inputs, pool = len(self.pool), []
        added = 1 + inputs + tuning.FAR_NEIGHBORS
        size = min(self.pool_size + added, tuning.LARGEST_POOL)
        kept = (1 << size) - 1
        for i, table in enumerate(self.pool):
            changes = (_biased_bits(rng, tuning.FAR_NEIGHBORS, 4) << inputs | 1 << i) << 1
            own = (1 << added) - 1 if row >> i & 1 else 0
            pool.append(table << added & kept | own ^ changes)
        return self._replace(pool=tuple(pool), pool_size=size).with_walked(0)


class SampledWalk:
    def __init__(
        self,
        graph: Graph,
        samples: Samples | None,
        solver: Solver,
        seed: int,
        stop: np.ndarray,
    ) -> None:
        self._rng, self._solver, self._stop = random.Random(seed), solver, stop
        self._steering = NO_PILOT.steering()
        self.samples = samples or Samples.drawn(graph.inputs, self._rng)
        self.graphs = [graph]
        """The solver has shown each to equal the one before."""
        self.work = 0
        self._state = state_on(self._walked_tables(), random_stream(seed))
        self._best, self._last = result_rows(), result_rows()
        self._wanted = self._outputs_in_pool(graph)

    def _walked_tables(self) -> np.ndarray:
        count = tuning.WALKED_PATTERNS
        return gf2.to_words([(1 << count) - 1, *self.samples.walked], count)

    def _outputs_in_pool(self, graph: Graph) -> list[int]:
        nodes = graph.simulate(self.samples.pool, (1 << self.samples.pool_size) - 1)
        self.work += graph.weight * (tuning.WORK_PER_SUMMAND + self.samples.pool_size // 60)
        return [gf2.combine(nodes, mask) for mask in (*graph.outputs, graph.sign)]

    def _stride(self, settings: StepSettings) -> Graph:
        graph, state = self.graphs[-1], self._state
        state.tables[: graph.first_gate] = self._walked_tables()
        packed, limits = (
            gf2.to_words(graph.masks, BITS),
            WalkLimits(self.samples.stride, NO_LIMIT, 0),
        )
        rows, _, _ = walk(
            *(state, self._steering, packed, len(graph.gates), NO_CARES, settings, limits),
            *(self._stop, self._best, self._last),
        )
        self.work += int(state.counts[WORK])
        return graph.with_masks(gf2.from_words(self._best[:rows]))

    def _passes_the_pool(self, found: Graph) -> bool:
        pairs = zip(self._wanted, self._outputs_in_pool(found), strict=True)
        wrong = reduce(or_, (wanted ^ output for wanted, output in pairs))
        for _ in range(tuning.TAKEN_FROM_POOL if wrong else 0):
            earlier = wrong & (1 << self._rng.randrange(self.samples.pool_size)) - 1
            self.samples = self.samples.with_walked((earlier or wrong).bit_length() - 1)
        return not wrong

    def _passes_the_solver(self, found: Graph) -> bool:
        weight = found.weight + self.graphs[-1].weight
        self.work += tuning.SOLVER_WORK + tuning.SOLVER_WORK_PER_SUMMAND * weight
        if (row := self._solver(self.graphs[-1], found)) is not None:
            self.samples = self.samples.with_counterexample(row, self._rng)
            self._wanted = self._outputs_in_pool(self.graphs[-1])
        return row is None

    def go(self, settings: StepSettings, work: int) -> None:
        """The strides grow while they hold, and shrink while they do not."""
        longer, shorter, much_shorter = tuning.STRIDE_FACTORS
        while self.work < work and not self._stop[0] and self.graphs[-1].toffolis:
            found, factor = self._stride(settings), longer
            try:
                if found == self.graphs[-1]:
                    pass
                elif self._passes_the_pool(found) and self._passes_the_solver(found):
                    self.graphs.append(found)
                else:
                    factor = shorter
            except TooHardError:
                self.work, factor = self.work + tuning.TOO_HARD_WORK, much_shorter
            self.samples = self.samples.with_stride_times(factor)
