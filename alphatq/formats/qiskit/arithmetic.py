"""Qiskit's arithmetic gates as reversible logic. Several of its own definitions are rotations."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from qiskit.circuit import library

from alphatq.circuits.unitaries import Unitary, basic, in_turn, product
from alphatq.formats.qiskit import integer_gates


def _comparator(gate: Any) -> Unitary:
    n = gate.num_qubits - 1
    at_least = integer_gates.comparator(n, math.ceil(gate.value))
    return at_least if gate.geq else in_turn(at_least, product(n + 1, [basic("x").on(n)]))


def _polynomial(n: int, width: int, terms: Mapping[tuple[int, ...], Any]) -> Unitary | None:
    """The adder of a polynomial's value, or None unless every coefficient is a whole number."""
    if not all(isinstance(value, Real) and value % 1 == 0 for value in terms.values()):
        return None
    whole = {bits: int(value) for bits, value in terms.items()}
    return integer_gates.polynomial_adder(int(n), int(width), whole)


def _weighted_sum(gate: Any) -> Unitary | None:
    if len(gate.params) > gate.num_state_qubits:
        return None
    terms: dict[tuple[int, ...], Any] = {(i,): weight for i, weight in enumerate(gate.params)}
    return _polynomial(gate.num_state_qubits, gate.num_sum_qubits, terms)


def _quadratic_form(gate: Any) -> Unitary | None:
    terms: dict[tuple[int, ...], Any] = defaultdict(int, {(): gate.offset})
    for i, value in enumerate(gate.linear):
        terms[i,] += value
    for i, row in enumerate(gate.quadratic):
        for j, value in enumerate(row):
            terms[tuple(sorted({i, j}))] += value
    return _polynomial(gate.num_input_qubits, gate.num_result_qubits, terms)


ARITHMETIC: dict[type, Callable[[Any], Unitary | None]] = {
    library.HalfAdderGate: lambda gate: integer_gates.half_adder(gate.num_state_qubits),
    library.FullAdderGate: lambda gate: integer_gates.full_adder(gate.num_state_qubits),
    library.ModularAdderGate: lambda gate: integer_gates.modular_adder(gate.num_state_qubits),
    library.MultiplierGate: lambda gate: integer_gates.multiplier(
        gate.num_state_qubits, gate.num_result_qubits
    ),
    library.IntegerComparatorGate: _comparator,
    library.WeightedSumGate: _weighted_sum,
    library.QuadraticFormGate: _quadratic_form,
}
"""By the gate's exact class, since a subclass may mean something else."""
