"""The parts of a circuit that use ancillas and measurements."""

from collections.abc import Sequence
from dataclasses import dataclass

from alphatq.circuits.circuit import Condition, Gate
from alphatq.compilation.diagonal import network_gates, signed
from alphatq.compilation.effort import SynthesisEffort
from alphatq.compilation.measured import end_basis, skeleton_form
from alphatq.compilation.program import Block
from alphatq.compilation.quadratic import quadratic_gates
from alphatq.tensors import Decomposition


@dataclass
class Ancillas:
    """Hands out the qubits and bits that follow the input's. Qubits are reused, bits are not."""

    first_qubit: int
    first_bit: int
    qubits: int = 0
    bits: int = 0

    def take(self, count: int) -> range:
        self.qubits = max(self.qubits, count)
        return range(self.first_qubit, self.first_qubit + count)

    def measure_x(self, qubit: int) -> tuple[list[Gate], Condition]:
        """Measures in the X basis and returns the qubit to |0>. Gives the test for outcome 1."""
        bit = (self.first_bit + self.bits,)
        self.bits += 1
        outcome = Condition(bit, 1)
        gates = [Gate("h", (qubit,)), Gate("measure", (qubit,), bits=bit)]
        return [*gates, Gate("x", (qubit,), condition=outcome)], outcome


def and_gates(a: int, b: int, clean: int) -> list[Gate]:
    """A Toffoli onto a qubit in |0>, in four T gates."""
    gates = [Gate("h", (clean,)), Gate("t", (clean,))]
    for control, name in ((a, "tdg"), (b, "t"), (a, "tdg")):
        gates += [Gate("cx", (control, clean)), Gate(name, (clean,))]
    return [*gates, Gate("h", (clean,)), Gate("sdg", (clean,))]


def jones_ccz(qubits: Sequence[int], ancilla: int, ancillas: Ancillas) -> list[Gate]:
    """A CCZ from four T gates: an AND into the ancilla, a CZ, and uncomputation by measurement."""
    a, b, c = qubits
    gates = [*and_gates(a, b, ancilla), Gate("cz", (ancilla, c))]
    measurement, outcome = ancillas.measure_x(ancilla)
    return [*gates, *measurement, Gate("cz", (a, b), condition=outcome)]


def gadgetized_gates(
    block: Block,
    decomposition: Decomposition,
    qubits: Sequence[int],
    ancillas: Ancillas,
    effort: SynthesisEffort,
) -> list[Gate]:
    """A block's phases and skeleton, with an ancilla for each Hadamard, as in `measured.py`."""
    n = len(qubits)
    ends, phases = skeleton_form(block, n)
    wires, own = [*qubits, *ancillas.take(len(ends) - n)], signed(phases, decomposition)
    factors = [factor for term in own.terms for factor in term]
    variables, corrections = end_basis(ends, phases, factors, own.residue, n, effort.sweeps)
    gates = [Gate("h", (wire,)) for wire in wires[n:]]
    gates += network_gates(own.on(variables), variables[:n], wires, effort)
    for wire, correction in zip(wires[n:], corrections, strict=True):
        measurement, outcome = ancillas.measure_x(wire)
        gates += measurement
        gates += [Gate("x", (wires[i],), condition=outcome) for i in correction.flipped]
        gates += quadratic_gates(correction.form, [wires[i] for i in correction.wires], outcome)
    return gates
