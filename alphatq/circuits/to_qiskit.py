"""Turns a circuit back into a Qiskit circuit."""

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Instruction,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit import Gate as QiskitGate

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.from_qiskit import STANDARD_GATES, is_unbound

_MODERN_NAMES = {"u1": "p", "u3": "u"}


def _operation(gate: Gate) -> Instruction:
    if gate.name == "barrier":
        return Barrier(len(gate.qubits))
    if gate.name == "opaque" and isinstance(gate.payload, str):
        return QiskitGate(gate.payload, len(gate.qubits), list(gate.params))
    if gate.name == "opaque":
        return gate.payload
    known = STANDARD_GATES[_MODERN_NAMES.get(gate.name, gate.name)]
    return known.base_class(*gate.params) if gate.params else known


def to_qiskit(circuit: Circuit, like: QuantumCircuit | None = None) -> QuantumCircuit:
    """With `like`, the circuit that this one came from, it has that one's very bits and layout."""
    result = QuantumCircuit() if like is None else like.copy_empty_like()
    kinds = (
        (circuit.qregs, QuantumRegister, result.qubits),
        (circuit.cregs, ClassicalRegister, result.clbits),
    )
    for registers, kind, members in kinds:
        start, known = 0, len(members)
        for name, size in registers:
            if start >= known:
                result.add_register(kind(size, name))
            start += size
    carried = result.global_phase if is_unbound(result.global_phase) else 0.0
    result.global_phase = carried + circuit.phase
    qubits, bits = list(result.qubits), list(result.clbits)
    tests = {tuple(result.find_bit(bit).index for bit in creg): creg for creg in result.cregs}
    for gate in circuit.gates:
        on, into = [qubits[q] for q in gate.qubits], [bits[b] for b in gate.bits]
        if gate.condition:
            read, value = gate.condition
            with result.if_test((tests.get(read, bits[read[0]]), value)):
                result.append(_operation(gate), on, into)
        elif gate.name == "opaque":
            result.append(_operation(gate), on, into, copy=False)
        else:
            result._append(CircuitInstruction(_operation(gate), on, into))
    return result
