"""Pragmas. One is kept in its place, unless it is known to stand for an operation."""

import re

import numpy as np
from openqasm3 import ast

from alphatq.circuits.circuit import Gate
from alphatq.circuits.faults import ProgramError
from alphatq.errors import InputError
from alphatq.formats import matrices
from alphatq.formats.qasm import evaluation, operations
from alphatq.formats.qasm.machine import Machine
from alphatq.formats.qasm.syntax3 import parse3

_BRAKET = re.compile(r"braket\s+(unitary|noise|verbatim)\b")
_UNITARY = re.compile(r"braket\s+unitary\s*\(\s*\[(.*)\]\s*\)([^;]*)")
_REFUSED = {"noise": "it is no unitary gate", "verbatim": "it forbids any change to its box"}


def _matrix(text: str) -> np.ndarray:
    rows = ["".join(row.split()).replace("im", "j") for row in re.findall(r"\[([^][]*)\]", text)]
    return np.array([[complex(entry) for entry in row.split(",")] for row in rows])


def _braket_unitary(machine: Machine, command: str) -> None:
    """Reads Braket's matrix pragma, whose first qubit is the most significant."""
    try:
        if (parts := _UNITARY.fullmatch(command)) is None:
            raise ValueError(command)
        matrix, (targets,) = _matrix(parts[1]), parse3(f"barrier {parts[2]};", machine.source)
    except (InputError, ValueError):
        raise ProgramError("'braket unitary' takes a matrix of numbers, then its qubits") from None
    operands = [evaluation.qubits(machine, operand) for operand in reversed(targets.qubits)]
    if not 0 < len(operands) <= matrices.MOST_QUBITS or matrix.shape != (2 ** len(operands),) * 2:
        raise ProgramError(
            f"'braket unitary' takes 1 to {matrices.MOST_QUBITS} qubits, and a matrix of their size"
        )
    operations.apply(machine, matrices.synthesized(matrix), operands)


def pragma(machine: Machine, node: ast.Pragma) -> None:
    command = node.command.strip()
    if (known := _BRAKET.match(command)) is None:
        machine.draft.add(Gate("pragma", tuple(range(machine.num_qubits)), payload=command))
    elif known[1] in _REFUSED:
        raise ProgramError(f"'braket {known[1]}' is not supported: {_REFUSED[known[1]]}")
    else:
        _braket_unitary(machine, command)
