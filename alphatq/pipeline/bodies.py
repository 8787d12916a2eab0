"""The pass that optimises what classical control encloses."""

from dataclasses import replace

from alphatq.circuits import Circuit
from alphatq.circuits.counts import count
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.compilation import model_in_bodies, own_gates, rewrite_bodies
from alphatq.pipeline.context import Context, Hooks
from alphatq.pipeline.driver import run_passes
from alphatq.pipeline.history import History
from alphatq.pipeline.variants import Candidate, Variant
from alphatq.tensors import CostModel


def _own_cost(circuit: Circuit, model: CostModel) -> int:
    return count(Circuit(circuit.qregs, gates=own_gates(circuit.gates)), model).cost


def _optimized(body: Circuit, context: Context, model: CostModel) -> Candidate:
    options = replace(context.options, gadgets=model, unitary=True, ancillas=None)
    engines = context.engines
    if model is not context.model:  # an agent ranks its games by the cost that it was loaded for
        engines = replace(engines, agent=None)
    own = replace(
        context,
        circuit=body,
        options=options,
        price=replace(context.price, model=model),
        engines=engines,
        hooks=Hooks(interrupt=context.hooks.interrupt),
        history=History(0),
        before=count(body, model),
        results={},
    )
    (chosen,) = run_passes([Variant(body)], own, first="compile", last="choose")
    return chosen.candidate


def optimize_bodies(variants: list[Variant], context: Context) -> list[Variant]:
    """Each body is optimised once, by itself, with no ancillas and with its share of the cost."""
    model, cost = model_in_bodies(context.model), context.history.moments[0].cost
    if context.is_long or context.circuit.assumed.keeps_branch_phases:
        return variants
    known: dict[object, Candidate] = {}
    gap, left = 0, 1.0

    def rewrite(body: Circuit, times: int) -> Circuit:
        nonlocal gap, left
        is_plain = all(gate.payload is None for gate in body.gates)
        key = (body.phase, *body.gates) if is_plain else len(known)
        if key not in known:
            share = times * _own_cost(body, model) / max(cost, 1)
            known[key] = _optimized(body, context.part(share), model)
            left -= share
        gap += times * (known[key].counts.cost - known[key].lower_bound)
        return known[key].circuit

    results = []
    for each in variants:
        circuit = rewrite_bodies(decompose_multi_controlled(each.circuit), rewrite)
        results.append(each._replace(circuit=circuit, gap=gap))
        gap = 0
    found = tuple(each for body in known.values() for each in body.found)
    return [each._replace(share=each.share * max(left, 0.0), found=found) for each in results]
