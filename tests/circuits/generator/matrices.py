"""The gates and modifiers of OpenQASM 3, as its specification gives them.

The first operand is a matrix's most significant qubit. `stdgates.inc` and its description differ
on two gates: `cu` follows the file, and `CX` the description, which makes it `cx`.
"""

from math import cos, pi, sin

import numpy as np

from tests.circuits.generator.machine import Unsuitable


def phase(angle):
    return np.exp(1j * angle)


def gphase(angle):
    return np.array([[phase(angle)]])


def u(theta, phi, lam):
    plus, minus = (1 + phase(theta)) / 2, (1 - phase(theta)) / 2
    return np.array(
        [[plus, -1j * phase(lam) * minus], [1j * phase(phi) * minus, phase(phi + lam) * plus]]
    )


def controlled(matrix, controls=1, on=1):
    """`matrix` acts when every control is `on`."""
    size = len(matrix)
    result = np.eye(size << controls, dtype=complex)
    block = slice(-size, None) if on else slice(size)
    result[block, block] = matrix
    return result


def inverse(matrix):
    return matrix.conj().T


def power(matrix, exponent):
    """A fractional power takes each eigenvalue's angle in (-π, π]."""
    if exponent == int(exponent):
        return np.linalg.matrix_power(matrix, int(exponent))
    # This Hermitian matrix has the same eigenvectors, and `eigh` keeps them orthogonal.
    tilted = phase(0.123456789) * matrix
    _, basis = np.linalg.eigh(tilted + inverse(tilted))
    angles = np.angle(np.diag(inverse(basis) @ matrix @ basis))
    from_cut = pi - abs(angles)
    if ((from_cut > 1e-12) & (from_cut < 1e-5)).any():
        raise Unsuitable("an eigenvalue is too near the branch cut")
    angles[from_cut <= 1e-12] = pi
    return basis * phase(exponent * angles) @ inverse(basis)


def _p(angle):
    return np.diag([1, phase(angle)])


def _u3(theta, phi, lam):
    return phase(-(theta + phi + lam) / 2) * u(theta, phi, lam)


def _rotation(pauli):
    return lambda angle: cos(angle / 2) * np.eye(2) - 1j * sin(angle / 2) * pauli


_X, _Y, _Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])

BUILT_IN = {"U": (3, 1, u), "gphase": (1, 0, gphase)}
"""Each gate's numbers of angles and of qubits, and its matrix as a function of the angles."""

LIBRARY = {
    "id": (0, 1, lambda: np.eye(2)),
    "x": (0, 1, lambda: _X),
    "y": (0, 1, lambda: _Y),
    "z": (0, 1, lambda: _Z),
    "h": (0, 1, lambda: (_X + _Z) / 2**0.5),
    "s": (0, 1, lambda: _p(pi / 2)),
    "sdg": (0, 1, lambda: _p(-pi / 2)),
    "t": (0, 1, lambda: _p(pi / 4)),
    "tdg": (0, 1, lambda: _p(-pi / 4)),
    "sx": (0, 1, lambda: (phase(pi / 4) * np.eye(2) + phase(-pi / 4) * _X) / 2**0.5),
    "p": (1, 1, _p),
    "phase": (1, 1, _p),
    "rx": (1, 1, _rotation(_X)),
    "ry": (1, 1, _rotation(_Y)),
    "rz": (1, 1, _rotation(_Z)),
    "u1": (1, 1, _p),
    "u2": (2, 1, lambda phi, lam: _u3(pi / 2, phi, lam)),
    "u3": (3, 1, _u3),
    "swap": (0, 2, lambda: np.eye(4)[[0, 2, 1, 3]]),
    "cu": (4, 2, lambda a, b, c, gamma: controlled(phase(gamma - a / 2) * u(a, b, c))),
}


def _with_control(name):
    angles, qubits, matrix = LIBRARY[name]
    return angles, qubits + 1, lambda *values: controlled(matrix(*values))


for _name in ("x", "y", "z", "h", "p", "phase", "rx", "ry", "rz", "swap", "cx"):
    LIBRARY[f"c{_name}"] = _with_control(_name)
LIBRARY["CX"] = LIBRARY["cx"]
