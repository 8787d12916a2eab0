"""The ways into the passes: for `optimize`, the Qiskit pass and `compile`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts
from alphatq.circuits.derivation import Derivation, Proof
from alphatq.circuits.kickmix import layout_of
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.circuits.price import Price
from alphatq.compilation import Program, compile_circuit
from alphatq.cost_model import CostModel
from alphatq.options import Options
from alphatq.pipeline.context import Context, Hooks, Pass, search_budget
from alphatq.pipeline.driver import run_passes
from alphatq.pipeline.erasures import with_outcomes_discarded
from alphatq.pipeline.history import History
from alphatq.pipeline.kickmix import COUNTED_IN_TOFFOLIS, options_for_kickmix
from alphatq.pipeline.logic import input_counts
from alphatq.pipeline.passes import PASSES
from alphatq.pipeline.summary import Summary, Tried
from alphatq.pipeline.variants import Chosen, Variant
from alphatq.search import Engines, Found, search
from alphatq.search.graphs import CREDIT
from alphatq.tensors.decomposition import Decomposition
from alphatq.verification import proved_rewriting

_NO_ROOM = "The limits on qubits and bits leave room for {} ancilla(s), so no more were used."
_NO_HOOKS = Hooks()


class Optimized(NamedTuple):
    circuit: Circuit
    output: Any
    """What the hook `check` made of the circuit: a file's text, or a Qiskit circuit."""
    found: tuple[Found, ...]
    summary: Summary
    reference: Circuit
    """The circuit that the result was checked against: the input, or a proved rewriting of it."""
    proof: Proof


def price_of(circuit: Circuit, options: Options) -> Price:
    price = Price.within(options.gadgets, circuit, options.fallback)
    price = replace(price, catalyst_users=circuit.catalyst_users)
    return replace(price, two_qubit=options.two_qubit_cost, volume=options.volume)


def start(
    circuit: Circuit,
    options: Options,
    engines: Engines,
    hooks: Hooks = _NO_HOOKS,
    passes: tuple[Pass, ...] = PASSES,
) -> Context:
    warnings = []
    if circuit.assumed.keeps_branch_phases:
        warnings += [COUNTED_IN_TOFFOLIS] if options.gadgets is CostModel.NONE else []
        circuit, options = (
            replace(circuit, kickmix=layout_of(circuit)),
            options_for_kickmix(options),
        )
    before = input_counts(circuit, options.gadgets, options.has_no_ancillas)
    if options.ancillas == 0 and options.gadgets is CostModel.NONE:  # measuring would gain nothing
        options = replace(options, unitary=True)
    price, history = price_of(circuit, options), History(before.cost, hooks.progress)
    context = Context(circuit, options, price, passes, engines, hooks, history, before)
    context.warnings.extend(warnings)
    return context


def _within_limits(options: Options, circuit: Circuit, result: Circuit) -> Options | None:
    """Options for another try, if the result has more qubits or bits than can be read back.

    A unitary result takes no bit. With no room for the Jones gadget, a Toffoli takes its seven
    T gates.
    """
    model, room = options.gadgets, LIMITS["qubits"] - circuit.num_qubits
    if result.num_bits > max(LIMITS["classical bits"], circuit.num_bits):
        model = model if model is CostModel.FACTORY else CostModel.NONE
        return replace(options, gadgets=model, unitary=True, ancillas=0, fallback=False)
    if result.num_qubits <= LIMITS["qubits"] or options.ancillas == room:
        return None
    has_no_gadget = model is CostModel.JONES and not room
    model, fallback = CostModel.NONE if has_no_gadget else model, options.fallback and room > 0
    return replace(options, gadgets=model, ancillas=room, fallback=fallback)


def credits_for(found: Iterable[Found], derivation: Derivation | None = None) -> list[str]:
    names = {name for each in found for name in each.engine.split("+")} - {"input"}
    if derivation and derivation.steps:
        names.add("rewriting")
    if derivation and derivation.was_walked:
        names.add(CREDIT)
    if derivation and derivation.rewrites_rotations:
        names.add("rotations")
    return sorted(names)


def summary_of(
    context: Context, result: Circuit, after: Counts, lower_bound: int, method: str
) -> Summary:
    """The caller adds how the result came about."""
    summary = Summary(
        before=context.before,
        after=after,
        lower_bound=lower_bound,
        verified=method,
        seconds=context.history.seconds,
        gadgets=context.model.value,
        history=context.history.moments,
        warnings=context.warnings,
        two_qubit_cost=context.options.two_qubit_cost,
        ancillas=context.options.ancillas,
        rotation_cost=context.price.rotation,
        volume=context.options.volume,
    )
    summary.describe(context.circuit, result)
    return summary


def finished(chosen: Chosen, context: Context) -> Optimized:
    """Runs the passes that follow the choice, and sums up."""
    best, history = chosen.candidate, context.history
    credits = credits_for(best.found, best.derivation)
    history.forget_below(best.counts.cost)
    history.note(best.counts.cost, "+".join(credits) or "synthesis")
    built = context.results.get("synthesize", [best])
    ((result, reference, output),) = run_passes([chosen], context, first="approximate")
    summary = summary_of(context, result.circuit, result.counts, best.lower_bound, output.method)
    summary.engines, summary.blocks, summary.cuts = credits, len(best.found), best.cuts
    summary.candidates = [Tried.of(c.name, c.counts, context.price, c is best) for c in built]
    proof = Proof(
        best.derivation or Derivation(), result.circuit.approximations, context.circuit.assumed
    )
    return Optimized(result.circuit, output, best.found, summary, reference, proof)


def optimize_circuit(
    circuit: Circuit,
    options: Options,
    engines: Engines,
    hooks: Hooks = _NO_HOOKS,
    passes: tuple[Pass, ...] = PASSES,
) -> Optimized:
    circuit = with_outcomes_discarded(circuit) if options.discard_outcomes else circuit
    context = start(circuit, options, engines, hooks, passes)
    (chosen,) = run_passes([Variant(context.circuit)], context, last="choose")
    narrower = _within_limits(context.options, circuit, chosen.candidate.circuit)
    if narrower is None:
        return finished(chosen, context)
    if narrower.gadgets is not options.gadgets:
        engines = replace(engines, agent=None)
    again = optimize_circuit(circuit, narrower, engines, hooks, passes)
    again.summary.warnings.append(_NO_ROOM.format(narrower.ancillas))
    return again


def compile_for_files(circuit: Circuit, options: Options) -> Program:
    """The paper's tensors, unless a netlist, zeros or multi-controlled gates call for rewriting."""
    context = start(circuit, options, Engines())
    if circuit.netlist or circuit.assumed.zeros or holds_multi_controlled(circuit.gates):
        unwalked = replace(context, options=replace(context.options, effort=0))
        variant = run_passes([Variant(circuit)], unwalked, last="walk")[-1]
        circuit = proved_rewriting(circuit, variant.derivation)
    return compile_circuit(circuit, context.for_compiler())


def derivations_by_walking(circuit: Circuit, options: Options) -> list[Derivation]:
    """Those of the variants that come of graphs or traces. With no time given, they repeat."""
    context = start(circuit, options, Engines())

    def of_graphs(variants: list[Variant]) -> list[Derivation]:
        derivations = (each.derivation for each in variants)
        return [each for each in derivations if each and (each.has_graphs or each.has_traces)]

    walked = run_passes([Variant(context.circuit)], context, last="kickmix")
    if not of_graphs(walked):
        return []
    return of_graphs(run_passes(walked, context, first="rotations", last="rotations"))


def tensor_counts(tensor: Decomposition, model: CostModel) -> Counts:
    """A decomposition's terms, counted as the gates that the cost model would use."""
    tensor = tensor.expanded() if model is CostModel.NONE else tensor
    return Counts(
        t=len(tensor.t),
        cs=len(tensor.cs),
        ccz=len(tensor.ccz),
        cost=tensor.cost(model),
        qubits=tensor.dimension,
        two_qubit=0,
        measurements=0,
        rotations=0,
        depth=0,
        t_depth=0,
    )


def optimize_tensor(
    tensor: Decomposition, options: Options, engines: Engines, hooks: Hooks = _NO_HOOKS
) -> tuple[Found, Summary]:
    """The search alone. The counts are of terms, and the result is compared entry by entry."""
    model, before = options.gadgets, tensor_counts(tensor, options.gadgets)
    history, budget = History(before.cost, hooks.progress), search_budget(options, hooks)
    (found,) = search([tensor], model, budget, engines, lambda c, by: history.note(c[0], by))
    after = tensor_counts(found.decomposition, model)
    history.note(after.cost, found.engine)
    return found, Summary(
        before=before,
        after=after,
        lower_bound=found.lower_bound,
        verified="proved",
        seconds=history.seconds,
        gadgets=model.value,
        engines=credits_for([found]),
        history=history.moments,
        blocks=1,
        two_qubit_cost=options.two_qubit_cost,
        ancillas=options.ancillas,
    )
