"""The passes of Boolean rewriting, in their order. Each adds a step for the verifier to prove."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.derivation import Derivation, ProofStep
from alphatq.circuits.multi_controlled import holds_multi_controlled, lacks_a_spare
from alphatq.deadline import NO_DEADLINE, Deadline
from alphatq.logic import tuning
from alphatq.logic.ands import written_out
from alphatq.logic.borrowing import with_clean_for_borrowed
from alphatq.logic.controls import (
    with_controls_multiplied_once,
    with_halved_rotations,
    with_phases_in_logic,
)
from alphatq.logic.erasures import unitary_form
from alphatq.logic.ladders import LadderBuilder, lower_to_toffolis, with_shared_ands
from alphatq.logic.lifting import lifted
from alphatq.logic.outcomes import OutcomeFlow, may_erase
from alphatq.logic.pairing import Pairing, paired
from alphatq.logic.phases import with_folded_phases
from alphatq.logic.products import with_independent_products
from alphatq.logic.simplification import simplified
from alphatq.logic.sweep import Edited, Sweep, swept
from alphatq.logic.temporary_ands import as_toffolis
from alphatq.phases.pauli_phases import derived
from alphatq.tensors import CostModel
from alphatq.verification import Interface, survey_erasures


class RewritingGoal(NamedTuple):
    model: CostModel
    unitary: bool
    ancillas: int | None = None
    """The most that may be taken. None for any number."""
    each_alone: bool = False
    """Whether every multi-controlled gate gets a plain ladder of its own."""
    simple_only: bool = False
    """Whether the input's erasures stay as they are, unless each has a short correction."""

    def erases(self, so_far: Derivation) -> bool:
        """Whether ANDs are erased by measurement: with gadgets, or where the input does so."""
        return not self.unitary and (self.model is not CostModel.NONE or so_far.has_erasures)


class _Chain:
    """The circuit so far, and the steps that led to it."""

    def __init__(self, circuit: Circuit, ancillas: int) -> None:
        self._most = circuit.num_qubits + ancillas
        self._circuit, self.gates, self.qubits = circuit, circuit.gates, circuit.num_qubits
        self.steps: list[ProofStep] = []

    @property
    def derivation(self) -> Derivation:
        return Derivation(tuple(self.steps), self.qubits - self._circuit.num_qubits)

    @property
    def interface(self) -> Interface:
        return Interface.of(self._circuit, self.qubits - self._circuit.num_qubits)

    @property
    def zeros(self) -> frozenset[int]:
        return self.interface.zeros

    @property
    def room(self) -> int:
        """How many more ancillas it may take."""
        return self._most - self.qubits

    def add(self, step: ProofStep | None, ancillas: int = 0) -> bool:
        if step:
            self.steps.append(step)
            self.gates, self.qubits = step.gates, self.qubits + ancillas
        return bool(step)

    def add_all(self, steps: Sequence[ProofStep], ancillas: int = 0) -> bool:
        for step in steps:
            self.add(step)
        self.qubits += ancillas if steps else 0
        return bool(steps)


def _with_cheap_controls(chain: _Chain, model: CostModel, each_alone: bool) -> bool:
    """Lowers the multi-controlled gates, and tells whether there were any."""
    if not holds_multi_controlled(chain.gates):
        return False
    before = len(chain.steps)
    chain.add(with_halved_rotations(chain.gates, chain.qubits, chain.zeros, chain.room))
    if chain.room > tuning.ANCILLAS_FOR_LADDERS and not each_alone:
        chain.add_all(with_controls_multiplied_once(chain.gates, chain.qubits), 1)
    chain.add(*with_phases_in_logic(chain.gates, chain.qubits, chain.zeros, chain.room))
    builder = LadderBuilder(model is not CostModel.FACTORY, each_alone)
    chain.add_all(*lower_to_toffolis(chain.gates, chain.qubits, chain.zeros, chain.room, builder))
    return len(chain.steps) > before


def _with_toffolis_lifted(chain: _Chain, any_width: bool, deadline: Deadline) -> None:
    lifting = lifted(chain.gates, any_width, deadline)
    if lifting and chain.add(lifting) and may_erase(chain.gates):
        chain.add_all(as_toffolis(lifting, chain.zeros))


def _in_unitary_form(chain: _Chain, simple_only: bool, deadline: Deadline) -> bool:
    """Reads the erasures as logic, and tells whether there were any."""
    if deadline.expired() or not may_erase(chain.gates):
        return False
    survey = survey_erasures(chain.gates, chain.interface, deadline.expired)
    for is_simple in (True,) if simple_only else (False, True):
        if chain.add(*unitary_form(chain.gates, chain.interface, survey, chain.room, is_simple)):
            return True
    return False


def _by_windows(chain: _Chain, goal: RewritingGoal, deadline: Deadline) -> None:
    erase, held = goal.erases(chain.derivation), 0

    def with_fewer_products(sweep: Sweep) -> Edited:
        nonlocal held
        edited, taken = with_independent_products(sweep, chain.qubits, chain.room if erase else 0)
        held = max(held, taken)
        return with_folded_phases(sweep, edited, within_gadgets=not erase and counts_t_gates)

    counts_t_gates = goal.model is CostModel.NONE
    chain.add(swept(chain.gates, chain.zeros, simplified, deadline))
    grew = chain.add(*with_clean_for_borrowed(chain.gates, chain.qubits, deadline, chain.room))
    grew |= (has_ladders := _with_cheap_controls(chain, goal.model, goal.each_alone))
    grew |= erase and chain.room > 0 and chain.add(*with_shared_ands(chain.gates, chain.qubits))
    if grew:
        chain.add(swept(chain.gates, chain.zeros, simplified, deadline))
    # This pass finds a ladder's ANDs, so it then goes on however late it is, but with no solver.
    until = NO_DEADLINE if has_ladders else deadline
    step = swept(chain.gates, chain.zeros, with_fewer_products, until, deadline)
    chain.add(step, held)


def _pairing(chain: _Chain, goal: RewritingGoal, deadline: Deadline) -> Pairing:
    room = chain.room if goal.erases(chain.derivation) else 0
    return paired(chain.gates, chain.zeros, chain.qubits, room, deadline)


def _chain_for(circuit: Circuit, goal: RewritingGoal) -> _Chain:
    most = tuning.UNLIMITED if goal.ancillas is None else goal.ancillas
    return _Chain(circuit, 0 if goal.unitary else most)


def rewriting_steps(
    circuit: Circuit, goal: RewritingGoal, deadline: Deadline = NO_DEADLINE
) -> Derivation:
    """The steps that rewrite the logic, up to its ANDs. Past the deadline they only lower gates."""
    chain = _chain_for(circuit, goal)
    _with_toffolis_lifted(chain, goal.erases(chain.derivation), deadline)
    had_erasures = _in_unitary_form(chain, goal.simple_only, deadline)
    size = chain.qubits + sum(len(gate.qubits) > 2 for gate in chain.gates)
    # An erasure that has become a Toffoli must become an erasure again, however late it is.
    until = NO_DEADLINE if had_erasures else deadline
    if size > tuning.WINDOW and not holds_multi_controlled(chain.gates):
        step, ancillas, is_wide, _ = _pairing(chain, goal, until)
        if is_wide and chain.add(step, ancillas):
            return chain.derivation
    _by_windows(chain, goal, deadline)
    if had_erasures or size > tuning.WINDOW:
        chain.add(*_pairing(chain, goal, until)[:2])
    return chain.derivation


class InputErasures(NamedTuple):
    serving_bits: frozenset[int] = frozenset()
    """The bits whose outcomes only serve corrections, which are right."""
    doubtful: Sequence[Gate] = ()
    """The measurements that look like erasures, but whose corrections were not shown right."""
    are_elaborate: bool = False
    """Whether some that are right have long corrections."""


def erasures_in(circuit: Circuit, deadline: Deadline) -> InputErasures:
    if deadline.expired() or not may_erase(circuit.gates):
        return InputErasures()
    lifting, interface = lifted(circuit.gates, True, deadline), Interface.of(circuit)
    gates = lifting.gates if lifting else circuit.gates
    survey, flow = (
        survey_erasures(gates, interface, deadline.expired),
        OutcomeFlow(gates, interface),
    )
    doubtful = [
        gate
        for place in survey.doubtful
        if (gate := gates[place]).name == "measure"
        if place in flow.last_correction or gate.qubits[0] in interface.zeros
    ]
    are_elaborate = flow.removable(survey.right) != flow.removable(survey.right, simple_only=True)
    return InputErasures(flow.bits_for_corrections(survey.right), doubtful, are_elaborate)


def linear_steps(circuit: Circuit, goal: RewritingGoal, deadline: Deadline) -> Derivation:
    """For a long circuit, only the steps that take little time for each gate."""
    chain = _chain_for(circuit, goal)
    _with_toffolis_lifted(chain, goal.erases(chain.derivation), deadline)
    until = NO_DEADLINE if _with_cheap_controls(chain, goal.model, goal.each_alone) else deadline
    if (pairing := _pairing(chain, goal, until)).saving >= tuning.LEAST_SAVING_OF_PAIRS:
        chain.add(pairing.step, pairing.ancillas)
    return chain.derivation


def with_ands_written(
    circuit: Circuit, so_far: Derivation, goal: RewritingGoal
) -> Derivation | None:
    """Ends a derivation with the step that writes out its ANDs. None if it has no step."""
    if not so_far.steps:
        return None
    first_bit = circuit.num_bits + so_far.bits if goal.erases(so_far) else None
    step, bits = written_out(so_far.steps[-1].gates, goal.model, first_bit)
    steps = (*so_far.steps, step) if step else so_far.steps
    derivation = replace(so_far, steps=steps, bits=so_far.bits + bits)
    has_room = not goal.unitary and (goal.ancillas is None or goal.ancillas > so_far.ancillas)
    return with_a_spare(circuit, derivation) if has_room else derivation


def rewrite_logic(
    circuit: Circuit,
    model: CostModel,
    unitary: bool,
    deadline: Deadline = NO_DEADLINE,
    ancillas: int | None = None,
    each_alone: bool = False,
) -> Derivation | None:
    """All the steps that rewrite the logic, or None."""
    goal = RewritingGoal(model, unitary, ancillas, each_alone)
    return with_ands_written(circuit, rewriting_steps(circuit, goal, deadline), goal)


def with_a_spare(circuit: Circuit, derivation: Derivation | None = None) -> Derivation | None:
    """Adds an ancilla, if a multi-controlled gate would otherwise have no qubit to borrow."""
    if lacks_a_spare(derived(circuit, derivation) if derivation else circuit):
        return replace(derivation or Derivation(), ancillas=1)
    return derivation
