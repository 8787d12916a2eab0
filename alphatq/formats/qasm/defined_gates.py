"""The gates that a program can call. Its own definitions win over any library's."""

import math
import re
from collections.abc import Sequence

import numpy as np

from alphatq.circuits.expressions import Angle
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.gate_table import DEFINED_IN_FILES
from alphatq.circuits.lowering import Body, Lowering
from alphatq.circuits.matrices import matrix_of_body
from alphatq.circuits.multi_controlled import mcx_in_rotations
from alphatq.circuits.unitaries import Unitary, basic, controlled
from alphatq.formats.matrices import NOISE
from alphatq.formats.qasm.library import OLDER_NAMES, QELIB1, Library, Signature

_LONGEST_RECOGNIZED = 100
_MULTI_CONTROLLED_NAME = re.compile(r"mc[xz]|c\d+_?[xz]|c{3,}[xz]")
_LONGEST_MULTI_CONTROLLED, _MOST_MULTIPLIED = 100_000, 7


def _is_usual(name: str, signature: Signature) -> bool:
    """Whether a definition has exactly the matrix that its name suggests."""
    usual = QELIB1[name]
    if (
        signature[:2] != usual[:2]
        or (gate := signature.build()).unrolled_size > _LONGEST_RECOGNIZED
    ):
        return False
    own, known = Lowering().body(gate), Lowering().body(usual.build())
    matrix, wanted = matrix_of_body(own, gate.qubits), matrix_of_body(known, gate.qubits)
    if matrix is None or wanted is None or any(part.is_fence for part in own.gates):
        return False
    return bool(np.abs(matrix - wanted).max() < NOISE)


def _as_multi_controlled(name: str, signature: Signature) -> Signature | None:
    """Exporters define an X or a Z with many controls by rotations. The name only says to look."""
    size = signature.qubits or 0
    if signature.params or size < 4 or not _MULTI_CONTROLLED_NAME.match(name):
        return None
    if (gate := signature.build()).unrolled_size > _LONGEST_MULTI_CONTROLLED:
        return None
    own = Lowering().body(gate)
    for kind in "xz" if size <= _MOST_MULTIPLIED else "x":
        usual = controlled(basic(kind), (1,) * (size - 1))
        if _is_same(own, Lowering().body(usual), size):
            return Signature(0, size, lambda usual=usual: usual)
    return None


def _is_same(own: Body, usual: Body, size: int) -> bool:
    """By the matrices of a few qubits, and otherwise as Qiskit's own construction."""
    if any(gate.name == "barrier" for gate in own.gates):
        return False
    if size <= _MOST_MULTIPLIED:
        ours, wanted = matrix_of_body(own, size), matrix_of_body(usual, size)
        return ours is not None and bool(np.abs(ours - wanted).max() < 10 * NOISE)
    if len(own.gates) < size**2:
        return False
    known = mcx_in_rotations(size - 1)
    pairs = zip(own.gates, known.gates, strict=False)
    return (
        len(own.gates) == len(known.gates)
        and abs(math.remainder(own.phase - known.phase, math.tau)) < 10 * NOISE
        and all(a[:2] == b[:2] and _are_close(a.params, b.params) for a, b in pairs)
    )


def _are_close(ours: Sequence[Angle], theirs: Sequence[Angle]) -> bool:
    return all(
        isinstance(a, float) and isinstance(b, float) and math.isclose(a, b, rel_tol=NOISE)
        for a, b in zip(ours, theirs, strict=True)
    )


class GateTable:
    def __init__(self, library: Library) -> None:
        self._library = dict(library)
        self._own: Library = {}
        self._used: set[str] = set()
        self.definitions: dict[tuple[str, int], object] = {}
        """The syntax tree of each definition, by its name and its number of qubits."""
        self._built: dict[tuple[str, tuple[Angle, ...]], Unitary] = {}

    def is_own(self, name: str) -> bool:
        return name in self._own

    def include(self, library: Library) -> None:
        self._library |= library

    def define(self, name: str, signature: Signature) -> None:
        if name in self._own:
            raise ProgramError(f"the gate '{name}' is already defined")
        if name in self._used:
            raise ProgramError(f"the gate '{name}' is used before or within its definition")
        is_usual = name in DEFINED_IN_FILES and _is_usual(name, signature)
        self._own[name] = (
            QELIB1[name] if is_usual else _as_multi_controlled(name, signature) or signature
        )

    def overload(self, name: str, signature: Signature) -> None:
        """Gives a name that is defined a meaning on another number of qubits."""
        self._own[f"{name} on {signature.qubits}"] = (
            _as_multi_controlled(name, signature) or signature
        )

    def for_operands(self, name: str, qubits: int) -> str:
        """The name under which the table has the gate that such a call means."""
        overloaded = f"{name} on {qubits}"
        return overloaded if overloaded in self._own else name

    def signature(self, name: str) -> Signature:
        if (signature := self._own.get(name) or self._library.get(name)) is None:
            raise ProgramError(f"the gate '{name}' is not defined")
        self._used.add(name)
        return signature

    def at_hand(self, name: str, angles: Sequence[Angle]) -> Unitary | None:
        """The gate, unless that would mean running a definition, or giving a note."""
        if name in self._own:
            return self._built.get((name, tuple(angles)))
        return None if name in OLDER_NAMES else self.unitary(name, angles)

    def unitary(self, name: str, angles: Sequence[Angle]) -> Unitary:
        key = name, tuple(angles)
        if key not in self._built:
            signature = self.signature(name)
            if len(angles) != signature.params:
                raise ProgramError(
                    f"the gate '{name}' takes {signature.params} parameters, not {len(angles)}"
                )
            self._built[key] = signature.build(*angles)
        return self._built[key]
