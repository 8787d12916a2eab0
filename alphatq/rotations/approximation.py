"""Writes a circuit's rotations as Clifford+T sequences, within what is left of its error."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from alphatq.circuits.assumptions import rounded_up
from alphatq.circuits.circuit import Approximation, Circuit, Gate
from alphatq.circuits.gate_table import ROTATIONS
from alphatq.circuits.limits import check_limit
from alphatq.circuits.single_rotations import Spelling, with_rotations_replaced
from alphatq.errors import InputError
from alphatq.rotations.budget import counted_rotations, rounding_of
from alphatq.rotations.error_sharing import shared_out
from alphatq.rotations.ross_selinger import reduced, spelt
from alphatq.rotations.tuning import NOISE
from alphatq.verification import approximation_error

_MARGIN = 1e-9
"""For the rounding in a sum of errors."""


def _gaps(gates: Sequence[Gate]) -> Iterator[int]:
    gap = 0
    for gate in gates:
        if gate.name in ROTATIONS:
            yield gap
        for body in gate.bodies if gate.payload is not None else ():
            yield from _gaps(body)
        gap = 0 if gate.name in ROTATIONS or gate.bodies else gap + 1


def approximations_for(
    circuit: Circuit, tell: Callable[[str], None] = lambda _: None
) -> list[Approximation]:
    """One for each rotation. Their T-counts and errors follow from the angles and the budget."""
    rotations, epsilon = list(counted_rotations(circuit.gates)), circuit.assumed.epsilon or 0.0
    error = epsilon * (1 - 2 * _MARGIN) - circuit.distance - 2 * rounding_of(circuit.gates)
    if error <= 0:
        raise InputError(
            f"--epsilon {epsilon:g} is below what this circuit's double-precision angles can "
            f"certify: their rounding alone comes to {epsilon - error:.1e}"
        )
    share = error / max(sum(times for _, times in rotations), 1)
    step = 2.0 ** math.floor(math.log2(NOISE * share))
    angles = [(round(reduced(gate.radians) / step) * step, times) for gate, times in rotations]
    options = shared_out(angles, error * (1 - NOISE / 2), tell)
    return [
        Approximation(gate, spelt(gate.name, gate.params[0], option.names), gap)
        for (gate, _), option, gap in zip(rotations, options, _gaps(circuit.gates), strict=True)
    ]


def approximate_rotations(
    circuit: Circuit, keep_phase: bool, tell: Callable[[str], None] = lambda _: None
) -> Circuit:
    """The circuit in Clifford+T. Its `distance` grows by the errors, rounded up to three digits."""
    approximations = approximations_for(circuit, tell)
    check_limit(
        "synthesised gates", len(circuit.gates) + sum(len(w.names) for w in approximations), None
    )
    tell("writing the rotations' sequences")
    remaining, errors, known = iter(approximations), [circuit.distance], dict[object, Gate]()
    counted = counted_rotations(circuit.gates)

    def spell(rotation: Gate) -> Spelling:
        names, on = next(remaining).names, rotation.qubits
        phase, distance = approximation_error(rotation.name, *rotation.params, names)
        errors.append(distance * next(counted)[1])
        gates = {name: known.setdefault((name, on), Gate(name, on)) for name in set(names)}
        return [gates[name] for name in names], phase

    gates, phase = with_rotations_replaced(circuit.gates, spell)
    bound = rounded_up(math.fsum(errors) * (1 + _MARGIN), 3)
    return replace(
        circuit,
        gates=gates,
        phase=(circuit.phase + phase) % math.tau if keep_phase else 0.0,
        distance=min(bound, circuit.assumed.epsilon or 0.0),
        approximations=tuple(approximations),
    )
