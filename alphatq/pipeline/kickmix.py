"""What a result for kickmix asks of the passes."""

import math
from collections.abc import Iterator
from dataclasses import replace

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.derivation import Derivation, ProofStep
from alphatq.circuits.gate_table import CS_GATES
from alphatq.circuits.identities import in_clifford_t
from alphatq.cost_model import CostModel
from alphatq.errors import InputError
from alphatq.formats import write_kickmix
from alphatq.logic import phase_on, units_of
from alphatq.options import Options
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.context import Context
from alphatq.pipeline.variants import Variant
from alphatq.pipeline.writing import written_variant

COUNTED_IN_TOFFOLIS = (
    "Kickmix holds Toffolis, and no Hadamard, so the cost is that of --gadgets factory."
)


def options_for_kickmix(options: Options) -> Options:
    if options.gadgets is CostModel.JONES:
        raise InputError("kickmix cannot hold the Hadamards of 'jones': use --gadgets factory")
    if options.epsilon is not None:
        raise InputError("kickmix holds angles exactly, and no Hadamard: leave out --epsilon")
    return replace(options, gadgets=CostModel.FACTORY)


def _respellings(gates: list[Gate]) -> Iterator[tuple[range, list[Gate], float]]:
    """Each has its old gate's global phase, less that of the new."""
    for place, gate in enumerate(gates):
        if gate.name == "y" and not gate.condition:
            new = [Gate("z", gate.qubits), Gate("x", gate.qubits)]
            yield range(place, place + 1), new, math.pi / 2
        elif gate.name in CS_GATES and not gate.condition:
            yield range(place, place + 1), in_clifford_t(gate), 0.0


def _in_kickmix_gates(variant: Variant, given: Circuit) -> Variant:
    """With no Y and no CS. A global phase that the passes have left, but for a sign, is gates."""
    gates = variant.circuit.gates
    changes = list(_respellings(gates))
    left = variant.circuit.phase - given.phase + sum(phase for *_, phase in changes)
    left = math.remainder(left, math.tau)
    if abs(math.remainder(left, math.pi)) > 1e-9 and (units := units_of(left)):
        flipped = [*phase_on((0,), units), Gate("x", (0,))]
        changes.append((range(len(gates), len(gates)), flipped + flipped, -left))
    if (step := ProofStep.of("matrix", gates, (change[:2] for change in changes))) is None:
        return variant
    so_far, step = (
        variant.derivation or Derivation(),
        step._replace(phase=sum(c[2] for c in changes)),
    )
    derivation = replace(so_far, steps=(*so_far.steps, step))
    return variant._replace(circuit=derived(given, derivation), derivation=derivation)


def _refusal(variant: Variant, given: Circuit) -> InputError | None:
    """No pass brings into a netlist, or into what was read from kickmix, a gate that it lacks."""
    if given.netlist or (given.kickmix and given.kickmix.qubit_ids):
        return None
    try:
        write_kickmix(_in_kickmix_gates(variant, given).circuit)
    except InputError as error:
        return error
    return None


def _is_wanted(context: Context) -> bool:
    return context.circuit.assumed.keeps_branch_phases and not context.is_part


def refuse_beyond_kickmix(variants: list[Variant], context: Context) -> list[Variant]:
    """Before any search, if kickmix can hold neither the input nor its logic."""
    if _is_wanted(context) and _refusal(first := variants[0], context.circuit):
        rewritten = written_variant(first, first.logic or Derivation(), context, is_final=True)
        if refusal := _refusal(rewritten, context.circuit):
            raise refusal
    return variants


def held_by_kickmix(variants: list[Variant], context: Context) -> list[Variant]:
    """Only those that make no superposition compete."""
    if not _is_wanted(context):
        return variants
    held = [each for each in variants if not _refusal(each, context.circuit)] or variants
    return [_in_kickmix_gates(each, context.circuit) for each in held]
