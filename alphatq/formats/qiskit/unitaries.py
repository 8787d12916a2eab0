"""Reads a Qiskit operation as a gate to which our own modifiers apply.

An operation means what `Operator` makes of it. So a definition is checked against the operation's
matrix, and our own construction against the operation's definition, wherever they are small.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ControlledGate,
    ControlModifier,
    InverseModifier,
    PowerModifier,
    QuantumCircuit,
)
from qiskit.circuit.library import MCMTGate, PauliEvolutionGate, UnitaryGate

from alphatq.circuits.expressions import Angle, Expression, reduced
from alphatq.circuits.faults import ProgramError, SizeError, check_size
from alphatq.circuits.gate_table import GATES
from alphatq.circuits.lowering import Lowering
from alphatq.circuits.matrices import matrix_of_body
from alphatq.circuits.unitaries import (
    Unitary,
    basic,
    conjugated,
    controlled,
    in_turn,
    product,
    repeated,
)
from alphatq.formats import matrices
from alphatq.formats.matrices import SYNTHESIS_ERROR
from alphatq.formats.powers import power
from alphatq.formats.qiskit.arithmetic import ARITHMETIC
from alphatq.formats.qiskit.definitions import (
    STANDARD_GATES,
    definition_of,
    evolved,
    has_matrix,
    holds_matrix,
    matrix_of_operation,
    syntheses_of,
)
from alphatq.formats.qiskit.evolution import formula_in_words, has_exact_formula
from alphatq.formats.qiskit.formula_reader import (
    NoCounterpartError,
    Symbols,
    is_unbound,
    read_angle,
    symbols_of,
)
from alphatq.formats.qiskit.uncomputation import with_frames

MOST_MULTIPLIED, MOST_SIMULATED = 7, 8
"""The qubits of an operation that is checked against its matrix, and on one random state."""
_ROUNDING = 1e-12
"""In a state of norm 1."""
_NEARLY_UNITARY = 1e-6
"""Qiskit takes a matrix that is unitary to about eight digits."""
_UNCHECKED_MATRIX = (
    f"A matrix on more than {MOST_MULTIPLIED} qubits is taken to be Qiskit's synthesis of it, "
    "which was not checked. That error is in no bound."
)

_STANDARD_NAMES = {gate.base_class: name for name, gate in STANDARD_GATES.items()}
_BASIC = {name: name for name, gate in GATES.items() if gate.base == name}
_BASIC |= {"p": "u1", "u": "u3", "global_phase": "gphase"}
_ROOTS_OF_X = {"sx": "s", "sxdg": "sdg"}


def _standard_name(operation: Any) -> str | None:
    return _STANDARD_NAMES.get(getattr(operation, "base_class", None))


def is_modified(operation: Any) -> bool:
    """Whether the operation is another one under controls, inverses or powers."""
    if isinstance(operation, ControlledGate):
        return operation.base_class.__module__.startswith("qiskit.")
    return isinstance(operation, AnnotatedOperation)


def _states(controls: Any) -> list[int]:
    return [controls.ctrl_state >> i & 1 for i in range(controls.num_ctrl_qubits)]


def _on_each_target(gate: Unitary, name: str | None, targets: int) -> Unitary:
    """One X stands for them all if CNOTs spread it, and one Z if they gather the parity."""
    cx = controlled(basic("x"))
    if name not in ("x", "z"):
        return product(targets, [gate.on(q) for q in range(targets)])
    fan = [cx.on(0, q) if name == "x" else cx.on(q, 0) for q in range(1, targets)]
    return conjugated(product(targets, fan), product(targets, [gate.on(0)]))


def _agrees(gate: Unitary, operation: Any) -> bool:
    """False if one random state shows that the gate is not the operation."""
    if gate.qubits > MOST_SIMULATED or symbols_of(operation):
        return True
    rng = np.random.default_rng(0)
    state = rng.normal(size=2**gate.qubits) + 1j * rng.normal(size=2**gate.qubits)
    state /= np.linalg.norm(state)
    if (wanted := evolved(state, operation)) is None:
        return True
    found = matrix_of_body(Lowering().body(gate), gate.qubits, state)
    return found is not None and bool(np.linalg.norm(found.ravel() - wanted) <= _ROUNDING)


class UnitaryReader:
    """Reads gates. Raises NoCounterpartError for what is no gate, or cannot be read faithfully."""

    def __init__(self, symbols: Symbols, may_approximate: bool) -> None:
        self._symbols, self._may_approximate = symbols, may_approximate
        self.unbounded_errors: list[str] = []
        """A sentence for each definition that was read though it may be far from its operation."""
        self._known: dict[int, tuple[Any, Unitary]] = {}
        self._depth = 0

    def read(self, operation: Any) -> Unitary:
        if id(operation) not in self._known:  # the operation is held, so its id stays its own
            self._depth += 1
            try:
                check_size("levels of nesting", self._depth)
                self._known[id(operation)] = operation, self._read(operation)
            except SizeError:
                raise
            except ProgramError:
                raise NoCounterpartError from None
            finally:
                self._depth -= 1
        return self._known[id(operation)][1]

    def _read(self, operation: Any) -> Unitary:
        if isinstance(operation, AnnotatedOperation):
            return self._annotated(operation)
        if isinstance(operation, Barrier):
            return basic("barrier", qubits=operation.num_qubits)
        name = _standard_name(operation)
        if name in _BASIC:
            return basic(_BASIC[name], *self._angles(operation.params), qubits=operation.num_qubits)
        if name in _ROOTS_OF_X:
            return conjugated(basic("h"), basic(_ROOTS_OF_X[name]))
        if name == "id":
            return product(1, [])
        if gate := self._constructed(operation):
            return gate
        if has_matrix(operation) and name is None:
            return self._checked(operation)
        return self._defined(operation)

    def _angles(self, params: Any) -> list[Angle]:
        angles = [read_angle(param, self._symbols) for param in params]
        if not all(isinstance(angle, Expression) or np.isfinite(angle) for angle in angles):
            raise ArithmeticError("an angle is not finite")
        return angles

    def _annotated(self, operation: AnnotatedOperation) -> Unitary:
        """Inverses and powers commute with controls, so they are taken, and checked, first."""
        others = [m for m in operation.modifiers if not isinstance(m, ControlModifier)]
        unbounded_errors, gate = len(self.unbounded_errors), self.read(operation.base_op)
        has_root = False
        for modifier in others:
            if isinstance(modifier, InverseModifier):
                gate = repeated(gate, -1)
            elif isinstance(modifier, PowerModifier) and np.isfinite(float(modifier.power)):
                gate = power(gate, float(modifier.power))
                has_root |= modifier.power % 1 != 0
            else:
                raise NoCounterpartError
        if has_root and len(self.unbounded_errors) == unbounded_errors:
            gate = self._against_matrix(gate, AnnotatedOperation(operation.base_op, others))
        for modifier in operation.modifiers:
            if isinstance(modifier, ControlModifier):
                gate = controlled(gate, _states(modifier))
        return gate

    def _constructed(self, operation: Any) -> Unitary | None:
        """Our own construction of a controlled gate or of arithmetic, if it is the operation."""
        unbounded_errors, gate = len(self.unbounded_errors), None
        if type(operation) in ARITHMETIC:
            gate = ARITHMETIC[type(operation)](operation)
        elif is_modified(operation):
            with suppress(NoCounterpartError):
                gate = self._controlled(operation)
        # Only a bare `ControlledGate` is handed its definition. Each subclass works out its own.
        is_fixed = is_modified(operation) and type(operation) is not ControlledGate
        fits = gate is not None and gate.qubits == operation.num_qubits
        if gate and fits and (is_fixed or _agrees(gate, operation)):
            return gate
        del self.unbounded_errors[unbounded_errors:]
        return None

    def _controlled(self, operation: ControlledGate) -> Unitary:
        base, name = operation.base_gate, _standard_name(operation.base_gate)
        if name == "u" and len(operation.params) == 4:  # `cu` has a phase that its base lacks
            *angles, phase = self._angles(operation.params)
            gate: Unitary = in_turn(basic("gphase", phase), basic("u3", *angles))
        elif name is None and symbols_of(operation):
            raise NoCounterpartError  # assigning parameters leaves the base's definition as it was
        else:
            gate = self.read(base)
        if isinstance(operation, MCMTGate):
            gate = _on_each_target(gate, name, operation.num_target_qubits)
        return controlled(gate, _states(operation))

    def _circuit(self, circuit: QuantumCircuit) -> Unitary:
        wire = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        parts = [
            self.read(item.operation).on(*(wire[q] for q in item.qubits)) for item in circuit.data
        ]
        if is_unbound(circuit.global_phase) or circuit.global_phase:
            parts.append(basic("gphase", *self._angles([circuit.global_phase])).on())
        return with_frames(circuit.num_qubits, parts)

    def _defined(self, operation: Any) -> Unitary:
        if operation.num_clbits:
            raise NoCounterpartError
        definition = definition_of(with_reduced_angles(operation), synthesize=True)
        if definition is None or not set(definition.parameters) <= set(symbols_of(operation)):
            raise NoCounterpartError
        return self._circuit(definition)

    def _checked(self, operation: Any) -> Unitary:
        """An operation that has a matrix of its own."""
        approximation = None
        if isinstance(operation, PauliEvolutionGate) and not has_exact_formula(operation):
            approximation = formula_in_words(operation)
        elif holds_matrix(operation) and operation.num_qubits > MOST_MULTIPLIED:
            approximation = _UNCHECKED_MATRIX
        if approximation is None or not self._may_approximate:
            gate = None
            if approximation is None and not isinstance(operation, UnitaryGate):
                with suppress(NoCounterpartError):
                    gate = self._defined(operation)
            return self._against_matrix(gate, operation)
        gate = self._defined(operation)
        matrix = _small_matrix(operation)
        measured = None if matrix is None else matrices.standing_for(gate, matrix)
        if measured and measured.error <= SYNTHESIS_ERROR:
            return measured
        self.unbounded_errors.append(approximation)
        return gate

    def _against_matrix(self, gate: Unitary | None, operation: Any) -> Unitary:
        """The gate if it has the operation's matrix, or else a synthesis of that matrix."""
        if (matrix := _small_matrix(operation)) is None:
            if gate is None:
                raise NoCounterpartError
            return gate
        if gate and (gate := matrices.standing_for(gate, matrix)).error <= SYNTHESIS_ERROR:
            return gate
        left, sizes, right = np.linalg.svd(matrix)
        if (skew := float(abs(sizes - 1).max())) > _NEARLY_UNITARY:
            raise NoCounterpartError
        nearest = left @ right if skew > matrices.NOISE else matrix
        for gate in self._syntheses(nearest):
            if gate.error <= SYNTHESIS_ERROR:
                return replace(gate, error=gate.error + skew)
        raise NoCounterpartError

    def _syntheses(self, matrix: np.ndarray) -> Iterator[Unitary]:
        """The cheapest first, each with its error."""
        for circuit in syntheses_of(matrix) if len(matrix) > 1 else ():
            yield matrices.standing_for(self._circuit(circuit), matrix)
        if len(matrix) <= 2**matrices.MOST_QUBITS:
            yield matrices.synthesized(matrix)


def _small_matrix(operation: Any) -> np.ndarray | None:
    if operation.num_qubits > MOST_MULTIPLIED or symbols_of(operation):
        return None
    matrix = matrix_of_operation(operation)
    if matrix is not None and not np.isfinite(matrix).all():
        raise ArithmeticError("its matrix is not finite")
    return matrix


def with_reduced_angles(operation: Any) -> Any:
    """A standard gate's definition adds to its angles, which large ones would not survive."""
    if _standard_name(operation) is None or not operation.params:
        return operation
    if getattr(operation, "ctrl_state", 1) == 0:  # its definition is the plain gate between X gates
        return operation
    angles = [param if is_unbound(param) else reduced(float(param)) for param in operation.params]
    return operation.base_class(*angles)
