"""The verifier's own XOR-AND graphs, for logic of any size. A function is a set of nodes.

The nodes are numbered as `circuits/lemmas.py` says. Every negative one is a free variable.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce

from alphatq.circuits.lemmas import Parity, SmallGraph
from alphatq.circuits.netlist import Netlist
from alphatq.tensors.sat import TooHardError, never
from alphatq.verification.boolean.identities import CONFLICTS, counterexample
from alphatq.verification.verdict import UnsupportedError

ZERO, ONE = frozenset[int](), frozenset({0})
_MOST_NODES_IN_A_QUESTION, _MOST_WEIGHT = 30_000, 5_000_000


def total(parities: Iterable[Iterable[int]]) -> Parity:
    nodes: set[int] = set()
    for parity in parities:
        nodes.symmetric_difference_update(parity)
    return frozenset(nodes)


class Products:
    def __init__(self, longest_sum: int | None = None) -> None:
        self._longest_sum = longest_sum
        self._sums: dict[Parity, Parity] = {}
        self.factors: dict[int, tuple[Parity, Parity]] = {}
        self.last_node = 0
        self._unions: dict[frozenset[Parity], Parity] = {}
        """For three parities that add up to 0, the OR of any two of them."""

    def both(self, u: Parity, v: Parity) -> Parity:
        """The product, which is a new node unless it is linear or differs linearly from one."""
        a, b, rest = u, v, ZERO
        if 0 in u:
            a, rest = u - ONE, v
        if 0 in v:
            b, rest = v - ONE, rest ^ a
        if not a or not b:
            return rest
        if not (c := a ^ b):
            return rest ^ a
        if (union := self._unions.get(plane := frozenset((a, b, c)))) is not None:
            return union ^ c ^ rest
        self._unions[plane] = (node := self._new_node(u, v)) ^ rest ^ c
        return node

    def _new_node(self, u: Parity, v: Parity) -> Parity:
        self.last_node += 1
        self.factors[self.last_node] = u, v
        return frozenset((self.last_node,))

    def named(self, parity: Parity) -> Parity:
        """A node that stands for a long sum."""
        if len(parity) < 3:
            return parity
        if parity not in self._sums:
            self._sums[parity] = self._new_node(parity, ONE)
        return self._sums[parity]

    def expanded(self, parity: Parity) -> Parity:
        """The same function. If its last node stands for a sum, that is written out."""
        if not self._sums or (last := max(parity, default=0)) <= 0:
            return parity
        summands, other = self.factors[last]
        return parity ^ summands ^ {last} if other == ONE else parity

    def respelt(self, parity: Parity) -> Parity:
        return self._sums.get(parity) or self.expanded(parity)

    def all(self, functions: Sequence[Parity]) -> Parity:
        return reduce(self.both, functions) if functions else ONE

    def of_netlist(
        self, netlist: Netlist, inputs: Sequence[Parity]
    ) -> tuple[list[Parity], list[Parity]]:
        """The netlist's outputs, and where each is unspecified."""
        nodes = [ZERO, *inputs]

        def value(literal: int) -> Parity:
            return nodes[literal >> 1] ^ ONE if literal & 1 else nodes[literal >> 1]

        weight = 0
        for operation, u, v in netlist.gates:
            if operation == "and":
                nodes.append(self.both(value(u), value(v)))
                continue
            parity = value(u) ^ value(v)
            is_long = self._longest_sum is not None and len(parity) > self._longest_sum
            nodes.append(self.named(parity) if is_long else parity)
            if (weight := weight + len(parity)) > _MOST_WEIGHT + 20 * len(netlist.gates):
                raise UnsupportedError("the netlist's sums are too long")
        return list(map(value, netlist.outputs)), list(map(value, netlist.unspecified))

    def cone(self, functions: Iterable[Parity]) -> list[int]:
        """The nodes that the functions depend on, in ascending order."""
        found = set[int]().union(*functions)
        waiting = list(found)
        while waiting:
            for factor in self.factors.get(waiting.pop(), ()):
                waiting += factor - found
                found |= factor
        return sorted(found - ONE)

    def at_zero(self) -> Parity:
        """The nodes that are 1 where every variable is 0."""
        ones = {0}
        for node, (u, v) in self.factors.items():
            if len(u & ones) % 2 and len(v & ones) % 2:
                ones.add(node)
        return frozenset(ones)

    def solution(
        self,
        functions: Sequence[Parity],
        conflicts: int = CONFLICTS,
        should_stop: Callable[[], bool] = never,
    ) -> list[int] | None:
        """The variables that are 1 somewhere that one of the functions is, or None if all of them
        are always 0. Raises TooHardError."""
        if not any(functions):
            return None
        nodes = self.cone(functions)
        if len(nodes) > _MOST_NODES_IN_A_QUESTION:
            raise TooHardError
        bits = {0: 1} | {node: 2 << place for place, node in enumerate(nodes)}

        def mask(function: Parity) -> int:
            return sum(map(bits.__getitem__, function))

        variables = [node for node in nodes if node < 0]
        factors = (self.factors[node] for node in nodes[len(variables) :])
        gates = tuple((mask(u), mask(v)) for u, v in factors)
        graph = SmallGraph(gates, tuple(mask(function) for function in functions if function))
        row = counterexample(len(variables), graph, conflicts, should_stop)
        return None if row is None else [v for i, v in enumerate(variables) if row >> i & 1]
