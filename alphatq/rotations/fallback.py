"""A rotation as a projection that nearly always succeeds, and an ordinary sequence for if not."""

from functools import lru_cache

from alphatq.circuits.circuit import Approximation, Condition, Fallback, Gate, shared_gate
from alphatq.circuits.price import t_gates_within
from alphatq.rotations.projective import cheapest_projection
from alphatq.rotations.ross_selinger import (
    GateNames,
    Option,
    on_the_grid,
    t_count,
    tidied,
    within,
)
from alphatq.verification import fallback_error

_SUCCESS_SHARE = 0.9
"""Of the error, for the outcome 0."""
_LOOSEST_CORRECTION = 4
"""In times the error. A T gate costs as much error there as in the projection."""
_SURE_GAIN = 12
"""A plain sequence is seldom so many T gates below its estimate."""


def _projected(angle: float, error: float) -> Option | None:
    estimate = t_gates_within(_LOOSEST_CORRECTION * error)
    found = cheapest_projection(angle, _SUCCESS_SHARE * error, estimate, t_gates_within(error))
    if found is None:
        return None
    names = tidied(found.names)
    aim = error * min((1 - _SUCCESS_SHARE) / found.failure + _SUCCESS_SHARE, _LOOSEST_CORRECTION)
    correction = on_the_grid(found.missing)
    if correction.error > aim:
        correction = within(found.missing, aim)
    distance = fallback_error("rz", angle, (), Fallback(0, names, correction.names))
    t_gates = t_count(names) + found.failure * correction.t_gates
    return Option(distance, t_gates, names, correction.names) if distance <= error else None


@lru_cache(maxsize=2**16)
def cheaper_within(angle: float, error: float) -> Option:
    """For `rz(angle)`: with a fallback or with none, by the expected T gates."""
    projected = _projected(angle, error)
    if projected is None:
        return within(angle, error)
    if projected.t_gates + _SURE_GAIN <= t_gates_within(error):
        return projected
    return min(within(angle, error), projected, key=lambda option: option.t_gates)


def fallback_gates(approximation: Approximation, fallback: Fallback) -> list[Gate]:
    (qubit,), names, ancilla = approximation.rotation.qubits, approximation.names, fallback.ancilla

    def on(wire: int, sequence: GateNames) -> list[Gate]:
        return [shared_gate(name, (wire,)) for name in sequence]

    copy, failed = shared_gate("cx", (qubit, ancilla)), Condition((fallback.bit,), 1)
    corrections = {name: Gate(name, (qubit,), condition=failed) for name in fallback.correction}
    return [
        *on(qubit, names[: fallback.place]),
        *[Gate("reset", (ancilla,)), copy, *on(ancilla, fallback.projection), copy],
        Gate("measure", (ancilla,), bits=(fallback.bit,)),
        *[corrections[name] for name in fallback.correction],
        *on(qubit, names[fallback.place :]),
    ]
