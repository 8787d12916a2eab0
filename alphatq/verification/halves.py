"""Rule *halves*: a controlled rotation is two halves of it, and two controlled flips."""

import math

from alphatq.circuits.derivation import Replacement
from alphatq.circuits.identities import offsets_from_the_grid
from alphatq.circuits.multi_controlled import WIDE_ROTATIONS, halved
from alphatq.verification.verdict import Difference, UnsupportedError


def prove_by_halving(replacement: Replacement) -> Difference:
    """The new gates must be the old ones, with any of their wide rotations halved any number of
    times. Raises UnsupportedError otherwise."""
    old, new = list(reversed(replacement.old)), list(reversed(replacement.new or ()))
    with offsets_from_the_grid() as offsets:
        while old:
            gate = old.pop()
            if new and new[-1] == gate:
                new.pop()
            elif gate.name in WIDE_ROTATIONS and not gate.condition:
                old += reversed(halved(gate))
            else:
                raise UnsupportedError("a controlled rotation is not written in its halves")
    if new:
        raise UnsupportedError("a controlled rotation's halves are followed by other gates")
    return Difference(0.0, math.fsum(offsets))
