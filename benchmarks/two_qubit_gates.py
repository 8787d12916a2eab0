"""The two-qubit gates of our parity networks, beside those of Qiskit's and Rustiq's synthesis.

    python -m benchmarks.two_qubit_gates FOLDER [SECONDS]

Each gets the same T terms, those that the search found for each circuit, and restores the wires.
"""

import math
import sys
from pathlib import Path

from qiskit.synthesis import synth_cnot_phase_aam
from qiskit.synthesis.evolution import synth_pauli_network_rustiq

from alphatq.compilation import CompileOptions, compile_circuit
from alphatq.compilation.effort import SynthesisEffort
from alphatq.compilation.parity_network import parity_network
from alphatq.formats.text import read_circuit
from alphatq.search import Budget, search
from alphatq.tensors import CostModel, Decomposition, gf2

_MOST_VARIABLES = 100
"""The others take minutes past this."""


def ours(terms: Decomposition) -> int:
    d, tries = terms.dimension, SynthesisEffort.of([terms]).tries
    network = parity_network(terms.terms, [1 << i for i in range(d)], d, tries)
    return sum(term is None for term, _ in network)


def gray_synth(terms: Decomposition) -> int:
    matrix = gf2.to_matrix(terms.t, terms.dimension).T.tolist()
    return synth_cnot_phase_aam(matrix, ["t"] * len(terms.t)).count_ops().get("cx", 0)


def rustiq(terms: Decomposition) -> int:
    """With `resynth_clifford_method=2` it seems to do better, but that circuit is not equal."""
    paulis = [("Z" * a.bit_count(), list(gf2.bits(a)), math.pi / 4) for a in terms.t]
    circuit = synth_pauli_network_rustiq(
        terms.dimension, paulis, preserve_order=False, upto_phase=True, resynth_clifford_method=1
    )
    return circuit.num_nonlocal_gates() + 2 * circuit.count_ops().get("swap", 0)


def main(folder: str, seconds: str = "1") -> None:
    methods, rows = (ours, gray_synth, rustiq), []
    for path in sorted(Path(folder).glob("*.qasm")):
        blocks = compile_circuit(read_circuit(path), CompileOptions()).blocks
        if max(block.dimension for block in blocks) <= _MOST_VARIABLES:
            found = search(blocks, CostModel.NONE, Budget(seconds=float(seconds), jobs=1))
            rows.append([sum(method(each.decomposition) for each in found) for method in methods])
            print(path.stem, *rows[-1], flush=True)
    for method, column in zip(methods, zip(*rows, strict=True), strict=True):
        print(f"{method.__name__}: {sum(column):,} on {len(column)} circuits")


if __name__ == "__main__":
    main(*sys.argv[1:])
