"""A short cut for the plain statements of which large OpenQASM 2 files are made.

It takes only what it is sure of. All else, and every error, is left to the parser.
"""

import re

from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.faults import ProgramError
from alphatq.circuits.lowering import Body
from alphatq.errors import InputError
from alphatq.formats.qasm import evaluation
from alphatq.formats.qasm.machine import Machine
from alphatq.formats.qasm.memory import cells_of
from alphatq.formats.qasm.symbols import Qubits, Row
from alphatq.formats.qasm.syntax2 import Parser2

_STATEMENT = re.compile(
    r"[ \t]*(?:if ?\((\w+) ?== ?(\d{1,9})\) *)?([A-Za-z]\w*(?:\([^;]*\) *| +))([][\w, ]+);",
    re.ASCII,
)
_OPERAND = re.compile(r" *(\w+)\[(\d{1,9})\] *", re.ASCII)
_LONGEST_BODY = 64


class PlainStatements:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._statements: dict[str, list[Gate]] = {}
        self._heads: dict[str, tuple[Body, int]] = {}
        """A gate's name and angles, with its body and its number of qubits."""
        self._wires: dict[str, int] = {}
        self._registers: dict[str, tuple[int, ...]] = {}

    def take(self, text: str) -> bool:
        """Runs a whole statement, unless it returns False."""
        gates, draft = self._statements.get(text), self._machine.draft
        if gates is None:
            try:
                gates = self._gates(text)
            except (InputError, ProgramError, ArithmeticError):
                return False
            if gates is None:
                return False
            self._statements[text] = gates
        return draft.add_if_room(gates)

    def _gates(self, text: str) -> list[Gate] | None:
        if (match := _STATEMENT.fullmatch(text)) is None:
            return None
        register, value, head, operands = match.groups()
        wires = [self._wire(operand) for operand in operands.split(",")]
        if -1 in wires or (known := self._head(head)) is None:
            return None
        body, qubits = known
        if not len(wires) == len(set(wires)) == qubits:
            return None
        if register is None:
            return body.on(wires)
        bits = self._bits(register)
        if not bits or int(value) >> len(bits) or any(g.name == "barrier" for g in body.gates):
            return None
        condition = Condition(bits, int(value))
        return [gate._replace(condition=condition) for gate in body.moved(wires)]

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

    def _head(self, text: str) -> tuple[Body, int] | None:
        if text not in self._heads:
            machine = self._machine
            name, arguments = Parser2(text, machine.source).head()
            gate = machine.gates.at_hand(name, [evaluation.angle(machine, a) for a in arguments])
            if gate is None or gate.size > _LONGEST_BODY:
                return None
            self._heads[text] = machine.lowering.body(gate), gate.qubits
        return self._heads[text]
