"""Flattens a Qiskit circuit into the gates that alphatq knows."""

import math
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    ForLoopOp,
    IfElseOp,
    Measure,
    ParameterExpression,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.library import get_standard_gate_name_mapping

from alphatq.circuits.circuit import CLIFFORD_T, Circuit, Condition, Gate, Register, unused_name
from alphatq.circuits.identities import rotation_gates
from alphatq.circuits.limits import check_limit
from alphatq.errors import InputError

STANDARD_GATES = get_standard_gate_name_mapping()

_ROTATIONS = {"p": "u1", "u1": "u1", "rx": "rx", "ry": "ry", "rz": "rz", "u": "u3", "u3": "u3"}
_SEQUENCES = {"id": (), "sx": ("h", "s", "h"), "sxdg": ("h", "sdg", "h")}
_DEFINED_IN_FILES = ("swap", "cs", "csdg", "ccz")

_Body = tuple[list[Gate], float]
"""Gates on qubits 0, 1, ... and a global phase."""


def is_unbound(value: object) -> bool:
    return isinstance(value, ParameterExpression) and bool(value.parameters)


class _Flattener:
    """With `source` set it reads a file, where a name means one gate and nothing can be carried
    along unread. Without, what it cannot read becomes an opaque gate."""

    def __init__(self, source: object) -> None:
        self.source = source
        self._bodies: dict[tuple[Any, ...], _Body] = {}
        self._depth = 0

    def circuit(self, circuit: QuantumCircuit) -> _Body:
        self._depth += 1
        check_limit("levels of nesting", self._depth // 2, self.source)
        qubit = {q: i for i, q in enumerate(circuit.qubits)}
        bit = {c: i for i, c in enumerate(circuit.clbits)}
        gates: list[Gate] = []
        phase = 0.0 if is_unbound(circuit.global_phase) else float(circuit.global_phase)
        for item in circuit.data:
            qubits, name = tuple([qubit[q] for q in item.qubits]), item.name
            if name in CLIFFORD_T and item.is_standard_gate():
                gates.append(Gate(name, qubits))
                continue
            operation, bits = item.operation, [bit[c] for c in item.clbits]
            if isinstance(operation, IfElseOp):
                gates += self._branches(operation, qubits, bits, bit)
            else:
                body, extra = self._operation(operation, item.is_standard_gate())
                gates += [_placed(gate, qubits, bits) for gate in body]
                phase += extra
            check_limit("expanded gates", len(gates), self.source)
        self._depth -= 1
        return gates, phase

    def _foreign(self, operation: Any, why: str) -> list[Gate]:
        if self.source is not None:
            raise InputError(why, self.source)
        qubits, bits = tuple(range(operation.num_qubits)), tuple(range(operation.num_clbits))
        return [Gate("opaque", qubits, bits=bits, payload=operation)]

    def _branches(
        self, operation: IfElseOp, qubits: Sequence[int], bits: list[int], bit: dict[Clbit, int]
    ) -> list[Gate]:
        """Conditions each gate of a branch by itself, where that means the same."""
        target, value = operation.condition if isinstance(operation.condition, tuple) else (0, 0)
        if isinstance(target, Clbit | ClassicalRegister):
            read = tuple(bit[c] for c in ([target] if isinstance(target, Clbit) else target))
            pairs = [
                (_placed(gate, qubits, bits), Condition(read, int(value) ^ otherwise))
                for otherwise, block in enumerate(operation.blocks)
                for gate in self.circuit(block)[0]
            ]
            nested = any(gate.condition or not _is_named(gate) for gate, _ in pairs)
            rewritten = any(set(gate.bits) & set(read) for gate, _ in pairs[:-1])
            if not nested and not rewritten and (len(operation.blocks) == 1 or len(read) == 1):
                return [
                    gate if gate.name == "barrier" else gate._replace(condition=condition)
                    for gate, condition in pairs
                ]
        why = "an 'if' must test one bit or register, hold no other 'if', and not measure into "
        why += "what it tests; an 'else' needs a one-bit test"
        return [_placed(gate, qubits, bits) for gate in self._foreign(operation, why)]

    def _operation(self, operation: Any, standard: bool) -> _Body:
        for kind, name in ((Measure, "measure"), (Reset, "reset"), (Barrier, "barrier")):
            if isinstance(operation, kind) and (self.source or not operation.label):
                qubits, bits = range(operation.num_qubits), range(operation.num_clbits)
                return [Gate(name, tuple(qubits), bits=tuple(bits))], 0.0
        if isinstance(operation, ForLoopOp) and self.source is not None:
            return self._unrolled(operation)
        params = getattr(operation, "params", [])
        if isinstance(operation, ControlFlowOp):
            return self._foreign(operation, f"'{operation.name}' is not supported"), 0.0
        if any(map(is_unbound, params)):
            return self._foreign(operation, f"'{operation.name}' has an unbound parameter"), 0.0
        if not all(isinstance(p, int | float | ParameterExpression) for p in params):
            return self._foreign(operation, f"'{operation.name}' is not supported"), 0.0
        if not standard and (self.source is None or isinstance(operation, AnnotatedOperation)):
            return self._defined(operation)
        key = (operation.name, standard, operation.num_qubits, *map(float, params))
        if not all(map(math.isfinite, key[3:])):
            raise InputError(f"'{operation.name}' has an angle that is not finite", self.source)
        if key not in self._bodies:
            expand = self._standard if standard else self._defined
            self._bodies[key] = expand(operation)
        return self._bodies[key]

    def _unrolled(self, loop: ForLoopOp) -> _Body:
        values, parameter, block = loop.params
        check_limit("expanded gates", len(values) * max(1, len(block.data)), self.source)
        varies = parameter is not None and parameter in block.parameters
        turns: list[_Body] = []
        for value in values:
            body = block.assign_parameters({parameter: value}) if varies else block
            turns.append(self.circuit(body) if varies or not turns else turns[0])
            check_limit("expanded gates", len(values) * len(turns[-1][0]), self.source)
        return [gate for gates, _ in turns for gate in gates], sum(phase for _, phase in turns)

    def _standard(self, operation: Any) -> _Body:
        name, params = operation.name, [float(param) for param in operation.params]
        if name in _ROTATIONS:
            return rotation_gates(_ROTATIONS[name], params)
        if name in _SEQUENCES:
            return [Gate(step, (0,)) for step in _SEQUENCES[name]], 0.0
        return self.circuit(operation.definition)

    def _defined(self, operation: Any) -> _Body:
        if isinstance(operation, AnnotatedOperation):
            from qiskit.transpiler.passes import HighLevelSynthesis

            holder = QuantumCircuit(operation.num_qubits)
            holder.append(operation, holder.qubits)
            lower = HighLevelSynthesis(basis_gates=["u", "cx", "ccx"], qubits_initially_zero=False)
            return self.circuit(lower(holder))
        definition = getattr(operation, "definition", None)
        if definition is None and self.source is not None and isinstance(operation, QiskitGate):
            qubits, params = range(operation.num_qubits), map(float, operation.params)
            return [Gate("opaque", tuple(qubits), tuple(params), payload=operation.name)], 0.0
        if definition is None or is_unbound(definition.global_phase):
            return self._foreign(operation, f"'{operation.name}' is not supported"), 0.0
        if self.source is None and any(item.is_control_flow() for item in definition.data):
            return self._foreign(operation, ""), 0.0
        body = self.circuit(definition)
        if operation.name in _DEFINED_IN_FILES and _is_standard(operation, body[0]):
            return [Gate(operation.name, tuple(range(operation.num_qubits)))], 0.0
        return body


def _is_standard(operation: Any, body: list[Gate]) -> bool:
    """Whether a file's own definition of a well-known gate really is that gate."""
    from qiskit.quantum_info import Operator

    known = STANDARD_GATES[operation.name]
    if known.num_qubits != operation.num_qubits or len(body) > 100:
        return False
    return not any(gate.is_fence for gate in body) and Operator(operation) == Operator(known)


def _is_named(gate: Gate) -> bool:
    """Whether it holds no Qiskit operation, which might read bits that it does not list."""
    return gate.payload is None or isinstance(gate.payload, str)


def _placed(gate: Gate, qubits: Sequence[int], bits: Sequence[int]) -> Gate:
    gate = gate.on(qubits)
    if gate.bits:
        gate = gate._replace(bits=tuple(bits[b] for b in gate.bits))
    if gate.condition:
        read = tuple(bits[b] for b in gate.condition.bits)
        gate = gate._replace(condition=Condition(read, gate.condition.value))
    return gate


def _registers(
    members: Sequence[Any], registers: Sequence[Any], spare: str
) -> tuple[Register, ...]:
    """The registers in the order of their members. Loose members get registers of their own."""
    starts = {register[0]: register for register in reversed(registers) if len(register)}
    result: list[Register] = []
    position, loose = 0, False
    while position < len(members):
        known = starts.get(members[position])
        if known is not None and list(known) == members[position : position + len(known)]:
            result.append(Register(known.name, len(known)))
            position, loose = position + len(known), False
            continue
        if loose:
            result[-1] = result[-1]._replace(size=result[-1].size + 1)
        else:
            result.append(Register(f"{spare}{position or ''}", 1))
        position, loose = position + 1, True
    return tuple(result)


def from_qiskit(circuit: QuantumCircuit, source: object = None) -> Circuit:
    """The same operation, global phase included. `source` names the file that it came from."""
    check_limit("qubits", circuit.num_qubits, source)
    if source is not None and is_unbound(circuit.global_phase):
        raise InputError("the global phase has an unbound parameter", source)
    gates, phase = _Flattener(source).circuit(circuit)
    taken = [register.name for register in (*circuit.qregs, *circuit.cregs)]
    qregs = _registers(list(circuit.qubits), circuit.qregs, unused_name("q", taken))
    cregs = _registers(list(circuit.clbits), circuit.cregs, unused_name("c", taken))
    return Circuit(qregs, cregs, gates, phase % math.tau)
