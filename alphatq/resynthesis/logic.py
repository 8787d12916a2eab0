"""What a stretch of reversible gates does to a basis state, as an XOR-AND graph of any size.

A function is a set of nodes, numbered as in `circuits/lemmas.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import ANDS, FLIPS, SIGNS
from alphatq.circuits.lemmas import Parity
from alphatq.resynthesis import tuning

ZERO, ONE = frozenset[int](), frozenset({0})
ProductTable = dict[int, tuple[Parity, Parity]]
"""Those of each product, in a topological order."""


def sum_of(parities: Iterable[Iterable[int]]) -> Parity:
    nodes: set[int] = set()
    for parity in parities:
        nodes.symmetric_difference_update(parity)
    return frozenset(nodes)


def cone(factors: ProductTable, functions: Iterable[Parity]) -> set[int]:
    """The nodes that the functions depend on."""
    nodes = set[int]().union(*functions)
    for node in reversed(factors):
        if node in nodes:
            nodes.update(*factors[node])
    return nodes


class ProductMaker:
    """Makes products. One that differs from an earlier one only by a sum takes no new node."""

    def __init__(self) -> None:
        self.factors: ProductTable = {}
        self.weight = 0
        self._nodes: dict[frozenset[Parity], int] = {}

    def product(self, u: Parity, v: Parity) -> Parity:
        a, b = u - ONE, v - ONE
        if not a or not b or a == b:
            return _product_in_plane(u, v, ZERO, a or b, ZERO)
        node = self._nodes.setdefault(frozenset((a, b, a ^ b)), len(self.factors) + 1)
        if node not in self.factors:
            self.factors[node] = u, v
            self.weight += len(u) + len(v)
            return frozenset((node,))
        return _product_in_plane(u, v, frozenset((node,)), *self.factors[node])

    def named(self, parity: Parity) -> Parity:
        """A node that stands for a long sum, as its product with 1."""
        if len(parity) < 3:
            return parity
        node = self._nodes.setdefault(frozenset((parity,)), len(self.factors) + 1)
        self.factors[node] = parity, ONE
        return frozenset((node,))

    def conjunction(self, functions: Sequence[Parity]) -> Parity:
        return reduce(self.product, functions) if functions else ONE


def _product_in_plane(u: Parity, v: Parity, product: Parity, x: Parity, y: Parity) -> Parity:
    """`u·v`, where both are sums of 1, `x` and `y`, and `product` is `x·y`."""
    sums = {(i, j): (x if i else ZERO) ^ (y if j else ZERO) for j in (1, 0) for i in (1, 0)}
    places = {parity - ONE: place for place, parity in sums.items()}

    def table(function: Parity) -> list[int]:
        i, j = places[function - ONE]
        constant = 0 in function ^ sums[i, j]
        return [constant ^ i & at_x ^ j & at_y for at_y in (0, 1) for at_x in (0, 1)]

    at_0, at_x, at_y, at_both = (p & q for p, q in zip(table(u), table(v), strict=True))
    terms = {0: at_0, 1: at_0 ^ at_x, 2: at_0 ^ at_y, 3: at_0 ^ at_x ^ at_y ^ at_both}
    return sum_of(term for k, term in enumerate((ONE, x, y, product)) if terms[k])


@dataclass(frozen=True)
class Logic:
    factors: ProductTable
    values: dict[int, Parity]
    """What each of its qubits ends with."""
    zeros: frozenset[int]
    """Those of its qubits that start at 0."""
    sign: Parity = ZERO
    phases: tuple[tuple[Gate, Parity], ...] = ()
    """The diagonal gates other than signs, each with the value that it is given."""
    unspecified: tuple[tuple[int, Parity], ...] = ()
    """A table's output qubits, each with where it may take either value."""
    toffolis: tuple[tuple[Parity, Parity], ...] = ()
    """The factors of all its gates' products in turn, erased ones too. Its inverse has them."""
    longest_sum: int | None = None
    """Any longer XOR of its netlist has a node of its own."""

    @property
    def results(self) -> list[Parity]:
        """All that must be computed, but for the sign."""
        return [*self.values.values(), *(value for _, value in self.phases)]

    def start(self, qubit: int) -> Parity:
        return ZERO if qubit in self.zeros else frozenset((~qubit,))

    def mapped(self, factors: ProductTable, image: Callable[[Parity], Parity]) -> Logic:
        """The same results, in another graph."""
        values = {q: image(value) for q, value in self.values.items()}
        phases = tuple((gate, image(value)) for gate, value in self.phases)
        return Logic(factors, values, self.zeros, image(self.sign), phases)

    def pruned(self) -> Logic:
        needed = cone(self.factors, [*self.results, self.sign])
        return replace(self, factors={n: f for n, f in self.factors.items() if n in needed})

    def normalized(self) -> Logic:
        """With no product that is linear, repeated or unused."""
        maker, images = ProductMaker(), dict[int, Parity]()

        def image(function: Parity) -> Parity:
            return sum_of([images.get(node, (node,)) for node in function])

        for node, (u, v) in self.factors.items():
            images[node] = maker.named(image(u)) if v == ONE else maker.product(image(u), image(v))
        return self.mapped(maker.factors, image).pruned()


def simulate(
    factors: ProductTable, inputs: Mapping[int, int], ones: int
) -> Callable[[Parity], int]:
    """Evaluates functions in some patterns, given those of the input nodes."""
    tables = {0: ones, **inputs}

    def table(function: Parity) -> int:
        total = 0
        for node in function:
            total ^= tables.get(node, 0)
        return total

    for node, (u, v) in factors.items():
        tables[node] = table(u) & table(v)
    return table


def logic_of_gates(gates: Sequence[Gate], zeros: frozenset[int], most_weight: int) -> Logic | None:
    """None if its sums grow too long, or if it erases what an earlier stretch has computed."""
    maker, values, sign, phases = ProductMaker(), dict[int, Parity](), set[int](), []
    toffolis, work, erased = list[tuple[Parity, Parity]](), 0, set[int]()
    for gate in gates:
        name, qubits = gate.name, gate.qubits
        for q in qubits:
            if q not in values:
                values[q] = ZERO if q in zeros else frozenset((~q,))
        before = [values[q] for q in qubits]
        if len(qubits) == 3 and name not in SIGNS:
            toffolis.append((before[0], before[1]))
        if name in ("uncompute", "clean"):
            erased.add(qubits[-1])
            values[qubits[-1]] = ZERO
        elif name in FLIPS or name in ANDS:
            values[qubits[-1]] ^= maker.conjunction(before[:-1])
        elif name in SIGNS:
            sign ^= maker.conjunction(before)
        elif name == "swap":
            values[qubits[0]], values[qubits[1]] = before[::-1]
        else:
            phases.append((gate._replace(qubits=()), before[0]))
        work += len(before[-1])
        if work + maker.weight > most_weight:
            return None
    if not erased <= zeros:
        return None
    own_zeros, phase = zeros.intersection(values), frozenset(sign)
    return Logic(maker.factors, values, own_zeros, phase, tuple(phases), toffolis=tuple(toffolis))


def logic_of_oracle(oracle: Gate, zeros: frozenset[int]) -> Logic:
    """Long sums get nodes of their own, and so ancillas, only if there are too many of them."""
    logic = _logic_of_netlist(oracle, zeros, None)
    logic = logic or _logic_of_netlist(oracle, zeros, tuning.longest_sum(oracle.netlist.ands))
    assert logic is not None
    return logic


def _logic_of_netlist(oracle: Gate, zeros: frozenset[int], longest_sum: int | None) -> Logic | None:
    netlist, maker = oracle.netlist, ProductMaker()
    values = {q: ZERO if q in zeros else frozenset((~q,)) for q in oracle.qubits}
    nodes = [ZERO, *(values[q] for q in oracle.qubits[: netlist.inputs])]

    def function(literal: int) -> Parity:
        return nodes[literal // 2] ^ ONE if literal % 2 else nodes[literal // 2]

    weight, most_weight = 0, tuning.WEIGHT_OF_XORS + 2 * len(netlist.gates)
    for operation, first, second in netlist.gates:
        u, v = function(first), function(second)
        if operation == "and":
            nodes.append(maker.product(u, v))
        elif longest_sum is not None:
            nodes.append(maker.named(u ^ v) if len(u ^ v) > longest_sum else u ^ v)
        elif (weight := weight + len(u ^ v)) <= most_weight:
            nodes.append(u ^ v)
        else:
            return None
    outputs = oracle.qubits[netlist.inputs :]
    for q, literal in zip(outputs, netlist.outputs, strict=True):
        values[q] ^= function(literal)
    unspecified = tuple(zip(outputs, map(function, netlist.unspecified), strict=False))
    return Logic(
        maker.factors,
        values,
        zeros.intersection(values),
        unspecified=unspecified,
        longest_sum=longest_sum,
    )
