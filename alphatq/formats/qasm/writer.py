"""Writes OpenQASM 2, as Qiskit's strict reader wants it, and OpenQASM 3."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from alphatq.circuits.arithmetic import VOID
from alphatq.circuits.assumptions import header_of
from alphatq.circuits.calls import every_gate
from alphatq.circuits.circuit import Circuit, Condition, Gate, Register, Routine
from alphatq.circuits.control import foreign_operations
from alphatq.circuits.expressions import Expression, Variable
from alphatq.circuits.gate_table import CLIFFORD_T, EULER_STEPS, ROTATIONS
from alphatq.circuits.grid import grid_eighths
from alphatq.circuits.identities import global_phase_gates
from alphatq.errors import InputError
from alphatq.formats.qasm.formulas import FormulaPrinter, real, whole
from alphatq.formats.qasm.names import Names
from alphatq.formats.qasm.signatures import Arguments, declared, parameters_in

_DEFINITIONS = {
    "swap": "gate swap a,b { cx a,b; cx b,a; cx a,b; }",
    "cs": "gate cs a,b { t a; t b; cx a,b; tdg b; cx a,b; }",
    "csdg": "gate csdg a,b { tdg a; tdg b; cx a,b; t b; cx a,b; }",
    "ccz": "gate ccz a,b,c { h c; ccx a,b,c; h c; }",
}
_IN_VERSION_2 = CLIFFORD_T | ROTATIONS | {"measure", "reset", "barrier", "opaque"}
_MOST_REMEMBERED = 2**16
"""Statements. A wide circuit repeats few of them, and a larger table is slow to search."""
_MOST_NESTED_TESTS = 8
"""Qiskit imports tests of one bit or register, and no `&&`. So a few such tests are nested."""


def phase_in_gates(circuit: Circuit) -> tuple[list[Gate], float]:
    """OpenQASM 2 has no global phase, so gates carry it. Returns them, and what they cannot.

    Cliffords give multiples of π/4, and `rz(π/4)` in place of a T gate gives -π/8. A circuit
    with an `epsilon` is to have no `rz` at all.
    """
    gates = circuit.gates
    sixteenths = grid_eighths(2 * (circuit.phase % math.tau + math.tau))
    if sixteenths is None or not circuit.num_qubits or (sixteenths % 2 and circuit.assumed.epsilon):
        return gates, circuit.phase
    if sixteenths % 2:
        plain = (i for i, gate in enumerate(gates) if gate.name[0] == "t" and not gate.condition)
        if (i := next(plain, None)) is None:
            return gates, circuit.phase
        sign = 1 if gates[i].name == "t" else -1
        gates = [*gates[:i], Gate("rz", gates[i].qubits, (sign * math.pi / 4,)), *gates[i + 1 :]]
        sixteenths += sign
    first = next((gate.qubits[0] for gate in gates if gate.qubits), 0)
    return global_phase_gates(first, sixteenths // 2) + gates, 0.0


def _needs_version_3(what: str) -> InputError:
    return InputError(f"OpenQASM 2 cannot {what}: write OpenQASM 3 (--format qasm3)")


class _Writer:
    """What the two versions share."""

    version: int

    def __init__(self, circuit: Circuit) -> None:
        every = [gate for gate, _ in every_gate(circuit.gates)]
        used = {gate.name for gate in every} - ({"swap"} if self.version == 3 else set())
        self.circuit, self.defined = circuit, [name for name in _DEFINITIONS if name in used]
        opaque = [gate for gate in every if gate.name == "opaque"]
        if other := next(foreign_operations(opaque), None):
            raise InputError(f"OpenQASM cannot hold the operation '{other.name}'")
        self.opaque = {gate.text: gate for gate in opaque}
        self.names = Names(circuit, self.version, list(self.opaque), self.defined)
        self.formulas = FormulaPrinter(self.names)
        self.qubits = [f"{name}[{i}]" for name, size in self.names.qregs for i in range(size)]

    def statement(self, gate: Gate) -> str:
        raise NotImplementedError

    def statements(self, gates: Iterable[Gate]) -> list[str]:
        lines: list[str] = []
        known: dict[Gate, str] = {}
        for gate in gates:
            if gate.payload is not None:
                lines.append(self.statement(gate))
                continue
            if (line := known.get(gate)) is None:
                if len(known) == _MOST_REMEMBERED:
                    known.clear()
                is_plain = gate.name in CLIFFORD_T and gate.condition is None
                line = known[gate] = (
                    f"{gate.name} {self.operands(gate.qubits)};"
                    if is_plain
                    else self.statement(gate)
                )
            lines.append(line)
        return lines

    def call(self, name: str, gate: Gate) -> str:
        params = f"({','.join(map(self.formulas.angle, gate.params))})" if gate.params else ""
        return f"{name}{params} {self.operands(gate.qubits)}".rstrip() + ";"

    def operands(self, qubits: Iterable[int]) -> str:
        return ",".join([self.qubits[q] for q in qubits])


class _Writer2(_Writer):
    version = 2

    def __init__(self, circuit: Circuit) -> None:
        if circuit.variables:
            raise _needs_version_3(f"hold the variable '{circuit.variables[0].name}'")
        super().__init__(circuit)
        self._registers: dict[tuple[int, int], str] = {}
        start = 0
        for name, size in self.names.cregs:
            self._registers[start, size], start = name, start + size

    def lines(self) -> list[str]:
        lines = [
            "OPENQASM 2.0;",
            'include "qelib1.inc";',
            *map(_DEFINITIONS.__getitem__, self.defined),
        ]
        for name, gate in self.opaque.items():
            params = ",".join(f"a{i}" for i in range(len(gate.params)))
            qubits = ",".join(f"q{i}" for i in range(len(gate.qubits)))
            lines.append(f"opaque {self.names.opaque[name]}{params and f'({params})'} {qubits};")
        lines += [f"qreg {name}[{size}];" for name, size in self.names.qregs]
        lines += [f"creg {name}[{size}];" for name, size in self.names.cregs]
        gates, phase = phase_in_gates(self.circuit)
        if phase:
            lines.append(f"// A global phase of {phase!r} is left out: only OpenQASM 3 can say it.")
        return lines + self.statements(gates)

    def statement(self, gate: Gate) -> str:
        if gate.name not in _IN_VERSION_2:
            raise _needs_version_3(f"hold this '{gate.name}'")
        if gate.params and any(isinstance(angle, Expression) for angle in gate.params):
            raise _needs_version_3("hold an angle that is no number")
        if gate.name == "measure":
            text = f"measure {self.operands(gate.qubits)} -> {self.formulas.bit(gate.bits[0])};"
        else:
            name = self.names.opaque[gate.text] if gate.name == "opaque" else gate.name
            text = self.call(name, gate)
        if gate.condition is None:
            return text
        bits, value = gate.condition
        register = self._registers.get((bits[0], len(bits)))
        if register is None or bits[-1] - bits[0] != len(bits) - 1:
            raise _needs_version_3("test one bit of a wider register, or several registers")
        return f"if({register}=={value}) {text}"


class _Heading(NamedTuple):
    name: str
    parameters: list[Register]


class _Writer3(_Writer):
    version = 3

    def __init__(self, circuit: Circuit, heads: dict[Routine, _Heading] | None = None) -> None:
        """With the `heads` of all routines, the circuit is that of one, on its parameters."""
        super().__init__(circuit)
        self._arguments = Arguments(self.names.qregs, are_parameters=heads is not None)
        self.qubits = self._arguments.qubits
        self._heads = heads or {
            routine: _Heading(self.names.for_routine(routine.name), parameters)
            for routine, parameters in parameters_in(circuit).items()
        }

    def _definition(self, routine: Routine) -> str:
        name, parameters = self._heads[routine]
        inner = _Writer3(replace(routine.circuit, qregs=tuple(parameters)), self._heads)
        body = _braced([*inner._bit_declarations(), *inner.statements(routine.circuit.gates)])
        if routine.is_a_gate:
            return f"gate {name} {','.join(inner.qubits)} {body}"
        return f"def {name}({declared(parameters)}) {body}"

    def _routine_call(self, call: Gate) -> str:
        name, parameters = self._heads[call.routine]
        arguments = self._arguments.of_call(call, parameters)
        return f"{name} {arguments};" if call.routine.is_a_gate else f"{name}({arguments});"

    def lines(self) -> list[str]:
        if self.opaque:
            raise InputError("OpenQASM 3 has no opaque gates: write OpenQASM 2")
        circuit = self.circuit
        lines = ["OPENQASM 3.0;", 'include "stdgates.inc";']
        lines += [_DEFINITIONS[name] for name in self.defined]
        lines += map(self._definition, self._heads)
        lines += [self._declaration(each) for each in circuit.variables if each.role != "loop"]
        lines += [f"qubit[{size}] {name};" for name, size in self.names.qregs]
        lines += self._bit_declarations()
        phase = [f"gphase({real(circuit.phase)});"] if circuit.phase else []
        statements = self.statements(circuit.gates)
        return lines + self.formulas.aliases + phase + statements

    def _bit_declarations(self) -> Iterator[str]:
        """Once anything is declared `output`, only such declarations are outputs."""
        has_outputs = any(each.role == "output" for each in self.circuit.variables)
        zeroed = {self.formulas.members[bit][0] for bit in self.circuit.zero_bits}
        for name, size in self.names.cregs:
            if has_outputs:
                yield f"output bit[{size}] {name};"
            elif name in zeroed:
                yield f'bit[{size}] {name} = "{"0" * size}";'
            else:
                yield f"bit[{size}] {name};"

    def _declaration(self, variable: Variable) -> str:
        name, type, role = self.names.variables[variable.name], variable.type, variable.role
        if role != "extern":
            return f"{type} {name};" if role == "local" else f"{role} {type} {name};"
        result = "" if type == VOID else f" -> {type}"
        return f"extern {name}({', '.join(map(str, variable.arguments))}){result};"

    def _tests(self, condition: Condition) -> list[str]:
        """The tests that together make the condition."""
        (bits, value), tests = condition, []
        if value >> len(bits):
            return [f"{self.formulas.row(bits)}=={whole(value)}"]
        for name, indices, is_whole in self.formulas.parts(bits):
            if is_whole and len(indices) > 1:
                tests.append(f"{name}=={whole(value % (1 << len(indices)))}")
            else:
                tests += [
                    f"{'' if value >> k & 1 else '!'}{name}[{i}]" for k, i in enumerate(indices)
                ]
            value >>= len(indices)
        if len(tests) > _MOST_NESTED_TESTS:
            return [f"{self.formulas.row(bits)}=={whole(condition.value)}"]
        return tests

    def statement(self, gate: Gate) -> str:
        if gate.name == "u3":  # whose global phase differs between the specification and Qiskit
            steps = [(name, gate.params[place]) for name, place in EULER_STEPS]
            parts = [gate._replace(name=name, params=(a,)) for name, a in steps if a != 0]
            return "\n".join(map(self.statement, parts))
        tests = self._tests(gate.condition) if gate.condition else []
        return "".join(f"if({test}) " for test in tests) + self._operation(gate)

    def _operation(self, gate: Gate) -> str:
        text = self.formulas.text
        if gate.name == "measure":
            return f"{self.formulas.bit(gate.bits[0])} = measure {self.operands(gate.qubits)};"
        if gate.name == "call":
            return self._routine_call(gate)
        if gate.name == "pragma":
            return f"pragma {gate.text}"
        if gate.name == "delay":
            return f"delay[{self.formulas.angle(gate.params[0])}] {self.operands(gate.qubits)};"
        if gate.name == "store":
            target, value = gate.store
            if value.operator == "cast" and value.operands[0].operator == "call":
                value = value.operands[0]
            return f"{text(target)} = {text(value)};" if target else f"{text(value)};"
        return (
            self._control(gate)
            if gate.bodies or gate.name == "switch"
            else self.call(gate.name, gate)
        )

    def _control(self, gate: Gate) -> str:
        subject, bodies, values = gate.control
        head = self.formulas.text(subject) if subject else ""
        blocks = [_braced(self.statements(body)) for body in bodies]
        if gate.name == "if":
            return f"if({head}) {blocks[0]}" + (f" else {blocks[1]}" if bodies[1] else "")
        if gate.name == "while":
            return f"while({head}) {blocks[0]}"
        if gate.name == "for":
            return f"for {gate.subject.type} {head} in {_loop_values(values)} {blocks[0]}"
        if gate.name == "switch":
            labels = [
                f"case {', '.join(map(whole, case))}" if case else "default" for case in values
            ]
            cases = [f"{label} {block}" for label, block in zip(labels, blocks, strict=True)]
            return f"switch({head}) {_braced(cases)}"
        idle = sorted(set(gate.qubits).difference(*(part.qubits for part in bodies[0])))
        if idle:  # a `nop` would hold them in the box too, but Qiskit cannot load one
            blocks = [_braced([f"barrier {self.operands(idle)};", *self.statements(bodies[0])])]
        return f"box{head and f'[{head}]'} {blocks[0]}"


def _braced(statements: list[str]) -> str:
    return "\n  ".join(["{", *(text.replace("\n", "\n  ") for text in statements)]) + "\n}"


def _loop_values(values: Any) -> str:
    if not values:
        return "[0:-1]"
    if not isinstance(values, range):
        return f"{{{', '.join(map(whole, values))}}}"
    step = "" if values.step == 1 else f"{values.step}:"
    return f"[{values[0]}:{step}{values[-1]}]"


def written_variables(circuit: Circuit) -> dict[str, str]:
    """The name under which OpenQASM 3 has each of the circuit's variables."""
    return _Writer3(circuit).names.variables if circuit.variables else {}


def write_qasm(circuit: Circuit, version: int) -> str:
    """The circuit's text. Raises InputError if this version cannot say it."""
    writer = _Writer2(circuit) if version == 2 else _Writer3(circuit)
    lines, written = writer.lines(), replace(circuit, qregs=tuple(writer.names.qregs))
    lines[2:2] = [f"// {line}" for line in header_of(written)]
    return "\n".join(lines) + "\n"
