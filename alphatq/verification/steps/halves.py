"""Rule *halves*: a controlled rotation is two halves of it, and two controlled flips."""

import math

from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.expressions import Angle, scaled
from alphatq.circuits.gate_table import GATES, MULTI_CONTROLLED_ROTATIONS, PAULI_ROTATIONS
from alphatq.circuits.grid import offsets_from_the_grid, rotation_gates
from alphatq.verification.verdict import Difference, UnsupportedError


def _halves(gate: Gate) -> list[Gate]:
    """X turns a rotation about Y or Z into its inverse, so the halves add up only where it runs."""
    controls, target, base = gate.qubits[:-1], gate.qubits[-1], GATES[gate.name].base

    def on_target(angle: Angle) -> list[Gate]:
        return [part.on([target]) for part in rotation_gates(base, [angle])[0]]

    half = scaled(gate.params[0], 0.5)
    if base in PAULI_ROTATIONS:
        x = flip(controls, target)
        return [*on_target(half), x, *on_target(scaled(gate.params[0], -0.5)), x]
    if not controls:
        return on_target(gate.params[0])
    return [Gate("mcrz", gate.qubits, gate.params), Gate("mcp", controls, (half,))]


def prove_by_halving(replacement: Replacement) -> Difference:
    """Raises UnsupportedError unless the new gates are the old ones, with any of their controlled
    rotations halved any number of times."""
    old, new = list(reversed(replacement.old)), list(reversed(replacement.new or ()))
    with offsets_from_the_grid() as offsets:
        while old:
            gate = old.pop()
            if new and new[-1] == gate:
                new.pop()
            elif gate.name in MULTI_CONTROLLED_ROTATIONS and not gate.condition:
                old += reversed(_halves(gate))
            else:
                raise UnsupportedError("a controlled rotation is not written in its halves")
    if new:
        raise UnsupportedError("a controlled rotation's halves are followed by other gates")
    return Difference(0.0, math.fsum(offsets))
