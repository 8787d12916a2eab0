"""Sorts a stretch's logic by how each piece of it reaches the qubits.

An *accumulator* is a qubit that only has something added to it. A product that only accumulators
and the sign use is a *term*, and needs no ancilla. The other products are *held* on one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.lemmas import Parity
from alphatq.resynthesis.inversion import inversion_of
from alphatq.resynthesis.logic import ONE, ZERO, Logic, ProductTable, cone
from alphatq.search.graphs import Graph
from alphatq.tensors import gf2

SIGN = -1
"""Stands for the sign among the accumulators."""


class HeldProduct(NamedTuple):
    """Its ancilla holds `a·b + linear`. For a node that stands for a sum, both factors are 0."""

    a: Parity
    b: Parity
    linear: Parity = ZERO

    @property
    def operands(self) -> list[int]:
        return [node for node in self.a | self.b | self.linear if node > 0]


class OutputTerm(NamedTuple):
    a: Parity
    b: Parity
    targets: tuple[int, ...]


class Erasure(NamedTuple):
    element: Parity
    products: tuple[tuple[Parity, Parity], ...]


@dataclass(frozen=True)
class Ending:
    """How the qubits that are not accumulators come to their last values, if those are new."""

    values: dict[int, Parity]
    """Independent ones."""
    copies: dict[int, tuple[bool, list[int]]]
    """Each other qubit ends with a constant plus the values of some of those."""
    erasures: list[Erasure]
    """In the order in which they are made."""
    shares: dict[int, int]
    """For each node that is left by then, the erased elements that it has as summands."""


@dataclass(frozen=True)
class CircuitPlan:
    held: dict[int, HeldProduct]
    terms: list[OutputTerm]
    sums: dict[int, Parity]
    """What else each accumulator takes."""
    phases: list[tuple[Gate, Parity]]
    ending: Ending | None = None
    homes: dict[int, int] = field(default_factory=dict)
    """For some products, the clean qubit in which they will be wanted."""


def _accumulators(logic: Logic, with_clean: bool) -> dict[int, Parity]:
    functions = [*logic.results, logic.sign, *(f for pair in logic.factors.values() for f in pair)]
    uses = Counter(node for function in functions for node in function if node < 0)
    return {
        q: value ^ logic.start(q)
        for q, value in logic.values.items()
        if (with_clean and bool(value) if q in logic.zeros else uses[~q] == 1 and ~q in value)
    }


def _sorted(logic: Logic, sums: dict[int, Parity], kept: Iterable[Parity]) -> CircuitPlan:
    functions = (f for pair in logic.factors.values() for f in pair)
    needed = set[int]().union(*functions, *kept, *(value for _, value in logic.phases))
    needed.update(node for node, (_, other) in logic.factors.items() if other == ONE)
    sums, targets = sums | {SIGN: logic.sign}, defaultdict[int, list[int]](list)
    for target, value in sums.items():
        for node in value - needed:
            targets[node].append(target)
    terms = {
        n: OutputTerm(*f, tuple(targets[n])) for n, f in logic.factors.items() if n not in needed
    }
    return CircuitPlan(
        held={node: HeldProduct(*f) for node, f in logic.factors.items() if node in needed},
        terms=list(terms.values()),
        sums={
            target: frozenset(n for n in value if n not in terms) for target, value in sums.items()
        },
        phases=list(logic.phases),
    )


def _with_shared_summands(plan: CircuitPlan) -> CircuitPlan:
    """Moves into a held product the earlier nodes that mostly stand beside it. A chain of carries
    then holds each carry, and not only the products whose long sums the carries are."""
    functions = [f for each in (*plan.held.values(), *plan.terms) for f in each[:2]]
    functions += [*plan.sums.values(), *(value for _, value in plan.phases)]
    masks, users = [set(function) for function in functions], defaultdict[int, set[int]](set)
    for number, mask in enumerate(masks):
        for node in mask if len(mask) > 1 else mask - ONE:
            users[node].add(number)
    linear: dict[int, Parity] = {}
    for node in plan.held:
        own = users[node]
        lightest = min((masks[number] for number in own), key=len, default=ZERO)
        earlier = [other for other in lightest if other < 0 or other in linear]
        moved = frozenset(n for n in earlier if 2 * len(own & users[n]) > len(own))
        moved = ZERO if plan.held[node].b == ONE else moved
        linear[node] = moved
        for other in moved:
            users[other] ^= own
        for number in own if moved else ():
            masks[number] ^= moved
    left = map(frozenset, masks)

    def held(node: int) -> HeldProduct:
        a, b = next(left), next(left)
        return HeldProduct(ZERO, ZERO, a) if b == ONE else HeldProduct(a, b, linear[node])

    return CircuitPlan(
        held={node: held(node) for node in plan.held},
        terms=[OutputTerm(next(left), next(left), term.targets) for term in plan.terms],
        sums={target: next(left) for target in plan.sums},
        phases=[(gate, next(left)) for gate, _ in plan.phases],
    )


def plan_out_of_place(logic: Logic) -> CircuitPlan | None:
    """None unless every qubit is an accumulator, or ends as it began."""
    sums = _accumulators(logic, with_clean=True)
    if any(value != logic.start(q) for q, value in logic.values.items() if q not in sums):
        return None
    return _with_shared_summands(_sorted(logic, sums, ()))


class _Numbering:
    """Between functions and the masks of a graph."""

    def __init__(self, inputs: list[int], factors: ProductTable) -> None:
        self._inputs, self._factors = len(inputs), factors
        self.nodes = dict(enumerate([0, *inputs, *factors]))
        self._bits = {node: 1 << place for place, node in self.nodes.items()}

    def mask(self, function: Parity) -> int:
        return sum(self._bits.get(node, 0) for node in function)

    def function(self, mask: int) -> Parity:
        return frozenset(self.nodes[place] for place in gf2.bits(mask))

    def graph(self, outputs: Iterable[Parity]) -> Graph:
        gates = tuple((self.mask(a), self.mask(b)) for a, b in self._factors.values())
        return Graph(self._inputs, gates, tuple(map(self.mask, outputs)))


def _homes(logic: Logic, values: dict[int, Parity]) -> dict[int, int]:
    homes: dict[int, int] = {}
    for q in logic.zeros.intersection(values):
        if (node := max((n for n in values[q] if n not in homes), default=0)) > 0:
            homes[node] = q
    return homes


def plan_in_place(
    logic: Logic, reference: Logic, spare: int, is_late: Callable[[], bool]
) -> CircuitPlan | None:
    """The `reference` is the stretch's own logic. None if no way to erase was found."""
    sums = _accumulators(logic, with_clean=False)
    qubits = sorted(logic.values.keys() - sums.keys(), key=lambda q: (q in logic.zeros, q))
    plan = _sorted(logic, sums, [logic.values[q] for q in qubits])
    needed = cone(logic.factors, [logic.values[q] for q in qubits])
    inputs = [~q for q in qubits if q not in logic.zeros]
    names = _Numbering(inputs, {node: f for node, f in logic.factors.items() if node in needed})
    graph = names.graph(logic.values[q] for q in qubits)
    factors = (factor for pair in reference.toffolis for factor in pair)
    hints = _Numbering(inputs, reference.factors).graph(factors)
    if (inversion := inversion_of(graph, hints, spare, is_late)) is None:
        return None
    for place, (a, b) in inversion.further.items():
        names.nodes[place] = node = max([*names.nodes.values(), *logic.factors]) + 1
        plan.held[node] = HeldProduct(names.function(a), names.function(b))
    span, basis, copies = gf2.Span([1]), list[int](), {}
    for q, mask in zip(qubits, graph.outputs, strict=True):
        if mask in span:
            places = span.coordinates(mask)
            copies[q] = bool(places & 1), [basis[i] for i in gf2.bits(places >> 1)]
        else:
            span.add(mask)
            basis.append(q)
    for relation in inversion.relations:
        span.add(relation.element)
    values = {q: logic.values[q] for q in basis}
    ending = Ending(
        values=values,
        copies=copies,
        erasures=[
            Erasure(
                names.function(element),
                tuple((names.function(a), names.function(b)) for a, b in products),
            )
            for element, products in inversion.relations
        ],
        shares={
            node: span.coordinates(1 << place) >> 1 + len(basis)
            for place, node in names.nodes.items()
        },
    )
    return CircuitPlan(plan.held, plan.terms, plan.sums, plan.phases, ending, _homes(logic, values))
