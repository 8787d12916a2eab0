"""Tells when the definition of a `PauliEvolutionGate`, a product formula, is exact."""

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.sparse import csr_array

_BASES = {"X": 0, "+": 0, "-": 0, "Y": 1, "r": 1, "l": 1, "Z": 2, "0": 2, "1": 2}
"""The basis of each Pauli and each projector."""
_TERMS_AT_ONCE = 256


def _all_commute(terms: list[tuple[str, list[int]]], qubits: int) -> bool:
    """Two terms commute if their bases differ on an even number of qubits, and at no projector."""
    letters = [
        (row, q, _BASES[letter], letter not in "XYZ")
        for row, (word, on) in enumerate(terms)
        for letter, q in zip(word, on, strict=True)
    ]
    rows, on, bases, is_projector = np.array(letters, int).reshape(-1, 4).T

    def table(marks: np.ndarray, shift: int) -> csr_array:
        columns = 3 * on + (bases + shift) % 3
        return csr_array((marks, (rows, columns)), shape=(len(terms), 3 * qubits))

    ones = np.ones(len(rows), int)
    own, projectors = table(ones, 0), table(is_projector, 0)
    other_bases = (table(ones, 1) + table(ones, 2)).T
    for start in range(0, len(terms), _TERMS_AT_ONCE):
        some = slice(start, start + _TERMS_AT_ONCE)
        if ((own[some] @ other_bases).data % 2).any() or (projectors[some] @ other_bases).sum():
            return False
    return True


def has_exact_formula(gate: PauliEvolutionGate) -> bool:
    """Whether the gate is a Trotter formula of Qiskit's own, on terms that all commute."""
    formula = gate.synthesis
    if type(formula) not in (LieTrotter, SuzukiTrotter) or formula.atomic_evolution is not None:
        return False
    terms = []
    for part in gate.operator if isinstance(gate.operator, list) else [gate.operator]:
        if isinstance(part, SparsePauliOp):
            part = SparseObservable.from_sparse_pauli_op(part)
        terms += [(word, on) for word, on, coefficient in part.to_sparse_list() if coefficient]
    return _all_commute(terms, gate.num_qubits)


def formula_in_words(gate: PauliEvolutionGate) -> str:
    """The assumption that reading it as its definition makes."""
    name = " ".join(type(gate.synthesis).__name__.split())
    return (
        f"An evolution gate is taken to be its product formula ({name}), which only approximates "
        "exp(-iHt). That error is in no bound."
    )
