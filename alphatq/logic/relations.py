"""Finds products that are sums of earlier values. Simulation proposes, and the solver proves."""

import random

from alphatq.logic import tuning
from alphatq.logic.xor_and import XorAndGraph
from alphatq.tensors import gf2
from alphatq.tensors.sat import TooHardError


def random_patterns(rng: random.Random, count: int) -> int:
    """A variable's value in `count` patterns. A quarter are mostly 1, for long chains of ANDs."""
    quarter = count // 4
    rare = rng.getrandbits(quarter) & rng.getrandbits(quarter) & rng.getrandbits(quarter)
    dense = (1 << quarter) - 1 ^ rare & ~1
    return rng.getrandbits(count - quarter) << quarter | dense


class RelationFinder:
    """Keeps each node's values in some patterns, and an echelon basis of those.

    A row is one int: random patterns at the top, then room for counterexamples, which fills
    downwards and so moves no row's top bit, and last the function that has those values.
    """

    def __init__(self, graph: XorAndGraph, nodes: int) -> None:
        """`nodes` is the most that there will be."""
        self._graph, self._rng, self._nodes = graph, random.Random(0), nodes
        self._count, self._room = nodes + 128, nodes
        self._patterns = [(1 << self._count) - 1 << self._room]
        self._rows = {self._count + 2 * nodes: self._patterns[0] << nodes | 1}
        self._failures = self._fruitless = 0

    def _reduced(self, row: int) -> int | None:
        """A function that is 0 in every pattern, or else None and the basis has grown."""
        rows = self._rows
        while other := rows.get(row.bit_length()):
            row ^= other
        if row >> self._nodes:
            rows[row.bit_length()] = row
            return None
        return row

    def _catch_up(self) -> int | None:
        """Takes in the new nodes, and gives `_reduced` of the last."""
        known, suspect = self._patterns, None
        for k, factors in enumerate(self._graph.factors[len(known) :], len(known)):
            if factors is None:
                known.append(random_patterns(self._rng, self._count) << self._nodes)
            else:
                known.append(gf2.combine(known, factors[0]) & gf2.combine(known, factors[1]))
            suspect = self._reduced(known[k] << self._nodes | 1 << k)
        return suspect

    def _add_pattern(self, variables: int, suspect: int) -> None:
        ones, self._room = self._graph.evaluate(variables), self._room - 1
        bit = 1 << self._room
        for k in gf2.bits(ones):
            self._patterns[k] |= bit
        bit <<= self._nodes
        for top, row in self._rows.items():
            if gf2.dot(row, ones):
                self._rows[top] = row | bit
        self._reduced(bit | suspect)

    def sum_for_newest(self) -> int | None:
        """Earlier nodes whose sum is proved to be the newest node, which is a product."""
        self._fruitless += 1
        is_weary = self._failures >= tuning.MOST_FAILURES or self._fruitless > tuning.PATIENCE
        if is_weary or len(self._graph.factors) > self._nodes:
            return None
        suspect = self._catch_up()
        if suspect is None or suspect.bit_count() > tuning.MOST_SUMMANDS:
            return None
        try:
            counterexample = self._graph.satisfy(suspect, tuning.CONFLICTS)
        except TooHardError:
            self._failures += 1
            return None
        if counterexample is not None:
            self._add_pattern(counterexample, suspect)
            return None
        self._fruitless = 0
        return suspect ^ 1 << len(self._patterns) - 1
