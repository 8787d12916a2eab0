"""Short circuits for diagonal Cliffords.

Such a Clifford is the phase `i^(xᵀQx)` for a symmetric integer matrix `Q`. Its diagonal counts
modulo 4 and gives the S gates. The other entries count modulo 2, and are a graph of CZ gates.
"""

from collections.abc import Sequence

import numpy as np

from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.grid import phase_gates
from alphatq.tensors import gf2
from alphatq.tensors.bitpack import first_bit, flip, get, next_bit, overlap, weight
from alphatq.tensors.kernels import lazy_kernel, subkernel


def moments(points: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """`Σ c·a aᵀ` modulo 8 over the rows `a`. The phase `Σ c·[a]` has this form modulo 4."""
    rows = np.asarray(points, np.float32)
    return (rows.T @ (rows * (coefficients % 8).astype(np.float32)[:, None])).astype(np.int64) % 8


@subkernel
def _change_basis(edges: np.ndarray, linear: np.ndarray, c: int, t: int) -> None:
    """Rewrites the form for the wires as they are after a CNOT from `c` to `t`."""
    linear[c] += linear[t] + 2 * get(edges, c, t)
    k = first_bit(edges, t)
    while k >= 0:
        if k != c:
            flip(edges, c, k)
            flip(edges, k, c)
        k = next_bit(edges, t, k)
    if linear[t] & 1:
        flip(edges, c, t)
        flip(edges, t, c)


@lazy_kernel
def _thin(edges: np.ndarray, linear: np.ndarray, cnots: np.ndarray) -> int:
    """Changes basis for as long as a CNOT and its inverse take away more than two edges."""
    count, before = 0, -1
    while count > before:
        before = count
        for c in range(len(edges)):
            best, choice = 2, -1
            for t in range(len(edges) if weight(edges, c) > 2 else 0):
                joined = get(edges, c, t)
                gain = 2 * overlap(edges, c, edges, t) - weight(edges, t) + joined
                gain += (linear[t] & 1) * (2 * joined - 1)
                if t != c and gain > best:
                    best, choice = gain, t
            if choice >= 0:
                _change_basis(edges, linear, c, choice)
                cnots[count, 0], cnots[count, 1] = c, choice
                count += 1
    return count


def quadratic_gates(
    form: np.ndarray, wires: Sequence[int], condition: Condition | None = None
) -> list[Gate]:
    """The gates for `Q`. The CNOTs undo each other, so only the phases need the condition."""
    linear, graph = form.diagonal().astype(np.int64), form.astype(np.int64) % 2
    np.fill_diagonal(graph, 0)
    edges, fan = gf2.to_words(gf2.from_matrix(graph), len(wires)), []
    if graph.sum(axis=1).max(initial=0) > 2:
        cnots = np.empty((graph.sum() // 6 + 1, 2), np.int64)
        cnots = cnots[: _thin(edges, linear, cnots)]
        fan = [Gate("cx", (wires[c], wires[t])) for c, t in cnots.tolist()]
    phases = []
    for j, (row, quarters) in enumerate(zip(gf2.from_words(edges), linear.tolist(), strict=True)):
        phases += phase_gates(wires[j], 2 * quarters)
        phases += [Gate("cz", (wires[j], wires[k])) for k in gf2.bits(row >> j << j)]
    if condition:
        phases = [Gate(gate.name, gate.qubits, condition=condition) for gate in phases]
    return [*fan, *phases, *fan[::-1]]
