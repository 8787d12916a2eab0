"""The gates that a program can call. Its own definitions win over any library's."""

from collections.abc import Sequence

import numpy as np

from alphatq.circuits.expressions import Angle
from alphatq.circuits.qasm.faults import ProgramError
from alphatq.circuits.qasm.library import QELIB1, Library, Signature
from alphatq.circuits.qasm.lowering import Lowering
from alphatq.circuits.qasm.matrices import NOISE, matrix_of
from alphatq.circuits.qasm.unitaries import Unitary

_OWN_KINDS = ("swap", "cs", "csdg", "ccz")
"""Gates of a Circuit that a file has to define, as the files that we write do."""
_LONGEST_RECOGNIZED = 100


def _is_usual(name: str, signature: Signature) -> bool:
    """Whether a definition has exactly the matrix that its name suggests."""
    usual = QELIB1[name]
    if signature[:2] != usual[:2] or (gate := signature.build()).size > _LONGEST_RECOGNIZED:
        return False
    own, known = Lowering().body(gate), Lowering().body(usual.build())
    matrix, wanted = matrix_of(own, gate.qubits), matrix_of(known, gate.qubits)
    if matrix is None or wanted is None or any(part.is_fence for part in own.gates):
        return False
    return bool(np.abs(matrix - wanted).max() < NOISE)


class GateTable:
    def __init__(self, library: Library) -> None:
        self._library = dict(library)
        self._own: Library = {}
        self._used: set[str] = set()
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
        is_usual = name in _OWN_KINDS and _is_usual(name, signature)
        self._own[name] = QELIB1[name] if is_usual else signature

    def signature(self, name: str) -> Signature:
        if (signature := self._own.get(name) or self._library.get(name)) is None:
            raise ProgramError(f"the gate '{name}' is not defined")
        self._used.add(name)
        return signature

    def at_hand(self, name: str, angles: Sequence[Angle]) -> Unitary | None:
        """The gate, unless that would mean running a definition."""
        if name in self._own:
            return self._built.get((name, tuple(angles)))
        return self.unitary(name, angles)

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
