"""Phase folding of rotations by any angle, as a step for the verifier to prove."""

from collections.abc import Sequence

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep
from alphatq.circuits.gate_table import AXES, PAULI_ROTATIONS
from alphatq.circuits.grid import EIGHTH, grid_eighths
from alphatq.circuits.polynomials import as_formula, is_steady
from alphatq.phases.angle_sums import AngleSum, keeps_its_digits
from alphatq.phases.folding import PhaseFolding, Slot
from alphatq.phases.pauli_phases import blockers, expand_pauli_phase, pauli_phases
from alphatq.rotations.tuning import HORIZON, MOST_TERMS


def _tidied(angle: AngleSum) -> AngleSum:
    """A sum that is on the grid but for rounding is put on it."""
    if angle.is_nothing:
        return AngleSum()
    eighths = grid_eighths(angle.number)
    return angle if eighths is None else angle._replace(number=eighths * EIGHTH)


def _is_clifford(angle: AngleSum) -> bool:
    return not angle.unbound and grid_eighths(angle.number) in (0, 2, -2, 4, -4)


class _RotationFolding(PhaseFolding):
    def __init__(self, gates: Sequence[Gate], keep_gadgets: bool) -> None:
        super().__init__([gate.qubits for gate in gates], HORIZON)
        self._gates, self._keep_gadgets = gates, keep_gadgets
        self._parts = [pauli_phases(gate) for gate in gates]
        self._changed: dict[Slot, AngleSum] = {}
        self._phase = AngleSum()

    def visit(self, position: int) -> None:
        gate, parts = self._gates[position], self._parts[position]
        if (
            parts
            and not (self._keep_gadgets and len(parts) > 1)
            and is_steady(*parts[0].params)
            and keeps_its_digits(*parts[0].params)
        ):
            for index, part in enumerate(parts):
                self._phase_at((position, index), part)
        elif not gate.is_fence and not parts:
            self.frame.clifford(gate)
        else:
            self.step_over(gate, blockers(gate))

    def _angle(self, slot: Slot) -> AngleSum:
        position, index = slot
        return self._changed.get(slot) or AngleSum.of(self._parts[position][index].params[0])

    def _draw_in(self, slot: Slot, source: Slot, is_negated: bool) -> None:
        angle, moved = self._angle(slot), self._angle(source)
        if len(moved.unbound or ()) + len(angle.unbound or ()) > MOST_TERMS:
            return
        if is_negated:
            self._phase, moved = self._phase.plus(moved), moved.times(-1)
        self.release()
        self._changed[slot], self._changed[source] = _tidied(angle.plus(moved)), AngleSum()

    def _has_become_clifford(self, slot: Slot) -> bool:
        return slot in self._changed and _is_clifford(self._changed[slot])

    def _phase_at(self, slot: Slot, part: Gate) -> None:
        if not self._has_become_clifford(slot):
            pauli = self.frame.pauli(part.qubits, part.text)
            if earlier := self.partner(pauli):
                self._draw_in(slot, *earlier)
            if not self._has_become_clifford(slot):
                self.offer(pauli, slot, self.frame.mark(part.qubits, part.text))
                return
        if number := self._changed[slot].number:
            for gate in expand_pauli_phase(part._replace(params=(number,))):
                self.frame.clifford(gate)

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
            if each.name in PAULI_ROTATIONS:
                self._phase = self._phase.plus(AngleSum.of(each.params[0]).times(sign / 2))
        return new

    def step(self) -> ProofStep | None:
        positions = sorted({position for position, _ in self._changed})
        changes = [(range(at, at + 1), self._new_gates(at)) for at in positions]
        terms, end = list((self._phase.unbound or {}).items()), len(self._gates)
        for start in range(0, len(terms), MOST_TERMS):
            formula = as_formula(dict(terms[start : start + MOST_TERMS]))
            changes.append((range(end, end), [Gate("gphase", (), (formula,))]))
        step = ProofStep.of("moves", self._gates, changes)
        return step and step._replace(phase=self._phase.number)


def folded(gates: Sequence[Gate], keep_gadgets: bool) -> ProofStep | None:
    """With `keep_gadgets`, CS and Toffoli gates stay whole."""
    folding = _RotationFolding(gates, keep_gadgets)
    folding.run()
    return folding.step()
