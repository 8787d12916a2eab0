"""Rule *logic*: compares reversible logic with phases, measurements and resets, by SAT.

Such a circuit sends `|x>` to `ω^φ(x) |f(x)>`, and leaves a record `r(x)` of what it measured or
discarded. As a channel it sends `|x><y|` to `ω^(φ(x) - φ(y)) |f(x)><f(y)|` if `r(x) = r(y)`, and
otherwise to 0. So two agree exactly when they have the same `f`, keep the same pairs coherent, and
give each such pair the same relative phase.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from alphatq.circuits.circuit import Condition, Gate
from alphatq.tensors import gf2
from alphatq.verification.boolean.formulas import FALSE, TRUE, Formulas
from alphatq.verification.boolean.monomials import Monomial, MonomialGate, in_monomials
from alphatq.verification.interface import Interface
from alphatq.verification.verdict import Verdict, Witness


class _Effect:
    """A circuit's effect on the basis state `inputs`. `start` has the bits, or makes them."""

    def __init__(
        self,
        gates: list[Gate | MonomialGate],
        inputs: list[int],
        start: Mapping[int, int],
        formulas: Formulas,
    ) -> None:
        self._formulas, self._start = formulas, start
        self._tests: dict[Condition, int] = {}
        self.values, self.written = defaultdict(lambda: FALSE, enumerate(inputs)), dict[int, int]()
        self.record: list[int] = []
        self.phase = Counter[int]()
        """The eighths of a turn that each formula adds when it is true."""
        for gate in gates:
            active = self._holds(gate.condition) if gate.condition else TRUE
            if isinstance(gate, MonomialGate):
                self._unitary(gate.monomial, gate.qubits, active)
            else:
                self._observe(gate, active)
        self.record += [value for q, value in self.values.items() if q >= len(inputs)]

    def bit(self, bit: int) -> int:
        return self.written.get(bit) or self._start[bit]

    def _holds(self, condition: Condition) -> int:
        if condition not in self._tests:
            ones = set(gf2.bits(condition.value))
            parts = (self.bit(b) * (1 if i in ones else -1) for i, b in enumerate(condition.bits))
            self._tests[condition] = self._formulas.all(parts)
        return self._tests[condition]

    def _unitary(self, monomial: Monomial, qubits: Sequence[int], active: int) -> None:
        f, before = self._formulas, [self.values[q] for q in qubits]

        def product(mask: int) -> int:
            return f.all([active, *(before[i] for i in gf2.bits(mask))])

        for mask, eighths in monomial.phases:
            self.phase[product(mask)] += eighths
        for q, masks in zip(qubits, monomial.flips, strict=True):
            for mask in masks:
                self.values[q] = f.xor(self.values[q], product(mask))

    def _observe(self, gate: Gate, active: int) -> None:
        f, qubit = self._formulas, gate.qubits[0]
        self.record.append(seen := f.all([active, self.values[qubit]]))
        if gate.name == "reset":
            self.values[qubit] = f.xor(self.values[qubit], seen)
        else:
            self.written[gate.bits[0]] = f.any([seen, f.all([-active, self.bit(gate.bits[0])])])
            self._tests.clear()


def _is_not_zero(added: Sequence[_Effect], taken: Sequence[_Effect], f: Formulas) -> int:
    """Whether the phases of some runs, less those of others, are not a whole number of turns."""
    terms = Counter[int]()
    for sign, runs in ((1, added), (-1, taken)):
        for literal, eighths in (term for run in runs for term in run.phase.items()):
            terms[abs(literal)] += sign * eighths * (1 if literal > 0 else -1)
            terms[TRUE] += sign * eighths * (literal < 0)
    digits = [FALSE] * 3
    for literal, eighths in sorted(terms.items()):
        carry = FALSE
        for k, digit in enumerate(digits):
            added_digit = literal if eighths >> k & 1 else FALSE
            half = f.xor(digit, added_digit)
            digits[k] = f.xor(half, carry)
            carry = f.any([f.all([digit, added_digit]), f.all([half, carry])]) if k < 2 else FALSE
    return f.any(digits)


def compare_as_logic(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    sides, f, n = (
        [list(in_monomials(gates)) for gates in (first, second)],
        Formulas(),
        shared.qubits,
    )
    start: dict[int, int] = defaultdict(
        (lambda: FALSE) if shared.bits_start_at_zero else f.variable,
        dict.fromkeys(shared.zero_bits, FALSE),
    )

    def different(goal: int, reason: str, *states: list[int]) -> Verdict | None:
        if (true := f.solution(goal)) is None:
            return None
        numbers = [sum(1 << q for q, v in enumerate(state) if v in true) for state in states]
        bits = tuple(sorted(bit for bit, variable in start.items() if variable in true))
        return Verdict("different", "proved", reason, witness=Witness.of(n, *numbers, bits=bits))

    x = [FALSE if q in shared.zeros else f.variable() for q in range(n)]
    a, b = (_Effect(gates, x, start, f) for gates in sides)
    bits = sorted(bit for bit in {*a.written, *b.written} if bit < shared.bits)
    changes = [f.xor(a.values[q], b.values[q]) for q in (*range(n), *shared.clean)]
    changes += [f.xor(a.bit(bit), b.bit(bit)) for bit in bits]
    found = different(f.any(changes), "they send a basis state to different states", x)
    if found is not None:
        return found

    is_unitary = not a.record and not b.record
    y = [FALSE if is_unitary or q in shared.zeros else f.variable() for q in range(n)]
    other_a, other_b = (_Effect(gates, y, start, f) for gates in sides)
    kept_by_a, kept_by_b = (
        f.all(-f.xor(u, v) for u, v in zip(run.record, other.record, strict=True))
        for run, other in ((a, other_a), (b, other_b))
    )
    turned = _is_not_zero([b, other_a], [a, other_b], f)
    goal = f.any([f.xor(kept_by_a, kept_by_b), f.all([kept_by_a, turned])])
    found = different(goal, "they send a superposition to different states", x, y)
    if found is not None:
        return found
    phase = (other_b.phase[TRUE] - other_a.phase[TRUE]) * math.pi / 4
    return Verdict("equivalent", "proved", global_phase=phase if is_unitary else None)
