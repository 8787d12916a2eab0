"""Writes a circuit's rotations as Clifford+T sequences, within what is left of its error."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from alphatq.circuits.assumptions import rounded_up
from alphatq.circuits.circuit import (
    Approximation,
    Circuit,
    Fallback,
    Gate,
    Register,
    shared_gate,
    unused_name,
)
from alphatq.circuits.control import enclosed
from alphatq.circuits.gate_table import ROTATIONS
from alphatq.circuits.limits import check_limit
from alphatq.circuits.single_rotations import Spelling, with_rotations_replaced
from alphatq.errors import PrecisionError
from alphatq.rotations.budget import counted_rotations, rounding_of
from alphatq.rotations.error_sharing import Wanted, shared_out
from alphatq.rotations.fallback import fallback_gates
from alphatq.rotations.ross_selinger import Option, cliffords_around, reduced, spelt
from alphatq.rotations.tuning import NOISE
from alphatq.verification import error_of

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


def with_fallback(rotation: Gate, gap: int, fallback: Fallback) -> Approximation:
    """The `fallback` is for the rotation's reduced angle."""
    before, after = cliffords_around(rotation.name, rotation.radians)
    return Approximation(rotation, before + after, gap, fallback._replace(place=len(before)))


def _approximation(rotation: Gate, option: Option, gap: int, circuit: Circuit) -> Approximation:
    if option.correction is None:
        return Approximation(rotation, spelt(rotation.name, rotation.radians, option.names), gap)
    wires = circuit.num_qubits, circuit.num_bits
    return with_fallback(rotation, gap, Fallback(0, option.names, option.correction, *wires))


def approximations_for(
    circuit: Circuit, tell: Callable[[str], None] = lambda _: None, fallback: bool = False
) -> list[Approximation]:
    """One for each rotation. Their T-counts and errors follow from the angles and the budget.

    With `fallback`, a rotation that has no condition may be projective.
    """
    rotations, epsilon = list(counted_rotations(circuit.gates)), circuit.assumed.epsilon or 0.0
    error = epsilon * (1 - 2 * _MARGIN) - circuit.distance - 2 * rounding_of(circuit.gates)
    if error <= 0:
        raise PrecisionError(
            f"--epsilon {epsilon:g} is below what this circuit's double-precision angles can "
            f"certify: their rounding alone comes to {epsilon - error:.1e}"
        )
    share = error / max(sum(times for _, times in rotations), 1)
    step = 2.0 ** math.floor(math.log2(NOISE * share))
    wanted = [
        (Wanted(round(reduced(gate.radians) / step) * step, fallback and not gate.condition), times)
        for gate, times in rotations
    ]
    options = shared_out(wanted, error * (1 - NOISE / 2), tell)
    return [
        _approximation(gate, option, gap, circuit)
        for (gate, _), option, gap in zip(rotations, options, _gaps(circuit.gates), strict=True)
    ]


def _length(approximation: Approximation) -> int:
    fallback = approximation.fallback
    return len(approximation.names) + len(
        fallback.projection + fallback.correction if fallback else ()
    )


def _with_wires_for_fallbacks(circuit: Circuit) -> Circuit:
    """All share one ancilla and one bit."""

    def enclosing(gate: Gate) -> Gate:
        if gate.payload is None or not gate.bodies:
            return gate
        bodies = [map(enclosing, body) for body in gate.bodies]
        return enclosed(gate.name, gate.control.subject, bodies, gate.control.values, gate.qubits)

    ancilla, bit = (Register(unused_name(n, circuit.names), 1) for n in ("projected", "failed"))
    gates = [enclosing(gate) for gate in circuit.gates]
    return replace(
        circuit, qregs=(*circuit.qregs, ancilla), cregs=(*circuit.cregs, bit), gates=gates
    )


def approximate_rotations(
    circuit: Circuit,
    keep_phase: bool,
    tell: Callable[[str], None] = lambda _: None,
    fallback: bool = False,
) -> Circuit:
    """The circuit in Clifford+T. Its `distance` grows by the errors, rounded up to three digits."""
    approximations = approximations_for(circuit, tell, fallback)
    check_limit("synthesised gates", len(circuit.gates) + sum(map(_length, approximations)), None)
    tell("writing the rotations' sequences")
    remaining, errors = iter(approximations), [circuit.distance]
    counted = counted_rotations(circuit.gates)

    def spell(rotation: Gate) -> Spelling:
        approximation, (_, times) = next(remaining), next(counted)
        phase, distance = error_of(approximation)
        errors.append(distance * times)
        if approximation.fallback:
            return fallback_gates(approximation, approximation.fallback), 0.0
        gates = {name: shared_gate(name, rotation.qubits) for name in set(approximation.names)}
        return [gates[name] for name in approximation.names], phase

    gates, phase = with_rotations_replaced(circuit.gates, spell)
    bound = rounded_up(math.fsum(errors) * (1 + _MARGIN), 3)
    result = replace(
        circuit,
        gates=gates,
        phase=(circuit.phase + phase) % math.tau if keep_phase else 0.0,
        distance=min(bound, circuit.assumed.epsilon or 0.0),
        approximations=tuple(approximations),
    )
    return _with_wires_for_fallbacks(result) if result.has_fallbacks else result
