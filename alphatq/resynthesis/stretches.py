"""Finds the stretches of reversible logic in a circuit, and the zeros that each starts with."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import expressions_of
from alphatq.circuits.gate_table import ANDS, CLAIMS, DIAGONAL, FLIPS, GATES, SIGNS, UNITARIES
from alphatq.logic import follow_zeros
from alphatq.resynthesis import tuning
from alphatq.resynthesis.logic import Logic, logic_of_gates

_LOGIC = FLIPS | SIGNS | CLAIMS | {"swap"}
_LOGIC |= {name for name in DIAGONAL & UNITARIES if GATES[name].qubits == 1}


class Stretch(NamedTuple):
    gates: Sequence[Gate]
    zeros: frozenset[int] = frozenset()
    """The circuit's qubits that are 0 before it."""
    logic: Logic | None = None
    """None if the gates are to stay as they are."""


def _is_quantum(gate: Gate) -> bool:
    is_unitary = gate.name in UNITARIES or gate.name in CLAIMS
    return is_unitary and not gate.condition and not (gate.params and expressions_of(gate))


def _layers(gates: Sequence[Gate]) -> list[list[Gate]]:
    """Each gate goes into the first layer that its wires allow. The even layers hold the logic."""
    layers: list[list[Gate]] = []
    reached: dict[Hashable, int] = defaultdict(int)
    for gate in gates:
        is_quantum = _is_quantum(gate)
        wires = gate.qubits if is_quantum else (*gate.qubits, "classical")
        layer = max([reached[wire] for wire in wires])
        if layer % 2 == (is_quantum and gate.name in _LOGIC):
            layer += 1
        while len(layers) <= layer:
            layers.append([])
        layers[layer].append(gate)
        for wire in wires:
            reached[wire] = layer
    return layers


def products_in(gates: Sequence[Gate]) -> int:
    return sum(len(gate.qubits) > 2 and gate.name != "uncompute" for gate in gates)


def _pieces(gates: Sequence[Gate]) -> Iterator[Sequence[Gate]]:
    """Cuts where no AND is held on an ancilla, if there is such a place in time."""
    start = products = 0
    held: set[int] = set()
    for place, gate in enumerate(gates, 1):
        products += len(gate.qubits) > 2
        if gate.name in ANDS:
            (held.add if gate.name == "compute" else held.discard)(gate.qubits[2])
        if products >= (tuning.MOST_IN_PLACE if held else tuning.PIECE):
            yield gates[start:place]
            start, products = place, 0
    yield gates[start:]


def _follow(zeros: set[int], gates: Sequence[Gate]) -> None:
    for gate in gates:
        if gate.name in ANDS:
            (zeros.add if gate.name == "uncompute" else zeros.discard)(gate.qubits[2])
        else:
            follow_zeros(zeros, [gate])


def _keeps_its_inputs(logic: Logic) -> bool:
    used = (node for factors in logic.factors.values() for factor in factors for node in factor)
    return all(logic.values[~node] == {node} for node in set(used) if node < 0)


def stretches_of(
    gates: Sequence[Gate], first_zeros: frozenset[int], is_late: Callable[[], bool]
) -> Iterator[Stretch]:
    """All the gates, in an order that their wires allow. A long stretch that works in place is cut
    into pieces, since all its products would have to be held at once."""
    zeros = set(first_zeros)

    def analyzed(part: Sequence[Gate]) -> Stretch:
        if products_in(part) < tuning.FEWEST_PRODUCTS or is_late():
            return Stretch(part)
        known = frozenset(zeros)
        return Stretch(part, known, logic_of_gates(part, known, tuning.MOST_WEIGHT))

    for number, layer in enumerate(_layers(gates)):
        whole = Stretch(layer) if number % 2 else analyzed(layer)
        is_short = products_in(layer) <= tuning.MOST_IN_PLACE
        if number % 2 or is_short or (whole.logic and _keeps_its_inputs(whole.logic)):
            yield whole
            _follow(zeros, layer)
            continue
        for piece in _pieces(layer):
            yield analyzed(piece)
            _follow(zeros, piece)
