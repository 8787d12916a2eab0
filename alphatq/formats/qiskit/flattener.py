"""Flattens a Qiskit circuit into the gates that alphatq knows.

What is not read stays an `opaque` gate. Its payload is a `QiskitOperation`, and its parameters are
the variables that the operation depends on, in the order of `symbols_of`.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum
from numbers import Integral
from typing import Any, NamedTuple

from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    Clbit,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Measure,
    ParameterExpression,
    QuantumCircuit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)

from alphatq.circuits.arithmetic import BOOL, INT
from alphatq.circuits.calls import call_of, gates_run, is_callable
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import branched, enclosed, store, trip_count
from alphatq.circuits.expressions import Expression, as_expression, cast, of_variable
from alphatq.circuits.faults import SizeError
from alphatq.circuits.gate_table import (
    CLIFFORD_T,
    DEFINED_IN_FILES,
    ROTATIONS,
)
from alphatq.circuits.grid import rotation_gates
from alphatq.circuits.limits import check_limit
from alphatq.circuits.lowering import Body, Lowering
from alphatq.errors import InputError
from alphatq.formats.matrices import SYNTHESIS_ERROR
from alphatq.formats.qiskit.arithmetic import ARITHMETIC
from alphatq.formats.qiskit.definitions import (
    STANDARD_GATES,
    definition_of,
    has_matrix,
    holds_matrix,
)
from alphatq.formats.qiskit.formula_reader import (
    NoCounterpartError,
    Symbols,
    is_unbound,
    read_angle,
    read_duration,
    read_expression,
    read_test,
    symbols_of,
)
from alphatq.formats.qiskit.operations import QiskitOperation
from alphatq.formats.qiskit.unitaries import UnitaryReader, is_modified, with_reduced_angles

_ROTATIONS = {name: name for name in ROTATIONS} | {"p": "u1", "u": "u3"}
_SEQUENCES = {"id": (), "sx": ("h", "s", "h"), "sxdg": ("h", "sdg", "h")}
_CONTROL_FLOW = (IfElseOp, WhileLoopOp, ForLoopOp, SwitchCaseOp, BoxOp)

GatesAndPhase = tuple[list[Gate], float]


class Opening(IntEnum):
    """How much is read of the operations that a user expects back as they came."""

    NOTHING = 0
    PARAMETERS = 1
    """Gates with unbound parameters, what has a label, and the names of gates with no meaning."""
    EVERYTHING = 2
    """Matrices, Cliffords, permutations, state preparations and the like too."""


class _Losses(NamedTuple):
    """What reading has cost in accuracy."""

    distance: float = 0.0
    unbounded_errors: tuple[str, ...] = ()

    def plus(self, other: "_Losses", times: int = 1) -> "_Losses":
        sentences = dict.fromkeys(self.unbounded_errors + other.unbounded_errors)
        return _Losses(self.distance + times * other.distance, tuple(sentences))

    def charged_to(self, circuit: Circuit) -> Circuit:
        distance, unbounded_errors = _Losses(circuit.distance, circuit.unbounded_errors).plus(self)
        return replace(circuit, distance=distance, unbounded_errors=unbounded_errors)


class Flattener:
    """In each method, `qubits` and `bits` are the numbers of the wires that its subject acts on."""

    def __init__(
        self,
        symbols: Symbols,
        opening: Opening,
        may_approximate: bool,
        read_further: Callable[[Circuit, bool], Circuit],
        least_called: int | None = None,
    ) -> None:
        """`read_further` goes with each operation that is left unread. An operation stays a call if
        it has at least `least_called` gates."""
        self._read_further, self._least_called = read_further, least_called
        self._calls: dict[int, tuple[Any, Gate, float, _Losses]] = {}
        self.symbols, self.opening, self._may_approximate = symbols, opening, may_approximate
        self.losses = _Losses()
        self._unitaries: dict[int, tuple[Any, Body, _Losses]] = {}
        self._standard_bodies: dict[tuple[Any, ...], GatesAndPhase] = {}
        self._depth = 0

    def circuit(
        self, circuit: QuantumCircuit, qubits: Iterable[int], bits: Iterable[int]
    ) -> GatesAndPhase:
        self._depth += 1
        try:
            check_limit("levels of nesting", self._depth // 2, None)
            for symbol in (*circuit.iter_declared_vars(), *circuit.iter_declared_stretches()):
                self.symbols.declare(symbol, "local")
            wire = dict(zip(circuit.qubits, qubits, strict=True))
            return self._instructions(circuit, wire, dict(zip(circuit.clbits, bits, strict=True)))
        finally:
            self._depth -= 1

    @contextmanager
    def repeating(self, times: int) -> Iterator[None]:
        """What is read meanwhile runs this many times, and loses as often."""
        before, self.losses = self.losses, _Losses()
        yield
        self.losses = before.plus(self.losses, times)

    def _instructions(
        self, circuit: QuantumCircuit, wire: Mapping[Any, int], bit: Mapping[Clbit, int]
    ) -> GatesAndPhase:
        gates, phase = self._global_phase(circuit.global_phase)
        for item in circuit.data:
            qubits, name = tuple([wire[q] for q in item.qubits]), item.name
            if name in CLIFFORD_T and item.is_standard_gate():
                gates.append(Gate(name, qubits))
                continue
            body, extra = self.operation(item, qubits, tuple([bit[c] for c in item.clbits]), bit)
            gates += body
            phase += extra
            check_limit("expanded gates", len(gates), None)
        return gates, phase

    def _global_phase(self, phase: Any) -> GatesAndPhase:
        """An unbound phase is a gate, less the number that is added to it.

        An optimiser adds to that number, and the two phases must then still be comparable.
        """
        if not is_unbound(phase):
            return [], float(phase)
        try:
            number = _added_number(as_expression(read_angle(phase, self.symbols)))
            rest = read_angle(phase - number if number else phase, self.symbols)
        except NoCounterpartError:
            return [self._unread(STANDARD_GATES["global_phase"].base_class(phase), (), ())], 0.0
        if not isinstance(rest, Expression):
            return [], number + rest
        return [Gate("gphase", (), (rest,))], number

    def _unread(self, operation: Any, qubits: tuple[int, ...], bits: tuple[int, ...]) -> Gate:
        variables = tuple(map(self.symbols.meaning, symbols_of(operation)))
        return Gate(
            "opaque",
            qubits,
            variables,
            bits,
            payload=QiskitOperation(operation, self._read_further),
        )

    def operation(
        self,
        item: CircuitInstruction,
        qubits: tuple[int, ...],
        bits: tuple[int, ...],
        scope: Mapping[Clbit, int],
    ) -> GatesAndPhase:
        """`scope` numbers all the bits that a condition or a store may name."""
        operation, losses = item.operation, self.losses
        try:
            if item.is_standard_gate() and not (len(qubits) > 3 and is_modified(operation)):
                gates, phase = self._standard(operation)
                return [gate.on(qubits) for gate in gates], phase
            if isinstance(operation, _CONTROL_FLOW):
                return self._control_flow(operation, qubits, bits, scope), 0.0
            if gate := self._instruction(operation, qubits, bits, scope):
                return [gate], 0.0
            if self._least_called is not None and not bits:
                return self._called(operation, qubits, self._least_called)
            return self._defined(operation, qubits, bits)
        except NoCounterpartError:
            self.losses = losses
            return [self._unread(operation, qubits, bits)], 0.0
        except SizeError as error:
            raise InputError(f"'{operation.name}' is {error}") from None
        except ArithmeticError as error:
            raise InputError(f"'{operation.name}' cannot be worked out: {error}") from None

    def _require(self, opening: Opening) -> None:
        if self.opening < opening:
            raise NoCounterpartError

    def _instruction(
        self,
        operation: Any,
        qubits: tuple[int, ...],
        bits: tuple[int, ...],
        scope: Mapping[Clbit, int],
    ) -> Gate | None:
        """One of Qiskit's own instructions that is no gate and has no body, if it is one."""
        if isinstance(operation, BreakLoopOp | ContinueLoopOp):
            return Gate("break" if isinstance(operation, BreakLoopOp) else "continue", ())
        if isinstance(operation, Store):
            target, value = (read_expression(p, scope, self.symbols) for p in operation.params)
            if value.operator == "cast" and value.type == ("uint", target.type.width):
                value = value.operands[0]  # storing it cuts it to this width anyway
            return store(target, cast(value, target.type))
        if not isinstance(operation, Measure | Reset | Barrier | Delay):
            return None
        if operation.label:
            self._require(Opening.PARAMETERS)
        if isinstance(operation, Delay):
            if operation.unit == "ps" or is_unbound(operation.duration):
                self._require(Opening.PARAMETERS)
            length = read_duration(operation.duration, operation.unit, self.symbols)
            return Gate("delay", qubits, (length,))
        if isinstance(operation, Measure):
            return Gate("measure", qubits, bits=bits)
        return Gate("reset" if isinstance(operation, Reset) else "barrier", qubits)

    def _control_flow(
        self, operation: Any, qubits: Sequence[int], bits: Sequence[int], scope: Mapping[Clbit, int]
    ) -> list[Gate]:
        def bodies(keep_phase: bool) -> list[list[Gate]]:
            """A branch's phase cannot be observed. That of a `for` or a `box` is the circuit's."""
            read = [self.circuit(block, qubits, bits) for block in operation.blocks]
            if keep_phase:
                return [with_phase(*body) for body in read]
            return [[gate for gate in gates if gate.name != "gphase"] for gates, _ in read]

        if isinstance(operation, IfElseOp):
            return branched(read_test(operation.condition, scope, self.symbols), *bodies(False))
        if isinstance(operation, WhileLoopOp):
            test = read_test(operation.condition, scope, self.symbols)
            return [enclosed("while", cast(test, BOOL), bodies(False))]
        if isinstance(operation, SwitchCaseOp):
            subject = read_expression(operation.target, scope, self.symbols)
            cases = tuple(
                () if CASE_DEFAULT in values else tuple(map(int, values))
                for values, _ in operation.cases_specifier()
            )
            return [enclosed("switch", subject, bodies(False), cases)]
        if isinstance(operation, BoxOp):
            if operation.label or operation.annotations:  # they instruct a backend
                self._require(Opening.PARAMETERS)
            length = operation.duration
            if length is not None:
                length = read_duration(length, operation.unit, self.symbols)
            return [enclosed("box", length, bodies(True), idle=qubits)]
        values, symbol, _ = operation.params
        if not isinstance(values, range):
            if not all(isinstance(value, Integral) for value in values):
                raise NoCounterpartError
            values = tuple(map(int, values))
        outer = self.symbols.meanings.get(symbol)
        if symbol is None:
            counter = of_variable(self.symbols.new_variable("turn", INT, "loop"))
        else:
            counter = self.symbols.declare(symbol, "loop", INT)
        with self.repeating(trip_count(enclosed("for", counter, [], values))):
            loop = enclosed("for", counter, bodies(True), values)
        self.symbols.meanings.pop(symbol, None)
        if outer is not None:
            self.symbols.meanings[symbol] = outer
        return [loop]

    def _standard(self, operation: Any) -> GatesAndPhase:
        """One of Qiskit's standard gates, on the qubits 0, 1, ..."""
        if any(map(is_unbound, operation.params)):
            self._require(Opening.PARAMETERS)
            return self._expanded(operation)
        key = (operation.name, *map(float, operation.params))
        if not all(map(math.isfinite, key[1:])):
            raise InputError(f"'{operation.name}' has an angle that is not finite")
        if key not in self._standard_bodies:
            self._standard_bodies[key] = self._expanded(operation)
        return self._standard_bodies[key]

    def _expanded(self, operation: Any) -> GatesAndPhase:
        name = operation.name
        if name in _ROTATIONS:
            angles = [read_angle(param, self.symbols) for param in operation.params]
            return rotation_gates(_ROTATIONS[name], angles)
        if name in _SEQUENCES:
            return [Gate(step, (0,)) for step in _SEQUENCES[name]], 0.0
        definition = with_reduced_angles(operation).definition
        return self.circuit(definition, range(operation.num_qubits), ())

    def _called(self, operation: Any, qubits: tuple[int, ...], least: int) -> GatesAndPhase:
        if id(operation) not in self._calls:
            before, self.losses = self.losses, _Losses()
            gates, phase = self._defined(operation, qubits, ())
            if gates_run(gates) < least or not is_callable(gates):
                self.losses = before.plus(self.losses)
                return gates, phase
            call = call_of(operation.name, gates, qubits)
            self._calls[id(operation)] = operation, call, phase, self.losses
            self.losses = before
        _, call, phase, losses = self._calls[id(operation)]  # it is held, so its id stays its own
        self.losses = self.losses.plus(losses)
        return [call._replace(qubits=qubits)], phase

    def _defined(
        self, operation: Any, qubits: tuple[int, ...], bits: tuple[int, ...]
    ) -> GatesAndPhase:
        """Any other operation. Its meaning is its matrix or its definition, whatever its name."""
        params = getattr(operation, "params", [])
        if any(map(is_unbound, params)):
            self._require(Opening.PARAMETERS)
        is_constructed = is_modified(operation) or type(operation) in ARITHMETIC
        are_angles = all(isinstance(p, int | float | ParameterExpression) for p in params)
        if holds_matrix(operation) or not (are_angles or is_constructed):
            self._require(Opening.EVERYTHING)
        if is_constructed or has_matrix(operation):
            if not is_constructed and definition_of(operation, synthesize=False) is None:
                self._require(Opening.EVERYTHING)
            try:
                return self._unitary(operation, qubits)
            except NoCounterpartError:
                if has_matrix(operation):
                    raise
        definition = definition_of(operation, self.opening is Opening.EVERYTHING)
        if definition is None:
            return [self._declared(operation, qubits, bits)], 0.0
        if is_unbound(definition.global_phase) or definition.has_control_flow_op():
            self._require(Opening.PARAMETERS)
        body = self.circuit(definition, qubits, bits)
        if operation.name in DEFINED_IN_FILES and _is_standard(operation, body[0]):
            return [Gate(operation.name, qubits)], 0.0
        return body

    def _unitary(self, operation: Any, qubits: tuple[int, ...]) -> GatesAndPhase:
        """A gate under modifiers, or one whose definition must be checked."""
        known = self._unitaries.get(id(operation))
        if known is None:
            reader = UnitaryReader(self.symbols, self._may_approximate)
            gate = reader.read(operation)
            if gate.error > SYNTHESIS_ERROR:
                self._require(Opening.EVERYTHING)
            losses = _Losses(2 * gate.error, tuple(reader.unbounded_errors))
            known = operation, Lowering().body(gate), losses
            if not symbols_of(operation):  # the operation is held, so its id stays its own
                self._unitaries[id(operation)] = known
        _, body, losses = known
        self.losses = self.losses.plus(losses)
        return list(body.moved(qubits)), body.phase

    def _declared(self, operation: Any, qubits: tuple[int, ...], bits: tuple[int, ...]) -> Gate:
        """An operation with no definition, as OpenQASM's `opaque` gate of that name."""
        is_bare = type(operation).__name__ == "Gate"  # a subclass may mean more than its name
        self._require(Opening.PARAMETERS if is_bare else Opening.EVERYTHING)
        params = getattr(operation, "params", [])
        if bits or not all(isinstance(p, int | float | ParameterExpression) for p in params):
            raise NoCounterpartError
        angles = tuple([read_angle(param, self.symbols) for param in params])
        return Gate("opaque", qubits, angles, payload=operation.name)


def _added_number(value: Expression) -> float:
    """The sum of a sum's constant terms."""
    if value.is_constant:
        return float(value.detail)
    signs = {"+": (1, 1), "-": (1, -1), "neg": (-1,)}.get(value.operator, ())
    return sum(
        sign * _added_number(term) for sign, term in zip(signs, value.operands, strict=False)
    )


def with_phase(gates: list[Gate], phase: float) -> list[Gate]:
    phase %= math.tau
    return [Gate("gphase", (), (phase,)), *gates] if phase else gates


def _is_standard(operation: Any, body: list[Gate]) -> bool:
    """Whether a user's own definition of a well-known gate really is that gate."""
    from qiskit.quantum_info import Operator

    known = STANDARD_GATES[operation.name]
    if known.num_qubits != operation.num_qubits or len(body) > 100:
        return False
    return not any(gate.is_fence for gate in body) and Operator(operation) == Operator(known)
