"""Rule *same paths*: proves a replacement by following both sides' wires as Boolean functions.

A gate that is not logic must be on both sides, in the same order, and be given the same values.
Each qubit that it may change gets one new variable for both. The sides are then equal path by path,
whatever those gates do, if they end with the same values and phase.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ONE, Replacement, Source
from alphatq.circuits.expressions import Angle
from alphatq.circuits.gate_table import ANDS, DIAGONAL, FLIPS, IDLE, PAULI_ROTATIONS
from alphatq.tensors import gf2
from alphatq.tensors.sat import TooHardError, never
from alphatq.verification.boolean.functions import BooleanFunctions
from alphatq.verification.steps.phase_gates import UNITS_IN_A_TURN, in_radians, in_units, phases_in
from alphatq.verification.verdict import UnsupportedError

CONFLICTS = 400_000
"""For one question to the solver."""
_ALL_FLIPS = FLIPS | ANDS


def leaves_values(gate: Gate) -> bool:
    """Whether each of its qubits has the same value after it."""
    return gate.name in DIAGONAL or gate.name in IDLE


@lru_cache(maxsize=4096)
def _phase_terms(name: str, qubits: int, params: tuple[Angle, ...]) -> list[tuple[int, int]] | None:
    """A diagonal gate as masks of its operands, each with the units of phase on their parity."""
    terms = []
    for phase in phases_in(Gate(name, tuple(range(qubits)), params)):
        if (units := in_units(phase.angle)) is None:
            return None
        terms.append((sum(1 << q for q in phase.qubits), units))
    return terms


class _Paths:
    """What the two sides share."""

    def __init__(
        self, zeros: frozenset[int], conflicts: int, should_stop: Callable[[], bool]
    ) -> None:
        self.functions, self._zeros = BooleanFunctions(conflicts, should_stop), zeros
        self.sources: dict[Source, int] = {ONE: 1}
        self.others: list[tuple[Gate, list[int], list[int]]] = []
        """The old side's gates that are not logic, with their values before and after."""

    def start(self, qubit: int) -> int:
        if (-1, qubit) not in self.sources:
            self.sources[-1, qubit] = 0 if qubit in self._zeros else self.functions.variable()
        return self.sources[-1, qubit]

    def require_zero(self, function: int, problem: str) -> None:
        try:
            if not self.functions.is_zero(function):
                raise UnsupportedError(problem)
        except TooHardError:
            raise UnsupportedError(f"the solver could not rule out that {problem}") from None


class _Passage:
    """One side. The old one goes first."""

    def __init__(self, paths: _Paths, hints: Mapping[int, Sequence[Source]] | None) -> None:
        self._paths, self._hints, self.met = paths, hints, 0
        self.values: dict[int, int] = {}
        self.terms = Counter[int]()
        """The phase on each function, in the units of `phase_gates.py`."""
        self.radians = 0.0

    def value(self, qubit: int) -> int:
        return self.values[qubit] if qubit in self.values else self._paths.start(qubit)

    def apply(self, position: int, gate: Gate) -> None:
        if len(set(gate.qubits)) < len(gate.qubits):
            raise UnsupportedError("a gate has one qubit twice")
        before, name = [self.value(q) for q in gate.qubits], "" if gate.condition else gate.name
        if name in _ALL_FLIPS:
            self._flip(position, gate, before)
        elif name in DIAGONAL and (terms := _phase_terms(name, len(before), gate.params)):
            for mask, units in terms:
                self.terms[gf2.combine(before, mask)] += units
            if name in PAULI_ROTATIONS:
                self.radians -= in_radians(terms[0][1]) / 2
        elif name == "mcz":
            self.terms[self._paths.functions.all(before)] += UNITS_IN_A_TURN // 2
        elif name in ("mcp", "u1"):
            self._phase(position, gate, self._paths.functions.all(before))
        elif name == "swap":
            self.values.update(zip(gate.qubits, reversed(before), strict=True))
        elif name == "y":
            self.terms[before[0]] += UNITS_IN_A_TURN // 2
            self.terms[1] += UNITS_IN_A_TURN // 4
            self.values[gate.qubits[0]] = before[0] ^ 1
        else:
            self.values.update(zip(gate.qubits, self._other(position, gate, before), strict=True))

    def _phase(self, position: int, gate: Gate, product: int) -> None:
        """A phase of any angle depends on the product of its qubits, and not on where they are."""
        if (units := in_units(gate.params[0])) is not None:
            self.terms[product] += units
        else:
            self._other(position, Gate("u1", (), gate.params), [product])

    def _flip(self, position: int, gate: Gate, before: list[int]) -> None:
        paths, (*controls, target) = self._paths, before
        product = paths.functions.all(controls)
        if self._hints is not None:
            if position in self._hints and len(controls) == 2:
                hinted = 0
                for source in self._hints[position]:
                    hinted ^= paths.sources.get(source, 0)
                paths.require_zero(
                    product ^ hinted, "a product is not the sum that it is said to be"
                )
                paths.functions.record_product(controls[0], controls[1], product := hinted)
            paths.sources[position, gate.qubits[-1]] = product
        if gate.name in ANDS:
            clean = target if gate.name == "compute" else target ^ product
            paths.require_zero(clean, "a qubit that should be 0 is not")
        self.values[gate.qubits[-1]] = target ^ product

    def _other(self, position: int, gate: Gate, before: list[int]) -> list[int]:
        paths = self._paths
        if self._hints is not None:
            if gate.name in ("reset", "clean") and not gate.condition:
                after = [0]
            else:
                after = (
                    before if leaves_values(gate) else [paths.functions.variable() for _ in before]
                )
            paths.sources.update(zip(((position, q) for q in gate.qubits), after, strict=False))
            paths.others.append((gate, before, after))
        if self.met == len(paths.others) or paths.others[self.met][0] != gate:
            raise UnsupportedError("a gate that is not logic was added, moved or changed")
        _, wanted, after = paths.others[self.met]
        self.met += 1
        for ours, theirs in zip(before, wanted, strict=True):
            paths.require_zero(ours ^ theirs, f"a '{gate.name}' is given another value")
        return after


def _constant_phase(terms: Counter[int], paths: _Paths) -> int:
    """The sum of the terms, which must be the same on every path."""
    functions, varying = paths.functions, Counter[int]()
    for function, units in terms.items():
        varying[function & ~1] += -units if function & 1 else units
    left = sorted(
        (f, units % UNITS_IN_A_TURN)
        for f, units in varying.items()
        if f and units % UNITS_IN_A_TURN
    )
    ones = functions.atoms_at_zero() if left else 1
    digits = [0] * (UNITS_IN_A_TURN.bit_length() - 1)
    for function, units in left:
        carry = 0
        for k, digit in enumerate(digits):
            added = function if units >> k & 1 else 0
            digits[k] ^= added ^ carry
            if k + 1 < len(digits):  # the majority of the three
                carry ^= functions.both(digit ^ carry, added ^ carry)
    somewhere = sum(units for function, units in left if gf2.dot(function, ones))
    for k, digit in enumerate(digits):
        paths.require_zero(digit ^ somewhere >> k & 1, "the phases differ")
    return somewhere + sum(units for function, units in terms.items() if function & 1)


def prove_on_paths(
    replacement: Replacement,
    zeros: frozenset[int],
    conflicts: int = CONFLICTS,
    should_stop: Callable[[], bool] = never,
) -> tuple[float, frozenset[int]]:
    """The old gates' global phase less the new ones', and the qubits that are 0 afterwards.

    `zeros` are 0 beforehand. Raises UnsupportedError unless the two sides are proved equal.
    """
    paths = _Paths(zeros, conflicts, should_stop)
    old, new = _Passage(paths, dict(replacement.hints)), _Passage(paths, None)
    for run, gates in ((old, replacement.old), (new, replacement.new or ())):
        for position, gate in enumerate(gates):
            run.apply(position, gate)
    if new.met < old.met:
        raise UnsupportedError("a gate that is not logic was dropped")
    changed = {*old.values, *new.values}
    for q in sorted(changed):
        paths.require_zero(old.value(q) ^ new.value(q), "a qubit ends with another value")
    old.terms.subtract(new.terms)
    phase = (
        in_radians(_constant_phase(old.terms, paths) % UNITS_IN_A_TURN) + old.radians - new.radians
    )
    return phase, zeros - changed | {q for q in changed if not (old.value(q) and new.value(q))}
