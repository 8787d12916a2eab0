"""Merges phases of any angle about one Pauli, past all that commutes with them."""

from collections.abc import Sequence

from alphatq.circuits.angle_sums import AngleSum, as_formula, is_steady, keeps_its_digits
from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Link
from alphatq.circuits.frames import Frame, is_negative
from alphatq.circuits.identities import grid_eighths
from alphatq.circuits.pauli_phases import (
    AXES,
    EIGHTH,
    blockers,
    is_wall,
    pauli_phases,
    written,
)
from alphatq.rotations.tuning import HORIZON, MOST_TERMS

_MOST_PASSES = 4
_Slot = tuple[int, int]
"""A gate's position, and one of its phases."""


def _tidied(angle: AngleSum) -> AngleSum:
    """A sum that is on the grid but for rounding is put on it."""
    if angle.is_nothing:
        return AngleSum()
    eighths = grid_eighths(angle.number)
    return angle if eighths is None else angle._replace(number=eighths * EIGHTH)


def _is_clifford(angle: AngleSum) -> bool:
    return not angle.unbound and grid_eighths(angle.number) in (0, 2, -2, 4, -4)


class _Folder:
    def __init__(self, gates: Sequence[Gate], keep_gadgets: bool) -> None:
        self._gates, self._keep_gadgets = gates, keep_gadgets
        self._qubits = {q for gate in gates for q in gate.qubits}
        self._parts = [pauli_phases(gate) for gate in gates]
        self._changed: dict[_Slot, AngleSum] = {}
        self._phase = AngleSum()

    def run(self) -> bool:
        """One pass. True if it freed the way for more."""
        self._frame, self._freed = Frame(self._qubits), False
        self._latest: dict[tuple[int, int], tuple[int, _Slot, bool, AngleSum]] = {}
        frame = self._frame
        for position, (gate, parts) in enumerate(zip(self._gates, self._parts, strict=True)):
            if (
                parts
                and not (self._keep_gadgets and len(parts) > 1)
                and is_steady(*parts[0].params)
                and keeps_its_digits(*parts[0].params)
            ):
                for index, part in enumerate(parts):
                    self._phase_at((position, index), part)
            elif not gate.is_fence and not parts:
                frame.clifford(gate)
            elif is_wall(gate):
                self._latest.clear()
            else:
                for q, letter in blockers(gate):
                    frame.mark((q,), letter)
            if frame.count - frame.forgotten > 2 * HORIZON:
                frame.forget_before(oldest := frame.count - HORIZON)
                self._latest = {key: at for key, at in self._latest.items() if at[0] >= oldest}
        return self._freed

    def _phase_at(self, slot: _Slot, part: Gate) -> None:
        frame, angle = self._frame, self._changed.get(slot)
        if angle is None or not _is_clifford(angle):
            angle = angle or AngleSum.of(part.params[0])
            pauli = frame.pauli(part.qubits, part.payload)
            earlier = self._latest.pop(pauli[:2], None)
            if earlier and not frame.clashes(pauli, earlier[0]):
                number, source, negative, moved = earlier
                if len(moved.unbound or ()) + len(angle.unbound or ()) <= MOST_TERMS:
                    if negative != is_negative(pauli):
                        self._phase, moved = self._phase.plus(moved), moved.times(-1)
                    frame.release(number)
                    angle = self._changed[slot] = _tidied(angle.plus(moved))
                    self._changed[source] = AngleSum()
                    self._freed |= _is_clifford(angle)
            if slot not in self._changed or not _is_clifford(angle):
                number = frame.mark(part.qubits, part.payload)
                self._latest[pauli[:2]] = number, slot, is_negative(pauli), angle
                return
        for gate in written(part._replace(params=(angle.number,))) if angle.number else ():
            frame.clifford(gate)

    def _new_gates(self, position: int) -> list[Gate]:
        """A rotation keeps its kind while it is one."""
        gate, new = self._gates[position], []
        for index, part in enumerate(self._parts[position]):
            angle = self._changed.get((position, index))
            if angle is None or angle.number or angle.unbound:
                new.append(part if angle is None else part._replace(params=(angle.angle,)))
        if new and gate.name in AXES and grid_eighths(new[0].params[0]) is None:
            new = [gate._replace(params=new[0].params)]
        for each, sign in ((gate, -1), *((each, 1) for each in new)):
            if each.name in ("rx", "ry", "rz"):
                self._phase = self._phase.plus(AngleSum.of(each.params[0]).times(sign / 2))
        return new

    def link(self) -> Link | None:
        positions = sorted({position for position, _ in self._changed})
        changes = [(range(at, at + 1), self._new_gates(at)) for at in positions]
        terms, end = list((self._phase.unbound or {}).items()), len(self._gates)
        for start in range(0, len(terms), MOST_TERMS):
            formula = as_formula(dict(terms[start : start + MOST_TERMS]))
            changes.append((range(end, end), [Gate("gphase", (), (formula,))]))
        link = Link.of("moves", self._gates, changes)
        return link and link._replace(phase=self._phase.number)


def folded(gates: Sequence[Gate], keep_gadgets: bool) -> Link | None:
    """With `keep_gadgets`, CS and Toffoli gates stay whole."""
    folder = _Folder(gates, keep_gadgets)
    for _ in range(_MOST_PASSES):
        if not folder.run():
            break
    return folder.link()
