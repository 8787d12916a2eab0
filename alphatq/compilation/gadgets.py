"""The parts of a circuit that use ancillas and measurements."""

from collections.abc import Sequence
from dataclasses import dataclass

from alphatq.circuits.circuit import Condition, Gate
from alphatq.compilation.diagonal import diagonal_gates
from alphatq.compilation.program import Block
from alphatq.compilation.quadratic import QuadraticForm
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


def jones_ccz(qubits: Sequence[int], ancilla: int, ancillas: Ancillas) -> list[Gate]:
    """A CCZ from four T gates: an AND into the ancilla, a CZ, and uncomputation by measurement."""
    a, b, c = qubits
    gates = [Gate("h", (ancilla,)), Gate("t", (ancilla,))]
    for control, name in ((a, "tdg"), (b, "t"), (a, "tdg")):
        gates += [Gate("cx", (control, ancilla)), Gate(name, (ancilla,))]
    gates += [Gate("h", (ancilla,)), Gate("sdg", (ancilla,)), Gate("cz", (ancilla, c))]
    measurement, outcome = ancillas.measure_x(ancilla)
    return [*gates, *measurement, Gate("cz", (a, b), condition=outcome)]


def _correction(columns: Sequence[int], terms: int, ones: int, twos: int) -> QuadraticForm:
    """`Σ c·[a]` over the selected terms: what their phases miss when one variable is flipped.

    `columns[i]` is the set of terms that involve variable `i`; `ones` and `twos` are the sets of
    terms whose eighths `c` have those bits.
    """
    form = QuadraticForm([0] * len(columns), [0] * len(columns))
    seen = [(i, column & terms) for i, column in enumerate(columns) if column & terms]
    for position, (i, column) in enumerate(seen):
        odd = column & ones
        form.linear[i] = odd.bit_count() + 2 * (column & twos).bit_count()
        for j, other in seen[:position]:
            if (odd & other).bit_count() & 1:
                form.edges[i] |= 1 << j
                form.edges[j] |= 1 << i
    return form


def gadgetised_gates(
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

    columns = gf2.transpose(list(block.phases), len(wires))
    ones, twos = gf2.transpose([eighths & 3 for eighths in block.phases.values()], 2)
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
        gates += _correction(columns, columns[fresh], ones, twos).gates(wires, outcome)
        current[gate.qubits[0]], fresh = fresh, fresh + 1
    return gates
