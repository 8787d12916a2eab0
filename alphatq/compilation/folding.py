"""Merges rotations about the same Pauli when all between them commute with it."""

from dataclasses import dataclass, field

from alphatq.circuits.frames import Frame, Pauli
from alphatq.circuits.identities import parity_phase_gates
from alphatq.circuits.pauli_phases import is_wall
from alphatq.compilation.steps import Diagonal, Step
from alphatq.tensors import gf2

_HORIZON = 1 << 15
"""Rotations further back than one to two times this are forgotten, which keeps folding linear."""
_MOST_PASSES = 4
"""A merge can unblock another, but ever more seldom, and each pass takes as long as the first."""
_REMEMBERED = 512
"""Of what blocks a merge, only the last so many rotations are kept in mind for the next pass."""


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
        self._blocked, self._released = list[tuple[int, int]](), set[int]()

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

    def _merged(self, position: int, index: int, pauli: Pauli, eighths: int) -> int:
        """Draws an earlier rotation into this one if it can, and returns the angle."""
        if (earlier := self.latest.pop(pauli[:2], None)) is None:
            return eighths
        number, where, slot, sign = earlier
        if blockers := self.frame.blockers(pauli, number):
            top = max(blockers.bit_length() - _REMEMBERED, 0)
            self._blocked.append((number + top, blockers >> top))
            return eighths
        moved = self._set(where, slot, 0)
        if sign != pauli[2]:  # a phase on NOT x is a global phase, less the same phase on x
            self.folded.phase += moved
            moved = -moved
        self.frame.release(number)
        self._released.add(number)
        self._set(position, index, (eighths + moved) % 8)
        self.folded.merges.append((where, position, index))
        return (eighths + moved) % 8

    def _diagonal(self, position: int, step: Diagonal) -> None:
        """Its phases commute, so they are all marked at its end."""
        frame, kept, standing = self.frame, self.keep_gadgets and step.is_gadget, list[int]()
        for index, pauli in enumerate(frame.parities(step.qubits)):
            eighths = step.eighths[index]
            if eighths & 1 and not kept:
                eighths = self._merged(position, index, pauli, eighths)
                if eighths & 1:
                    self.latest[pauli[:2]] = frame.count + len(standing), position, index, pauli[2]
            if eighths & 1:
                standing.append(index + 1)
            elif eighths:
                for gate in parity_phase_gates(step.subset(index + 1), eighths):
                    frame.clifford(gate)
        frame.mark_parities(step.qubits, standing)

    @property
    def may_have_freed(self) -> bool:
        """Whether all that blocked some merge may since have merged away."""
        return any(
            all(first + k in self._released for k in gf2.bits(blockers))
            for first, blockers in self._blocked
        )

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
        (one := _Pass(folded, keep_gadgets)).run()
        if not one.may_have_freed:
            break
    return folded
