"""Reads Cirq's operations. What is not one of our gates is decomposed by Cirq."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import cirq
import numpy as np

from alphatq.circuits.builders import flip, sign
from alphatq.circuits.circuit import Circuit, Gate, Register
from alphatq.circuits.control import condition_of, tests_of
from alphatq.circuits.grid import offsets_from_the_grid, rotation_gates, with_offsets
from alphatq.circuits.limits import LIMITS, past_limit
from alphatq.errors import InputError
from alphatq.formats.cirq.wires import WireDraft

_FLIPS = cirq.XPowGate, cirq.CXPowGate, cirq.CCXPowGate
_SIGNS = cirq.ZPowGate, cirq.CZPowGate, cirq.CCZPowGate
_WIDEST_MATRIX = 3


def _and_in(operation: Any) -> Any:
    """Qualtran's `And`, if that is what the operation is."""
    bloq = getattr(operation.gate, "bloq", operation.gate)
    is_and = type(bloq).__name__ == "And" and type(bloq).__module__.startswith("qualtran.")
    return bloq if is_and else None


def _as_logic(gate: Any, wires: Sequence[int]) -> list[Gate] | None:
    """X, Z and swap, with any number of controls of either sign."""
    states: Sequence[int] = ()
    if isinstance(gate, cirq.ControlledGate):
        choices = list(gate.control_values.expand())
        if len(choices) != 1:
            return None
        states, gate = choices[0], gate.sub_gate
    is_whole = getattr(gate, "exponent", 0) % 2 == 1 and not getattr(gate, "global_shift", 0)
    if is_whole and isinstance(gate, _FLIPS):
        middle = [flip(wires[:-1], wires[-1])]
    elif is_whole and isinstance(gate, _SIGNS):
        middle = [sign(wires)]
    elif is_whole and isinstance(gate, cirq.SwapPowGate) and not states:
        middle = [Gate("swap", tuple(wires))]
    elif isinstance(gate, cirq.CSwapGate) or (is_whole and isinstance(gate, cirq.SwapPowGate)):
        copy = flip(wires[-1:], wires[-2])
        middle = [copy, flip(wires[:-1], wires[-1]), copy]
    else:
        return None
    around = [flip([], q) for q, state in zip(wires, states, strict=False) if not state]
    return [*around, *middle, *around]


def _on_one_qubit(gate: Any) -> tuple[list[Gate], float] | None:
    """The gates on qubit 0, and the global phase."""
    if isinstance(gate, cirq.HPowGate) and gate.exponent == 1:
        return [Gate("h", (0,))], math.pi * gate.global_shift
    if isinstance(gate, cirq.YPowGate) and gate.exponent == 1 and not gate.global_shift:
        return [Gate("y", (0,))], 0.0
    for kind, name in ((cirq.ZPowGate, "u1"), (cirq.XPowGate, "rx"), (cirq.YPowGate, "ry")):
        if isinstance(gate, kind):
            gates, phase = rotation_gates(name, [angle := math.pi * float(gate.exponent)])
            return gates, phase + angle * (gate.global_shift + (0.0 if name == "u1" else 0.5))
    return None


def _of_matrix(matrix: np.ndarray) -> tuple[list[Gate], float]:
    from qiskit import QuantumCircuit

    from alphatq.formats.qiskit import from_qiskit

    held = QuantumCircuit(len(matrix).bit_length() - 1)
    held.unitary(matrix, held.qubits[::-1])  # Cirq's first qubit is the most significant
    read = from_qiskit(held, "<Cirq>")
    return read.gates, read.phase


class CirqReader:
    def __init__(self, draft: WireDraft, wires: dict[Any, int]) -> None:
        self._draft, self._wires = draft, wires
        self._context = cirq.DecompositionContext(_Allocator(draft, wires))
        self._keys: dict[str, range] = {}
        self.declared_zeros: set[int] = set()
        """The wires whose first gate is an AND onto them."""
        self._touched: set[int] = set()

    def read(
        self, operations: Iterable[Any], tests: Sequence[tuple[int, int]] = (), depth: int = 0
    ) -> None:
        if depth > LIMITS["levels of nesting"]:
            raise InputError(past_limit("levels of nesting"))
        for operation in operations:
            self._operation(operation.untagged, tests, depth)

    def _tests(self, condition: Any) -> list[tuple[int, int]]:
        is_plain = isinstance(condition, cirq.KeyCondition) and condition.index == -1
        bits = self._keys.get(str(condition.key), ()) if is_plain else ()
        if len(bits) != 1:
            cause = "only the latest outcome of one qubit's measurement can be read as a condition"
            raise InputError(f"Cirq's condition '{condition}': {cause}")
        return [(bits[0], 1)]

    def _measurement(self, operation: Any, wires: Sequence[int]) -> Iterator[Gate]:
        key, gate = cirq.measurement_key_name(operation), operation.gate
        if gate.confusion_map:
            raise InputError(f"Cirq's measurement '{key}' has a confusion map")
        # Cirq keeps every outcome of a key, so each gets bits of its own.
        name = f"{key}_{len(self._draft.cregs)}" if key in self._keys else key
        self._keys[key] = bits = self._draft.new_bits(name, len(wires))
        for wire, bit, is_inverted in zip(wires, bits, gate.full_invert_mask(), strict=True):
            around = [flip([], wire)] if is_inverted else []
            yield from (*around, Gate("measure", (wire,), bits=(bit,)), *around)

    def _gates(self, operation: Any, wires: Sequence[int]) -> tuple[list[Gate], float] | None:
        gate = operation.gate
        if isinstance(gate, cirq.MeasurementGate):
            return list(self._measurement(operation, wires)), 0.0
        if isinstance(gate, cirq.ResetChannel):
            return [Gate("reset", tuple(wires))], 0.0
        if isinstance(gate, cirq.IdentityGate):
            return [], 0.0
        if isinstance(gate, cirq.GlobalPhaseGate):
            return [], float(np.angle(complex(gate.coefficient)))
        if (logic := _as_logic(gate, wires)) is not None:
            return logic, 0.0
        found = _on_one_qubit(gate)
        return found and ([each.on(wires) for each in found[0]], found[1])

    def _parts(self, operation: Any) -> Iterable[Any] | None:
        return cirq.decompose_once(operation, None, flatten=False, context=self._context)

    def _add(self, gates: Iterable[Gate], phase: float, tests: Sequence[tuple[int, int]]) -> None:
        for gate in gates:
            own = tests_of(gate.condition) if gate.condition else []
            self._draft.add(
                gate._replace(condition=condition_of({*tests, *own})) if tests else gate
            )
            self._touched.update(gate.qubits)
        self._draft.phase += 0.0 if tests else phase

    def _operation(self, operation: Any, tests: Sequence[tuple[int, int]], depth: int) -> None:
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            own = [test for each in operation.classical_controls for test in self._tests(each)]
            self.read([operation.without_classical_controls()], [*tests, *own], depth + 1)
            return
        if operation.gate is not None and cirq.is_parameterized(operation):
            raise InputError(f"Cirq's operation '{operation}' has a symbol: resolve it first")
        wires = [self._wires[qubit] for qubit in operation.qubits]
        if (bloq := _and_in(operation)) is not None and not tests:
            if not bloq.uncompute and wires[2] not in self._touched:
                self.declared_zeros.add(wires[2])
            self._touched.update(wires)
            self._draft.add_and(wires, (bloq.cv1, bloq.cv2), bloq.uncompute)
        elif (found := self._gates(operation, wires)) is not None:
            self._add(*found, tests)
        elif (parts := self._parts(operation)) is not None:
            self.read(cirq.flatten_to_ops(parts), tests, depth + 1)
        elif len(wires) <= _WIDEST_MATRIX and cirq.has_unitary(operation):
            gates, phase = _of_matrix(cirq.unitary(operation))
            self._add((gate.on(wires) for gate in gates), phase, tests)
        else:
            raise InputError(f"Cirq's operation '{operation}' is no unitary with a decomposition")


class _Allocator(cirq.QubitManager):
    """Hands Cirq's decompositions their ancillas. One that is only borrowed is clean as well."""

    def __init__(self, draft: WireDraft, wires: dict[Any, int]) -> None:
        self._draft, self._wires = draft, wires

    def qalloc(self, n: int, dim: int = 2) -> list[Any]:
        wires = [self._draft.allocate() for _ in range(n)]
        qubits = [cirq.ops.CleanQubit(wire, prefix="alphatq") for wire in wires]
        self._wires.update(zip(qubits, wires, strict=True))
        return qubits

    def qborrow(self, n: int, dim: int = 2) -> list[Any]:
        return self.qalloc(n)

    def qfree(self, qubits: Iterable[Any]) -> None:
        """A decomposition may free a qubit before its gates are read, so none is used again."""


def _register_of(qubit: Any) -> str:
    if isinstance(qubit, cirq.ops.CleanQubit):
        return "clean"
    name = qubit.name if isinstance(qubit, cirq.NamedQubit) else ""
    return name.partition("[")[0].rstrip("0123456789") or "q"


def _registers(qubits: Sequence[Any]) -> Iterator[Register]:
    seen: dict[str, int] = defaultdict(int)
    for name, members in groupby(qubits, _register_of):
        yield Register(name + "_" * seen[name], len(list(members)))
        seen[name] += 1


def read_cirq_circuit(circuit: Any) -> Circuit:
    """Its qubits are in Cirq's sorted order, but that the clean ancillas come last."""
    qubits = sorted(circuit.all_qubits(), key=lambda q: (isinstance(q, cirq.ops.CleanQubit), q))
    if any(qubit.dimension != 2 for qubit in qubits):
        raise InputError("Cirq's circuit has a qudit that is no qubit")
    draft = WireDraft(len(qubits))
    reader = CirqReader(draft, {qubit: wire for wire, qubit in enumerate(qubits)})
    with offsets_from_the_grid() as offsets:
        reader.read(circuit.all_operations())
    clean = {wire for wire, qubit in enumerate(qubits) if isinstance(qubit, cirq.ops.CleanQubit)}
    zeros = clean | {wire for wire in reader.declared_zeros if wire < len(qubits)}
    return with_offsets(draft.circuit(list(_registers(qubits)), zeros, {}), offsets)
