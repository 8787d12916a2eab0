"""X, Z, phases and rotations with any number of controls. The readers keep them whole."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import enclosed, walk
from alphatq.circuits.expressions import scaled
from alphatq.circuits.faults import SizeError
from alphatq.circuits.identities import controlled_x, rotation_gates
from alphatq.circuits.limits import check_limit
from alphatq.circuits.modifiers.lowering import Lowering
from alphatq.circuits.modifiers.unitaries import basic
from alphatq.errors import InputError

WIDE = frozenset({"mcx", "mcz"})
WIDE_ROTATIONS = {"mcp": "u1", "mcry": "ry", "mcrz": "rz"}
"""Each with the gate that it controls."""
ALL_WIDE = WIDE.union(WIDE_ROTATIONS)
FLIPS = frozenset({"x", "cx", "ccx", "mcx"})
SIGNS = frozenset({"z", "cz", "ccz", "mcz"})


def flip(controls: Sequence[int], target: int) -> Gate:
    return Gate("mcx" if len(controls) > 2 else "c" * len(controls) + "x", (*controls, target))


def sign(qubits: Sequence[int]) -> Gate:
    return Gate("mcz" if len(qubits) > 3 else "c" * (len(qubits) - 1) + "z", tuple(qubits))


def holds_wide(gates: Iterable[Gate], kinds: Container[str] = ALL_WIDE) -> bool:
    suspects = (gate for gate in gates if gate.name in kinds or gate.payload is not None)
    return any(gate.name in kinds for gate in walk(suspects))


def halved(gate: Gate) -> list[Gate]:
    """A wide rotation in simpler gates, with the same global phase (Barenco et al., lemma 5.4).

    A rotation is half of it, and the other half backwards between two flips. A phase is a rotation
    about Z, and half the phase on its controls.
    """
    (*controls, target), (angle,) = gate.qubits, gate.params
    if gate.name == "mcp":
        if not controls:
            return [part.on(gate.qubits) for part in rotation_gates("u1", [angle])[0]]
        rest = Gate("mcp", tuple(controls), (scaled(angle, 0.5),))
        return [gate._replace(name="mcrz"), rest]
    gates = []
    for share in (0.5, -0.5):
        parts, _ = rotation_gates(WIDE_ROTATIONS[gate.name], [scaled(angle, share)])
        gates += [*(part.on([target]) for part in parts), flip(controls, target)]
    return gates


def lacks_a_spare(circuit: Circuit) -> bool:
    """Whether a wide gate takes every qubit. Its determinant is then -1, and that of any Clifford+T
    circuit on four qubits or more is 1 (Giles and Selinger, arXiv 1212.0506)."""
    n = circuit.num_qubits
    whole = (gate for gate in circuit.gates if len(gate.qubits) == n)
    return any(gate.name in WIDE and len(gate.qubits) == n for gate in walk(whole))


@lru_cache(maxsize=64)
def in_rotations(controls: int) -> Circuit:
    """Qiskit's construction of a NOT, which needs no further qubit."""
    check_limit("expanded gates", 12 * controls**2, None)
    from qiskit.circuit.library import MCXGate

    from alphatq.circuits.from_qiskit import from_qiskit

    return from_qiskit(MCXGate(controls).definition)


def _in_place(rotation: Gate) -> tuple[list[Gate], float]:
    """A wide rotation on its own qubits, and the global phase."""
    base = basic(WIDE_ROTATIONS[rotation.name], *rotation.params)
    try:
        body = Lowering(keep_whole=False).body(base, len(rotation.qubits) - 1)
    except SizeError as error:
        raise InputError(str(error)) from None
    return body.moved(rotation.qubits), body.phase


class _Speller:
    def __init__(self, spares: int, kinds: Container[str]) -> None:
        self._spares, self._kinds, self._written = range(spares), kinds, 0
        self._measured: dict[int, None] = {}

    def _spare(self, busy: set[int]) -> list[int]:
        """A qubit that has been measured is borrowed last, so that a readout stays at the end."""
        free = (q for q in self._spares if q not in busy and q not in self._measured)
        return list(islice(free, len(busy))) or [q for q in self._measured if q not in busy][:1]

    def _flip_or_sign(self, gate: Gate) -> tuple[list[Gate], float]:
        *controls, target = gate.qubits
        if self._spares and (spare := self._spare(set(gate.qubits))):
            gates, phase = controlled_x(controls, target, spare), 0.0
        else:
            found = in_rotations(len(controls))
            gates, phase = [part.on(gate.qubits) for part in found.gates], found.phase
        frame = [Gate("h", (target,))] if gate.name == "mcz" else []
        return [*frame, *gates, *frame], phase

    def _wide(self, gate: Gate) -> tuple[list[Gate], float]:
        gates, phase = self._flip_or_sign(gate) if gate.name in WIDE else _in_place(gate)
        self._written += len(gates)
        check_limit("expanded gates", self._written, None)
        if gate.condition:
            return [part._replace(condition=gate.condition) for part in gates], 0.0
        return gates, phase

    def _control_flow(self, gate: Gate) -> Gate:
        bodies, keeps_phase = [], gate.name in ("for", "box")
        for gates, phase in map(self.body, gate.bodies):
            bodies.append([Gate("gphase", (), (phase,))] * (keeps_phase and phase != 0) + gates)
        return enclosed(gate.name, gate.payload.subject, bodies, gate.payload.values, gate.qubits)

    def body(self, gates: Iterable[Gate]) -> tuple[list[Gate], float]:
        result, total = [], 0.0
        for gate in gates:
            if gate.name in self._kinds:
                parts, phase = self._wide(gate)
                result += parts
                total += phase
                continue
            if gate.name == "measure":
                self._measured[gate.qubits[0]] = None
            result.append(self._control_flow(gate) if gate.bodies and holds_wide([gate]) else gate)
        return result, total


def spelt_out(circuit: Circuit, borrow: bool = True, kinds: Container[str] = ALL_WIDE) -> Circuit:
    """The same operation on the same qubits, in the plain way that an input is counted in.

    A wide X or Z becomes Toffolis on borrowed qubits, or rotations if there is none to borrow.
    Only wide gates of these `kinds` are changed.
    """
    if not holds_wide(circuit.gates, kinds):
        return circuit
    gates, phase = _Speller(circuit.num_qubits * borrow, kinds).body(circuit.gates)
    return replace(circuit, gates=gates, phase=circuit.phase + phase)
