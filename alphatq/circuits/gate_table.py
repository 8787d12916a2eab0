"""The gate table: what each gate is. Every set of gates with a property is derived from it.

`tests/circuits/test_gate_table.py` holds each column against the gate's matrix.
"""

import cmath
import math
from collections.abc import Callable
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np


class Kind(Enum):
    CLIFFORD = auto()
    NON_CLIFFORD = auto()
    """The T, CS and CCZ gates, which a cost model counts."""
    ROTATION = auto()
    """On one qubit, with an angle off the π/4 grid or unbound, and no T gate hidden in another."""
    MULTI_CONTROLLED = auto()
    """With any number of controls. Only an input has one."""
    INTERMEDIATE = auto()
    """A gate that stands only between the steps of a derivation."""
    INSTRUCTION = auto()
    CONTROL_FLOW = auto()


class GateType(NamedTuple):
    """A gate's operands are its controls, and then the operands of its `base`."""

    name: str
    kind: Kind
    qubits: int | None
    """The number of its qubits, or None for any number."""
    angles: int | None = 0
    axis: str = ""
    """The Pauli that it commutes with on its last qubit, if there is one. On a control it is Z."""
    eighths: int | None = None
    """The phase that it gives to the -1 eigenspace of its `axis`, in eighths of a turn."""
    base: str = ""
    """The gate that it applies where all its controls are 1. It is its own if it has none."""
    inverse: str = ""
    """The name of its inverse, if it has no angle."""
    counted_as: str = ""
    """The field of `Counts` that it adds to."""


def _gate(name: str, kind: Kind, axis: str, eighths: int, inverse: str = "") -> GateType:
    counted_as = "t" if kind is Kind.NON_CLIFFORD else ""
    return GateType(name, kind, 1, 0, axis, eighths, name, inverse or name, counted_as)


def _rotation(name: str, axis: str, angles: int = 1) -> GateType:
    return GateType(name, Kind.ROTATION, 1, angles, axis, base=name, counted_as="rotations")


def _controlled(
    name: str, kind: Kind, base: GateType, qubits: int | None, counted_as: str = ""
) -> GateType:
    inverse = base.inverse and name.removesuffix(base.name) + base.inverse
    return base._replace(
        name=name, kind=kind, qubits=qubits, inverse=inverse, counted_as=counted_as
    )


_ROWS = (
    _X := _gate("x", Kind.CLIFFORD, "X", 4),
    _gate("y", Kind.CLIFFORD, "Y", 4),
    _Z := _gate("z", Kind.CLIFFORD, "Z", 4),
    _S := _gate("s", Kind.CLIFFORD, "Z", 2, inverse="sdg"),
    _SDG := _gate("sdg", Kind.CLIFFORD, "Z", 6, inverse="s"),
    _gate("t", Kind.NON_CLIFFORD, "Z", 1, inverse="tdg"),
    _gate("tdg", Kind.NON_CLIFFORD, "Z", 7, inverse="t"),
    GateType("h", Kind.CLIFFORD, 1, base="h", inverse="h"),
    GateType("swap", Kind.CLIFFORD, 2, base="swap", inverse="swap", counted_as="two_qubit"),
    _controlled("cx", Kind.CLIFFORD, _X, 2, "two_qubit"),
    _controlled("cz", Kind.CLIFFORD, _Z, 2, "two_qubit"),
    _controlled("cs", Kind.NON_CLIFFORD, _S, 2, "cs"),
    _controlled("csdg", Kind.NON_CLIFFORD, _SDG, 2, "cs"),
    _controlled("ccx", Kind.NON_CLIFFORD, _X, 3, "ccz"),
    _controlled("ccz", Kind.NON_CLIFFORD, _Z, 3, "ccz"),
    _U1 := _rotation("u1", "Z"),
    _rotation("rx", "X"),
    _RY := _rotation("ry", "Y"),
    _RZ := _rotation("rz", "Z"),
    _rotation("u3", "", angles=3),
    _controlled("mcx", Kind.MULTI_CONTROLLED, _X, None),
    _controlled("mcz", Kind.MULTI_CONTROLLED, _Z, None),
    _controlled("mcp", Kind.MULTI_CONTROLLED, _U1, None),
    _controlled("mcry", Kind.MULTI_CONTROLLED, _RY, None),
    _controlled("mcrz", Kind.MULTI_CONTROLLED, _RZ, None),
    GateType("compute", Kind.INTERMEDIATE, 3),  # a Toffoli whose target is 0 before it
    GateType("uncompute", Kind.INTERMEDIATE, 3),  # a Toffoli whose target is 0 after it
    GateType("clean", Kind.INTERMEDIATE, 1),  # does nothing, on a qubit that is 0 there
    GateType("pauli", Kind.INTERMEDIATE, None, 1),  # a phase about the Paulis in its `text`
    GateType("measure", Kind.INSTRUCTION, 1, axis="Z", counted_as="measurements"),
    GateType("reset", Kind.INSTRUCTION, 1),
    GateType("barrier", Kind.INSTRUCTION, None),
    GateType("delay", Kind.INSTRUCTION, None, 1),  # its one parameter is its duration
    GateType("gphase", Kind.INSTRUCTION, 0, 1),  # a global phase that `Circuit.phase` cannot hold
    GateType("zpow", Kind.INSTRUCTION, 1, axis="Z"),  # Z to the exact decimal power in its `text`
    GateType("opaque", Kind.INSTRUCTION, None, None),  # a declared name, or a `ForeignOperation`
    GateType("oracle", Kind.INSTRUCTION, None),  # adds its `netlist`'s outputs to its last qubits
    GateType("call", Kind.INSTRUCTION, None),  # runs its `routine`
    GateType("pragma", Kind.INSTRUCTION, None),
    GateType("store", Kind.INSTRUCTION, 0),
    GateType("break", Kind.INSTRUCTION, 0),
    GateType("continue", Kind.INSTRUCTION, 0),
    *(GateType(name, Kind.CONTROL_FLOW, None) for name in ("if", "while", "switch", "for", "box")),
)
GATES = {row.name: row for row in _ROWS}


def _where(holds: Callable[[GateType], object]) -> frozenset[str]:
    return frozenset(row.name for row in _ROWS if holds(row))


CLIFFORDS = _where(lambda gate: gate.kind is Kind.CLIFFORD)
NON_CLIFFORDS = _where(lambda gate: gate.kind is Kind.NON_CLIFFORD)
CLIFFORD_T = CLIFFORDS | NON_CLIFFORDS
ROTATIONS = _where(lambda gate: gate.kind is Kind.ROTATION)
MULTI_CONTROLLED = _where(lambda gate: gate.kind is Kind.MULTI_CONTROLLED)
MULTI_CONTROLLED_ROTATIONS = MULTI_CONTROLLED & _where(lambda gate: gate.angles)
MULTI_CONTROLLED_LOGIC = MULTI_CONTROLLED - MULTI_CONTROLLED_ROTATIONS
UNITARIES = CLIFFORD_T | ROTATIONS | MULTI_CONTROLLED
INTERMEDIATES = _where(lambda gate: gate.kind is Kind.INTERMEDIATE)
CONTROL_FLOW = _where(lambda gate: gate.kind is Kind.CONTROL_FLOW)

T_GATES = _where(lambda gate: gate.counted_as == "t")
CS_GATES = _where(lambda gate: gate.counted_as == "cs")
CCZ_GATES = _where(lambda gate: gate.counted_as == "ccz")
TOFFOLIS = _where(lambda gate: gate.base == "x" and gate.kind is not Kind.CLIFFORD)
"""X with two controls or more."""
PAULIS = _where(lambda gate: gate.qubits == 1 and gate.eighths == 4)
FLIPS = _where(lambda gate: gate.base == "x")
"""X with any number of controls."""
SIGNS = _where(lambda gate: gate.base == "z")
"""Z with any number of controls."""
DIAGONAL = _where(lambda gate: gate.axis == "Z")
"""What commutes with Z on each of its qubits, as a measurement does too."""
SELF_INVERSE = _where(lambda gate: gate.inverse == gate.name)
SUPERPOSING = _where(lambda gate: gate.name == "h" or (gate.angles and gate.axis != "Z"))
SUPERPOSING &= CLIFFORDS | ROTATIONS
"""The gates on one qubit that can take a basis state to a superposition."""
COLLAPSING = frozenset({"measure", "reset"})
IDLE = frozenset({"barrier", "delay"})
JUMPS = frozenset({"break", "continue"})
UNCONDITIONAL_BLOCKS = frozenset({"for", "box"})
"""The blocks whose bodies always run, so that a body's global phase is the circuit's."""
ANDS = frozenset({"compute", "uncompute"})
CLAIMS = ANDS | {"clean"}
"""Each claims that its last qubit is 0, which the step that brings it in must prove."""
DEFINED_IN_FILES = CS_GATES | {"swap", "ccz"}
"""OpenQASM 2's `qelib1.inc` lacks them, so a file that has one defines it."""

EIGHTHS = {g.name: g.eighths for g in _ROWS if g.eighths and g.qubits == 1 and g.axis == "Z"}
"""The phase that each diagonal Clifford+T gate on one qubit gives to |1>, in eighths of a turn."""
AXES = {gate.name: gate.axis for gate in _ROWS if gate.kind is Kind.ROTATION and gate.axis}
"""The axis of each rotation with one angle."""
PAULI_ROTATIONS = frozenset(AXES) - {"u1"}
"""Each is a phase about its axis, with a global phase of minus half its angle."""
EULER_STEPS = (("u1", 2), ("ry", 0), ("u1", 1))
"""The rotations that `u3` is, in the order in which they run, each with the place of its angle."""
INTO_Z = {"X": ("h",), "Y": ("sdg", "h"), "Z": ()}
"""The Cliffords that turn each axis into Z."""


def axes_of(name: str, qubits: int) -> str:
    """The Pauli that a gate commutes with on each of its qubits, or nothing if one has none."""
    axis = GATES[name].axis
    return axis and "Z" * (qubits - 1) + axis


def signed_eighths(name: str) -> int:
    """The `eighths` of a gate that has them, from -3 to 4."""
    eighths = GATES[name].eighths
    assert eighths is not None
    return eighths - 8 if eighths > 4 else eighths


_PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
_WITH_NO_AXIS = {"h": np.array([[1, 1], [1, -1]]) / math.sqrt(2), "swap": np.eye(4)[[0, 2, 1, 3]]}


@lru_cache(maxsize=4096)
def gate_matrix(name: str, *angles: float, qubits: int | None = None) -> np.ndarray:
    """A gate's first qubit is the least significant bit of an index.

    A multi-controlled gate needs its number of `qubits`.
    """
    gate = GATES[name]
    if gate.base != name:
        size = 2 ** (gate.qubits or qubits or 1)
        matrix, active = np.eye(size, dtype=complex), [size // 2 - 1, size - 1]
        matrix[np.ix_(active, active)] = gate_matrix(gate.base, *angles)
        return matrix
    if name in _WITH_NO_AXIS:
        return _WITH_NO_AXIS[name].astype(complex)
    if name == "u3":
        steps = [gate_matrix(step, angles[place]) for step, place in reversed(EULER_STEPS)]
        return np.linalg.multi_dot(steps)
    identity, pauli = np.eye(2), np.array(_PAULIS[gate.axis], complex)
    if name in PAULI_ROTATIONS:
        return math.cos(angles[0] / 2) * identity - 1j * math.sin(angles[0] / 2) * pauli
    if gate.eighths is None:
        phase = cmath.exp(1j * angles[0])
    else:
        phase = 1j ** (gate.eighths // 2) * cmath.exp(1j * math.pi / 4 * (gate.eighths % 2))
    return (identity + pauli) / 2 + phase * (identity - pauli) / 2
