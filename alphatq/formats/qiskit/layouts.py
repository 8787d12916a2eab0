"""Undoes the layout of a transpiled circuit, as `Operator.from_circuit` does."""

from collections.abc import Sequence
from dataclasses import replace

from qiskit.transpiler import TranspileLayout

from alphatq.circuits.circuit import Circuit, Gate, Register
from alphatq.circuits.control import bits_used
from alphatq.circuits.identities import swaps_for


def _split_readout(gates: Sequence[Gate]) -> tuple[list[Gate], list[Gate]]:
    """Takes off the measurements whose qubit and bit nothing uses later."""
    body, readout, qubits, bits = [], [], set[int](), set[int]()
    for gate in reversed(gates):
        is_last = qubits.isdisjoint(gate.qubits) and bits.isdisjoint(gate.bits)
        if gate.name == "measure" and not gate.condition and is_last:
            readout.append(gate)
        elif gate.name != "barrier":
            body.append(gate)
            qubits.update(gate.qubits)
            bits |= bits_used(gate)
    return body[::-1], readout[::-1]


def on_virtual_qubits(circuit: Circuit, layout: TranspileLayout) -> Circuit:
    """Each qubit starts and ends on the wire that it had before it was transpiled.

    The device's other qubits follow them, and start in |0>.
    """
    first = layout.initial_index_layout(filter_ancillas=False)
    last = layout.final_index_layout(filter_ancillas=False)
    added = range(len(first), circuit.num_qubits)
    wire = {physical: virtual for virtual, physical in enumerate([*first, *added])}
    home_of = {wire[physical]: virtual for virtual, physical in enumerate([*last, *added])}
    body, readout = _split_readout([gate.on(wire) for gate in circuit.gates])
    swaps = [Gate("swap", pair) for pair in swaps_for(home_of)]
    unused = range(len(layout.initial_index_layout(filter_ancillas=True)), len(first))
    zeros = frozenset(wire[q] for q in circuit.assumed.zeros).union(unused)
    return replace(
        circuit,
        qregs=(Register("q", circuit.num_qubits),),
        gates=[*body, *swaps, *(gate.on(home_of) for gate in readout)],
        assumed=circuit.assumed._replace(zeros=zeros),
    )
