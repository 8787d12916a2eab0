"""X, Z, phases and rotations with any number of controls. The readers keep them whole."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import enclosed, walk
from alphatq.circuits.faults import SizeError
from alphatq.circuits.gate_table import (
    GATES,
    MULTI_CONTROLLED,
    MULTI_CONTROLLED_LOGIC,
    UNCONDITIONAL_BLOCKS,
)
from alphatq.circuits.ladders import barenco_ladder
from alphatq.circuits.limits import check_limit
from alphatq.circuits.lowering import Body, Lowering
from alphatq.circuits.qiskit_synthesis import synthesized_mcx
from alphatq.circuits.unitaries import basic
from alphatq.errors import InputError

Ladder = Callable[[Sequence[int], int, Sequence[int]], list[Gate]]
"""Gives the Toffolis of an X, from its controls, its target and the qubits that it may borrow."""


def holds_multi_controlled(gates: Iterable[Gate], kinds: Container[str] = MULTI_CONTROLLED) -> bool:
    suspects = (gate for gate in gates if gate.name in kinds or gate.payload is not None)
    return any(gate.name in kinds for gate in walk(suspects))


def lacks_a_spare(circuit: Circuit) -> bool:
    """Whether a multi-controlled X or Z takes every qubit.

    Its determinant is then -1, and that of any Clifford+T circuit on four qubits or more is 1
    (Giles and Selinger, arXiv 1212.0506).
    """
    n = circuit.num_qubits
    whole = (gate for gate in circuit.gates if len(gate.qubits) == n)
    return any(
        gate.name in MULTI_CONTROLLED_LOGIC and len(gate.qubits) == n for gate in walk(whole)
    )


@lru_cache(maxsize=64)
def mcx_in_rotations(controls: int) -> Body:
    """Qiskit's construction of a NOT, which needs no further qubit."""
    check_limit("expanded gates", 12 * controls**2, None)
    return synthesized_mcx(controls)


def _in_place(rotation: Gate) -> tuple[list[Gate], float]:
    """A controlled rotation on its own qubits, and the global phase."""
    base = basic(GATES[rotation.name].base, *rotation.params)
    try:
        body = Lowering(keep_whole=False).body(base, len(rotation.qubits) - 1)
    except SizeError as error:
        raise InputError(str(error)) from None
    return body.moved(rotation.qubits), body.phase


class _Decomposer:
    def __init__(self, spares: int, kinds: Container[str], ladder: Ladder) -> None:
        self._spares, self._kinds, self._written = range(spares), kinds, 0
        self._ladder = ladder
        self._measured: dict[int, None] = {}

    def _spare(self, busy: set[int]) -> list[int]:
        """A qubit that has been measured is borrowed last, so that a readout stays at the end."""
        free = (q for q in self._spares if q not in busy and q not in self._measured)
        return list(islice(free, len(busy))) or [q for q in self._measured if q not in busy][:1]

    def _flip_or_sign(self, gate: Gate) -> tuple[list[Gate], float]:
        *controls, target = gate.qubits
        if self._spares and (spare := self._spare(set(gate.qubits))):
            gates, phase = self._ladder(controls, target, spare), 0.0
        else:
            found = mcx_in_rotations(len(controls))
            gates, phase = [part.on(gate.qubits) for part in found.gates], found.phase
        frame = [Gate("h", (target,))] if gate.name == "mcz" else []
        return [*frame, *gates, *frame], phase

    def _multi_controlled(self, gate: Gate) -> tuple[list[Gate], float]:
        gates, phase = (
            self._flip_or_sign(gate) if gate.name in MULTI_CONTROLLED_LOGIC else _in_place(gate)
        )
        self._written += len(gates)
        check_limit("expanded gates", self._written, None)
        if gate.condition:
            return [part._replace(condition=gate.condition) for part in gates], 0.0
        return gates, phase

    def _control_flow(self, gate: Gate) -> Gate:
        bodies, keeps_phase = [], gate.name in UNCONDITIONAL_BLOCKS
        for gates, phase in map(self.body, gate.bodies):
            if keeps_phase and phase:
                gates = [Gate("gphase", (), (phase,)), *gates]
            bodies.append(gates)
        return enclosed(gate.name, gate.control.subject, bodies, gate.control.values, gate.qubits)

    def body(self, gates: Iterable[Gate]) -> tuple[list[Gate], float]:
        result, total = [], 0.0
        for gate in gates:
            if gate.name in self._kinds:
                parts, phase = self._multi_controlled(gate)
                result += parts
                total += phase
                continue
            if gate.name == "measure":
                self._measured[gate.qubits[0]] = None
            result.append(
                self._control_flow(gate) if gate.bodies and holds_multi_controlled([gate]) else gate
            )
        return result, total


def decompose_multi_controlled(
    circuit: Circuit,
    *,
    borrow: bool = True,
    kinds: Container[str] = MULTI_CONTROLLED,
    ladder: Ladder = barenco_ladder,
) -> Circuit:
    """The circuit on the same qubits, decomposed in the plain way that an input is counted in.

    An X or a Z becomes Toffolis on borrowed qubits, or rotations if there is none to borrow. Only
    gates of these `kinds` are changed.
    """
    if not holds_multi_controlled(circuit.gates, kinds):
        return circuit
    gates, phase = _Decomposer(circuit.num_qubits if borrow else 0, kinds, ladder).body(
        circuit.gates
    )
    return replace(circuit, gates=gates, phase=circuit.phase + phase)
