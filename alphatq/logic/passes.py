"""The passes of Boolean rewriting, in their order. Each adds a step for the verifier to prove."""

from collections.abc import Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit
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
from alphatq.logic.ladders import LadderBuilder, lower_to_toffolis, with_shared_ands
from alphatq.logic.lifting import lifted
from alphatq.logic.phases import with_folded_phases
from alphatq.logic.products import with_independent_products
from alphatq.logic.simplification import simplified
from alphatq.logic.sweep import Edited, Sweep, swept
from alphatq.phases.pauli_phases import derived
from alphatq.tensors import CostModel


class _Chain:
    """The circuit so far, and the steps that led to it."""

    def __init__(self, circuit: Circuit, ancillas: int) -> None:
        self._most = circuit.num_qubits + ancillas
        self._circuit, self.gates, self.qubits = circuit, circuit.gates, circuit.num_qubits
        self.steps: list[ProofStep] = []

    @property
    def zeros(self) -> frozenset[int]:
        return self._circuit.assumed.zeros.union(range(self._circuit.num_qubits, self.qubits))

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


def rewriting_steps(
    circuit: Circuit,
    model: CostModel,
    unitary: bool,
    deadline: Deadline = NO_DEADLINE,
    ancillas: int | None = None,
    each_alone: bool = False,
) -> Derivation:
    """The steps that rewrite the logic, up to its ANDs. Past the deadline, they only lower gates.

    A product is erased by measurement only where the cost model has gadgets. With `each_alone`,
    every multi-controlled gate gets a plain ladder of its own.
    """
    chain = _Chain(circuit, 0 if unitary else tuning.UNLIMITED if ancillas is None else ancillas)
    has_gadgets = model is not CostModel.NONE
    erase, held = has_gadgets and not unitary, 0

    def with_fewer_products(sweep: Sweep) -> Edited:
        nonlocal held
        edited, taken = with_independent_products(sweep, chain.qubits, chain.room if erase else 0)
        held = max(held, taken)
        return with_folded_phases(sweep, edited, within_gadgets=not has_gadgets)

    chain.add(lifted(chain.gates, erase, deadline))
    chain.add(swept(chain.gates, chain.zeros, simplified, deadline))
    grew = chain.add(*with_clean_for_borrowed(chain.gates, chain.qubits, deadline, chain.room))
    grew |= (has_ladders := _with_cheap_controls(chain, model, each_alone))
    grew |= erase and chain.room > 0 and chain.add(*with_shared_ands(chain.gates, chain.qubits))
    if grew:
        chain.add(swept(chain.gates, chain.zeros, simplified, deadline))
    # This pass finds a ladder's ANDs, so it then goes on however late it is, but with no solver.
    until = NO_DEADLINE if has_ladders else deadline
    step = swept(chain.gates, chain.zeros, with_fewer_products, until, deadline)
    chain.add(step, held)
    return Derivation(tuple(chain.steps), chain.qubits - circuit.num_qubits)


def with_ands_written(
    circuit: Circuit, so_far: Derivation, model: CostModel, unitary: bool, ancillas: int | None
) -> Derivation | None:
    """Ends a derivation with the step that writes out its ANDs. None if it has no step."""
    if not so_far.steps:
        return None
    erase = model is not CostModel.NONE and not unitary
    first_bit = circuit.num_bits + so_far.bits if erase else None
    step, bits = written_out(so_far.steps[-1].gates, model, first_bit)
    steps = (*so_far.steps, step) if step else so_far.steps
    derivation = replace(so_far, steps=steps, bits=so_far.bits + bits)
    has_room = not unitary and (ancillas is None or ancillas > so_far.ancillas)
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
    steps = rewriting_steps(circuit, model, unitary, deadline, ancillas, each_alone)
    return with_ands_written(circuit, steps, model, unitary, ancillas)


def with_a_spare(circuit: Circuit, derivation: Derivation | None = None) -> Derivation | None:
    """Adds an ancilla, if a multi-controlled gate would otherwise have no qubit to borrow."""
    if lacks_a_spare(derived(circuit, derivation) if derivation else circuit):
        return replace(derivation or Derivation(), ancillas=1)
    return derivation
