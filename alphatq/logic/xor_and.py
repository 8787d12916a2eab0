"""Boolean functions as sums of nodes, where a node is a variable or the product of two functions.

A function is an int. Bit 0 is the constant 1 and bit `k` is node `k`, so XOR costs nothing, and
sums are equal however they were added up.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

from alphatq.tensors import gf2
from alphatq.tensors.sat import SatSolver, TooHardError, never

_MOST_TABULATED, _MOST_TABLE_BITS = 20, 2**30
"""With so few variables, truth tables answer sooner than the solver, which is poor at parities."""
_MOST_LITERALS = 500_000


def _normalized(u: int, v: int) -> tuple[tuple[int, int], int]:
    """A pair that stands for `u·v`, and the sum by which its own product differs.

    Negating a factor, or adding the other to it, changes a product by a sum of the factors.
    """
    a, b = u & ~1, v & ~1
    rest = a * (v & 1) ^ b * (u & 1) ^ (u & v & 1)
    a, b = min(a, b), max(a, b)
    if a ^ b < b:
        b, rest = a ^ b, rest ^ a
    return (min(a, b), max(a, b)), rest


class XorAndGraph:
    def __init__(self, should_stop: Callable[[], bool] = never) -> None:
        """The solver gives up once `should_stop` is true."""
        self._should_stop = should_stop
        self.factors: list[tuple[int, int] | None] = [(1, 1)]
        """The factors of each node, or None for a variable."""
        self._products: dict[tuple[int, int], int] = {}
        self._variables = 0
        self._tables: list[int] = []
        self._literals: dict[int, int] = {1: 1}
        self._parities: dict[tuple[int, int], int] = {}

    def _node(self, factors: tuple[int, int] | None) -> int:
        self.factors.append(factors)
        return 1 << len(self.factors) - 1

    def variable(self) -> int:
        self._variables += 1
        self._tables.clear()
        return self._node(None)

    def unused_node(self) -> int:
        """One that only takes up a number."""
        return self._node((0, 0))

    def product(self, u: int, v: int) -> int:
        """A new node, unless the product is trivial or is known."""
        pair, rest = _normalized(u, v)
        if not pair[0]:
            return rest
        if pair not in self._products:
            self._products[pair] = self._node((u, v)) ^ rest
        return self._products[pair] ^ rest

    def conjunction(self, functions: Iterable[int]) -> int:
        """The AND of the functions, which is the same node for any order of them."""
        factors, result = set(functions), 1
        if any(factor ^ 1 in factors for factor in factors):
            return 0
        for factor in sorted(factors):
            result = self.product(result, factor)
        return result

    def learn(self, u: int, v: int, product: int) -> None:
        """From now on, that is what `u·v` gives. The caller has proved it."""
        pair, rest = _normalized(u, v)
        self._products[pair] = product ^ rest

    def evaluate(self, ones: int) -> int:
        """The nodes that are 1, where those of the variables are given."""
        ones |= 1
        for k, factors in enumerate(self.factors):
            if k and factors and gf2.dot(factors[0], ones) and gf2.dot(factors[1], ones):
                ones |= 1 << k
        return ones

    def satisfy(self, function: int, conflicts: int) -> int | None:
        """The variables that are 1 somewhere that the function is, or None if it is always 0."""
        if function < 2:
            return 0 if function else None
        few = self._variables <= _MOST_TABULATED
        if few and len(self.factors) << self._variables <= _MOST_TABLE_BITS:
            return self._by_tables(function)
        return self._by_solver(function, conflicts)

    def _by_tables(self, function: int) -> int | None:
        tables, rows = self._tables, 1 << self._variables
        variables = [k for k, factors in enumerate(self.factors) if factors is None]
        for k, factors in enumerate(self.factors[len(tables) :], len(tables)):
            if not k:
                tables.append((1 << rows) - 1)
            elif factors:
                tables.append(gf2.combine(tables, factors[0]) & gf2.combine(tables, factors[1]))
            else:
                period = 2 << variables.index(k)
                table = (1 << period) - (1 << period // 2)
                while period < rows:
                    table, period = table | table << period, 2 * period
                tables.append(table)
        row = gf2.combine(tables, function).bit_length() - 1
        return None if row < 0 else sum(1 << variables[i] for i in gf2.bits(row))

    @cached_property
    def _solver(self) -> SatSolver:
        solver = SatSolver()
        solver.add([[1]])
        return solver

    def _by_solver(self, function: int, conflicts: int) -> int | None:
        self._encode_nodes(function)
        if not self._solver.solve([self._literal(function)], conflicts, self._should_stop):
            return None
        variables = {
            literal: node
            for node, literal in self._literals.items()
            if self.factors[node.bit_length() - 1] is None
        }
        return sum(variables[literal] for literal in self._solver.true_among(variables))

    def _new_literal(self) -> int:
        if (count := len(self._literals) + len(self._parities)) > _MOST_LITERALS:
            raise TooHardError
        return count + 1

    def _encode_nodes(self, function: int) -> None:
        """Gives the solver the nodes that the function depends on, and no others."""
        needed = []
        while function > 1:
            k = function.bit_length() - 1
            function ^= 1 << k
            if 1 << k not in self._literals:
                needed.append(k)
                u, v = self.factors[k] or (0, 0)
                function |= u | v
        for k in reversed(needed):
            inputs = [self._literal(factor) for factor in self.factors[k] or ()]
            self._literals[1 << k] = node = self._new_literal()
            if inputs:
                a, b = inputs
                self._solver.add([[-node, a], [-node, b], [node, -a, -b]])

    def _literal(self, function: int) -> int:
        """Every sum is added up in the nodes' order, so that like sums share their beginnings."""
        total = -1
        for k in gf2.bits(function & ~1):
            a, b = total, self._literals[1 << k]
            if a != -1 and (a, b) not in self._parities:
                self._parities[a, b] = s = self._new_literal()
                self._solver.add([[-s, a, b], [-s, -a, -b], [s, -a, b], [s, a, -b]])
            total = b if a == -1 else self._parities[a, b]
        return -total if function & 1 else total
