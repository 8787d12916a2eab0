"""The rewriting that sees Boolean logic."""

import math
import time
from dataclasses import replace

from alphatq.circuits import Circuit, Counts, count
from alphatq.compilation import fold_circuit
from alphatq.path.candidates import Rewriting
from alphatq.path.options import Options
from alphatq.rewriting import rewrite_logic, with_a_spare
from alphatq.tensors import CostModel

_SHARE = 0.3
"""The most of `--time` that it takes..."""
_LEAST_SECONDS, _FEW_GATES = 0.25, 20_000
"""...though a small circuit gets this long, however short that is."""


def plain_rewriting(circuit: Circuit, unitary: bool) -> Rewriting:
    """The input itself, with a spare qubit if a wide gate needs one and may have it."""
    derivation = None if unitary else with_a_spare(circuit)
    return Rewriting(derivation.result(circuit) if derivation else circuit, derivation=derivation)


def input_counts(circuit: Circuit, model: CostModel, unitary: bool) -> Counts:
    """Its wide gates count as they would be written with no optimisation."""
    counts = count(plain_rewriting(circuit, unitary).circuit, model)
    return replace(counts, qubits=circuit.num_qubits)


def with_rewritten_logic(circuit: Circuit, options: Options) -> list[Rewriting]:
    """The circuit itself, and its rewriting if that folds to a lower price.

    Their shares are what this step leaves of the time.
    """
    began, seconds = time.monotonic(), math.inf if options.seconds is None else options.seconds
    deadline = began + max(_SHARE * seconds, _LEAST_SECONDS * (len(circuit.gates) <= _FEW_GATES))

    def late() -> bool:
        return options.interrupt.is_set() or time.monotonic() > deadline

    rewritings = [plain_rewriting(circuit, options.has_no_ancillas)]
    room = options.ancillas_for_rewriting()
    room = room if room is None else max(room, rewritings[0].ancillas)
    if derivation := rewrite_logic(circuit, options.model, options.unitary, late, room):
        rewritings.append(Rewriting(derivation.result(circuit), derivation=derivation))
        plain, new = (
            count(fold_circuit(r.circuit, options.model), options.model) for r in rewritings
        )
        prices = options.price, replace(options.price, two_qubit=0.0)
        del rewritings[1 + any(price.of_counts(new) < price.of_counts(plain) for price in prices) :]
    share = 1 - min(_SHARE, (time.monotonic() - began) / seconds) if seconds else 1.0
    return [each._replace(share=share) for each in rewritings]
