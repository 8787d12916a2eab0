"""The passes that leave fewer rotations, in their order. Each adds a step for the verifier."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.derivation import Derivation, ProofStep
from alphatq.circuits.price import Price
from alphatq.circuits.single_rotations import in_single_rotations
from alphatq.compilation import fold_circuit
from alphatq.logic import written_out
from alphatq.phases.pauli_phases import expand_pauli_phases, pauli_phases
from alphatq.rotations import tuning
from alphatq.rotations.budget import (
    ErrorBudget,
    budget_of,
    counted_rotations,
    require_synthesizable,
)
from alphatq.rotations.hamming_weight_phasing import hamming_weight_phasing
from alphatq.rotations.merging import folded
from alphatq.rotations.pairs import resynthesized
from alphatq.rotations.snapping import is_off_grid, snapped
from alphatq.tensors import CostModel

_T_GATES_IN_AN_AND = 4


class _Draft(NamedTuple):
    gates: list[Gate]
    steps: tuple[ProofStep, ...] = ()
    error: float = 0.0
    """What is left to spend."""
    fallback: bool = False

    def after(self, step: ProofStep | None, error: float = 0.0) -> "_Draft":
        if step is None:
            return self
        return self._replace(gates=step.gates, steps=(*self.steps, step), error=self.error - error)

    @property
    def budget(self) -> ErrorBudget:
        loose = sum(gate.name == "pauli" and is_off_grid(gate) for gate in self.gates)
        rotations = loose + sum(times for _, times in counted_rotations(self.gates))
        return ErrorBudget(self.error, rotations, self.fallback)


class _Passes(NamedTuple):
    circuit: Circuit
    price: Price

    def _folded_price(self, draft: _Draft) -> float:
        circuit = replace(self.circuit, gates=expand_pauli_phases(draft.gates))
        return self.price.of_circuit(fold_circuit(circuit, self.price.model))

    def folded(self, draft: _Draft) -> _Draft:
        """A Toffoli is opened only for a gain, since the search does better with it whole."""
        whole = draft.after(folded(draft.gates, keep_gadgets=True))
        if all(len(pauli_phases(gate)) < 2 for gate in draft.gates):
            return whole
        opened = whole.after(folded(whole.gates, keep_gadgets=False))
        return whole if opened is whole else min(whole, opened, key=self._folded_price)

    def snapped(self, draft: _Draft) -> _Draft:
        draft = self.folded(draft)
        step, error = snapped(draft.gates, draft.budget)
        return self.folded(draft.after(step, error)) if step else draft

    def approximated(self, draft: _Draft, tell: Callable[[str], None]) -> _Draft:
        plain = self.snapped(draft)
        tell("resynthesising pairs of qubits")
        step, error = resynthesized(draft.gates, draft.budget)
        if step is None:
            return plain
        return min(plain, self.snapped(draft.after(step, error)), key=self._folded_price)


def has_all_its_ands(derivation: Derivation) -> bool:
    """Whether its sums leave no room for another as wide as they may be."""
    sums = (step for step in derivation.steps if step.rule == "sums")
    ands = sum(gate.name == "compute" for step in sums for gate in step.gates)
    return ands > tuning.MOST_ANDS - tuning.WIDEST_LAYER


def fewer_rotations(
    circuit: Circuit,
    price: Price,
    ancillas: int | None,
    tell: Callable[[str], None] = lambda _: None,
) -> Derivation:
    """From `in_single_rotations(circuit)`. It is exact unless the circuit has an `epsilon`.

    With one, sums take up to so many `ancillas`, and it raises InputError if a rotation that is
    left cannot be synthesised.
    """
    circuit = in_single_rotations(circuit)
    passes, model = _Passes(circuit, price), price.model
    tell("folding through rotations")
    if circuit.assumed.epsilon is None:
        return Derivation(passes.folded(_Draft(circuit.gates)).steps)
    first = _Draft(circuit.gates, (), budget_of(circuit).error, price.fallback)
    draft = passes.approximated(first, tell)
    require_synthesizable(expand_pauli_phases(draft.gates))
    if ancillas == 0:
        return Derivation(draft.steps)
    tell("summing commuting rotations")
    conjunction = model.cost(ccz=1) if model is CostModel.FACTORY else _T_GATES_IN_AN_AND
    sums = hamming_weight_phasing(
        draft.gates,
        circuit.num_qubits,
        circuit.num_bits,
        draft.budget,
        conjunction,
        ancillas,
        price.catalyst_users,
    )
    if sums is None:
        return Derivation(draft.steps)
    ands, erased = written_out(sums.steps[-1].gates, model, circuit.num_bits + sums.bits)
    steps = (*draft.steps, *sums.steps, *filter(None, [ands]))
    return Derivation(steps, sums.ancillas, sums.bits + erased, catalysts=sums.lent)
