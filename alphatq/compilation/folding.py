"""Merges rotations about the same Pauli when all between them commute with it."""

from dataclasses import dataclass, field

from alphatq.circuits.frames import Frame
from alphatq.circuits.identities import parity_phase_gates
from alphatq.circuits.pauli_phases import is_wall
from alphatq.compilation.steps import Diagonal, Step

_HORIZON = 1 << 15
"""Rotations further back than one to two times this are forgotten, which keeps folding linear."""
_MOST_PASSES = 4
"""A merge can unblock another, but ever more seldom, and each pass takes as long as the first."""


@dataclass
class Folded:
    steps: list[Step]
    phase: int = 0
    """The global phase that came out, in eighths."""
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """The positions of the two steps of each merge, and its parity's place in `eighths`."""


class _Pass:
    def __init__(self, folded: Folded, keep_gadgets: bool) -> None:
        self.folded, self.keep_gadgets = folded, keep_gadgets
        self.frame = Frame({q for step in folded.steps for q in step.qubits})
        self.latest: dict[tuple[int, int], tuple[int, int, int, int]] = {}

    def _forget(self) -> None:
        self.frame.forget_before(oldest := self.frame.forgotten + _HORIZON)
        self.latest = {key: at for key, at in self.latest.items() if at[0] >= oldest}

    def _set(self, position: int, index: int, eighths: int) -> int:
        """Replaces an angle, and returns the old one."""
        step = self.folded.steps[position]
        assert isinstance(step, Diagonal)
        angles = (*step.eighths[:index], eighths, *step.eighths[index + 1 :])
        self.folded.steps[position] = Diagonal(step.qubits, angles)
        return step.eighths[index]

    def _rotation(self, position: int, index: int, qubits: tuple[int, ...], eighths: int) -> int:
        """Draws an earlier rotation into this one if it can, and returns the angle."""
        pauli = self.frame.pauli(qubits, "ZZZ")
        earlier = self.latest.pop(pauli[:2], None)
        if earlier is None or self.frame.clashes(pauli, earlier[0]):
            self.latest[pauli[:2]] = self.frame.mark(qubits, "ZZZ"), position, index, pauli[2]
            return eighths
        number, where, slot, sign = earlier
        moved = self._set(where, slot, 0)
        if sign != pauli[2]:  # a phase on NOT x is a global phase, less the same phase on x
            self.folded.phase += moved
            moved = -moved
        self.frame.release(number)
        self._set(position, index, (eighths + moved) % 8)
        self.folded.merges.append((where, position, index))
        return (eighths + moved) % 8

    def _diagonal(self, position: int, step: Diagonal) -> None:
        kept = self.keep_gadgets and step.is_gadget
        for index, eighths in enumerate(step.eighths):
            qubits = step.subset(index + 1) if eighths else ()
            if kept:
                self.frame.mark(qubits, "ZZZ")
            elif eighths & 1:
                eighths = self._rotation(position, index, qubits, eighths)
            if eighths and not eighths & 1:
                for gate in parity_phase_gates(qubits, eighths):
                    self.frame.clifford(gate)

    def run(self) -> None:
        for position, step in enumerate(self.folded.steps):
            if isinstance(step, Diagonal):
                self._diagonal(position, step)
            elif not step.is_fence:
                self.frame.clifford(step)
            elif is_wall(step):
                self.latest.clear()
            else:
                for q in step.qubits:
                    self.frame.mark((q,), "Z")
                    self.frame.mark((q,), "X")
            if self.frame.count - self.frame.forgotten > 2 * _HORIZON:
                self._forget()


def fold(steps: list[Step], keep_gadgets: bool = False) -> Folded:
    """Moves angles between steps and changes nothing else, so connectivity is kept.

    A merged angle is Clifford and stops blocking others, so a further pass may merge more.
    With `keep_gadgets`, whole CS and CCZ gates take no part.
    """
    folded = Folded(list(steps))
    for _ in range(_MOST_PASSES):
        before = len(folded.merges)
        _Pass(folded, keep_gadgets).run()
        if len(folded.merges) == before:
            break
    return folded
