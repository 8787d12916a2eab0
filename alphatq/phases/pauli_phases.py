"""Gates as phases about Paulis.

`Gate("pauli", qubits, (θ,), payload=letters)` gives `exp(iθ)` to the states on which that product
of Paulis is -1. It stands only between the steps of a derivation.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.expressions import Angle
from alphatq.circuits.gate_table import AXES, CONTROL_FLOW, INTO_Z, NON_CLIFFORDS, T_GATES, axes_of
from alphatq.circuits.grid import EIGHTH, grid_eighths
from alphatq.circuits.identities import parity_phase_gates, parity_phases
from alphatq.circuits.single_rotations import in_single_rotations


def pauli_phase(qubits: tuple[int, ...], letters: str, angle: Angle) -> Gate:
    return Gate("pauli", qubits, (angle,), payload=letters)


@lru_cache(maxsize=2**16)
def _parts(gate: Gate) -> tuple[Gate, ...]:
    if gate.name in AXES:
        return (pauli_phase(gate.qubits, AXES[gate.name], gate.params[0]),)
    if gate.name in T_GATES:
        return (pauli_phase(gate.qubits, "Z", EIGHTH if gate.name == "t" else -EIGHTH),)
    letter = dict(zip(gate.qubits, axes_of(gate.name, len(gate.qubits)), strict=True))
    # Neighbours in this order differ by one qubit, so that most of their CNOTs cancel.
    return tuple(
        pauli_phase(on, "".join(map(letter.__getitem__, on)), math.remainder(k, 8) * EIGHTH)
        for on, k in parity_phases(gate)
    )


def pauli_phases(gate: Gate) -> tuple[Gate, ...]:
    """The commuting phases that a T, CS or Toffoli gate or a rotation is. No other gate has any."""
    if gate.condition:
        return ()
    if gate.name == "pauli":
        return (gate,)
    return _parts(gate) if gate.name in AXES or gate.name in NON_CLIFFORDS else ()


def blockers(gate: Gate) -> Iterator[tuple[int, str]]:
    """Paulis on single qubits. What commutes with them all commutes with the gate, if no wall."""
    if axes := gate.text if gate.name == "pauli" else axes_of(gate.name, len(gate.qubits)):
        yield from zip(gate.qubits, axes, strict=True)
    elif gate.name in CONTROL_FLOW and gate.name != "box":
        yield from {each for body in gate.bodies for part in body for each in blockers(part)}
    else:
        yield from ((q, letter) for q in gate.qubits for letter in "XZ")


def expand_pauli_phase(phase: Gate) -> list[Gate]:
    """A `pauli` gate in ordinary ones."""
    (angle,), qubits = phase.params, phase.qubits
    pairs = zip(qubits, phase.text, strict=True)
    frame = [Gate(name, (q,)) for q, letter in pairs for name in INTO_Z[letter]]
    if (eighths := grid_eighths(angle)) is not None:
        middle = parity_phase_gates(qubits, eighths % 8)
    else:
        fan = [Gate("cx", (q, qubits[-1])) for q in qubits[:-1]]
        middle = [*fan, Gate("u1", qubits[-1:], (angle,)), *fan]
    return [*frame, *middle, *inverted(frame)] if middle else []


def expand_pauli_phases(gates: Iterable[Gate]) -> list[Gate]:
    return [
        part
        for gate in gates
        for part in (expand_pauli_phase(gate) if gate.name == "pauli" else (gate,))
    ]


def derived(circuit: Circuit, derivation: Derivation) -> Circuit:
    """The circuit that a derivation leads to from this one. It is not yet proved."""
    steps = derivation.steps
    gates = expand_pauli_phases(steps[-1].gates) if steps else circuit.gates
    result = derivation.with_gates(circuit, gates)
    return derived(in_single_rotations(result), derivation.then) if derivation.then else result
