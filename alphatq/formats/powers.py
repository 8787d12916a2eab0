"""The modifier `pow`.

A fractional power takes the principal branch: each eigenvalue's phase is taken in (-π, π], and
multiplied. So the root of Z is S, as the specification's own library has it.
"""

import cmath
import math
from dataclasses import replace

import numpy as np

from alphatq.circuits.expressions import Angle, Expression, reduced, scaled
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.gate_table import AXES, EIGHTHS, SELF_INVERSE
from alphatq.circuits.lowering import Lowering
from alphatq.circuits.matrices import matrix_of_body
from alphatq.circuits.unitaries import (
    Basic,
    Conjugated,
    Controlled,
    Product,
    Repeated,
    Unitary,
    basic,
    conjugated,
    controlled,
    in_turn,
    product,
    repeated,
)
from alphatq.formats import matrices

_BRANCH_CUT = 1e-9
"""A phase this close to -π is +π that rounding has moved."""
_MOST_MULTIPLIED = 100_000
"""The most gates that are multiplied out for a fractional power: about two seconds."""
_ADDITIVE = ("gphase", *AXES)


def _principal(phase: float) -> float:
    phase = math.remainder(reduced(phase), math.tau)
    return math.pi if phase < _BRANCH_CUT - math.pi else phase


def _whole_power(gate: Unitary, times: int) -> Unitary:
    """A rotation's angle is multiplied, so that `pow(1024) @ p(a)` stays one gate."""
    if not isinstance(gate, Basic) or abs(times) < 2:
        return repeated(gate, times)
    if gate.name in _ADDITIVE:
        return basic(gate.name, scaled(gate.params[0], float(times)))
    if gate.name in EIGHTHS:
        return basic("u1", EIGHTHS[gate.name] * times % 8 * math.pi / 4)
    return repeated(gate, times % 2 if gate.name in SELF_INVERSE else times)


def _phases(first: float, second: float, exponent: Angle) -> Unitary:
    """A power of the diagonal gate with these two phases."""
    first, second = _principal(first), _principal(second)
    gap, common = scaled(second - first, exponent), scaled(first, exponent)
    return in_turn(basic("u1", gap), basic("gphase", common))


def _rotation_power(name: str, angle: float, exponent: Angle) -> Unitary | None:
    if name in ("gphase", "u1"):
        return basic(name, scaled(_principal(angle), exponent))
    half = _principal(angle / 2)
    return basic(name, scaled(2 * half, exponent)) if half < math.pi - _BRANCH_CUT else None


def _one_qubit_power(matrix: np.ndarray, exponent: Angle) -> Unitary:
    """Turns the gate's axis to Z, where a power is two phases."""
    special = matrix / cmath.sqrt(np.linalg.det(matrix))
    x, y, z = -special[1, 0].imag, special[1, 0].real, -special[0, 0].imag
    if math.hypot(x, y) < matrices.NOISE:
        frame: Unitary = product(1, [])
    else:
        tilt, turn = math.atan2(math.hypot(x, y), z), matrices.quiet(math.atan2(y, x))
        frame = in_turn(basic("u1", -turn), basic("ry", -tilt))
    turned = matrix_of_body(Lowering().body(frame), 1)
    assert turned is not None
    first, second = map(matrices.quiet, np.angle(np.diag(turned @ matrix @ turned.conj().T)))
    if abs(_principal(first) - _principal(second)) < matrices.NOISE:
        return in_turn(product(1, []), basic("gphase", scaled(_principal(first), exponent)))
    return conjugated(frame, _phases(first, second, exponent))


def _matrix_power(gate: Unitary, exponent: Angle) -> Unitary:
    if gate.qubits > matrices.MOST_QUBITS or gate.unrolled_size > _MOST_MULTIPLIED:
        raise ProgramError(
            f"a fractional 'pow' takes a gate of at most {matrices.MOST_QUBITS} qubits, "
            f"controls aside, and {_MOST_MULTIPLIED:,} parts"
        )
    matrix = matrix_of_body(Lowering().body(gate), gate.qubits)
    if matrix is None:
        raise ProgramError("a fractional 'pow' needs a gate whose angles are known")
    if gate.qubits == 0:
        return basic("gphase", scaled(_principal(cmath.phase(matrix[0, 0])), exponent))
    if gate.qubits == 1:
        return _one_qubit_power(matrix, exponent)
    if isinstance(exponent, Expression):
        raise ProgramError("'pow' of a gate on several qubits needs an exponent that is known")
    from scipy.linalg import schur

    triangle, vectors = schur(matrix, output="complex")  # of a unitary, it is diagonal
    phases = np.array([_principal(phase) for phase in np.angle(np.diag(triangle))])
    return matrices.synthesized(vectors * np.exp(1j * exponent * phases) @ vectors.conj().T)


def _swap_as_controlled_x() -> Unitary:
    cx = controlled(basic("x"))
    return conjugated(product(2, [cx.on(1, 0)]), cx)


def power(gate: Unitary, exponent: Angle) -> Unitary:
    """Away from the branch cut, an error in the gate grows by at most π/2 times the exponent."""
    result = _power(gate, exponent)
    if not gate.error:
        return result
    growth = 1.0 if isinstance(exponent, Expression) else max(abs(exponent), 1.0)
    return replace(result, error=result.error + gate.error * growth * math.pi / 2)


def _power(gate: Unitary, exponent: Angle) -> Unitary:
    """A power commutes with controls and with a change of frame, so it is taken inside them."""
    if isinstance(gate, Controlled):
        return controlled(_power(gate.base, exponent), gate.states)
    if isinstance(gate, Conjugated):
        return conjugated(gate.frame, _power(gate.core, exponent))
    if isinstance(gate, Product) and len(gate.parts) == 1:
        ((part, qubits),) = gate.parts
        return product(gate.qubits, [_power(part, exponent).on(*qubits)])
    if not isinstance(exponent, Expression) and exponent.is_integer():
        return _whole_power(gate, int(exponent))
    sign, inner = 1, gate
    if isinstance(gate, Repeated) and gate.times == -1:
        sign, inner = -1, gate.base
    if isinstance(inner, Basic):
        if inner.name == "swap":
            return _power(_swap_as_controlled_x(), exponent)
        if inner.name in _ADDITIVE and not isinstance(angle := inner.params[0], Expression):
            return _rotation_power(inner.name, sign * angle, exponent) or _matrix_power(
                gate, exponent
            )
    return _matrix_power(gate, exponent)
