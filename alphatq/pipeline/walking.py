"""The pass that looks for other products: the logic walk, on the circuit's XOR-AND graphs."""

import math
from collections.abc import Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.cost_model import CostModel
from alphatq.deadline import Deadline
from alphatq.logic import rewriting_steps, with_ands_written
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.context import Context, search_budget
from alphatq.pipeline.variants import Variant
from alphatq.resynthesis import Resources, WalkRequest, resynthesize
from alphatq.search.graphs import Graph, Lineage, WalkGoal, search_graphs
from alphatq.tensors.stopwatch import Stopwatch

_SHARES = {False: 0.4, True: 0.6}
"""The most of the search that the walk takes, by whether the cost is in Toffolis..."""
_NETLIST_SHARES = {False: 0.6, True: 0.9}
"""...and on a netlist, which leaves the tensors little to find."""
_PATIENCE = 0.25
"""The part of its share for which it goes on with a circuit that it does not improve."""
_SHARE_AROUND, _LEAST_SECONDS = 0.15, 1.0
"""For making the graphs, and again for choosing among the circuits that they give."""
_LEAST_SHARE = 0.05
"""What the search on tensors keeps of the time, however long all that took."""
_CNOTS_PER_USE = 1.8
"""About what one use of a node takes, with its erasure."""


def _resources(context: Context) -> Resources:
    options, qubits = context.options, context.circuit.num_qubits
    room = context.ancillas_for_rewriting()
    return Resources(
        price=context.price,
        qubits=qubits,
        ancillas=LIMITS["qubits"] - qubits if room is None else room,
        erases=context.model is not CostModel.NONE and not options.unitary,
        may_measure=bool(context.circuit.netlist) and not options.unitary,
    )


def _request(context: Context) -> WalkRequest:
    options, is_netlist = context.options, bool(context.circuit.netlist)
    resources = _resources(context)
    part = context.part((_NETLIST_SHARES if is_netlist else _SHARES)[resources.erases])
    budget = search_budget(part.options, context.hooks, context.share)
    weight_cost = options.two_qubit_cost * _CNOTS_PER_USE / resources.least_cost(1)
    goal = WalkGoal(weight_cost, patience=1.0 if is_netlist else _PATIENCE)

    def observe(toffolis: list[int], engine: str) -> None:
        context.history.tell(f"{sum(toffolis)} ANDs ({engine})")

    def walk(graphs: Sequence[Graph]) -> list[list[Lineage]]:
        if 0 in (options.time, options.effort):
            return [[Lineage(graph)] for graph in graphs]
        return search_graphs(graphs, budget, goal, context.engines.workers, observe)

    def deadline() -> Deadline:
        seconds = math.inf if options.time is None else _SHARE_AROUND * options.time
        return Deadline(max(seconds, _LEAST_SECONDS), context.hooks.interrupt)

    return WalkRequest(walk, resources, deadline)


def _with_cubes_lowered(circuit: Circuit, so_far: Derivation, context: Context) -> Derivation:
    """An oracle that had no room for its graph is made of multi-controlled gates."""
    if not holds_multi_controlled(so_far.steps[-1].gates):
        return so_far
    deadline, room = _request(context).deadline(), context.ancillas_for_rewriting()
    more = rewriting_steps(
        derived(circuit, so_far), context.model, context.options.unitary, deadline, room
    )
    return replace(so_far, steps=so_far.steps + more.steps, ancillas=more.ancillas)


def walked_derivation(so_far: Derivation, context: Context) -> Derivation | None:
    """None if the walk leaves the circuit as it is."""
    circuit, options = context.circuit, context.options
    if (found := resynthesize(circuit, so_far, _request(context))) is None:
        return None
    if circuit.netlist:
        found = _with_cubes_lowered(circuit, found, context)
    room = context.ancillas_for_rewriting()
    return with_ands_written(circuit, found, context.model, options.unitary, room)


def walk_on_graphs(variants: list[Variant], context: Context) -> list[Variant]:
    """One more variant, if a stretch gets cheaper. It takes the place of a netlist."""
    circuit, options, first = context.circuit, context.options, variants[0]
    if 0 in (options.time, options.effort) and not circuit.netlist:
        return variants
    with Stopwatch() as watch:
        derivation = walked_derivation(first.logic or Derivation(), context.part(first.share))
    if derivation:
        walked = first._replace(circuit=derived(circuit, derivation), derivation=derivation)
        variants = [walked] if circuit.netlist else [*variants, walked]
    share = first.share
    if options.time:
        share = max(share - watch.read() / options.time, _LEAST_SHARE)
    return [each._replace(share=share, logic=None) for each in variants]
