"""A short cut for the plain statements of which large OpenQASM 2 files are made.

It takes only what it is sure of. All else, and every error, is left to the parser.
"""

import re
from typing import NamedTuple

from alphatq.circuits.calls import inlined
from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.gate_table import CLIFFORD_T
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.lowering import Body
from alphatq.errors import InputError
from alphatq.formats.qasm import evaluation, variables
from alphatq.formats.qasm.machine import Machine
from alphatq.formats.qasm.memory import cells_of
from alphatq.formats.qasm.symbols import Qubits, Row
from alphatq.formats.qasm.syntax2 import KEYWORDS, Parser2

_STATEMENT = re.compile(
    r"[ \t]*(?:if ?\((\w+) ?== ?(\d{1,9})\) *)?([A-Za-z]\w*(?:\([^;]*\) *| +))([][\w, ]+);",
    re.ASCII,
)
_MEASUREMENT = re.compile(r"[ \t]*measure +([][\w ]+)-> *(\w+)\[(\d{1,9})\] *;", re.ASCII)
_REGISTER = re.compile(r"[ \t]*creg +([A-Za-z_]\w*)\[([1-9]\d{0,8})\] *;", re.ASCII)
_OPERAND = re.compile(r" *(\w+)\[(\d{1,9})\] *", re.ASCII)
_LONGEST_BODY = 64
_MOST_REMEMBERED = 2**16
"""Statements. A wide circuit repeats few of them, and a larger table is slow to search."""


class _Head(NamedTuple):
    """What a gate's name and angles stand for."""

    body: Body
    qubits: int
    name: str | None
    """The name, if it stands for nothing but our own Clifford+T gate of that name."""


class PlainStatements:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._statements: dict[str, list[Gate]] = {}
        self._heads: dict[str, _Head] = {}
        self._wires: dict[str, int] = {}
        self._registers: dict[str, tuple[int, ...]] = {}

    def take(self, text: str) -> bool:
        """Runs a whole statement, unless it returns False."""
        gates, draft = self._statements.get(text), self._machine.draft
        if gates is None:
            if "creg" in text and (match := _REGISTER.fullmatch(text)):
                return self._declare(match[1], int(match[2]))
            try:
                gates = self._gates(text)
            except (InputError, ProgramError, ArithmeticError):
                return False
            if gates is None:
                return False
            if len(self._statements) == _MOST_REMEMBERED:
                self._statements.clear()
            self._statements[text] = gates
        return draft.add_if_room(gates)

    def _declare(self, name: str, size: int) -> bool:
        machine = self._machine
        is_free = name not in KEYWORDS and machine.scope.get(name) is None
        if not is_free or machine.num_bits + size > LIMITS["classical bits"]:
            return False
        variables.declare_register(machine, name, size)
        return True

    def _measurement(self, text: str) -> list[Gate] | None:
        if (match := _MEASUREMENT.fullmatch(text)) is None:
            return None
        wire, bits, index = self._wire(match[1]), self._bits(match[2]), int(match[3])
        if wire == -1 or index >= len(bits):
            return None
        return [Gate("measure", (wire,), (), (bits[index],))]

    def _gates(self, text: str) -> list[Gate] | None:
        if (match := _STATEMENT.fullmatch(text)) is None:
            return self._measurement(text)
        register, value, head, operands = match.groups()
        wires = self._operands(operands.split(","))
        if head == "barrier " and register is None and -1 not in wires:
            return [Gate("barrier", tuple(dict.fromkeys(wires)))]
        if -1 in wires or (known := self._head(head)) is None:
            return None
        body, qubits, name = known
        if not len(wires) == len(set(wires)) == qubits:
            return None
        if register is None:
            return [Gate(name, wires)] if name else body.on(wires)
        bits = self._bits(register)
        gates = inlined(body.moved(wires))
        if not bits or int(value) >> len(bits) or any(g.name == "barrier" for g in gates):
            return None
        condition = Condition(bits, int(value))
        if name:
            return [Gate(name, wires, condition=condition)]
        return [gate._replace(condition=condition) for gate in gates]

    def _operands(self, texts: list[str]) -> tuple[int, ...]:
        try:
            return tuple(map(self._wires.__getitem__, texts))
        except KeyError:
            return tuple(map(self._wire, texts))

    def _wire(self, text: str) -> int:
        """-1 if it is no single qubit."""
        if text not in self._wires:
            if (match := _OPERAND.fullmatch(text)) is None:
                return -1
            register, index = self._machine.scope.get(match[1]), int(match[2])
            if not isinstance(register, Qubits) or index >= len(register.wires):
                return -1
            self._wires[text] = register.wires[index]
        return self._wires[text]

    def _bits(self, name: str) -> tuple[int, ...]:
        if name not in self._registers:
            if not isinstance(row := self._machine.scope.get(name), Row):
                return ()
            self._registers[name] = tuple(cell.home.detail[0] for cell in cells_of(row))
        return self._registers[name]

    def _head(self, text: str) -> _Head | None:
        if text not in self._heads:
            machine = self._machine
            name, arguments = Parser2(text, machine.source).head()
            gate = machine.gates.at_hand(name, [evaluation.angle(machine, a) for a in arguments])
            if gate is None or gate.unrolled_size > _LONGEST_BODY:
                return None
            body = machine.lowering.body(gate)
            is_itself = name in CLIFFORD_T and body == Body([Gate(name, tuple(range(gate.qubits)))])
            self._heads[text] = _Head(body, gate.qubits, name if is_itself else None)
        return self._heads[text]
