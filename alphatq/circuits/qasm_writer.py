"""Writes OpenQASM 2, as Qiskit's strict reader wants it, and OpenQASM 3."""

import math
import re
from collections.abc import Iterable, Sequence

from alphatq.circuits.circuit import Circuit, Condition, Gate, Register
from alphatq.circuits.identities import global_phase_gates, grid_eighths
from alphatq.errors import InputError

_DEFINITIONS = {
    "swap": "gate swap a,b { cx a,b; cx b,a; cx a,b; }",
    "cs": "gate cs a,b { t a; t b; cx a,b; tdg b; cx a,b; }",
    "csdg": "gate csdg a,b { tdg a; tdg b; cx a,b; t b; cx a,b; }",
    "ccz": "gate ccz a,b,c { h c; ccx a,b,c; h c; }",
}
_RESERVED_IN_BOTH = """u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz
    barrier creg gate if include measure qreg reset pi sin cos tan exp sqrt"""
_RESERVED = {
    2: frozenset(f"{_RESERVED_IN_BOTH} cu1 cu3 ln opaque".split()),
    3: frozenset(
        f"""{_RESERVED_IN_BOTH} p sx cp crx cry swap cswap cu phase cphase U CX OPENQASM angle
        array bit bool box break cal case complex const continue ctrl def default defcal delay
        duration durationof else end euler extern false float for gphase im in input int inv let
        mutable negctrl output pow pragma qubit readonly return stretch switch tau true uint void
        while""".split()
    ),
}


def _real(angle: float) -> str:
    """Reads back as the same float. The strict grammar wants a decimal point."""
    text = repr(angle)
    return text if "." in text else text.replace("e", ".0e")


def _legal_names(names: Iterable[str], version: int, in_use: Iterable[str]) -> dict[str, str]:
    """Keeps each name that the language allows, and mends the others."""
    wanted, reserved = list(names), {*_RESERVED[version], *in_use}
    pattern = r"[a-z][A-Za-z0-9_]*" if version == 2 else r"[A-Za-z_][A-Za-z0-9_]*"
    legal = {name: name for name in wanted if re.fullmatch(pattern, name) and name not in reserved}
    reserved.update(legal)
    for name in wanted:
        if name not in legal:
            mended = "r_" + re.sub(r"[^A-Za-z0-9_]", "_", name)
            while mended in reserved:
                mended += "_"
            reserved.add(mended)
            legal[name] = mended
    return legal


def phase_in_gates(circuit: Circuit) -> tuple[list[Gate], float]:
    """OpenQASM 2 has no global phase, so gates carry it. Returns them, and what they cannot.

    Cliffords give multiples of π/4, and `rz(π/4)` in place of a T gate gives -π/8.
    """
    gates = circuit.gates
    sixteenths = grid_eighths(2 * (circuit.phase % math.tau + math.tau))
    if sixteenths is None or not circuit.num_qubits:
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


class _Writer:
    def __init__(self, circuit: Circuit, version: int) -> None:
        self.circuit, self.version = circuit, version
        used = {gate.name for gate in circuit.gates} - ({"swap"} if version == 3 else set())
        self.defined = [name for name in _DEFINITIONS if name in used]
        self.opaque = {gate.payload: gate for gate in circuit.gates if gate.name == "opaque"}
        if self.opaque and version == 3:
            raise InputError("OpenQASM 3 has no opaque gates: write OpenQASM 2")
        registers = [register.name for register in circuit.qregs + circuit.cregs]
        self.names = _legal_names([*self.opaque, *registers], version, self.defined)
        self.qubits, self.bits = self._members(circuit.qregs), self._members(circuit.cregs)
        self.tests: dict[tuple[int, ...], str] = {}
        start = 0
        for name, size in circuit.cregs:
            self.tests[tuple(range(start, start + size))] = self.names[name]
            start += size

    def _members(self, registers: Sequence[Register]) -> list[str]:
        return [f"{self.names[name]}[{i}]" for name, size in registers for i in range(size)]

    def header(self) -> list[str]:
        library = "qelib1" if self.version == 2 else "stdgates"
        lines = [f"OPENQASM {self.version}.0;", f'include "{library}.inc";']
        lines += [_DEFINITIONS[name] for name in self.defined]
        for name, gate in self.opaque.items():
            params = ",".join(f"a{i}" for i in range(len(gate.params)))
            qubits = ",".join(f"q{i}" for i in range(len(gate.qubits)))
            lines.append(f"opaque {self.names[name]}{params and f'({params})'} {qubits};")
        forms = {2: ("qreg {}[{}];", "creg {}[{}];"), 3: ("qubit[{1}] {0};", "bit[{1}] {0};")}
        registers = (self.circuit.qregs, self.circuit.cregs)
        for form, group in zip(forms[self.version], registers, strict=True):
            lines += [form.format(self.names[name], size) for name, size in group]
        return lines

    def _test(self, condition: Condition) -> str:
        if self.version == 3 and len(condition.bits) == 1 and condition.value < 2:
            return ("" if condition.value else "!") + self.bits[condition.bits[0]]
        if condition.bits not in self.tests:
            raise InputError(
                "OpenQASM 2 cannot test one bit of a wider register: write OpenQASM 3 "
                "(--format qasm3)"
            )
        return f"{self.tests[condition.bits]}=={condition.value}"

    def statement(self, gate: Gate) -> str:
        operands = ",".join([self.qubits[q] for q in gate.qubits])
        if gate.name == "measure":
            bit = self.bits[gate.bits[0]]
            text = f"measure {operands} -> {bit};"
            text = text if self.version == 2 else f"{bit} = measure {operands};"
        else:
            name = self.names[gate.payload] if gate.name == "opaque" else gate.name
            params = f"({','.join(map(_real, gate.params))})" if gate.params else ""
            text = f"{name}{params} {operands};"
        return f"if({self._test(gate.condition)}) {text}" if gate.condition else text


def write_qasm(circuit: Circuit, version: int) -> str:
    """The circuit's text. Raises InputError if this version cannot say it."""
    writer = _Writer(circuit, version)
    lines = writer.header()
    gates, phase = phase_in_gates(circuit) if version == 2 else (circuit.gates, circuit.phase)
    if phase and version == 3:
        lines.append(f"gphase({_real(phase)});")
    elif phase:
        lines.append(f"// A global phase of {phase!r} is left out: only OpenQASM 3 can say it.")
    statements: dict[Gate, str] = {}
    for gate in gates:
        if gate not in statements:
            statements[gate] = writer.statement(gate)
        lines.append(statements[gate])
    return "\n".join(lines) + "\n"
