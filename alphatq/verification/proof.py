"""Proves `B·A† = 1` by feeding both circuits, side by side, into one sum over paths.

The sum stays small while neither circuit runs far ahead, so time is near linear in their length.
At a fence the product so far must be the identity on the fence's qubits. It then commutes with
the fence, whatever that does, and both circuits step over it.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.verification import sums
from alphatq.verification.ands import with_explicit_ands
from alphatq.verification.encoding import Interface, SymbolicTape, with_fences_in_order
from alphatq.verification.path_sum import PathSum
from alphatq.verification.verdict import UnsupportedError, Verdict

_STRIDE = 24
"""The Hadamards between two reductions: more in a very wide sum, where each takes long. A circuit
yields its turn when it has grown the sum by as much."""
_MOST_PENDING = 3000
"""The most variables beyond one for each wire."""


class OutOfRoomError(UnsupportedError):
    """The circuits drifted too far apart to be compared in reasonable time."""


class _Side:
    """One circuit's operations, and how far they have been applied."""

    def __init__(self, tape: SymbolicTape) -> None:
        self.operations, self._busy, self.position = tape.operations(), tape.busy, 0
        codes = self.operations[:, 0]
        load = (codes == sums.H) + 0.02 * (codes == sums.PHASE) + 0.06 * (codes == sums.CCZ)
        self._load = np.concatenate([[0], np.cumsum(load)])

    def advance(self, total: PathSum, end: int, stride: int) -> None:
        stop = int(np.searchsorted(self._load, self._load[self.position] + stride))
        stop = min(end, max(stop, self.position + 1))
        total.apply(self.operations[self.position : stop])
        total.reduce()
        self.position = stop

    @property
    def uses_ancillas(self) -> bool:
        return bisect_right(self._busy, self.position) % 2 == 1

    @property
    def next_rest(self) -> float:
        """Where the ancillas now in use are done."""
        return (
            self._busy[bisect_right(self._busy, self.position)] if self.uses_ancillas else math.inf
        )


def _run_to(total: PathSum, sides: Sequence[_Side], ends: Sequence[int], wires: int) -> None:
    turn, stride = 1, max(_STRIDE, wires // 16)
    while any(side.position < end for side, end in zip(sides, ends, strict=True)):
        side, end, least = sides[turn], ends[turn], total.variables + total.tensor_rank
        while side.position < end:
            large = total.tensor_rank > 4 * stride
            side.advance(total, int(min(end, side.next_rest)) if large else end, stride)
            size = total.variables + total.tensor_rank
            least = min(least, size)
            if total.variables > wires + _MOST_PENDING:
                raise OutOfRoomError("the circuits differ too widely for a proof")
            if size > least + stride and not (side.uses_ancillas and large):
                break
        turn = 1 - turn


def prove(first: list[Gate], second: list[Gate], qubits: int, shared: Interface) -> Verdict:
    """`second` has `qubits` qubits. Raises UnsupportedError if nothing is settled."""
    fences = [gate for gate in first if shared.is_fence(gate)]
    if fences != [gate for gate in second if shared.is_fence(gate)]:
        first, second = (with_fences_in_order(gates, fences, shared) for gates in (first, second))
    n = shared.qubits
    second = with_explicit_ands(second, n) if qubits > n else second
    tapes = SymbolicTape(first, n, shared, 0, True), SymbolicTape(second, qubits, shared, n, False)
    if [gate for _, gate in tapes[0].fences] != [gate for _, gate in tapes[1].fences]:
        raise UnsupportedError("their measurements, conditions or off-grid rotations do not match")
    total = PathSum([2 << q for q in range(n)] * 2 + [0] * (tapes[1].wires - 2 * n))
    sides = [_Side(tape) for tape in tapes]
    paired = zip(tapes[0].fences, tapes[1].fences, strict=True)
    for ends, run in groupby(paired, lambda pair: (pair[0][0], pair[1][0])):
        _run_to(total, sides, ends, n)
        touched = sorted({q for (_, gate), _ in run for q in gate.qubits})
        if not total.is_identity_on([n + q for q in touched], touched):
            raise UnsupportedError("they could not be matched up to one of their fences")
    _run_to(total, sides, [len(tape) for tape in tapes], n)
    if total.is_explicit and total.is_identity_on(range(n, 2 * n), range(n)):
        return Verdict("equivalent", "proved", global_phase=total.eighths * math.pi / 4)
    if total.is_explicit and not fences:
        return Verdict("different", "proved", "one times the other's inverse is not the identity")
    raise UnsupportedError("their sum over paths does not reduce to the identity")
