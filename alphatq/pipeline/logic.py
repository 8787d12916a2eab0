"""The pass that sees Boolean logic."""

import math
import time
from dataclasses import replace

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts, count
from alphatq.compilation import fold_circuit
from alphatq.cost_model import CostModel
from alphatq.deadline import Deadline
from alphatq.logic import rewriting_steps, with_a_spare, with_ands_written
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.context import Context
from alphatq.pipeline.variants import Variant

_SHARE = 0.3
"""The most of `--time` that it takes..."""
_LEAST_SECONDS, _FEW_GATES = 0.25, 20_000
"""...though a small circuit gets this long, however short that is."""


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


def rewrite_as_logic(variants: list[Variant], context: Context) -> list[Variant]:
    """The input, and its Boolean rewriting if that folds to a lower price. It comes first.

    Their shares are what this pass leaves of the time.
    """
    ((circuit, *_),), options, began = variants, context.options, time.monotonic()
    if circuit.netlist:  # the walk gives it gates
        return variants
    seconds = math.inf if options.time is None else options.time
    least = _LEAST_SECONDS if len(circuit.gates) <= _FEW_GATES else 0.0
    deadline = Deadline(max(_SHARE * seconds, least), context.hooks.interrupt)
    results = [plain := _plain_variant(circuit, options.has_no_ancillas)]
    room = context.ancillas_for_rewriting()
    room = room if room is None else max(room, plain.ancillas)
    steps = rewriting_steps(circuit, context.model, options.unitary, deadline, room)
    if derivation := with_ands_written(circuit, steps, context.model, options.unitary, room):
        rewritten = Variant(derived(circuit, derivation), derivation)
        if _folds_cheaper(rewritten, plain, context):
            results.append(rewritten)
    share = 1 - min(_SHARE, (time.monotonic() - began) / seconds) if seconds else 1.0
    return [each._replace(share=share, logic=steps) for each in results]
