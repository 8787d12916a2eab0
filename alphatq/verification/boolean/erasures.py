"""Compares two whole circuits by their traces. Either may be an oracle, or erase by measurement."""

import math
from collections import Counter
from collections.abc import Container, Sequence

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import FLIPS, SIGNS
from alphatq.circuits.lemmas import Parity
from alphatq.tensors import gf2
from alphatq.verification.boolean.monomials import MonomialGate, in_monomials
from alphatq.verification.boolean.products import ONE, ZERO, Products, total
from alphatq.verification.boolean.traces import (
    Trace,
    chosen_outputs,
    is_outcome,
    with_x_measurements,
)
from alphatq.verification.interface import Interface
from alphatq.verification.verdict import UnsupportedError, Verdict, Witness

_CONFLICTS = 100_000


def _apply_monomial(trace: Trace, gate: MonomialGate) -> None:
    before = [trace.value(q) for q in gate.qubits]

    def product(mask: int) -> Parity:
        factors = [before[i] for i in gf2.bits(mask)]
        return trace.products.all(factors) if all(factors) else ZERO

    for mask, eighths in gate.monomial.phases:
        trace.eighths[product(mask)] += eighths
    for q, value, masks in zip(gate.qubits, before, gate.monomial.flips, strict=True):
        trace.values[q] = value ^ total(map(product, masks))


def _traced(gates: Sequence[Gate], products: Products, zeros: Container[int]) -> Trace:
    trace = Trace(products, zeros)
    if len(gates) == 1 and gates[0].name == "oracle":
        return trace.follow(gates)
    for gate in in_monomials(list(filter(None, with_x_measurements(gates))), kept=FLIPS | SIGNS):
        if not isinstance(gate, MonomialGate):
            trace.apply(gate)
        elif gate.condition:
            raise UnsupportedError("they are not reversible logic")
        else:
            _apply_monomial(trace, gate)
    return trace


def _phase_digits(first: Trace, second: Trace) -> list[Parity]:
    """The three binary digits of the second's phase less the first's, in eighths of a turn."""
    terms = Counter(second.eighths)
    terms.subtract(first.eighths)
    terms[frozenset(first.sign ^ second.sign)] += 4
    digits, both = [ZERO] * 3, first.products.both
    for function, eighths in terms.items():
        carry = ZERO
        for k, digit in enumerate(digits):
            added = function if eighths >> k & 1 else ZERO
            digits[k] ^= added ^ carry
            if k < 2:  # the majority of the three
                carry ^= both(digit ^ carry, added ^ carry)
    return digits


def compare_traces(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    products, n = Products(), shared.qubits
    zeros = shared.zeros.union(range(n, qubits))
    ours, theirs = (_traced(gates, products, zeros) for gates in (first, second))
    if ours.residues or any(bit < shared.bits for bit in theirs.residues):
        raise UnsupportedError("a measurement is no erasure")
    if theirs.allowances and first != second:
        raise UnsupportedError("only the first of two tables may leave outputs unspecified")
    differences = []
    if ours.allowances:
        outputs = first[0].qubits[first[0].netlist.inputs :]
        differences = chosen_outputs(
            first[0], ours, _traced(second, products, zeros.union(outputs))
        )
    used = {*ours.values, *theirs.values}
    differences += [ours.value(q) ^ theirs.value(q) for q in used if q < n]

    def state_where(functions: list[Parity]) -> int | None:
        ones = products.solution(functions, _CONFLICTS)
        return None if ones is None else sum(1 << ~v for v in ones if not is_outcome(v))

    if (state := state_where(differences)) is not None:
        reason = "they send a basis state to different states"
        return Verdict("different", "proved", reason, witness=Witness.of(n, state))
    # An ancilla may keep an outcome. Anything else in it tells one input from another.
    left = [theirs.value(q) for q in used if q >= n]
    left = [frozenset(node for node in value if not is_outcome(node)) for value in left]
    digits, ones = _phase_digits(ours, theirs), products.at_zero()
    traces = [*left, *digits, *map(frozenset, theirs.residues.values())]
    varying = [function ^ (ONE if len(function & ones) % 2 else ZERO) for function in traces]
    if any(map(is_outcome, products.cone(varying))) or any(map(theirs.value, shared.clean)):
        raise UnsupportedError("a phase depends on outcomes, or an ancilla is left in use")
    if (state := state_where(varying)) is not None:
        reason = "they send a superposition to different states"
        return Verdict("different", "proved", reason, witness=Witness.of(n, 0, state))
    eighths = sum(len(digit & ones) % 2 << k for k, digit in enumerate(digits))
    phase = None if theirs.residues else eighths * math.pi / 4
    return Verdict("equivalent", "proved", global_phase=phase)


def compare_erasing(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    """As `compare_traces`, if the second circuit measures. Other methods suit the rest."""
    if not any(gate.name == "measure" for gate in second):
        raise UnsupportedError("")
    return compare_traces(first, second, qubits, shared)
