"""Gates as phases about Paulis.

`Gate("pauli", qubits, (θ,), payload=letters)` gives `exp(iθ)` to the states on which that product
of Paulis is -1. It stands only between the links of a derivation.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

from alphatq.circuits.circuit import NON_CLIFFORDS, Gate, inverted
from alphatq.circuits.control import escapes
from alphatq.circuits.expressions import Angle
from alphatq.circuits.identities import grid_eighths, parity_phase_gates, parity_phases

EIGHTH = math.pi / 4
AXES = {"u1": "Z", "rz": "Z", "rx": "X", "ry": "Y"}
"""Of the rotations with one angle. All but `u1` also have a global phase, of minus half of it."""
_FIXED = dict.fromkeys(("z", "s", "sdg", "t", "tdg", "cz", "cs", "csdg", "ccz", "measure"), "ZZZ")
_FIXED |= {"x": "X", "y": "Y", "cx": "ZX", "ccx": "ZZX"} | AXES
"""A gate commutes with all that commutes with its letter on each of its qubits."""
_INTO_Z = {"X": ("h",), "Y": ("sdg", "h"), "Z": ()}


def about(qubits: tuple[int, ...], letters: str, angle: Angle) -> Gate:
    return Gate("pauli", qubits, (angle,), payload=letters)


@lru_cache(maxsize=2**16)
def _parts(gate: Gate) -> tuple[Gate, ...]:
    if gate.name in AXES:
        return (about(gate.qubits, AXES[gate.name], gate.params[0]),)
    if gate.name in ("t", "tdg"):
        return (about(gate.qubits, "Z", EIGHTH if gate.name == "t" else -EIGHTH),)
    letter = dict(zip(gate.qubits, _FIXED[gate.name], strict=False))
    # Neighbours in this order differ by one qubit, so that most of their CNOTs cancel.
    return tuple(
        about(on, "".join(map(letter.__getitem__, on)), math.remainder(k, 8) * EIGHTH)
        for on, k in parity_phases(gate)
    )


def pauli_phases(gate: Gate) -> tuple[Gate, ...]:
    """The commuting phases that a T, CS or Toffoli gate or a rotation is. No other gate has any."""
    if gate.condition:
        return ()
    if gate.name == "pauli":
        return (gate,)
    return _parts(gate) if gate.name in AXES or gate.name in NON_CLIFFORDS else ()


def is_wall(fence: Gate) -> bool:
    """Whether no gate may cross it, not even on other qubits.

    A `break` skips all that follows it, and a pragma may speak of its place in the text.
    """
    return fence.name == "pragma" or escapes(fence)


def blockers(gate: Gate) -> Iterator[tuple[int, str]]:
    """Paulis on single qubits. What commutes with them all commutes with the gate, if no wall."""
    if gate.name in _FIXED or gate.name == "pauli":
        yield from zip(gate.qubits, _FIXED.get(gate.name) or gate.payload, strict=False)
    elif gate.name in ("if", "switch", "for", "while"):
        yield from {each for body in gate.bodies for part in body for each in blockers(part)}
    else:
        yield from ((q, letter) for q in gate.qubits for letter in "XZ")


def written(phase: Gate) -> list[Gate]:
    """A `pauli` gate in ordinary ones."""
    (angle,), qubits = phase.params, phase.qubits
    pairs = zip(qubits, phase.payload, strict=True)
    frame = [Gate(name, (q,)) for q, letter in pairs for name in _INTO_Z[letter]]
    if (eighths := grid_eighths(angle)) is not None:
        middle = parity_phase_gates(qubits, eighths % 8)
    else:
        fan = [Gate("cx", (q, qubits[-1])) for q in qubits[:-1]]
        middle = [*fan, Gate("u1", qubits[-1:], (angle,)), *fan]
    return [*frame, *middle, *inverted(frame)] if middle else []


def all_written(gates: Iterable[Gate]) -> list[Gate]:
    return [part for gate in gates for part in (written(gate) if gate.name == "pauli" else (gate,))]
