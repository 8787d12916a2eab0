"""Finds products that are sums of earlier values. Simulation proposes, and the solver proves."""

import random

from alphatq.rewriting import tuning
from alphatq.tensors import gf2
from alphatq.tensors.xor_and import TooHardError, XorAndGraph


def random_patterns(rng: random.Random, count: int) -> int:
    """A variable's value in `count` patterns. A quarter are mostly 1, for long chains of ANDs."""
    quarter = count // 4
    rare = rng.getrandbits(quarter) & rng.getrandbits(quarter) & rng.getrandbits(quarter)
    dense = (1 << quarter) - 1 ^ rare & ~1
    return rng.getrandbits(count - quarter) << quarter | dense


class RelationFinder:
    """Keeps each node's values in some patterns, and an echelon basis of those."""

    def __init__(self, graph: XorAndGraph, nodes: int) -> None:
        """`nodes` is about how many there will be."""
        self._graph, self._rng, self._count = graph, random.Random(0), 3 * nodes // 2 + 128
        self._patterns = [(1 << self._count) - 1]
        self._rows: dict[int, tuple[int, int]] = {1: (self._patterns[0], 1)}
        """Patterns, with the function that has them, by the place of their lowest 1."""
        self._failures = 0

    def _reduced(self, patterns: int, function: int) -> int | None:
        """A function that is 0 in every pattern, or else None and the basis has grown."""
        rows = self._rows
        while patterns:
            lowest = (patterns & -patterns).bit_length()
            if lowest not in rows:
                rows[lowest] = patterns, function
                return None
            row = rows[lowest]
            patterns, function = patterns ^ row[0], function ^ row[1]
        return function

    def _catch_up(self) -> int | None:
        """Takes in the new nodes, and gives `_reduced` of the last."""
        known, suspect = self._patterns, None
        for k, factors in enumerate(self._graph.factors[len(known) :], len(known)):
            if factors is None:
                known.append(random_patterns(self._rng, self._count))
            else:
                known.append(gf2.combine(known, factors[0]) & gf2.combine(known, factors[1]))
            suspect = self._reduced(known[k], 1 << k)
        return suspect

    def _add_pattern(self, variables: int) -> None:
        ones, bit = self._graph.evaluate(variables), 1 << self._count
        self._count += 1
        for k in gf2.bits(ones):
            self._patterns[k] |= bit
        for lowest, (patterns, function) in self._rows.items():
            if gf2.dot(function, ones):
                self._rows[lowest] = patterns | bit, function

    def sum_for_newest(self) -> int | None:
        """Earlier nodes whose sum is proved to be the newest node, which is a product."""
        suspect = self._catch_up()
        if suspect is None or suspect.bit_count() > tuning.MOST_SUMMANDS:
            return None
        if self._failures >= tuning.MOST_FAILURES:
            return None
        try:
            counterexample = self._graph.satisfy(suspect, tuning.CONFLICTS)
        except TooHardError:
            self._failures += 1
            return None
        if counterexample is None:
            return suspect ^ 1 << len(self._patterns) - 1
        self._add_pattern(counterexample)
        self._reduced(1 << self._count - 1, suspect)
        return None
