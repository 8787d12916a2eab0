"""Finds the gates of a block that undo each other, as a computation and its uncomputation do.

They need no control: where the controls are off, they are all that runs, and they cancel.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from alphatq.circuits.unitaries import (
    Basic,
    Conjugated,
    Controlled,
    PlacedGate,
    Product,
    Repeated,
    Unitary,
    conjugated,
    inverse_of,
    product,
)

_LARGEST_COMPARED = 10_000
"""A larger part is only recognised as itself."""


def _spelling(gate: Unitary, inverse: bool) -> Hashable:
    """Two gates, or inverses, with the same spelling are equal."""
    if isinstance(gate, Repeated):
        once = _spelling(gate.base, inverse != (gate.times < 0))
        return once if abs(gate.times) == 1 else (abs(gate.times), once)
    if gate.size > _LARGEST_COMPARED:
        return gate, inverse
    if isinstance(gate, Controlled):
        return "controlled", gate.states, _spelling(gate.base, inverse)
    if isinstance(gate, Conjugated):
        return "conjugated", _spelling(gate.frame, False), _spelling(gate.core, inverse)
    if isinstance(gate, Product):
        parts = reversed(gate.parts) if inverse else gate.parts
        return "product", *((_spelling(part, inverse), qubits) for part, qubits in parts)
    assert isinstance(gate, Basic)
    gate = inverse_of(gate) if inverse else gate
    return gate.name, gate.params


def _pairs(parts: Sequence[PlacedGate]) -> set[int]:
    """The places of parts that pair off with their inverses, as brackets do on each qubit."""
    unpaired: dict[Hashable, list[int]] = defaultdict(list)
    on_qubit: dict[int, list[int]] = defaultdict(list)
    paired, enclosed = set[int](), set[int]()
    for place, (gate, qubits) in enumerate(parts):
        openers = unpaired[_spelling(gate, True), qubits]
        while openers and openers[-1] in enclosed:
            openers.pop()
        if not openers:
            unpaired[_spelling(gate, False), qubits].append(place)
            for q in qubits:
                on_qubit[q].append(place)
            continue
        paired |= {opener := openers.pop(), place}
        for q in qubits:
            while (inner := on_qubit[q].pop()) != opener:
                enclosed.add(inner)
    return paired


def with_frames(qubits: int, parts: Sequence[PlacedGate]) -> Unitary:
    """The product of the parts. If the frames all stand around the rest, it is a conjugation."""
    phases = [part for part in parts if not part[1]]
    parts = [part for part in parts if part[1]]
    frames = _pairs(parts)
    rest = [place for place in range(len(parts)) if place not in frames]
    if frames and rest and rest[0] and rest[-1] - rest[0] == len(rest) - 1:
        core = product(qubits, [*(parts[place] for place in rest), *phases])
        return conjugated(product(qubits, parts[: rest[0]]), core)
    return product(qubits, [*parts, *phases], frames)
