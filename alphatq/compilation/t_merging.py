"""Phase folding of the T gates within a circuit's steps, whose angles are whole eighths."""

from dataclasses import dataclass, field

from alphatq.circuits.identities import parity_phase_gates
from alphatq.compilation.steps import Diagonal, Step
from alphatq.phases.folding import PhaseFolding
from alphatq.phases.frames import Pauli

_HORIZON = 1 << 15


@dataclass
class Folded:
    steps: list[Step]
    phase: int = 0
    """The global phase that came out, in eighths."""
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """The positions of the two steps of each merge, and its parity's place in `eighths`."""


class _TGateFolding(PhaseFolding):
    def __init__(self, steps: list[Step], keep_gadgets: bool) -> None:
        super().__init__([step.qubits for step in steps], _HORIZON)
        self.folded, self.keep_gadgets = Folded(list(steps)), keep_gadgets

    def _set(self, position: int, index: int, eighths: int) -> int:
        """Replaces an angle, and returns the old one."""
        step = self.folded.steps[position]
        assert isinstance(step, Diagonal)
        angles = (*step.eighths[:index], eighths, *step.eighths[index + 1 :])
        self.folded.steps[position] = Diagonal(step.qubits, angles)
        return step.eighths[index]

    def _merged(self, position: int, index: int, pauli: Pauli, eighths: int) -> int:
        """Draws an earlier rotation into this one if it can, and returns the angle."""
        if (earlier := self.partner(pauli)) is None:
            return eighths
        (where, slot), is_negated = earlier
        moved = self._set(where, slot, 0)
        if is_negated:  # a phase on NOT x is a global phase, less the same phase on x
            self.folded.phase += moved
            moved = -moved
        self.release()
        self._set(position, index, (eighths + moved) % 8)
        self.folded.merges.append((where, position, index))
        return (eighths + moved) % 8

    def _diagonal(self, position: int, step: Diagonal) -> None:
        """Takes a diagonal step. Its phases commute, so they are all marked at its end."""
        frame, kept, standing = self.frame, self.keep_gadgets and step.is_gadget, list[int]()
        for index, pauli in enumerate(frame.parities(step.qubits)):
            eighths = step.eighths[index]
            if eighths & 1 and not kept:
                eighths = self._merged(position, index, pauli, eighths)
                if eighths & 1:
                    self.offer(pauli, (position, index), frame.count + len(standing))
            if eighths & 1:
                standing.append(index + 1)
            elif eighths:
                for gate in parity_phase_gates(step.subset(index + 1), eighths):
                    frame.clifford(gate)
        frame.mark_parities(step.qubits, standing)

    def visit(self, position: int) -> None:
        step = self.folded.steps[position]
        if isinstance(step, Diagonal):
            self._diagonal(position, step)
        elif not step.is_fence:
            self.frame.clifford(step)
        else:
            self.step_over(step, ((q, letter) for q in step.qubits for letter in "ZX"))


def fold(steps: list[Step], keep_gadgets: bool = False) -> Folded:
    """Moves angles between steps and changes nothing else, so connectivity is kept.

    With `keep_gadgets`, whole CS and CCZ gates take no part.
    """
    folding = _TGateFolding(steps, keep_gadgets)
    folding.run()
    return folding.folded
