"""Turns a circuit back into a Qiskit circuit."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from qiskit.circuit import (
    Barrier,
    CircuitError,
    CircuitInstruction,
    ClassicalRegister,
    Delay,
    Parameter,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.classical import expr

from alphatq.circuits.arithmetic import is_flag
from alphatq.circuits.calls import LONGEST_WRITTEN_OUT, inlined_size, routines_in
from alphatq.circuits.circuit import Circuit, Control, Gate, Routine, Store
from alphatq.circuits.control import expressions_of, walk
from alphatq.circuits.expressions import Expression, Variable, as_expression
from alphatq.circuits.gate_table import JUMPS
from alphatq.circuits.loops import with_calls_inlined
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.circuits.runs import condition_runs
from alphatq.errors import InputError
from alphatq.formats.qiskit.definitions import STANDARD_GATES
from alphatq.formats.qiskit.formula_reader import Symbol, symbols_of
from alphatq.formats.qiskit.formula_writer import (
    FormulaWriter,
    bounds,
    cannot_hold,
    qiskit_type,
    whole_samples,
    width_for,
)
from alphatq.formats.qiskit.operations import unread_operation
from alphatq.formats.qiskit.reader import origins

_MODERN_NAMES = {"u1": "p", "u3": "u"}
_LONGEST_INLINED = 5_000_000


def _symbols(circuit: Circuit, like: QuantumCircuit | None) -> dict[str, Symbol]:
    """A symbol for each variable: the one that it came from, if any.

    Otherwise an input or a loop's counter is a Parameter, unless a classical expression needs it.
    """
    if not circuit.variables:
        return {}
    symbols = {} if like is None else origins(like)
    classical: set[Variable] = set()
    for gate in walk(circuit.gates):
        if gate.foreign:
            names = [as_expression(leaf).detail.name for leaf in gate.params]
            symbols.update(zip(names, symbols_of(unread_operation(gate)), strict=True))
        elif gate.name in ("store", "delay", "if", "while", "switch", "box"):
            classical.update(*(value.variables() for value in expressions_of(gate)))
    for variable in circuit.variables:
        name, type, role, _ = variable
        if name in symbols or role == "extern":
            continue
        if type.kind == "stretch":
            symbols[name] = expr.Stretch.new(name)
        elif role in ("input", "loop") and variable not in classical:
            symbols[name] = Parameter(name)
        else:
            symbols[name] = expr.Var.new(name, qiskit_type(type))
    return symbols


def _declare(
    result: QuantumCircuit, variables: Iterable[Variable], symbols: dict[str, Any]
) -> None:
    """Declares at the top what the circuit lacks, which includes the variables of inner scopes."""
    for variable in variables:
        symbol = symbols.get(variable.name)
        if not isinstance(symbol, expr.Expr) or variable.role == "loop":
            continue
        if symbol.name != variable.name:  # two scopes had the same name
            renamed = expr.Stretch.new if isinstance(symbol, expr.Stretch) else expr.Var.new
            details = () if isinstance(symbol, expr.Stretch) else (symbol.type,)
            symbols[variable.name] = symbol = renamed(variable.name, *details)
        if result.has_identifier(symbol):
            continue
        if isinstance(symbol, expr.Stretch):
            result.add_stretch(symbol)
        elif variable.role == "input":
            result.add_input(symbol)
        else:
            result.add_uninitialized_var(symbol)


class _Builder:
    """Appends gates through Qiskit's builder interface, which works out what each block needs."""

    def __init__(
        self,
        result: QuantumCircuit,
        symbols: dict[str, Symbol],
        routines: dict[Routine, QiskitGate],
    ) -> None:
        self._routines = routines
        self.result, self.qubits, self.bits = result, list(result.qubits), list(result.clbits)
        number = {bit: i for i, bit in enumerate(self.bits)}
        registers = {tuple([number[bit] for bit in creg]): creg for creg in result.cregs}
        self.formulas = FormulaWriter(self.bits, registers, symbols)

    def add(self, gates: Sequence[Gate], nested: bool = True) -> None:
        for condition, run in condition_runs(gates):
            if condition is None:
                for gate in run:
                    self._gate(gate, nested)
                continue
            with self.result.if_test(self.formulas.condition(condition)):
                for gate in run:
                    self._gate(gate, True)

    def _gate(self, gate: Gate, nested: bool) -> None:
        result, on = self.result, [self.qubits[q] for q in gate.qubits]
        if isinstance(gate.payload, Control):
            self._control_flow(gate.name, gate.payload, on)
        elif isinstance(gate.payload, Store):
            self._store(*gate.payload)
        elif gate.name == "gphase":
            result.global_phase += self.formulas.angle(gate.params[0])
        elif gate.name == "delay":
            if len(on) > 1:  # OpenQASM starts them together
                result.barrier(on)
            for qubit in on:
                result.append(Delay(*self._duration(as_expression(gate.params[0]))), [qubit])
        elif gate.name in JUMPS:
            (result.break_loop if gate.name == "break" else result.continue_loop)()
        elif gate.name == "pragma":
            return  # it is addressed to another compiler
        elif nested or gate.name == "opaque":
            result.append(self._operation(gate), on, [self.bits[b] for b in gate.bits], copy=False)
        else:  # several times as fast, but blind to the builder's scopes
            into = [self.bits[b] for b in gate.bits]
            result._append(CircuitInstruction(self._operation(gate), on, into))

    def _operation(self, gate: Gate) -> Any:
        if gate.name == "barrier":
            return Barrier(len(gate.qubits))
        if gate.name == "call":
            return self._routines[gate.routine]
        if gate.foreign:
            return unread_operation(gate)
        params = [self.formulas.angle(param) for param in gate.params]
        if gate.name == "opaque":
            return QiskitGate(gate.text, len(gate.qubits), params)
        known = STANDARD_GATES[_MODERN_NAMES.get(gate.name, gate.name)]
        return known.base_class(*params) if params else known

    def _duration(self, value: Expression) -> tuple[Any, str | None]:
        if value.operator == "duration":
            return whole_samples(*value.detail), value.detail[1]
        return self.formulas.real(value), None

    def _store(self, target: Expression | None, value: Expression) -> None:
        if target is None:
            raise cannot_hold("a call of an extern")
        formulas = self.formulas
        stored = formulas.of_type(value, target.type)
        whole = target.operator != "bits" or is_flag(target.type)
        if whole or target.detail in formulas.registers:
            self.result.store(formulas.of_type(target, target.type), stored)
            return
        if not value.bits().isdisjoint(target.detail[:-1]):
            raise cannot_hold("an assignment to a part of a register that reads that part")
        for i, bit in enumerate(target.detail):
            self.result.store(self.bits[bit], expr.index(stored, i))

    def _control_flow(self, name: str, control: Control, qubits: list[Any]) -> None:
        result, (subject, bodies, values) = self.result, control
        if name == "box":
            duration, unit = (None, None) if subject is None else self._duration(subject)
            with result.box(duration=duration, unit=unit):
                result.noop(*qubits)
                self.add(bodies[0])
            return
        assert subject is not None
        if name == "if":
            with result.if_test(self.formulas.test(subject)) as otherwise:
                self.add(bodies[0])
            if bodies[1]:
                with otherwise:
                    self.add(bodies[1])
        elif name == "while":
            with result.while_loop(self.formulas.test(subject)):
                self.add(bodies[0])
        elif name == "for":
            self._for_loop(subject.detail, values, bodies[0])
        else:
            self._switch(subject, values, bodies)

    def _for_loop(self, counter: Variable, values: Sequence[int], body: Sequence[Gate]) -> None:
        symbol: Symbol | None = self.formulas.symbols[counter.name]
        if isinstance(symbol, expr.Var) and values:
            ends = (values[0], values[-1]) if isinstance(values, range) else values
            if min(ends) < 0:
                values = [value % (1 << symbol.type.width) for value in values]
        used = (value.variables() for gate in walk(body) for value in expressions_of(gate))
        if isinstance(symbol, Parameter) and not any(counter in each for each in used):
            symbol = None
        with self.result.for_loop(values, symbol):
            self.add(body)

    def _switch(
        self, subject: Expression, cases: Sequence[Any], bodies: Sequence[Sequence[Gate]]
    ) -> None:
        low, high = bounds(subject)
        formulas, width = self.formulas, width_for((low, high))
        target = formulas.boolean(subject) if is_flag(subject.type) else formulas.whole(subject)
        if isinstance(target, expr.Var) and not target.standalone:
            target = target.var
        with self.result.switch(target) as case:
            for values, body in zip(cases, bodies, strict=True):
                labels = [value % (1 << width) for value in values if low <= value <= high]
                if labels or not values:
                    with case(*labels or [case.DEFAULT]):
                        self.add(body)


def _add_register(circuit: QuantumCircuit, register: Any) -> None:
    """Qiskit warns that a layout does not cover a new register. Ours follow the device's qubits."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        circuit.add_register(register)


def _with_calls_that_qiskit_holds(circuit: Circuit) -> Circuit:
    """Its simulators run no definition, and its transpiler fails on one with control flow."""
    if not (routines := routines_in(circuit.gates)):
        return circuit
    size = inlined_size(circuit.gates)
    if size > LONGEST_WRITTEN_OUT and all(each.is_unitary for each in routines):
        return circuit
    if size > _LONGEST_INLINED:
        raise InputError(
            f"Qiskit cannot hold a routine that measures or loops, and the result has {size:,} "
            "gates with them written out: 'alphatq optimize' can write it as OpenQASM 3"
        )
    return with_calls_inlined(circuit)


def _definitions(circuit: Circuit) -> dict[Routine, QiskitGate]:
    gates: dict[Routine, QiskitGate] = {}
    for routine in reversed(routines_in(circuit.gates)):
        body = decompose_multi_controlled(routine.circuit)
        definition = QuantumCircuit(body.num_qubits)
        _Builder(definition, {}, gates).add(body.gates, nested=False)
        gates[routine] = QiskitGate(f"opt_{routine.name}_{len(gates)}", body.num_qubits, [])
        gates[routine].definition = definition
    return gates


def to_qiskit(circuit: Circuit, like: QuantumCircuit | None = None) -> QuantumCircuit:
    """With `like`, the circuit that this one came from, it has that one's very bits and layout.

    Raises InputError for what Qiskit cannot hold.
    """
    circuit = decompose_multi_controlled(_with_calls_that_qiskit_holds(circuit))
    result = QuantumCircuit() if like is None else like.copy_empty_like()
    kinds = (
        (circuit.qregs, QuantumRegister, result.num_qubits),
        (circuit.cregs, ClassicalRegister, result.num_clbits),
    )
    for registers, kind, known in kinds:
        start = 0
        for name, size in registers:
            if start >= known:
                _add_register(result, kind(size, name))
            start += size
    result.global_phase = circuit.phase
    symbols = _symbols(circuit, like)
    try:
        _declare(result, circuit.variables, symbols)
        _Builder(result, symbols, _definitions(circuit)).add(circuit.gates, nested=False)
    except CircuitError as error:
        raise cannot_hold(f"this ({error.message})") from None
    return result
