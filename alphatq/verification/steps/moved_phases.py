"""Rule *moved phases*: phases about Paulis may move later, past all that they commute with.

The old gates so far equal the new gates so far, and then some phases that are *owed*, in order.
An old phase is owed. A new one pays, and a gate that is kept must commute with all that is owed.
Nothing may be owed at the end.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import is_wall
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.expressions import Angle, Expression, reduced
from alphatq.circuits.gate_table import CLIFFORDS, CONTROL_FLOW, PAULI_ROTATIONS, axes_of
from alphatq.circuits.grid import EIGHTH, grid_eighths
from alphatq.circuits.polynomials import ROUNDING, Polynomial, as_polynomial, is_steady, times
from alphatq.verification.steps.phase_gates import PauliPhase, gates_of_phase, phases_in
from alphatq.verification.steps.tableau import CommutationTable, Tableau, has_minus_sign
from alphatq.verification.verdict import Difference, UnsupportedError

_TIDY_EVERY = 4096
_MOST_ROUNDED = 2.0**20
"""A sum may have been rounded at the size of its parts, but none counts as larger than this."""
_LARGEST_FACTOR = 2.0**24
"""A parameter's factor that is larger would swallow what is added to it."""
_THIRTEEN_DIGITS = 5e-13


class _Debt(NamedTuple):
    """An angle, up to whole turns."""

    number: float
    size: float
    """The sum of the sizes of its parts."""
    unbound: Polynomial

    @classmethod
    def of(cls, angle: Angle) -> "_Debt":
        if not isinstance(angle, Expression):
            return cls(reduced(angle), min(abs(angle), _MOST_ROUNDED), {})
        unbound = dict(as_polynomial(angle))
        number = reduced(unbound.pop((), 0.0))
        if not is_steady(angle) or not all(abs(f) <= _LARGEST_FACTOR for f in unbound.values()):
            raise UnsupportedError("a phase that may change, or lose its digits, is moved")
        return cls(number, abs(number), unbound)

    def scaled_by(self, factor: float) -> "_Debt":
        return _Debt(self.number * factor, self.size * abs(factor), times(self.unbound, factor))

    def plus(self, other: "_Debt") -> "_Debt":
        unbound = dict(self.unbound) if other.unbound else self.unbound
        for term, factor in other.unbound.items():
            before = unbound.pop(term, 0.0)
            if abs(before + factor) > _THIRTEEN_DIGITS * min(abs(before), 1):
                unbound[term] = before + factor
        number = math.remainder(self.number + other.number, math.tau)
        return _Debt(number, self.size + other.size, unbound)

    def is_paid(self, written_off: float) -> bool:
        rounding = _THIRTEEN_DIGITS * min(self.size, 1) + 4 * ROUNDING * self.size
        return not self.unbound and abs(self.number) <= max(rounding, written_off)


def _commuting_axes(gate: Gate) -> Iterator[tuple[Sequence[int], str]]:
    """Paulis such that whatever commutes with them all commutes with the gate."""
    if phases := phases_in(gate):
        yield from (phase[:2] for phase in phases)
    elif gate.name in CONTROL_FLOW and gate.name != "box":
        for inner in (part for body in gate.bodies for part in body):
            yield from _commuting_axes(inner)
    else:
        known = axes_of(gate.name, len(gate.qubits))
        for i, q in enumerate(gate.qubits):
            yield from (((q,), letter) for letter in (known[i] if known else "XZ"))


class _Ledger:
    """Each debt has a number, which rises with its age. Its bit in a mask is that less `_first`."""

    def __init__(self, written_off: float) -> None:
        """A debt up to `written_off` is not owed, and goes into the distance."""
        self._written_off = written_off
        self._tableau, self._table = Tableau(), CommutationTable()
        self._debts: dict[tuple[int, int], list[tuple[int, _Debt]]] = {}
        """By Pauli, each with its number."""
        self.owed = self._first = self._next = 0
        self.phase, self.distance = _Debt.of(0.0), 0.0

    def _clifford(self, gate: Gate) -> None:
        self._tableau.apply(gate)
        self._table.apply(gate)

    def _anticommuting(self, qubits: Sequence[int], letters: str) -> int:
        return self._table.anticommuting_with(qubits, letters) & self.owed

    def _require_commuting(self, qubits: Sequence[int], letters: str) -> None:
        if self._anticommuting(qubits, letters):
            raise UnsupportedError("a phase is moved past a gate that it does not commute with")

    def keep(self, gate: Gate) -> None:
        if not self.owed:  # with nothing to compare it to, any frame will do
            return
        if gate.name in CLIFFORDS and not gate.condition:
            self._clifford(gate)
        elif is_wall(gate):
            raise UnsupportedError(f"a phase is moved past a '{gate.name}'")
        else:
            for qubits, letters in _commuting_axes(gate):
                self._require_commuting(qubits, letters)

    def replace(self, gate: Gate, is_new: bool) -> None:
        sign, phases = -1 if is_new else 1, phases_in(gate)
        if len(set(gate.qubits)) < len(gate.qubits):
            raise UnsupportedError("a gate has one qubit twice")
        if gate.name == "gphase" and not gate.condition:
            self.phase = self.phase.plus(_Debt.of(gate.params[0]).scaled_by(sign))
        elif not phases:
            raise UnsupportedError(f"a '{gate.name}' is no phase")
        elif gate.name in PAULI_ROTATIONS:
            self.phase = self.phase.plus(_Debt.of(gate.params[0]).scaled_by(-sign / 2))
        for phase in phases:
            if is_new:
                self._move_past(phase)
            self._owe(phase, _Debt.of(phase.angle).scaled_by(sign))

    def _move_past(self, phase: PauliPhase) -> None:
        """What is owed moves past a new phase, and is turned by it if that is a Clifford."""
        eighths = grid_eighths(phase.angle)
        if eighths is None or eighths % 2:
            self._require_commuting(phase.qubits, phase.letters)
            return
        self.distance += abs(_Debt.of(phase.angle).number - eighths * EIGHTH)
        for gate in gates_of_phase(phase):
            self._clifford(gate)

    def _owe(self, phase: PauliPhase, debt: _Debt) -> None:
        """The debt joins the last one about its Pauli, if it commutes with all that came since."""
        pauli = self._tableau.at_start(phase.qubits, phase.letters)
        if has_minus_sign(pauli):
            self.phase, debt = self.phase.plus(debt), debt.scaled_by(-1)
        alike = self._debts.setdefault(pauli[:2], [])
        if alike and not self._anticommuting(*phase[:2]) >> alike[-1][0] - self._first:
            number, earlier = alike.pop()
            self.distance += ROUNDING * (abs(earlier.number) + abs(debt.number))
            debt = earlier.plus(debt)
        else:
            number, self._next = self._next, self._next + 1
            self._table.add(number - self._first, phase.qubits, phase.letters)
            self.owed |= 1 << number - self._first
        if debt.is_paid(self._written_off):
            self.owed ^= 1 << number - self._first
            self.distance += abs(debt.number)
        else:
            alike.append((number, debt))
        if not alike:
            del self._debts[pauli[:2]]
        if self._next % _TIDY_EVERY == 0:
            self._shorten_masks()

    def _shorten_masks(self) -> None:
        paid = (self.owed & -self.owed).bit_length() - 1 if self.owed else self._next - self._first
        self._table.drop_lowest(paid)
        self.owed, self._first = self.owed >> paid, self._first + paid


def prove_moved_phases(replacements: Sequence[Replacement]) -> Difference:
    """Raises UnsupportedError unless the new gates equal the old, but for rounding.

    A tiny phase may vanish in the rounding of one sum, and leave its inverse standing alone. So if
    the phases do not add up, they are tried again without those that are no more than rounding.
    """
    try:
        return _settled(replacements, _Ledger(0.0))
    except UnsupportedError:
        return _settled(replacements, _Ledger(_THIRTEEN_DIGITS))


def _settled(replacements: Sequence[Replacement], ledger: _Ledger) -> Difference:
    for old, new, *_ in replacements:
        for gate in old:
            if new is None:
                ledger.keep(gate)
            else:
                ledger.replace(gate, is_new=False)
        for gate in new or ():
            ledger.replace(gate, is_new=True)
    if ledger.owed or ledger.phase.unbound:
        raise UnsupportedError("its phases do not add up to the circuit's")
    return Difference(ledger.phase.number, ledger.distance)
