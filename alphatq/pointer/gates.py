"""A gate as the kernels hold it, and the tables that give its tensor.

A gate has one, two or three factors, which is its *rank*: it is a T, a CS or a Toffoli. It is held
as its *columns*, uint8[N], where bit `f` of column `i` is entry `i` of factor `f`. A *selection* is
three bits too, and names the sum of those factors.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from alphatq.tensors import CostModel, bitpack, gf2
from alphatq.tensors.kernels import subkernel

GateFactors = tuple[int, ...]
"""A gate outside the kernels, as in a `Decomposition`."""

T, CS, TOFFOLI = 1, 2, 3


def _fibre_selections() -> np.ndarray:
    table = np.zeros((4, 8, 8), np.int64)
    for rank, first, second in product(range(4), range(8), range(8)):
        for point in range(1, 1 << rank):
            if gf2.dot(point, first) and gf2.dot(point, second):
                table[rank, first, second] ^= point
    return table


def _slice_selections() -> np.ndarray:
    table = np.zeros((4, 8, 2), np.int64)
    for rank in (T, CS, TOFFOLI):
        for column in range(1, 1 << rank):
            wanted = rank != TOFFOLI
            points = [p for p in range(1, 1 << rank) if gf2.dot(p, column) == wanted][:2]
            table[rank, column, : len(points)] = points
    return table


FIBRE = _fibre_selections()
"""By rank and the columns `j` and `k`: the selection that is the gate's fibre `G(j, k, ·)`."""
SLICE = _slice_selections()
"""By rank and column `i`: two selections `u` and `v`. The gate's slice `G(i, ·, ·)` is `u⊗u` for a
T, `u⊗u + v⊗v` for a CS, and `u⊗v + v⊗u` for a Toffoli."""
RANK = np.array([0, T, CS, CS, TOFFOLI, TOFFOLI, TOFFOLI, TOFFOLI], np.int64)
"""By a gate's largest column."""


def costs_by_rank(model: CostModel) -> tuple[int, ...]:
    return 0, model.cost(t=1), model.cost(cs=1), model.cost(ccz=1)


def ranks_of(gates: np.ndarray) -> np.ndarray:
    """For uint8[..., N]. Where there is no gate, it is 0."""
    return RANK[gates.max(-1, initial=0)]


def to_columns(gates: Sequence[GateFactors], size: int) -> np.ndarray:
    """uint8[gates, size]"""
    factors = [factor for gate in gates for factor in (*gate, 0, 0)[:3]]
    bits = gf2.to_matrix(factors, size).reshape(len(gates), 3, size)
    return bits[:, 0] | bits[:, 1] << 1 | bits[:, 2] << 2


def from_columns(gates: np.ndarray) -> list[GateFactors]:
    bits = gates[:, None] >> np.arange(3, dtype=np.uint8)[:, None] & 1
    factors = gf2.from_matrix(bits.reshape(3 * len(gates), gates.shape[1]))
    return [tuple(filter(None, factors[k : k + 3])) for k in range(0, len(factors), 3)]


@subkernel
def unpack_gate(columns: np.ndarray, support: np.ndarray, points: np.ndarray) -> int:
    """Lists the variables of a gate in `support`, and gives their number.

    Row `m` of `points` becomes the sum of the factors in selection `m`.
    """
    count = 0
    for selection in range(8):
        bitpack.clear(points, selection)
    for i in range(len(columns)):
        if columns[i]:
            support[count] = i
            count += 1
            for selection in range(1, 8):
                if bitpack.popcount(np.uint64(selection & columns[i])) & 1:
                    bitpack.flip(points, selection, i)
    return count
