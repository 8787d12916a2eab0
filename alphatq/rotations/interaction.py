"""A two-qubit unitary as few rotations, and then a gate on each qubit that is left for later.

By the KAK decomposition (Kraus and Cirac, arXiv quant-ph/0011050), it is
`(A⊗B)·exp(i Σ J[j,k]·σj⊗σk)`. Unlike that decomposition's factors, `J` leaves nothing to choose.
Once turns of each qubit have left it one entry a row, each entry is one rotation.
"""

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import gate_matrix
from alphatq.circuits.grid import EIGHTH
from alphatq.circuits.matrices import matrix_of
from alphatq.phases.pauli_phases import expand_pauli_phases, pauli_phase
from alphatq.rotations.bloch import Aligner, Alignment, clifford, on_sphere


def _couplings(unitary: np.ndarray) -> tuple[list[float], np.ndarray, np.ndarray]:
    """The three strengths, the largest first, and the directions on each qubit that they join."""
    from qiskit.synthesis import TwoQubitWeylDecomposition

    weyl = TwoQubitWeylDecomposition(unitary, fidelity=None)
    return [weyl.a, weyl.b, weyl.c], on_sphere(weyl.K2r), on_sphere(weyl.K2l)


def _alignments(
    strengths: list[float], ours: np.ndarray, theirs: np.ndarray, aligner: Aligner
) -> tuple[Alignment, Alignment]:
    """Directions of equal strength may be mixed, so on one qubit they need no turn."""
    sizes, noise = np.abs(strengths), aligner.noise
    distinct = [k for k in range(3) if (abs(sizes - sizes[k]) <= noise).sum() == 1]
    first = aligner.aligned(ours[distinct].tolist())
    rows = first.matrix @ ours.T @ np.diag(strengths) @ theirs
    lengths = np.linalg.norm(rows, axis=1)
    used = lengths > 4 * noise
    return first, aligner.aligned((rows[used] / lengths[used, None]).tolist())


def _sorted_axes(couplings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turns of each qubit that take the entries to XX, ZZ and YY, from the largest down."""
    sizes, turns = abs(couplings), np.zeros((2, 3, 3))
    for axis in (0, 2, 1):
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        turns[0, axis, row] = turns[1, axis, column] = 1
        sizes[row], sizes[:, column] = -1, -1
    turns[:, 1] *= np.linalg.det(turns)[:, None]
    return turns[0], turns[1]


def _core(xx: float, yy: float, zz: float) -> list[Gate]:
    """Rotations by these angles, up to Cliffords on single qubits afterwards."""
    cnot = Gate("cx", (0, 1))
    if not (yy or zz) and abs(xx) in (0, 2 * EIGHTH):
        return [Gate("h", (0,)), cnot] if xx else []
    gates = [cnot, pauli_phase((0,), "X", xx)]
    if zz:
        gates.append(pauli_phase((1,), "Z", zz))
    if yy:
        gates += [Gate("cz", (0, 1)), pauli_phase((0,), "X", -yy), Gate("sdg", (1,))]
    return [*gates, cnot]


def _entangling(unitary: np.ndarray, aligner: Aligner) -> list[Gate]:
    strengths, *directions = _couplings(unitary)
    ending = []
    if abs(strengths[1] - EIGHTH) <= aligner.noise:  # after a swap, one strength is left
        strengths, *directions = _couplings(gate_matrix("swap") @ unitary)
        ending = [Gate("swap", (0, 1))]
    ways = (
        _alignments(strengths, directions[0], directions[1], aligner),
        _alignments(strengths, directions[1], directions[0], aligner)[::-1],
    )
    first, second = min(ways, key=lambda way: way[0].price + way[1].price)
    couplings = first.matrix @ directions[0].T @ np.diag(strengths) @ directions[1]
    couplings = couplings @ second.matrix.T
    left, right = _sorted_axes(couplings)
    angles = [aligner.tidied(-2 * each) for each in np.diag(left @ couplings @ right.T).tolist()]
    gates = first.gates(0) + second.gates(1) + clifford(left, 0) + clifford(right, 1)
    return gates + _core(*angles) + ending


def in_few_rotations(unitary: np.ndarray, aligner: Aligner) -> tuple[list[Gate], list[Gate]]:
    """The gates for now, and those for later. Raises KeyError if noise led it astray."""
    gates = _entangling(unitary, aligner)
    rest = (unitary @ matrix_of(expand_pauli_phases(gates), 2).conj().T).reshape(2, 2, 2, 2)
    a, b, c, d = np.unravel_index(abs(rest).argmax(), rest.shape)
    later = []
    for qubit, factor in enumerate((rest[a, :, c, :], rest[:, b, :, d])):
        later += aligner.gates(factor * 2**0.5 / np.linalg.norm(factor), qubit)
    return gates, later
