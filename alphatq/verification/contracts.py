"""Takes a circuit with loops and calls apart into segments, each with what it may assume."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from alphatq.circuits.circuit import Assumptions, Circuit, Gate, Register, Routine, unused_name
from alphatq.circuits.loops import (
    Outline,
    Repetition,
    Segment,
    call_in,
    literal_outline,
    segments_of,
    without_counters,
)
from alphatq.circuits.lowering import summed_phase
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.circuits.parts import localized
from alphatq.verification.steps.same_parts import follow_part

_MOST_CONTRACTS = 4
"""A routine is worked on for so many sets of zeros. Any later call relies on fewer than it has."""

_Zeros = frozenset[int]


class SegmentContract(NamedTuple):
    """On qubits of its own, and the circuit's bits."""

    qubits: int
    gates: Segment
    zeros: _Zeros = frozenset()

    def circuit(self, whole: Circuit, epsilon: float | None) -> Circuit:
        shell = without_counters(whole, [])
        qregs = (Register(unused_name("q", shell.names), self.qubits),)
        assumed = Assumptions(self.zeros, epsilon)
        return Circuit(
            qregs, shell.cregs, list(self.gates), 0.0, shell.variables, False, assumed=assumed
        )


class SegmentUse(NamedTuple):
    contract: SegmentContract
    qubits: tuple[int, ...]
    runs: int
    """In one run of its scope."""
    phases: tuple[float, ...] = ()


class CallUse(NamedTuple):
    scope: ContractScope
    qubits: tuple[int, ...]
    runs: int


@dataclass(eq=False)
class ContractScope:
    """The circuit, or a routine under one contract."""

    routine: Routine | None
    qubits: int
    outline: Outline
    uses: list[SegmentUse | CallUse]
    """One for each segment of the outline."""
    runs: int = 0


class Breakdown(NamedTuple):
    scopes: list[ContractScope]
    """Each comes after those that it calls, and the circuit's own is last."""
    runs: Counter[SegmentContract]
    """The distinct segments, from the last scope to the first, in the order of their first uses."""
    phases: list[float]
    """The global phases that stood among their gates, each for all its runs."""


def _with_idle(qubits: Sequence[int], width: int) -> tuple[int, ...]:
    """Multi-controlled gates get some idle qubits to borrow."""
    own = set(qubits)
    return (*qubits, *islice((q for q in range(width) if q not in own), len(own)))


def _among(zeros: _Zeros, qubits: Sequence[int]) -> _Zeros:
    return frozenset(own for own, q in enumerate(qubits) if q in zeros)


def use_of(segment: Segment, runs: int, zeros: _Zeros, width: int) -> SegmentUse:
    phases = [gate.radians for gate in segment if _is_a_number(gate)]
    gates = [gate for gate in segment if not _is_a_number(gate)]
    qubits = tuple(dict.fromkeys(chain.from_iterable(gate.qubits for gate in gates)))
    qubits = _with_idle(qubits, width) if holds_multi_controlled(gates) else qubits
    numbers = {q: k for k, q in enumerate(qubits)}
    own = tuple([gate.on(numbers) for gate in gates])
    contract = SegmentContract(len(qubits), own, _among(zeros, qubits))
    return SegmentUse(contract, qubits, runs, tuple(phases))


def _is_a_number(gate: Gate) -> bool:
    return gate.name == "gphase" and not gate.condition and isinstance(gate.params[0], int | float)


class _ZeroTracker:
    """Follows the qubits that are known to be 0. No loop is unrolled, and no call inlined."""

    def __init__(self) -> None:
        self._contracts: dict[Routine, list[_Zeros]] = defaultdict(list)
        self.body_of = cache(lambda routine: literal_outline(routine.circuit.gates))
        self._after = cache(self._after_part)
        self._restored = cache(lambda each, zeros: self._after_all(self.body_of(each), zeros))

    def needed_by(self, call: Gate, zeros: _Zeros) -> _Zeros:
        """Those of the routine's qubits that this call relies on."""
        known, own = self._contracts[call.routine], _among(zeros, call.qubits)
        if own not in known and len(known) < _MOST_CONTRACTS:
            known.append(own)
        return max((each for each in known if each <= own), key=len, default=frozenset())

    def _after_part(self, part: Segment | Repetition, zeros: _Zeros) -> _Zeros:
        if isinstance(part, Repetition):
            return self._after_all(part.body, self._invariant(part, zeros))
        if call := call_in(part):
            restored = self._restored(call.routine, self.needed_by(call, zeros))
            return zeros.difference(call.qubits).union(call.qubits[own] for own in restored)
        follow_part(left := set(zeros), localized(part))
        return frozenset(left)

    def _after_all(self, parts: Outline, zeros: _Zeros) -> _Zeros:
        for part in parts:
            zeros = zeros and self._after(part, zeros)
        return zeros

    def _invariant(self, loop: Repetition, zeros: _Zeros) -> _Zeros:
        while not zeros <= (left := self._after_all(loop.body, zeros)):
            zeros &= left
        return zeros

    def entries(self, parts: Outline, zeros: _Zeros) -> Iterator[_Zeros]:
        """For each segment, the qubits that are 0 whenever it starts."""
        for part in parts:
            if isinstance(part, Repetition):
                yield from self.entries(part.body, self._invariant(part, zeros))
            else:
                yield zeros
            zeros = self._after_all((part,), zeros)


def _scopes(outline: Outline, circuit: Circuit) -> list[ContractScope]:
    tracker, scopes = _ZeroTracker(), list[ContractScope]()

    def add(routine: Routine | None, outline: Outline, zeros: _Zeros, width: int) -> ContractScope:
        uses: list[SegmentUse | CallUse] = []
        entries = tracker.entries(outline, zeros)
        for (segment, runs), own in zip(segments_of(outline), entries, strict=True):
            if call := call_in(segment):
                qubits = _with_idle(call.qubits, width) if call.routine.borrows else call.qubits
                scope = scope_of(call.routine, tracker.needed_by(call, own), len(qubits))
                uses.append(CallUse(scope, qubits, runs))
            else:
                uses.append(use_of(segment, runs, own, width))
        scopes.append(ContractScope(routine, width, outline, uses))
        return scopes[-1]

    @cache
    def scope_of(routine: Routine, zeros: _Zeros, width: int) -> ContractScope:
        return add(routine, tracker.body_of(routine), zeros, width)

    add(None, outline, circuit.assumed.zeros, circuit.num_qubits).runs = 1
    return scopes


def breakdown_of(outline: Outline, circuit: Circuit) -> Breakdown:
    found = Breakdown(_scopes(outline, circuit), Counter(), [])
    for scope in reversed(found.scopes):
        for use in scope.uses:
            if isinstance(use, CallUse):
                use.scope.runs += scope.runs * use.runs
            else:
                found.runs[use.contract] += scope.runs * use.runs
                found.phases.append(summed_phase(use.phases, scope.runs * use.runs))
    return found


def preparation_of(catalysts: Sequence[float]) -> SegmentContract:
    gates = [(Gate("h", (q,)), Gate("u1", (q,), (-angle,))) for q, angle in enumerate(catalysts)]
    return SegmentContract(len(catalysts), tuple(chain.from_iterable(gates)))
