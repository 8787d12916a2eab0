"""The tasks that walk on a graph: whole if it is small, and otherwise by windows or on samples."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from alphatq.search.graphs import tuning
from alphatq.search.graphs.graph import Graph
from alphatq.search.graphs.samples import SampledWalk, Samples, Solver
from alphatq.search.graphs.state import (
    MOST_NODES,
    MOST_OUTPUTS,
    WORK,
    WalkState,
    empty_state,
    packed_tables,
    pattern_order,
    result_rows,
)
from alphatq.search.graphs.steering import NO_PILOT, Pilot, Steering
from alphatq.search.graphs.tries import Tries, tries_in
from alphatq.search.graphs.vectors import BITS, vector_rows
from alphatq.search.graphs.walk import (
    NO_CARES,
    NO_LIMIT,
    SPARE_NODES,
    StepSettings,
    WalkLimits,
    walk,
)
from alphatq.search.graphs.wide_graph import narrowed, widened
from alphatq.search.graphs.window_cuts import Cut, cut_window, replace_window
from alphatq.search.graphs.window_growth import WindowShape, grow_window
from alphatq.tensors import gf2
from alphatq.tensors.random_words import random_stream

Masks = tuple[tuple[tuple[int, int], ...], tuple[int, ...]]
"""A small graph's gates and outputs."""


class WindowChange(NamedTuple):
    """A window and what took its place, packed. Both have the same truth tables."""

    packed_leaves: np.ndarray
    old_gates: list[int]
    old_masks: np.ndarray
    new_gates: list[int]
    new_masks: np.ndarray

    def leaves(self) -> list[list[int]]:
        """The nodes that each is the sum of."""
        return [list(gf2.bits(leaf)) for leaf in gf2.from_words(self.packed_leaves)]

    def sides(self) -> Iterator[Masks]:
        for gates, packed in ((self.old_gates, self.old_masks), (self.new_gates, self.new_masks)):
            masks, end = gf2.from_words(packed), 2 * len(gates)
            yield tuple(zip(masks[:end:2], masks[1:end:2], strict=True)), tuple(masks[end:])


@dataclass(frozen=True, eq=False)
class Trail:
    """The windows by which one task went from a graph to another."""

    changes: list[WindowChange]
    nodes: list[int]
    """The node that each gate of the result had meanwhile."""

    def __reduce__(self) -> tuple[Any, ...]:
        """As bytes, or Ray would hold the arrays in its object store while the trail lives."""
        return _trail_of, (pickle.dumps((self.changes, self.nodes)),)


def _trail_of(pickled: bytes) -> Trail:
    return Trail(*pickle.loads(pickled))


class Walked(NamedTuple):
    best: Graph
    last: Graph
    work: int
    trail: Trail | None = None
    samples: Samples | None = None
    """For the next walk on samples of the same function."""
    tries: Tries | None = None


def fits_the_kernel(graph: Graph) -> bool:
    has_room = graph.first_gate + len(graph.gates) + SPARE_NODES <= MOST_NODES
    return has_room and len(graph.outputs) < MOST_OUTPUTS


def fits_whole(graph: Graph) -> bool:
    return fits_the_kernel(graph) and graph.inputs <= tuning.MOST_INPUTS


def _cares(graph: Graph) -> np.ndarray:
    if not graph.unspecified:
        return NO_CARES
    free = gf2.to_matrix(graph.unspecified, 2**graph.inputs)
    return packed_tables(1 - free[:, pattern_order(graph.inputs)])


def walk_whole(
    graph: Graph,
    settings: StepSettings,
    work: int,
    bound: int,
    seed: int,
    stop: np.ndarray,
    pilot: Pilot = NO_PILOT,
) -> Walked:
    state, best, last = empty_state(graph.inputs, random_stream(seed)), result_rows(), result_rows()
    packed, limits = gf2.to_words(graph.masks, BITS), WalkLimits(work, NO_LIMIT, bound)
    steering = pilot.steering()
    best_rows, last_rows, _ = walk(
        state, steering, packed, len(graph.gates), _cares(graph), settings, limits, stop, best, last
    )
    return Walked(
        best=graph.with_masks(gf2.from_words(best[:best_rows])),
        last=graph.with_masks(gf2.from_words(last[:last_rows])),
        work=int(state.counts[WORK]),
        tries=tries_in(steering, seed),
    )


def _changes_along(
    graphs: list[Graph], leaves: np.ndarray, nodes: list[list[int]]
) -> list[WindowChange]:
    """From each graph to the next, where the gates of each have these nodes."""
    packed = [gf2.to_words(graph.masks, graph.first_gate + len(graph.gates)) for graph in graphs]
    sides = pairwise(zip(nodes, packed, strict=True))
    return [WindowChange(leaves, *old, *new) for old, new in sides]


def walk_on_samples(
    graph: Graph,
    samples: Samples | None,
    solver: Solver,
    settings: StepSettings,
    work: int,
    seed: int,
    stop: np.ndarray,
) -> Walked:
    """For a graph that fits the kernel. Each stride is one window, which is the whole graph."""
    sampled = SampledWalk(graph, samples, solver, seed, stop)
    sampled.go(_for_windows(settings), work)
    leaves = gf2.to_words([2 << i for i in range(graph.inputs)], graph.first_gate)
    nodes = [list(range(g.first_gate, g.first_gate + len(g.gates))) for g in sampled.graphs]
    trail, last = (
        Trail(_changes_along(sampled.graphs, leaves, nodes), nodes[-1]),
        sampled.graphs[-1],
    )
    return Walked(last, last, sampled.work, trail, sampled.samples)


def _for_windows(settings: StepSettings) -> StepSettings:
    return settings._replace(weight_cost=settings.weight_cost or tuning.WINDOW_WEIGHT_COST)


class _WindowSolver:
    """Walks on windows. One that has gained is not walked again where it recurs."""

    def __init__(
        self, settings: StepSettings, steering: Steering, rng: np.ndarray, stop: np.ndarray
    ) -> None:
        self._settings, self._steering, self._rng, self._stop = settings, steering, rng, stop
        self._states: dict[int, WalkState] = {}
        self._gains: dict[tuple[int, int, bytes], np.ndarray] = {}
        self._best, self._last = result_rows(), result_rows()
        self.work = 0

    def solve(self, cut: Cut) -> np.ndarray:
        inputs, gates = len(cut.leaves), len(cut.gates)
        if (key := (inputs, gates, cut.packed.tobytes())) in self._gains:
            return self._gains[key]
        if inputs not in self._states:
            self._states[inputs] = empty_state(inputs, self._rng)
        state, limits = (
            self._states[inputs],
            WalkLimits(tuning.MOST_WINDOW_WORK, tuning.WINDOW_PATIENCE, -1),
        )
        rows, _, _ = walk(
            *(state, self._steering, cut.packed, gates, NO_CARES, self._settings, limits),
            *(self._stop, self._best, self._last),
        )
        self.work += int(state.counts[WORK])
        found = self._best[:rows].copy()
        if rows < len(cut.packed):
            self._gains[key] = found
        return found


def walk_by_windows(
    graph: Graph,
    settings: StepSettings,
    work: int,
    seed: int,
    stop: np.ndarray,
    shape: WindowShape = tuning.WINDOW_SHAPE,
    pilot: Pilot = NO_PILOT,
) -> Walked:
    """Ties are written back too, so that later windows see something new."""
    generator, rng = np.random.default_rng(seed), random_stream(seed)
    wide, steering = widened(graph, generator), pilot.steering()
    solver = _WindowSolver(_for_windows(settings), steering, rng, stop)
    vectors, changes = vector_rows(3 * len(wide.is_gate)), list[WindowChange]()
    while solver.work < work and not stop[0] and wide.is_gate.any():
        gates = np.flatnonzero(wide.is_gate)
        window = grow_window(wide, generator.choice(gates), shape, rng, vectors)
        cut = cut_window(wide, window)
        solver.work += tuning.WORK_PER_WINDOW + tuning.GROWTH_WORK * len(window) * len(gates)
        found = solver.solve(cut)
        size = len(window) + (len(found) - len(cut.packed)) // 2
        new = np.flatnonzero(~wide.is_gate)[wide.first_gate :][:size]
        if len(new) == size and not np.array_equal(found, cut.packed):
            replace_window(wide, cut, found, new)
            words = 1 + (len(cut.leaves) + max(size, len(window))) // 64
            before, after = (masks[:, :words].copy() for masks in (cut.packed, found))
            changes.append(
                WindowChange(cut.leaves, cut.gates.tolist(), before, new.tolist(), after)
            )
    result, nodes = narrowed(wide, graph)
    return Walked(
        result, result, solver.work, Trail(changes, nodes), tries=tries_in(steering, seed)
    )
