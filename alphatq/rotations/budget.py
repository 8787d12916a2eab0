"""What error a circuit may spend, and what a rotation costs at its share."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import variables_used, with_repetitions
from alphatq.circuits.expressions import Expression
from alphatq.circuits.gate_table import ROTATIONS
from alphatq.circuits.grid import grid_eighths
from alphatq.circuits.polynomials import ROUNDING
from alphatq.circuits.price import t_gates_within
from alphatq.circuits.single_rotations import rotations_among
from alphatq.errors import InputError, PrecisionError

_LEAST_MARGIN = 16
"""The error must be this many times what the angles' own rounding may come to."""


class ErrorBudget(NamedTuple):
    error: float
    rotations: int
    fallback: bool = False

    @property
    def share(self) -> float:
        return self.error / max(self.rotations, 1)

    @property
    def t_gates(self) -> float:
        """The T gates that one rotation takes."""
        return t_gates_within(self.share, self.fallback)

    def price(self, angle: float) -> float:
        eighths = grid_eighths(angle)
        return self.t_gates if eighths is None else eighths % 2


def counted_rotations(gates: Sequence[Gate]) -> Iterator[tuple[Gate, int]]:
    """In order, each with the number of times that it can run."""
    return ((gate, times) for gate, times in with_repetitions(gates) if gate.name in ROTATIONS)


def rounding_of(gates: Sequence[Gate]) -> float:
    """The most that arithmetic on the angles, as doubles, loses in one step."""
    return ROUNDING * math.fsum(
        times * max(1.0, abs(angle))
        for gate, times in counted_rotations(gates)
        for angle in gate.params
        if not isinstance(angle, Expression)
    )


def budget_of(circuit: Circuit) -> ErrorBudget:
    """What is left of its `epsilon`. Raises InputError if that is too little."""
    epsilon = circuit.assumed.epsilon or 0.0
    least = 2 * circuit.distance + _LEAST_MARGIN * rounding_of(circuit.gates)
    if epsilon < least:
        raise PrecisionError(
            f"--epsilon {epsilon:g} is below what this circuit's double-precision angles can "
            f"certify: the least is about {1.1 * least:.1e}"
        )
    rotations = sum(times for _, times in counted_rotations(circuit.gates))
    return ErrorBudget(epsilon - circuit.distance - 4 * rounding_of(circuit.gates), rotations)


def require_synthesizable(gates: Sequence[Gate]) -> None:
    for gate in rotations_among(gates):
        if isinstance(gate.params[0], Expression):
            names = ", ".join(sorted(f"'{each.name}'" for each in variables_used(gate)))
            raise InputError(
                f"--epsilon needs a number for each angle, but that of a '{gate.name}' depends on "
                f"{names or 'a measurement'}, which is unbound: bind it, or leave out --epsilon"
            )
    for gate, _ in with_repetitions([gate for gate in gates if gate.payload is not None]):
        if gate.name == "while" and any(rotations_among([gate])):
            raise InputError(
                "--epsilon cannot bound the error of a rotation in a 'while' loop, which may run "
                "any number of times: use a 'for' loop with a 'break', or leave out --epsilon"
            )
