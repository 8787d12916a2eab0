"""Makes a variant of a derivation whose ANDs are not yet written, and says if it gets tensors."""

from collections.abc import Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.gate_table import COLLAPSING, FLIPS
from alphatq.cost_model import CostModel
from alphatq.logic import RewritingGoal, toffolis_as_ands, toffolis_in_t_gates, with_ands_written
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.context import Context
from alphatq.pipeline.variants import Variant
from alphatq.resynthesis import products_in

_MOST_COMPILED, _COMPILED_PER_SECOND, _MOST_COMPILED_WITH_GADGETS = 3000, 60, 800
"""The products of a circuit that goes on to the tensors. With gadgets they gain little there."""
_MOST_COMPILED_IN_ONE_LEVEL = 20_000
"""The same if it erases nothing, so that its tensor has no more variables than it has qubits."""


def rewriting_goal(context: Context) -> RewritingGoal:
    return RewritingGoal(context.model, context.options.unitary, context.ancillas_for_rewriting())


def has_erasures(gates: Sequence[Gate]) -> bool:
    return any(gate.name in ("uncompute", "measure") for gate in gates)


def is_too_large_for_tensors(gates: Sequence[Gate], context: Context, erases: bool) -> bool:
    """Compiling and verifying them would take far longer than the search was given."""
    if not erases:
        most: float = _MOST_COMPILED_IN_ONE_LEVEL
    elif context.model is CostModel.NONE:
        most = max(_MOST_COMPILED, _COMPILED_PER_SECOND * (context.options.time or 0))
    else:
        most = _MOST_COMPILED_WITH_GADGETS
    return products_in(gates) > most


def is_sparse(gates: Sequence[Gate]) -> bool:
    """Whether its tensors would have more variables than Toffolis, which leaves little to gain.

    Each qubit is a variable, and so is each product that goes on to control a Toffoli.
    """
    holding, used, variables = set[int](), set[int](), 0
    for name, qubits, *_ in gates:
        used.update(qubits)
        if len(qubits) > 2:
            variables += len(holding.intersection(qubits[:-1]))
            holding.difference_update(qubits[:-1])
            holding.add(qubits[-1])
        elif name in FLIPS and qubits[0] in holding:
            holding.add(qubits[-1])
        variables += name in COLLAPSING
    return variables + len(used) > products_in(gates)


def _with_toffolis_written(so_far: Derivation, context: Context) -> Derivation:
    """What synthesis would do to the Toffolis that are no ANDs, for a circuit that skips it."""
    gates = so_far.steps[-1].gates if so_far.steps else context.circuit.gates
    step, ancillas = None, so_far.ancillas
    if context.model is CostModel.NONE:
        step = toffolis_in_t_gates(gates)
    elif context.model is CostModel.JONES:
        step = toffolis_as_ands(gates, context.circuit.num_qubits + ancillas)
        ancillas += 1
    return replace(so_far, steps=(*so_far.steps, step), ancillas=ancillas) if step else so_far


def written_variant(
    first: Variant,
    so_far: Derivation,
    context: Context,
    is_final: bool,
    goal: RewritingGoal | None = None,
) -> Variant:
    """The tensors make superpositions, so a result for kickmix is always final."""
    circuit = context.circuit
    is_final |= circuit.assumed.keeps_branch_phases
    so_far = _with_toffolis_written(so_far, context) if is_final else so_far
    derivation = with_ands_written(circuit, so_far, goal or rewriting_goal(context))
    result = derived(circuit, derivation) if derivation else circuit
    return first._replace(circuit=result, derivation=derivation, is_final=is_final)
