"""The pass that looks for other products: the logic walk, on the circuit's XOR-AND graphs."""

import math
from collections.abc import Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.deadline import Deadline
from alphatq.logic import rewriting_steps
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.context import Context, search_budget
from alphatq.pipeline.variants import Variant
from alphatq.pipeline.writing import (
    has_erasures,
    is_too_large_for_tensors,
    rewriting_goal,
    written_variant,
)
from alphatq.resynthesis import (
    Resources,
    Sprints,
    WalkRequest,
    quick_difference,
    resynthesize,
)
from alphatq.search.graphs import (
    Graph,
    Lineage,
    WalkGoal,
    rounds_within,
    search_graphs,
    sprints_within,
)
from alphatq.tensors.stopwatch import Stopwatch

_SHARES = {False: 0.4, True: 0.6}
"""The most of the search that the walk takes, by whether the cost is in Toffolis..."""
_NETLIST_SHARES = {False: 0.6, True: 0.9}
"""...and on a netlist, which leaves the tensors little to find."""
_PATIENCE = 0.25
"""The part of its share for which it goes on with a circuit that it does not improve."""
_SHARE_AROUND, _LEAST_SECONDS = 0.15, 1.0
"""For making the graphs, for choosing among their circuits, and for climbing to an erasable one."""
_LEAST_SHARE = 0.05
"""What the search on tensors keeps of the time, however long all that took."""
_CNOTS_PER_USE = 1.8
"""About what one use of a node takes, with its erasure."""


def _resources(context: Context, so_far: Derivation) -> Resources:
    options, qubits = context.options, context.circuit.num_qubits
    room = context.ancillas_for_rewriting()
    return Resources(
        price=context.price,
        qubits=qubits,
        ancillas=LIMITS["qubits"] - qubits if room is None else room,
        erases=rewriting_goal(context).erases(so_far),
        may_measure=bool(context.circuit.netlist) and not options.unitary,
        keeps_branch_phases=context.circuit.assumed.keeps_branch_phases,
    )


def _seconds_around(context: Context) -> float:
    time = context.options.time
    return math.inf if time is None else max(_SHARE_AROUND * time, _LEAST_SECONDS)


def _deadline(context: Context, at_least: float = 0.0) -> Deadline:
    return Deadline(max(_seconds_around(context), at_least), context.hooks.interrupt)


def _request(context: Context, so_far: Derivation, watch: Stopwatch) -> WalkRequest:
    options, is_netlist = context.options, bool(context.circuit.netlist)
    resources, memory = _resources(context, so_far), context.hooks.walk_memory
    part = context.part((_NETLIST_SHARES if is_netlist else _SHARES)[resources.erases])
    budget = search_budget(part.options, context.hooks, context.share)
    weight_cost = options.two_qubit_cost * _CNOTS_PER_USE / resources.least_cost(1)
    patience = 1.0 if is_netlist else _PATIENCE
    goal = WalkGoal(weight_cost, patience, quick_difference, context.engines.policy)

    def observe(toffolis: list[int], engine: str) -> None:
        context.history.tell(f"{sum(toffolis)} ANDs ({engine})")

    def walk(graphs: Sequence[Graph], share: float) -> list[list[Lineage]]:
        if 0 in (options.time, options.effort):
            return [[Lineage(graph)] for graph in graphs]
        workers = context.engines.workers
        return search_graphs(graphs, budget.part(share), goal, workers, observe, memory)

    def rounds(gates: int) -> int:
        """A memory knows the parts of the first cut only."""
        return 1 if memory and memory.finalists else rounds_within(budget, gates)

    def later_deadline() -> Deadline:
        """It also has what the walk has left."""
        return _deadline(context, (budget.seconds or 0.0) - watch.read())

    sprints = Sprints(sprints_within(budget), _seconds_around(context))
    return WalkRequest(walk, rounds, sprints, resources, _deadline(context), later_deadline)


def _with_cubes_lowered(circuit: Circuit, so_far: Derivation, context: Context) -> Derivation:
    """An oracle that had no room for its graph is made of multi-controlled gates."""
    if not holds_multi_controlled(so_far.steps[-1].gates):
        return so_far
    more = rewriting_steps(derived(circuit, so_far), rewriting_goal(context), _deadline(context))
    return replace(so_far, steps=so_far.steps + more.steps, ancillas=more.ancillas)


def _variant(first: Variant, so_far: Derivation, context: Context) -> Variant:
    if context.circuit.netlist:
        so_far = _with_cubes_lowered(context.circuit, so_far, context)
    gates = so_far.steps[-1].gates
    is_final = is_too_large_for_tensors(gates, context, has_erasures(gates))
    return written_variant(first, so_far, context, is_final)


def walk_on_graphs(variants: list[Variant], context: Context) -> list[Variant]:
    """More variants, if a stretch gets cheaper. They take the place of a netlist."""
    circuit, options, first = context.circuit, context.options, variants[0]
    if context.is_long or (0 in (options.time, options.effort) and not circuit.netlist):
        return variants
    variants = [] if circuit.netlist else variants.copy()
    context.history.tell("walking on the graphs of its logic")
    with Stopwatch() as watch:
        request = _request(context.part(first.share), so_far := first.logic or Derivation(), watch)
        for found in resynthesize(circuit, so_far, request):
            variants.append(_variant(first, found, context))
    share = first.share
    if options.time:
        share = max(share - watch.read() / options.time, _LEAST_SHARE)
    return [each._replace(share=share, logic=None) for each in variants]
