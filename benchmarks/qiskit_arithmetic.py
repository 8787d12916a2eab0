"""T gates for Qiskit's arithmetic and controlled gates, beside its own Clifford+T pipeline.

python -m benchmarks.qiskit_arithmetic

Each gate has 0, 1 and 4 further qubits, in any state. A figure with `r` still has rotations.
"""

import warnings
from collections.abc import Iterator

from qiskit import QuantumCircuit
from qiskit.circuit import Operation, library
from qiskit.transpiler import TranspilerError, generate_preset_clifford_t_pass_manager

import alphatq


def _gates() -> Iterator[tuple[str, Operation]]:
    for n in (1, 2, 3, 4, 6):
        yield f"HalfAdder({n})", library.HalfAdderGate(n)
        yield f"FullAdder({n})", library.FullAdderGate(n)
        yield f"ModularAdder({n})", library.ModularAdderGate(n)
        yield f"Multiplier({n})", library.MultiplierGate(n)
        yield f"Multiplier({n}, {n})", library.MultiplierGate(n, n)
        yield f"IntegerComparator({n})", library.IntegerComparatorGate(n, 2**n // 3)
        yield f"HalfAdder({n}), 1 control", library.HalfAdderGate(n).control(1, annotated=True)
        yield f"FullAdder({n}), 3 controls", library.FullAdderGate(n).control(3, annotated=True)
    for k in (3, 4, 5, 6, 7, 8, 10, 11, 16):
        yield f"MCX({k})", library.MCXGate(k)


def _qiskits_t_gates(circuit: QuantumCircuit) -> int | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            result = generate_preset_clifford_t_pass_manager(qubits_initially_zero=False).run(
                circuit
            )
    except TranspilerError:
        return None
    return sum(result.count_ops().get(name, 0) for name in ("t", "tdg"))


def main() -> None:
    exact = dearer = 0
    for name, gate in _gates():
        cells = []
        for spare in (0, 1, 4):
            circuit = QuantumCircuit(gate.num_qubits + spare)
            circuit.append(gate, range(gate.num_qubits))
            ours = alphatq.optimize(circuit, unitary=True, effort=300, jobs=1).after
            theirs = _qiskits_t_gates(circuit)
            exact += not ours.rotations
            dearer += not ours.rotations and theirs is not None and ours.t > theirs
            cells.append(f"{ours.t}{f' + {ours.rotations}r' if ours.rotations else ''} / {theirs}")
        print(f"{name:28}", *(f"{cell:>22}" for cell in cells), flush=True)
    print(f"{exact} have no rotation, and {dearer} of those take more T gates than Qiskit's.")


if __name__ == "__main__":
    main()
