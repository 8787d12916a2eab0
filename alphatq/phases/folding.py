"""Phase folding: phases about one Pauli merge, if all that is between them commutes with it.

It is T-count reduction by merging Pauli rotations (Zhang and Chen, arXiv 1903.12456), which extends
the folding of phase polynomials (Amy, Maslov and Mosca, arXiv 1303.2042) past Hadamards.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import is_wall
from alphatq.phases.frames import MOST_QUBITS, Frame, Pauli
from alphatq.tensors import gf2

_MOST_PASSES = 4
"""A merge can unblock another, but ever more seldom, and each pass takes as long as the first."""
_REMEMBERED = 512
"""So many of the last phases that block a merge are kept in mind for the next pass."""

Slot = tuple[int, int]
"""A gate's position, and one of its phases."""


def _segments(operands: Sequence[Sequence[int]]) -> Iterator[tuple[range, set[int]]]:
    """Runs of gates that fit one frame, with their qubits. A wider fence is in no run."""
    qubits = {q for own in operands for q in own}
    if len(qubits) <= MOST_QUBITS:
        yield range(len(operands)), qubits
        return
    start, qubits = 0, set()
    for position, own in enumerate(operands):
        if len(qubits) + len(own) > MOST_QUBITS:
            yield range(start, position), qubits
            start, qubits = position, set()
        if len(own) > MOST_QUBITS:
            start += 1
        else:
            qubits.update(own)
    yield range(start, len(operands)), qubits


class PhaseFolding(ABC):
    """Finds the phases that can merge. A subclass holds the gates, and adds up their angles."""

    def __init__(self, operands: Sequence[Sequence[int]], horizon: int) -> None:
        """Takes the qubits of each gate.

        To keep folding linear, phases further back than one to two `horizon`s are forgotten, and so
        are all once a frame is full.
        """
        self._segments, self._horizon = list(_segments(operands)), horizon

    @abstractmethod
    def visit(self, position: int) -> None:
        """Takes the next gate: its phases by `partner` and `offer`, and else by `step_over`."""

    def partner(self, pauli: Pauli) -> tuple[Slot, bool] | None:
        """The latest phase about this Pauli, if it can move here, and whether its sign differs.

        The caller then takes it with `release`, or leaves it for good.
        """
        if (earlier := self._latest.pop(pauli[:2], None)) is None:
            return None
        self._partner, slot, sign = earlier
        if blockers := self.frame.blockers(pauli, self._partner):
            top = max(blockers.bit_length() - _REMEMBERED, 0)
            self._blocked.append((self._partner + top, blockers >> top))
            return None
        return slot, sign != pauli[2]

    def release(self) -> None:
        """The last `partner` has merged, and so blocks nothing any more."""
        self.frame.release(self._partner)
        self._released.add(self._partner)

    def offer(self, pauli: Pauli, slot: Slot, number: int) -> None:
        """Later phases may draw in this one, which has that number in the frame."""
        self._latest[pauli[:2]] = number, slot, pauli[2]

    def step_over(self, fence: Gate, blockers: Iterable[tuple[int, str]]) -> None:
        """Only a phase that commutes with all the `blockers` may move past the fence."""
        if is_wall(fence):
            self._latest.clear()
            return
        for q, letter in blockers:
            self.frame.mark((q,), letter)

    def _one_pass(self) -> None:
        self._blocked, self._released = list[tuple[int, int]](), set[int]()
        marked = 0
        for positions, qubits in self._segments:
            self.frame = Frame(qubits)
            self.frame.count = self.frame.forgotten = marked
            self._fold(positions)
            marked = self.frame.count

    def _fold(self, positions: range) -> None:
        frame = self.frame
        self._latest: dict[tuple[int, int], tuple[int, Slot, int]] = {}
        for position in positions:
            self.visit(position)
            if frame.count - frame.forgotten > 2 * self._horizon:
                frame.forget_before(oldest := frame.forgotten + self._horizon)
                self._latest = {key: at for key, at in self._latest.items() if at[0] >= oldest}

    def run(self) -> None:
        """Folds the gates, and again if all that blocked some merge has since merged away."""
        for _ in range(_MOST_PASSES):
            self._one_pass()
            if not any(
                all(first + k in self._released for k in gf2.bits(blockers))
                for first, blockers in self._blocked
            ):
                return
