"""The parts of a circuit that use ancillas and measurements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphatq.circuits.circuit import Condition, Gate
from alphatq.compilation.diagonal import diagonal_gates
from alphatq.compilation.program import Block
from alphatq.compilation.quadratic import moments, quadratic_gates
from alphatq.tensors import Decomposition, gf2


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


def _correction(
    columns: np.ndarray, eighths: np.ndarray, flipped: int, wires: Sequence[int], outcome: Condition
) -> list[Gate]:
    """Flipping a variable leaves each term `c·[a]` that involves it short of `2c·[a]`.

    `columns[i]` marks the terms that involve variable `i`.
    """
    terms = np.flatnonzero(columns[flipped])
    seen = columns[:, terms]
    used = np.flatnonzero(seen.any(axis=1)).tolist()
    return quadratic_gates(moments(seen[used].T, eighths[terms]), [wires[i] for i in used], outcome)


def gadgetized_gates(
    block: Block, decomposition: Decomposition, qubits: Sequence[int], ancillas: Ancillas
) -> list[Gate]:
    """A block's phases and skeleton, with each Hadamard teleporting its qubit to a new wire.

    All phases come first, while each Hadamard's output is a wire in |+>. Outcome 1 leaves that
    output flipped, so an X and a diagonal Clifford follow. A qubit's last wire is its own.
    """
    n, turned = len(qubits), [gate.qubits[0] for gate in block.skeleton if gate.name == "h"]
    wires, current = [*qubits, *[0] * len(turned)], list(range(n))
    for k, (q, ancilla) in enumerate(zip(turned, ancillas.take(len(turned)), strict=True)):
        wires[current[q]], wires[n + k], current[q] = ancilla, qubits[q], n + k
    gates = []
    for q in sorted(set(turned)):
        gates += [Gate("cx", (qubits[q], wires[q])), Gate("cx", (wires[q], qubits[q]))]
    gates += [Gate("h", (wire,)) for wire in wires[n:]]
    gates += diagonal_gates(block.phases, decomposition, wires)

    columns = gf2.to_matrix(list(block.phases), len(wires)).T.copy()
    eighths = np.array(list(block.phases.values()))
    current, fresh = list(range(n)), n
    for gate in block.skeleton:
        variables = [current[q] for q in gate.qubits]
        if gate.name != "h":
            gates.append(Gate(gate.name, tuple(wires[v] for v in variables)))
            if gate.name == "cx":
                columns[variables[0]] ^= columns[variables[1]]
            continue
        old, new = wires[variables[0]], wires[fresh]
        measurement, outcome = ancillas.measure_x(old)
        gates += [Gate("cz", (old, new)), *measurement, Gate("x", (new,), condition=outcome)]
        gates += _correction(columns, eighths, fresh, wires, outcome)
        current[gate.qubits[0]], fresh = fresh, fresh + 1
    return gates
