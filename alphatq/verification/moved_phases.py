"""Rule *moved phases*: phases about Paulis may move later, past all that they commute with.

The old gates so far equal the new gates so far, and then some phases that are *owed*, in order.
An old phase is owed. A new one pays, and a gate that is kept must commute with all that is owed.
Nothing may be owed at the end.
"""

from collections import defaultdict
from collections.abc import Sequence

from alphatq.circuits.angle_sums import ROUNDING, AngleSum, is_steady
from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.expressions import Angle, Expression
from alphatq.circuits.frames import Frame, Pauli, is_negative
from alphatq.circuits.identities import grid_eighths
from alphatq.circuits.pauli_phases import EIGHTH, blockers, is_wall, pauli_phases, written
from alphatq.verification.verdict import Difference, UnsupportedError

_TIDY_EVERY = 4096
_MOST_ROUNDED = 2.0**20
_ROUNDING_OF_A_SUM = 5e-13


def _as_written(angle: Angle) -> AngleSum:
    """A sum may have been rounded at the size of its parts, as those in stored runs are, but no
    part counts as larger than `_MOST_ROUNDED`."""
    exact = AngleSum.of(angle)
    if isinstance(angle, Expression):
        return exact
    return exact._replace(size=min(abs(angle), _MOST_ROUNDED))


class _Debts:
    def __init__(self, qubits: int, written_off: float) -> None:
        """A debt up to `written_off` is not owed, and goes into the distance."""
        self._written_off = written_off
        self._frame = Frame(range(qubits))
        self._owed: dict[tuple[int, int], list[tuple[int, AngleSum]]] = defaultdict(list)
        """By Pauli, each with its number in the frame."""
        self.phase, self.distance = AngleSum(), 0.0

    @property
    def are_paid(self) -> bool:
        return not self._frame.standing

    def keep(self, gate: Gate) -> None:
        if not gate.is_fence and not pauli_phases(gate):
            self._frame.clifford(gate)
        elif not self.are_paid:
            axes = [(part.qubits, part.payload) for part in pauli_phases(gate)]
            if is_wall(gate):
                raise UnsupportedError(f"a phase is moved past a '{gate.name}'")
            for axis in axes or [((q,), letter) for q, letter in blockers(gate)]:
                self._require_commuting(self._frame.pauli(*axis))

    def _require_commuting(self, pauli: Pauli) -> None:
        if self._frame.clashes(pauli):
            raise UnsupportedError("a phase is moved past a gate that it does not commute with")

    def replace(self, gate: Gate, is_new: bool) -> None:
        sign, parts = -1 if is_new else 1, pauli_phases(gate)
        if not all(map(is_steady, gate.params)) or len(set(gate.qubits)) < len(gate.qubits):
            raise UnsupportedError("a phase that may change is moved")
        if gate.name == "gphase" and not gate.condition:
            self.phase = self.phase.plus(AngleSum.of(gate.params[0]).times(sign))
        elif not parts:
            raise UnsupportedError(f"a '{gate.name}' is no phase")
        elif gate.name in ("rx", "ry", "rz"):
            self.phase = self.phase.plus(AngleSum.of(gate.params[0]).times(-sign / 2))
        for part in parts:
            pauli = self._frame.pauli(part.qubits, part.payload)
            if is_new:
                self._pass(part, pauli)
            self._owe(part, pauli, _as_written(part.params[0]).times(sign))

    def _pass(self, part: Gate, pauli: Pauli) -> None:
        """What is owed moves past a new phase. A Clifford one turns it, as the frame does."""
        if (eighths := grid_eighths(part.params[0])) is not None and not eighths % 2:
            self.distance += abs(part.radians - eighths * EIGHTH)
            for gate in written(part):
                self._frame.clifford(gate)
        else:
            self._require_commuting(pauli)

    def _owe(self, part: Gate, pauli: Pauli, angle: AngleSum) -> None:
        frame, alike = self._frame, self._owed[pauli[:2]]
        if is_negative(pauli):
            self.phase, angle = self.phase.plus(angle), angle.times(-1)
        if alike and not frame.clashes(pauli, alike[-1][0]):
            number, earlier = alike.pop()
            self.distance += ROUNDING * (abs(earlier.number) + abs(angle.number))
            angle = earlier.plus(angle)
        else:
            number = frame.mark(part.qubits, part.payload)
        if angle.is_nothing or (not angle.unbound and abs(angle.number) <= self._written_off):
            frame.release(number)
            self.distance += abs(angle.number)
        else:
            alike.append((number, angle))
        if not alike:
            del self._owed[pauli[:2]]
        if frame.count % _TIDY_EVERY == 0:
            oldest = (frame.standing & -frame.standing).bit_length() - 1
            frame.forget_before(frame.count if self.are_paid else frame.forgotten + oldest)


def prove_moved_phases(replacements: Sequence[Replacement], qubits: int) -> Difference:
    """Raises UnsupportedError unless the new gates equal the old, but for rounding.

    A tiny phase may vanish in the rounding of one sum, and leave its inverse standing alone. So if
    the phases do not add up, they are tried again without those that are no more than rounding.
    """
    try:
        return _settled(replacements, _Debts(qubits, 0.0))
    except UnsupportedError:
        return _settled(replacements, _Debts(qubits, _ROUNDING_OF_A_SUM))


def _settled(replacements: Sequence[Replacement], debts: _Debts) -> Difference:
    for old, new, *_ in replacements:
        for gate in old:
            if new is None:
                debts.keep(gate)
            else:
                debts.replace(gate, is_new=False)
        for gate in new or ():
            debts.replace(gate, is_new=True)
    if not debts.are_paid or debts.phase.unbound:
        raise UnsupportedError("its phases do not add up to the circuit's")
    return Difference(debts.phase.number, debts.distance)
