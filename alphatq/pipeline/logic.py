"""The pass that sees Boolean logic."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.counts import Counts, count
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.compilation import fold_circuit
from alphatq.cost_model import CostModel
from alphatq.deadline import Deadline
from alphatq.logic import erasures_in, linear_steps, may_erase, rewriting_steps, with_a_spare
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.context import Context
from alphatq.pipeline.erasures import erasure_warnings
from alphatq.pipeline.variants import Variant
from alphatq.pipeline.writing import (
    has_erasures,
    is_sparse,
    is_too_large_for_tensors,
    rewriting_goal,
    written_variant,
)
from alphatq.resynthesis import products_in

_SHARE = 0.3
"""The most of `--time` that it takes..."""
_LEAST_SECONDS, _FEW_GATES = 0.25, 20_000
"""...though a small circuit gets this long, however short that is."""
_OUTDONE = 0.8
"""The input of a large circuit gets no tensors once a rewriting has this share of its Toffolis."""


def _plain_variant(circuit: Circuit, unitary: bool) -> Variant:
    """The input itself, with a spare qubit if a multi-controlled gate needs one and may have it."""
    derivation = None if unitary else with_a_spare(circuit)
    return Variant(derived(circuit, derivation) if derivation else circuit, derivation)


def input_counts(circuit: Circuit, model: CostModel, unitary: bool) -> Counts:
    """The input's counts, with multi-controlled gates as if written with no optimisation."""
    counts = count(_plain_variant(circuit, unitary).circuit, model)
    return replace(counts, qubits=circuit.num_qubits)


def _folds_cheaper(new: Variant, old: Variant, context: Context) -> bool:
    ours, theirs = (
        count(fold_circuit(v.circuit, context.model), context.model) for v in (new, old)
    )
    prices = context.price, replace(context.price, two_qubit=0.0)
    return any(price.of_counts(ours) < price.of_counts(theirs) for price in prices)


def _skips_tensors(gates: Sequence[Gate], context: Context) -> bool:
    """A large and sparse circuit whose Toffolis are the cost has little more to gain there."""
    is_large = is_too_large_for_tensors(gates, context, erases=True)
    return context.model is not CostModel.NONE and is_large and is_sparse(gates)


def _as_it_stands(plain: Variant, context: Context) -> Variant:
    """With `jones`, its Toffolis must still be written."""
    if context.model is CostModel.FACTORY or holds_multi_controlled(plain.circuit.gates):
        return plain._replace(is_final=context.model is CostModel.FACTORY)
    return written_variant(plain, Derivation(), context, is_final=True)


def _rewritings(plain: Variant, context: Context, deadline: Deadline) -> list[Variant]:
    """The first is the input. Where it has erasures with long corrections, those are read as logic
    in one, and left alone in another."""
    circuit, goal = context.circuit, rewriting_goal(context)
    if goal.ancillas is not None:
        goal = goal._replace(ancillas=max(goal.ancillas, plain.ancillas))
    ways = [steps := rewriting_steps(circuit, goal, deadline)]
    if steps.has_erasures and erasures_in(circuit, deadline).are_elaborate:
        ways.append(rewriting_steps(circuit, goal._replace(simple_only=True), deadline))
    results, is_for_kickmix = [], circuit.assumed.keeps_branch_phases
    for way in (way for way in ways if way.steps):
        gates = way.steps[-1].gates
        is_final = has_erasures(gates) and _skips_tensors(gates, context)
        rewritten = written_variant(plain, way, context, is_final, goal)
        if rewritten.is_final or _folds_cheaper(rewritten, plain, context):
            results.append(rewritten)
    least = min((products_in(each.circuit.gates) for each in results), default=math.inf)
    is_outdone = any(each.is_final for each in results) and (
        context.model is CostModel.JONES or least <= _OUTDONE * products_in(circuit.gates)
    )
    if is_for_kickmix or (
        (is_outdone or may_erase(circuit.gates)) and _skips_tensors(circuit.gates, context)
    ):
        plain = _as_it_stands(plain, context)
    return [each._replace(logic=steps) for each in (plain, *results)]


def rewrite_as_logic(variants: list[Variant], context: Context) -> list[Variant]:
    """The input, and its Boolean rewriting if that folds to a lower price. It comes first.

    Their shares are what this pass leaves of the time.
    """
    ((circuit, *_),), options, began = variants, context.options, time.monotonic()
    if circuit.netlist:  # the walk gives it gates
        return variants
    context.history.tell("rewriting the logic")
    seconds = math.inf if options.time is None else options.time
    least = _LEAST_SECONDS if len(circuit.gates) <= _FEW_GATES else 0.0
    deadline = Deadline(max(_SHARE * seconds, least), context.hooks.interrupt)
    plain = _plain_variant(circuit, options.has_no_ancillas)
    if context.is_long:  # the pass on parts goes on from these steps
        steps = linear_steps(circuit, rewriting_goal(context), deadline)
        results = [plain._replace(logic=steps, is_final=context.model is CostModel.FACTORY)]
    else:
        results = _rewritings(plain, context, deadline)
        context.warnings.extend(erasure_warnings(circuit, deadline.extended(least)))
    share = 1 - min(_SHARE, (time.monotonic() - began) / seconds) if seconds else 1.0
    return [each._replace(share=share) for each in results]
