"""The form of a circuit in which its rotations are worked on: each has one axis, and is in view."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from alphatq.circuits.circuit import ROTATIONS, Circuit, Gate
from alphatq.circuits.control import counted_turns, walk
from alphatq.circuits.counts import countable, with_offsets
from alphatq.circuits.identities import offsets_from_the_grid, rotation_gates

Spelling = tuple[list[Gate], float]
"""Gates, and a global phase."""


def phase_turns(gate: Gate) -> int:
    """How often the global phase of its bodies adds to the circuit's."""
    return 1 if gate.name == "box" else counted_turns(gate)


def with_rotations_replaced(gates: Iterable[Gate], spell: Callable[[Gate], Spelling]) -> Spelling:
    """In order, and in bodies too. What stands for a conditioned rotation keeps its condition."""
    result: list[Gate] = []
    total = 0.0
    for gate in gates:
        if gate.name in ROTATIONS:
            parts, phase = spell(gate)
            if gate.condition:
                parts, phase = [part._replace(condition=gate.condition) for part in parts], 0.0
            result += parts
            total += phase
        elif gate.payload is not None and gate.bodies:
            bodies = [with_rotations_replaced(body, spell) for body in gate.bodies]
            result.append(gate.with_bodies(body for body, _ in bodies))
            total += phase_turns(gate) * bodies[0][1]
        else:
            result.append(gate)
    return result, total


def rotations_among(gates: Sequence[Gate]) -> Iterator[Gate]:
    suspects = (gate for gate in gates if gate.params or gate.payload is not None)
    return (gate for gate in walk(suspects) if gate.name in ROTATIONS)


def _split(gate: Gate) -> Spelling:
    names, order = (("u1", "ry", "u1"), (2, 0, 1)) if gate.name == "u3" else ((gate.name,), (0,))
    parts = [rotation_gates(name, [gate.params[k]]) for name, k in zip(names, order, strict=True)]
    return [g.on(gate.qubits) for gates, _ in parts for g in gates], sum(p for _, p in parts)


def in_single_rotations(circuit: Circuit) -> Circuit:
    """The same operation, with no wide gate, no `u3`, and Qiskit's parameterised gates opened."""
    with offsets_from_the_grid() as offsets:
        circuit = countable(circuit)
        gates, phase = with_rotations_replaced(circuit.gates, cache(_split))
    return with_offsets(replace(circuit, gates=gates, phase=circuit.phase + phase), offsets)
