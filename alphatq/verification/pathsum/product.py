"""The product `B·A†` of the gates so far, as a sum over paths on the qubits where it matters.

Wire `q` is the input of qubit `q`, on which `A` acts conjugated. Wire `n + q` is its output, on
which `B` acts, and `B`'s ancillas and outcomes follow. A qubit that is not held is the identity.
"""

import random
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alphatq.verification.pathsum import sums
from alphatq.verification.pathsum.path_sum import PathSum
from alphatq.verification.verdict import UnsupportedError, Witness

_WIRES = np.zeros(sums.RESET + 1, np.int64)
"""How many of an operation's operands are wires."""
_WIRES[[sums.X, sums.H, sums.PHASE, sums.RETIRE]] = 1
_WIRES[[sums.CX, sums.SWAP, sums.CZ, sums.CS]] = 2
_WIRES[sums.CCZ] = 3

FEW_QUBITS = 64
"""Holding this many costs no more than holding one."""
_WITNESS_TRIES = 400
"""A phase polynomial of degree 3 that is not constant changes on one path in eight."""
MOST_HELD = 2**15 + 2**13
"""Qubits and ancillas. The sum's memory is quadratic in them."""


class OutOfRoomError(UnsupportedError):
    """The circuits are too wide, or drifted too far apart, to be compared in reasonable time."""


class PathProduct:
    """With `sparse`, it takes up a qubit at its first gate. Otherwise it holds all throughout."""

    def __init__(self, qubits: int, wires: int, sparse: bool) -> None:
        self._n, self._sparse = qubits, sparse
        self._held = [] if sparse else list(range(qubits))
        self._others = [] if sparse else list(range(2 * qubits, wires))
        self._slots = np.full(wires, -1) if sparse else np.arange(wires)
        """Each wire's row in the sum."""
        self.sum = PathSum([2 << q for q in self._held] * 2 + [0] * len(self._others))
        self._tidied = self._untidy = 0

    @property
    def width(self) -> int:
        return len(self._held)

    @property
    def pending(self) -> int:
        """The variables beyond one for each qubit."""
        return self.sum.variables - len(self._held)

    def _take_up(self, wires: list[int]) -> None:
        qubits = sorted({wire % self._n for wire in wires if wire < 2 * self._n})
        others = [wire for wire in wires if wire >= 2 * self._n]
        if len(self._held) + len(self._others) + len(qubits) + len(others) > MOST_HELD:
            raise OutOfRoomError(f"a proof would hold more than {MOST_HELD:,} qubits at once")
        new = [*qubits, *(self._n + q for q in qubits), *others]
        self._slots[new] = 2 * len(self._held) + len(self._others) + np.arange(len(new))
        self._held += qubits
        self._others += others
        self.sum.add_wires(len(new))
        pairs = zip(*self._ends(qubits), strict=True)
        joining = [op for a, b in pairs for op in ((sums.H, a, 0, 0), (sums.CX, a, b, 0))]
        self.sum.apply(np.array(joining, np.int64).reshape(-1, 4))

    def _ends(self, qubits: Sequence[int]) -> tuple[list[int], list[int]]:
        """The rows of the outputs and inputs of those that are held."""
        held = [q for q in qubits if self._slots[q] >= 0]
        return [self._slots[self._n + q] for q in held], [self._slots[q] for q in held]

    def apply(self, operations: np.ndarray) -> None:
        if self._sparse:
            is_wire = np.arange(3) < _WIRES[operations[:, :1]]
            wires = operations[:, 1:][is_wire]
            if new := sorted(set(wires[self._slots[wires] < 0].tolist())):
                self._take_up(new)
            operations = operations.copy()
            operations[:, 1:][is_wire] = self._slots[wires]
        self.sum.apply(operations)
        self.sum.reduce()

    def tidy(self) -> None:
        """Rule *idle qubit*: now and then, lets go of the qubits on which it is the identity."""
        self._untidy += 1
        due = self.width >= 2 * self._tidied or self._untidy >= FEW_QUBITS
        if not (self._sparse and self.width > FEW_QUBITS // 2 and due):
            return
        done = [self._held[k] for k in self.sum.likely_identities(*self._ends(self._held))]
        if done and self.is_identity_on(done):
            self.sum.apply(np.array([(sums.SELECT, a, 0, 0) for a in self._ends(done)[0]]))
            self._held = sorted(set(self._held).difference(done))
            self._others = [w for w in self._others if not self.sum.are_zero([self._slots[w]])]
            kept = [*self._held, *(self._n + q for q in self._held), *self._others]
            self.sum.keep_wires(self._slots[kept].tolist())
            self._slots[:] = -1
            self._slots[kept] = np.arange(len(kept))
        self._tidied, self._untidy = self.width, 0

    def is_identity_on(self, qubits: Sequence[int]) -> bool:
        outputs, inputs = self._ends(qubits)
        return not outputs or self.sum.is_identity_on(outputs, inputs)

    def is_diagonal_on(self, qubits: Sequence[int]) -> bool:
        return self.sum.is_diagonal_on(*self._ends(qubits))

    def are_zero(self, ancillas: Sequence[int]) -> bool:
        slots = (self._slots[self._n + q] for q in ancillas)
        return self.sum.are_zero([slot for slot in slots if slot >= 0])

    def witness(self) -> Witness:
        """A state that an explicit product changes. It is one that `A` ends in."""
        rng, first = random.Random(0), None
        for _ in range(_WITNESS_TRIES):
            values, eighths = self.sum.path(rng.getrandbits(self.sum.capacity))
            end, start = (
                sum(values[slot] << q for q, slot in zip(self._held, slots, strict=True))
                for slots in self._ends(self._held)
            )
            first = first or (start, eighths)
            if start != end or eighths != first[1]:
                states = [start] if start != end else [first[0], start]
                return replace(Witness.of(self._n, *states), at="end")
        raise UnsupportedError("their sum over paths does not reduce to the identity")
