"""The form of a circuit in which its rotations are worked on: each has one axis, and is in view."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import phase_repetitions, read_further, walk
from alphatq.circuits.gate_table import EULER_STEPS, ROTATIONS
from alphatq.circuits.grid import offsets_from_the_grid, rotation_gates, with_offsets
from alphatq.circuits.ladders import barenco_ladder
from alphatq.circuits.multi_controlled import Ladder, decompose_multi_controlled

Spelling = tuple[list[Gate], float]
"""Gates, and a global phase."""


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
            total += phase_repetitions(gate) * bodies[0][1]
        else:
            result.append(gate)
    return result, total


def rotations_among(gates: Sequence[Gate]) -> Iterator[Gate]:
    suspects = (gate for gate in gates if gate.params or gate.payload is not None)
    return (gate for gate in walk(suspects) if gate.name in ROTATIONS)


def _split(gate: Gate) -> Spelling:
    steps = EULER_STEPS if gate.name == "u3" else ((gate.name, 0),)
    parts = [rotation_gates(name, [gate.params[place]]) for name, place in steps]
    return [g.on(gate.qubits) for gates, _ in parts for g in gates], sum(p for _, p in parts)


def in_single_rotations(circuit: Circuit, ladder: Ladder = barenco_ladder) -> Circuit:
    """The same operation, with no multi-controlled gate, no `u3`, and no parameterised gate of
    Qiskit's left unread."""
    with offsets_from_the_grid() as offsets:
        circuit = decompose_multi_controlled(read_further(circuit), ladder=ladder)
        gates, phase = with_rotations_replaced(circuit.gates, cache(_split))
    return with_offsets(replace(circuit, gates=gates, phase=circuit.phase + phase), offsets)
