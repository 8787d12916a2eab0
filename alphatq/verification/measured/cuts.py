"""Rule *cut*: a function is 0 if it is so for all values of the nodes at some cut through its cone.

Simulation rules out most that are not. The cuts move back from the function's own node, so what is
true for a local reason is proved locally, and once for all the places where it recurs.
"""

import heapq
import random
from collections.abc import Callable, Iterator, Sequence

from alphatq.circuits.lemmas import SmallGraph
from alphatq.tensors.sat import TooHardError, never
from alphatq.verification.boolean.identities import CONFLICTS, counterexample
from alphatq.verification.measured.network import XorAndNetwork
from alphatq.verification.measured.quadratic import constant_by_distributivity

_QUARTER = 128
_ALL = (1 << 4 * _QUARTER) - 1
_FIRST_CUT, _MOST_NODES, _MOST_PRODUCTS = 4, 300_000, 30_000
_MOST_REFUTED = 2
"""A function that so many cuts have failed on is most likely 1 on some rare input."""


class CutProver:
    def __init__(
        self,
        network: XorAndNetwork,
        conflicts: int = CONFLICTS,
        should_stop: Callable[[], bool] = never,
    ) -> None:
        self._network, self._conflicts, self._should_stop = network, conflicts, should_stop
        self._rng, self._tables = random.Random(0), [0]
        self._rows: dict[tuple[int, SmallGraph], int | None] = {}
        self.known_zeros = {0}
        """Literals that have been shown to be 0."""

    def _patterns(self) -> int:
        """A quarter are mostly 1, and a quarter mostly 0, for long carries. The first is 0."""
        a, b, c = (self._rng.getrandbits(_QUARTER) for _ in range(3))
        even = self._rng.getrandbits(2 * _QUARTER)
        return (even << _QUARTER | a | b | c) << _QUARTER | a & b & c & ~1

    def _value(self, node: int, tables: Sequence[int] | dict[int, int]) -> int:
        operands = self._network.operands[node]
        if operands is None:
            return self._patterns()
        u, v = operands
        if self._network.is_sum[node]:
            return tables[u >> 1] ^ tables[v >> 1]
        return (tables[u >> 1] ^ _ALL * (u & 1)) & (tables[v >> 1] ^ _ALL * (v & 1))

    def _table(self, literal: int) -> int:
        tables = self._tables
        for node in range(len(tables), (literal >> 1) + 1):
            tables.append(self._value(node, tables))
        return tables[literal >> 1] ^ _ALL * (literal & 1)

    def at_zero(self, literal: int) -> int:
        """Its value where every variable is 0."""
        return self._table(literal) & 1

    def _cuts(self, top: int) -> Iterator[list[int]]:
        """The nodes above each cut, the latest first. Each has up to twice as many as the last,
        and ends where it is narrowest. The last is the whole cone."""
        operands, inside = self._network.operands, list[int]()
        leaves, latest, due, narrowest = {top}, [-top], _FIRST_CUT, (_MOST_NODES, 0)
        while latest:
            if (own := operands[node := -heapq.heappop(latest)]) is None:
                continue
            inside.append(node)
            leaves.remove(node)
            for literal in own:
                if literal >> 1 not in leaves:
                    leaves.add(literal >> 1)
                    heapq.heappush(latest, -(literal >> 1))
            narrowest = min(narrowest, (len(leaves), -len(inside)))
            if len(inside) > _MOST_NODES:
                raise TooHardError
            if len(inside) == due:
                yield inside[: -narrowest[1]]
                due, narrowest = 2 * due, (_MOST_NODES, 0)
        yield inside

    def _leaves(self, top: int, inside: list[int]) -> list[int]:
        used = {literal >> 1 for node in inside for literal in self._network.operands[node] or ()}
        return sorted((used | {top}).difference(inside))

    def _seems_zero(self, literal: int, leaves: list[int], inside: list[int]) -> bool:
        tables = {leaf: self._patterns() for leaf in leaves}
        for node in reversed(inside):
            tables[node] = self._value(node, tables)
        return tables[literal >> 1] == _ALL * (literal & 1)

    def _row(self, literal: int, leaves: list[int], inside: list[int]) -> int | None:
        """Values of the leaves at which the literal is 1."""
        network, gates = self._network, list[tuple[int, int]]()
        if len(leaves) + sum(not network.is_sum[node] for node in inside) > _MOST_PRODUCTS:
            raise TooHardError
        masks = {leaf: 2 << place for place, leaf in enumerate(leaves)}
        for node in reversed(inside):
            u, v = (masks[each >> 1] ^ each & 1 for each in network.operands[node] or ())
            if network.is_sum[node]:
                masks[node] = u ^ v
            else:
                masks[node] = 2 << len(leaves) + len(gates)
                gates.append((u, v))
        question = len(leaves), SmallGraph(tuple(gates), (masks[literal >> 1] ^ literal & 1,))
        if question not in self._rows:
            self._rows[question] = counterexample(*question, self._conflicts, self._should_stop)
        return self._rows[question]

    def _by_cuts(self, literal: int, most_refuted: float) -> set[int] | None:
        operands = self._network.operands
        for inside in self._cuts(literal >> 1):
            leaves = self._leaves(literal >> 1, inside)
            is_whole = all(operands[leaf] is None for leaf in leaves)
            if not is_whole and not self._seems_zero(literal, leaves, inside):
                continue
            if not most_refuted or self._should_stop():
                break
            if (row := self._row(literal, leaves, inside)) is None:
                self.known_zeros.add(literal)
                return None
            if is_whole:
                return {2 * leaf for place, leaf in enumerate(leaves) if row >> place & 1}
            most_refuted -= 1
        raise TooHardError

    def _plain_constant(self, literal: int) -> int | None:
        for known in (0, 1):
            if literal ^ known in self.known_zeros:
                return known
        value = constant_by_distributivity(self._network, literal >> 1)
        return None if value is None else value ^ literal & 1

    def constant(self, literal: int) -> int | None:
        """Its value, or None if it is not shown to have only one."""
        if (value := self._plain_constant(literal)) is not None:
            return value
        if (table := self._table(literal)) not in (0, _ALL):
            return None
        try:
            return table & 1 if self._by_cuts(literal ^ table & 1, _MOST_REFUTED) is None else None
        except TooHardError:
            return None

    def simulated_solution(self, literal: int) -> set[int] | None:
        """The variables that are 1 in a pattern in which the literal is, if there is one."""
        if not literal or not (table := self._table(literal)):
            return None
        row, operands = (table & -table).bit_length() - 1, self._network.operands
        variables = (node for node in self._network.cone([literal]) if operands[node] is None)
        return {2 * node for node in variables if self._tables[node] >> row & 1}

    def solution(self, literal: int) -> set[int] | None:
        """The same for any values, or None if it is always 0. Raises TooHardError."""
        if self._plain_constant(literal) == 0:
            return None
        found = self.simulated_solution(literal)
        return self._by_cuts(literal, float("inf")) if found is None else found
