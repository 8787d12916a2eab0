"""The gates that need no definition: the standard libraries, and those of each tool's dialect.

A dialect's gate means that tool's own matrix, global phase included. `benchmarks/dialects.py`
checks each against the tool.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from alphatq.circuits.expressions import Angle, added, reduced, scaled
from alphatq.circuits.unitaries import (
    Unitary,
    basic,
    conjugated,
    controlled,
    in_turn,
    product,
    repeated,
)
from alphatq.formats.matrices import of_gates


class Signature(NamedTuple):
    """A gate that can be called."""

    params: int
    qubits: int | None
    """The number of qubits. None if the gate takes any number, and acts on none of them."""
    build: Callable[..., Unitary]
    """Takes the angles."""


Library = dict[str, Signature]

_X, _Z, _H, _S, _SDG = map(basic, ("x", "z", "h", "s", "sdg"))
_SWAP, _CX, _SX = basic("swap", qubits=2), controlled(_X), conjugated(_H, _S)
_SXDG = conjugated(_H, _SDG)


def _fixed(gate: Unitary) -> Signature:
    return Signature(0, gate.qubits, lambda: gate)


def _rotation(name: str, params: int = 1) -> Signature:
    return Signature(params, 1, lambda *angles: basic(name, *angles))


def _with_control(signature: Signature) -> Signature:
    params, qubits, build = signature
    return Signature(params, 1 + (qubits or 0), lambda *a: controlled(build(*a)))


def _from_qiskit(name: str, params: int, qubits: int) -> Signature:
    """A gate of Qiskit's additions to `qelib1.inc`, by Qiskit's definition. Angles are numbers."""

    def build(*angles: float) -> Unitary:
        from qiskit import qasm2

        from alphatq.formats.qiskit import STANDARD_GATES, from_qiskit

        legacy = {known.name: known.constructor for known in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
        gate = (legacy.get(name) or STANDARD_GATES[name].base_class)(*map(reduced, angles))
        circuit = from_qiskit(gate.definition)
        return of_gates(circuit.gates, qubits, circuit.phase)

    return Signature(params, qubits, build)


def _phased(gate: Unitary, phase: Angle) -> Unitary:
    return in_turn(gate, basic("gphase", phase))


def _on_both(first: Unitary, second: Unitary) -> Unitary:
    return product(2, [first.on(0), second.on(1)])


def _rzz(angle: Angle) -> Unitary:
    return conjugated(_CX, product(2, [basic("rz", angle).on(1)]))


def _rxx(angle: Angle) -> Unitary:
    return conjugated(_on_both(_H, _H), _rzz(angle))


def _ryy(angle: Angle) -> Unitary:
    return conjugated(_on_both(_SXDG, _SXDG), _rzz(angle))


def _cu(theta: Angle, phi: Angle, lam: Angle, gamma: Angle) -> Unitary:
    return controlled(in_turn(basic("gphase", gamma), basic("u3", theta, phi, lam)))


def _about_equator(gate: Unitary, *azimuths: Angle) -> Unitary:
    """The gate with each qubit's X axis turned about Z by its azimuth."""
    turns = [basic("u1", scaled(angle, -1)).on(q) for q, angle in enumerate(azimuths)]
    return conjugated(product(len(turns), turns), gate)


def _phased_x(theta: Angle, phi: Angle) -> Unitary:
    return _about_equator(basic("rx", theta), phi)


_PAULI_PAIR = {"x": Signature(1, 2, _rxx), "y": Signature(1, 2, _ryy), "z": Signature(1, 2, _rzz)}
_ISWAP = product(2, [_S.on(0), _S.on(1), _H.on(0), _CX.on(0, 1), _CX.on(1, 0), _H.on(1)])
_ECR = _phased(product(2, [_S.on(0), _SX.on(1), _CX.on(0, 1), _X.on(0)]), -math.pi / 4)
_IDENTITY = _fixed(product(1, []))
_PHASE, _U3 = _rotation("u1"), _rotation("u3", 3)

_EVERYWHERE: Library = {name: _fixed(basic(name)) for name in ("x", "y", "z", "h", "s", "t")}
_EVERYWHERE |= {name: _rotation(name) for name in ("rx", "ry", "rz")} | {"swap": _fixed(_SWAP)}
_EVERYWHERE |= {f"c{name}": _with_control(_EVERYWHERE[name]) for name in ("y", "z", "swap")}

_STANDARD: Library = _EVERYWHERE | {
    "id": _IDENTITY,
    "sdg": _fixed(_SDG),
    "tdg": _fixed(basic("tdg")),
    "sx": _fixed(_SX),
    "sxdg": _fixed(_SXDG),
    "p": _PHASE,
    "u1": _PHASE,
    "CX": _fixed(_CX),
    "ccx": _fixed(controlled(_CX)),
    "ccz": _fixed(controlled(_Z, (1, 1))),
    "cu": Signature(4, 2, _cu),
}
_STANDARD |= {
    f"c{name}": _with_control(_STANDARD[name])
    for name in ("x", "h", "s", "sdg", "p", "u1", "rx", "ry", "rz")
}

QELIB1: Library = _STANDARD | {
    "U": _U3,
    "u": _U3,
    "u3": _U3,
    "u2": Signature(2, 1, lambda phi, lam: basic("u3", math.pi / 2, phi, lam)),
    "u0": Signature(1, 1, lambda _: product(1, [])),
    "cu3": _with_control(_U3),
    "csx": _fixed(controlled(_SX)),
    "iswap": _fixed(_ISWAP),
    "ecr": _fixed(_ECR),
    "rzz": _PAULI_PAIR["z"],
    "rxx": _from_qiskit("rxx", 1, 2),
    "ryy": _from_qiskit("ryy", 1, 2),
    "rzx": _from_qiskit("rzx", 1, 2),
    "dcx": _from_qiskit("dcx", 0, 2),
    "rccx": _from_qiskit("rccx", 0, 3),
    "rc3x": _from_qiskit("rc3x", 0, 4),
    "c3x": _fixed(controlled(_X, (1,) * 3)),
    "c3sqrtx": _from_qiskit("c3sqrtx", 0, 4),
    "c3sx": _fixed(controlled(_SX, (1,) * 3)),
    "rcccx": _from_qiskit("rcccx", 0, 4),
    "c4x": _fixed(controlled(_X, (1,) * 4)),
    # PennyLane's GlobalPhase, whose sign is the opposite of OpenQASM 3's.
    "gphase": Signature(1, None, lambda angle: basic("gphase", scaled(angle, -1))),
}
"""OpenQASM 2 as Qiskit reads it, and PennyLane's one addition."""

OLDER_NAMES = {"c3sx": "c3sqrtx", "rcccx": "rc3x"}
"""Names that older releases of Qiskit wrote with no definition, and their names in `qelib1.inc`."""


def opaque(name: str, params: int, qubits: int) -> Signature:
    return Signature(params, qubits, lambda *a: basic("opaque", *a, qubits=qubits, label=name))


HQSLIB1: Library = {
    "Rz": _rotation("rz"),
    "U1q": Signature(2, 1, _phased_x),
    "ZZ": _fixed(_rzz(math.pi / 2)),
    "RZZ": _PAULI_PAIR["z"],
    "Rxxyyzz": Signature(3, 2, lambda a, b, c: in_turn(_rxx(a), _ryy(b), _rzz(c))),
    "c3sqrtx": Signature(0, 4, lambda: repeated(QELIB1["c3sqrtx"].build(), -1)),
    "Rxxyyzz_zphase": opaque("Rxxyyzz_zphase", 5, 2),
}
"""What pytket's `hqslib1.inc` adds. It defines `c3sqrtx` as the inverse of Qiskit's. pytket has no
matrix for the last."""

HQSLIB1_DEV: Library = HQSLIB1 | {"sleep": opaque("sleep", 1, 1)}
HQSLIB1_DEV |= {
    f"{kind}{size}": opaque(f"{kind}{size}", 0, size)
    for kind in ("order", "group")
    for size in range(2, 21)
}


def _special_u3(theta: Angle, phi: Angle, lam: Angle) -> Unitary:
    return _phased(basic("u3", theta, phi, lam), scaled(added(phi, lam), -0.5))


_GPHASE = Signature(1, None, lambda angle: basic("gphase", angle))

STDGATES: Library = _STANDARD | {
    "gphase": _GPHASE,
    "U": Signature(3, 1, lambda *angles: _phased(basic("u3", *angles), scaled(angles[0], 0.5))),
    "u3": Signature(3, 1, _special_u3),
    "u2": Signature(2, 1, lambda phi, lam: _special_u3(math.pi / 2, phi, lam)),
    "phase": _PHASE,
    "cphase": _STANDARD["cp"],
}
"""OpenQASM 3, and what Cirq and others call with no definition. `U`, `u2` and `u3` have the
specification's global phases, which are not Qiskit's."""


def _phase_on(first: int, second: int) -> Signature:
    """A phase on one basis state of two qubits."""
    return Signature(1, 2, lambda angle: controlled(basic("gphase", angle), (first, second)))


def _pswap(angle: Angle) -> Unitary:
    return in_turn(_SWAP, conjugated(_CX, product(2, [basic("u1", angle).on(1)])))


def _xy(angle: Angle) -> Unitary:
    return in_turn(_rxx(scaled(angle, -0.5)), _ryy(scaled(angle, -0.5)))


BRAKET: Library = _EVERYWHERE | {
    "gphase": _GPHASE,
    "U": _U3,
    "i": _IDENTITY,
    "si": _STANDARD["sdg"],
    "ti": _STANDARD["tdg"],
    "v": _STANDARD["sx"],
    "vi": _fixed(repeated(_SX, -1)),
    "phaseshift": _PHASE,
    "cnot": _STANDARD["cx"],
    "ccnot": _STANDARD["ccx"],
    "cv": QELIB1["csx"],
    "iswap": QELIB1["iswap"],
    "ecr": QELIB1["ecr"],
    "pswap": Signature(1, 2, _pswap),
    "xy": Signature(1, 2, _xy),
    "xx": _PAULI_PAIR["x"],
    "yy": _PAULI_PAIR["y"],
    "zz": _PAULI_PAIR["z"],
    "cphaseshift": _STANDARD["cp"],
    "cphaseshift00": _phase_on(0, 0),
    "cphaseshift01": _phase_on(0, 1),
    "cphaseshift10": _phase_on(1, 0),
    "prx": Signature(2, 1, _phased_x),
    "gpi": Signature(1, 1, lambda phi: _about_equator(_X, phi)),
    "gpi2": Signature(1, 1, lambda phi: _phased_x(math.pi / 2, phi)),
    "ms": Signature(3, 2, lambda a, b, theta: _about_equator(_rxx(theta), a, b)),
}
"""Amazon Braket, whose files include no library. Its `U` is OpenQASM 2's."""

INCLUDES: dict[str, Library] = {
    "qelib1.inc": {},
    "stdgates.inc": {},
    "hqslib1.inc": HQSLIB1,
    "hqslib1_dev.inc": HQSLIB1_DEV,
}
"""The files that are built in, with what each adds to its version's standard gates."""
