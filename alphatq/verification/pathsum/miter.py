"""Proves `B·A† = 1` by feeding both circuits, side by side, into one sum over paths.

The sum stays small while neither circuit runs far ahead, so time is near linear in their length.

Rule *anchor*: both circuits must have the same anchors, in the same order. At each, the product so
far must be the identity on its qubits, or only diagonal there if the anchor is diagonal too. It
then commutes with the anchor, whatever that does and whatever the bits hold, and both step over it.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import bits_used
from alphatq.circuits.gate_table import DIAGONAL
from alphatq.verification.interface import Interface
from alphatq.verification.ordering import (
    Pair,
    touches_everything,
    with_anchors_in_order,
    with_gates_late,
    without_equal_lone_qubits,
)
from alphatq.verification.pathsum import sums
from alphatq.verification.pathsum.ands import with_explicit_ands
from alphatq.verification.pathsum.bodies import BodyGates, with_same_bodies
from alphatq.verification.pathsum.encoding import SymbolicTape
from alphatq.verification.pathsum.product import FEW_QUBITS, MOST_HELD, OutOfRoomError, PathProduct
from alphatq.verification.verdict import UnsupportedError, Verdict

_FEW_ANCHORS = 16
_STRIDE = 24
"""The Hadamards between two reductions: more in a very wide sum, where each takes long. A circuit
yields its turn when it has grown the sum by as much."""
_MOST_PENDING = 3000
"""The most variables beyond one for each wire."""
_MOST_IDLE = 2**11


class _Side:
    """One circuit's operations, and how far they have been applied."""

    def __init__(self, tape: SymbolicTape) -> None:
        self.operations, self._busy, self.position = tape.operations(), tape.busy, 0
        codes = self.operations[:, 0]
        load = (codes == sums.H) + 0.02 * (codes == sums.PHASE) + 0.06 * (codes == sums.CCZ)
        self._load = np.concatenate([[0], np.cumsum(load)])

    def advance(self, product: PathProduct, end: int, stride: int) -> None:
        stop = int(np.searchsorted(self._load, self._load[self.position] + stride))
        stop = min(end, max(stop, self.position + 1))
        product.apply(self.operations[self.position : stop])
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


def _run_to(product: PathProduct, sides: Sequence[_Side], ends: Sequence[int]) -> None:
    turn, total = 1, product.sum
    while any(side.position < end for side, end in zip(sides, ends, strict=True)):
        side, end, least = sides[turn], ends[turn], product.pending + total.tensor_rank
        while side.position < end:
            stride = max(_STRIDE, product.width // 16)
            large = total.tensor_rank > 4 * stride
            side.advance(product, int(min(end, side.next_rest)) if large else end, stride)
            size = product.pending + total.tensor_rank
            least = min(least, size)
            if product.pending > _MOST_PENDING:
                raise OutOfRoomError("the circuits differ too widely for a proof")
            if size > least + stride and not (side.uses_ancillas and large):
                break
        turn = 1 - turn


def _commutes(product: PathProduct, anchors: Sequence[Gate], qubits: int) -> bool:
    if any(map(touches_everything, anchors)):
        return product.is_identity_on(range(qubits))
    diagonal = {q for gate in anchors if gate.name in DIAGONAL for q in gate.qubits}
    others = {q for gate in anchors if gate.name not in DIAGONAL for q in gate.qubits}
    return product.is_diagonal_on(sorted(diagonal)) and product.is_identity_on(sorted(others))


def _is_too_wide(first: list[Gate], second: list[Gate], qubits: int) -> bool:
    """Whether a sum, whose memory is quadratic in its qubits, should not hold all throughout."""
    if qubits <= _MOST_IDLE or qubits > MOST_HELD:
        return qubits > MOST_HELD
    used = {q for gate in first + second if gate.name != "barrier" for q in gate.qubits}
    return qubits - len(used) > _MOST_IDLE


def _multiply(first: list[Gate], second: list[Gate], qubits: int, shared: Interface) -> Verdict:
    """For circuits with the same anchors."""
    n, anchors = shared.qubits, list(filter(shared.is_anchor, first))
    second = with_explicit_ands(second, n) if qubits > n else second
    sparse = n > FEW_QUBITS and len(anchors) > _FEW_ANCHORS
    if sparse:
        first, second = with_gates_late(first, second, shared.is_anchor)
    tapes = SymbolicTape(first, n, shared, 0, True), SymbolicTape(second, qubits, shared, n, False)
    product = PathProduct(n, tapes[1].wires, sparse or _is_too_wide(first, second, qubits))
    sides = [_Side(tape) for tape in tapes]
    paired = zip(tapes[0].anchors, tapes[1].anchors, strict=True)
    for ends, run in groupby(paired, lambda pair: (pair[0][0], pair[1][0])):
        _run_to(product, sides, ends)
        if not _commutes(product, [gate for (_, gate), _ in run], n):
            raise UnsupportedError("they could not be matched up to the gates that they must share")
        product.tidy()
    _run_to(product, sides, [len(tape) for tape in tapes])
    if not product.are_zero(sorted(shared.clean)):
        raise UnsupportedError("an ancilla is not measured, nor shown to end in |0>")
    if product.sum.is_explicit and product.is_identity_on(range(n)):
        return Verdict("equivalent", "proved", global_phase=product.sum.eighths * math.pi / 4)
    if product.sum.is_explicit and not anchors:
        reason = "one times the other's inverse is not the identity"
        return Verdict("different", "proved", reason, witness=product.witness())
    raise UnsupportedError("their sum over paths does not reduce to the identity")


def _with_same_anchors(first: list[Gate], second: list[Gate], shared: Interface) -> Pair | None:
    def match(left: list[Gate], right: list[Gate]) -> bool:
        return list(filter(shared.is_anchor, left)) == list(filter(shared.is_anchor, right))

    if not match(first, second):
        first, second = with_anchors_in_order(first, second, shared.is_anchor)
    return (first, second) if match(first, second) else None


def prove(first: list[Gate], second: list[Gate], qubits: int, shared: Interface) -> Verdict:
    """`second` has `qubits` qubits. Raises UnsupportedError if nothing is settled."""

    def prove_bodies(left: BodyGates, right: BodyGates) -> float | None:
        used = sorted({q for gate in left + right for q in gate.qubits})
        if used and used[-1] >= shared.qubits:
            return None
        local = {q: i for i, q in enumerate(used)}
        ours, theirs = ([gate.on(local) for gate in body] for body in (left, right))
        if any(bit >= shared.bits for gate in left + right for bit in bits_used(gate)):
            return None
        try:
            return prove(ours, theirs, len(used), Interface(len(used), shared.bits)).global_phase
        except UnsupportedError:
            return None

    if first == second:
        return Verdict("equivalent", "proved", global_phase=0.0)
    if qubits > MOST_HELD:
        first, second = without_equal_lone_qubits(first, second)
    phase = 0.0
    if not (pair := _with_same_anchors(first, second, shared)):
        first, second, phase = with_same_bodies(first, second, shared.bits, prove_bodies)
        pair = _with_same_anchors(first, second, shared)
    if not pair:
        raise UnsupportedError("their measurements, conditions or off-grid rotations do not match")
    verdict = _multiply(*pair, qubits, shared)
    if verdict.global_phase is None:
        return verdict
    return replace(verdict, global_phase=verdict.global_phase + phase)
