"""X and Z with any number of controls. The readers keep them whole, as `mcx` and `mcz`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import enclosed, walk
from alphatq.circuits.identities import controlled_x
from alphatq.circuits.limits import check_limit

WIDE = frozenset({"mcx", "mcz"})
FLIPS = frozenset({"x", "cx", "ccx", "mcx"})
SIGNS = frozenset({"z", "cz", "ccz", "mcz"})


def flip(controls: Sequence[int], target: int) -> Gate:
    return Gate("mcx" if len(controls) > 2 else "c" * len(controls) + "x", (*controls, target))


def sign(qubits: Sequence[int]) -> Gate:
    return Gate("mcz" if len(qubits) > 3 else "c" * (len(qubits) - 1) + "z", tuple(qubits))


def holds_wide(gates: Iterable[Gate]) -> bool:
    suspects = (gate for gate in gates if gate.name in WIDE or gate.payload is not None)
    return any(gate.name in WIDE for gate in walk(suspects))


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


class _Speller:
    def __init__(self, spares: int) -> None:
        self._spares, self._written = range(spares), 0
        self._measured: dict[int, None] = {}

    def _spare(self, busy: set[int]) -> list[int]:
        """A qubit that has been measured is borrowed last, so that a readout stays at the end."""
        free = (q for q in self._spares if q not in busy and q not in self._measured)
        return list(islice(free, len(busy))) or [q for q in self._measured if q not in busy][:1]

    def _wide(self, gate: Gate) -> tuple[list[Gate], float]:
        *controls, target = gate.qubits
        if self._spares and (spare := self._spare(set(gate.qubits))):
            gates, phase = controlled_x(controls, target, spare), 0.0
        else:
            found = in_rotations(len(controls))
            gates, phase = [part.on(gate.qubits) for part in found.gates], found.phase
        frame = [Gate("h", (target,))] * (gate.name == "mcz")
        self._written += len(gates)
        check_limit("expanded gates", self._written, None)
        if gate.condition:
            return [g._replace(condition=gate.condition) for g in chain(frame, gates, frame)], 0.0
        return [*frame, *gates, *frame], phase

    def _control_flow(self, gate: Gate) -> Gate:
        bodies, keeps_phase = [], gate.name in ("for", "box")
        for gates, phase in map(self.body, gate.bodies):
            bodies.append([Gate("gphase", (), (phase,))] * (keeps_phase and phase != 0) + gates)
        return enclosed(gate.name, gate.payload.subject, bodies, gate.payload.values, gate.qubits)

    def body(self, gates: Iterable[Gate]) -> tuple[list[Gate], float]:
        result, total = [], 0.0
        for gate in gates:
            if gate.name in WIDE:
                parts, phase = self._wide(gate)
                result += parts
                total += phase
                continue
            if gate.name == "measure":
                self._measured[gate.qubits[0]] = None
            result.append(self._control_flow(gate) if gate.bodies and holds_wide([gate]) else gate)
        return result, total


def spelt_out(circuit: Circuit, borrow: bool = True) -> Circuit:
    """The same operation on the same qubits, in the plain way that an input is counted in.

    A wide gate becomes Toffolis on borrowed qubits, or rotations if there is none to borrow.
    """
    if not holds_wide(circuit.gates):
        return circuit
    gates, phase = _Speller(circuit.num_qubits * borrow).body(circuit.gates)
    return replace(circuit, gates=gates, phase=circuit.phase + phase)
