"""The rewriting that sees Boolean logic."""

import math
import time

from alphatq.circuits import Circuit
from alphatq.compilation import fold_circuit
from alphatq.path.candidates import Rewriting
from alphatq.path.options import Options
from alphatq.rewriting import rewrite_logic

_SHARE = 0.3
"""The most of `--time` that it takes..."""
_LEAST_SECONDS = 0.25
"""...though a small circuit, which needs less than this, is rewritten however short that is."""


def with_rewritten_logic(circuit: Circuit, options: Options) -> list[Rewriting]:
    """The circuit itself, and its rewriting if that folds to a lower price.

    Their shares are what this step leaves of the time.
    """
    began, seconds = time.monotonic(), math.inf if options.seconds is None else options.seconds
    deadline = began + max(_SHARE * seconds, _LEAST_SECONDS)

    def late() -> bool:
        return options.interrupt.is_set() or time.monotonic() > deadline

    derivation = rewrite_logic(circuit, options.model, options.unitary, late)
    share = 1 - min(_SHARE, (time.monotonic() - began) / seconds) if seconds else 1.0
    plain = Rewriting(circuit, share)
    if derivation is None:
        return [plain]
    result = derivation.result(circuit)
    ours, theirs = (fold_circuit(each, options.model) for each in (result, circuit))
    is_cheaper = options.price.of_circuit(ours) < options.price.of_circuit(theirs)
    return [plain, Rewriting(result, share, derivation=derivation)] if is_cheaper else [plain]
