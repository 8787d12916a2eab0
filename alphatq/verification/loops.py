"""Rule *loops*: each distinct segment of a circuit with loops is proved once, under a contract.

The contract has the zeros that hold wherever the segment runs. Its ancillas start in |0> and are
reset, and its catalysts are lent to it in their states. Distances add over all runs, since each
segment is compared on the states that the exact ones before it leave.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from alphatq.circuits.circuit import Assumptions, Circuit, Condition, Gate, Register, unused_name
from alphatq.circuits.derivation import LoopProof, SolvedSegment
from alphatq.circuits.gate_table import INTERMEDIATES
from alphatq.circuits.grid import offsets_from_the_grid
from alphatq.circuits.loops import (
    LONGEST_BODY,
    Outline,
    Repetition,
    Segment,
    Turning,
    has_an_outline,
    outline_of,
    segments_of,
    with_loops_turned,
    with_segments,
    without_counters,
)
from alphatq.circuits.lowering import summed_phase
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.circuits.parts import localized
from alphatq.verification.equivalence import compare_by_paths, verify
from alphatq.verification.steps.approximations import with_rotations_restored
from alphatq.verification.steps.derivations import follow
from alphatq.verification.steps.same_parts import bit_use, follow_part
from alphatq.verification.verdict import Difference, UnsupportedError


class SegmentContract(NamedTuple):
    """On qubits of its own, and the circuit's bits."""

    qubits: int
    gates: Segment
    zeros: frozenset[int] = frozenset()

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
    phase: float


class Assembled(NamedTuple):
    shell: Circuit
    """The wires, the global phase and the distance, with no gates."""
    outline: Outline
    is_proved: bool
    """If not, some segment was only sampled."""


def _entry_zeros(outline: Outline, zeros: frozenset[int]) -> Iterator[frozenset[int]]:
    """For each segment, the qubits that are 0 whenever it starts."""

    @cache
    def after(part: Segment | Repetition, zeros: frozenset[int]) -> frozenset[int]:
        if not isinstance(part, Repetition):
            follow_part(left := set(zeros), localized(part))
            return frozenset(left)
        return after_all(part.body, invariant(part, zeros))

    def after_all(parts: Outline, zeros: frozenset[int]) -> frozenset[int]:
        for part in parts:
            zeros = zeros and after(part, zeros)
        return zeros

    def invariant(loop: Repetition, zeros: frozenset[int]) -> frozenset[int]:
        while not zeros <= (left := after_all(loop.body, zeros)):
            zeros &= left
        return zeros

    def entries(parts: Outline, zeros: frozenset[int]) -> Iterator[frozenset[int]]:
        for part in parts:
            if isinstance(part, Repetition):
                yield from entries(part.body, invariant(part, zeros))
            else:
                yield zeros
            zeros = after_all((part,), zeros)

    return entries(outline, zeros)


def _is_a_number(gate: Gate) -> bool:
    return gate.name == "gphase" and not gate.condition and isinstance(gate.params[0], int | float)


def use_of(segment: Segment, runs: int, zeros: frozenset[int], width: int) -> SegmentUse:
    """Multi-controlled gates get some idle qubits to borrow."""
    gates = [gate for gate in segment if not _is_a_number(gate)]
    own = dict.fromkeys(chain.from_iterable(gate.qubits for gate in gates))
    idle = islice((q for q in range(width) if q not in own), len(own))
    qubits = (*own, *(idle if holds_multi_controlled(gates) else ()))
    numbers = {q: k for k, q in enumerate(qubits)}
    contract = SegmentContract(
        len(qubits),
        tuple([gate.on(numbers) for gate in gates]),
        frozenset(numbers[q] for q in qubits if q in zeros),
    )
    phase = summed_phase([gate.radians for gate in segment if _is_a_number(gate)], runs)
    return SegmentUse(contract, qubits, runs, phase)


def uses_in(outline: Outline, circuit: Circuit) -> list[SegmentUse]:
    pairs = zip(segments_of(outline), _entry_zeros(outline, circuit.assumed.zeros), strict=True)
    return [use_of(segment, runs, zeros, circuit.num_qubits) for (segment, runs), zeros in pairs]


def runs_of(uses: Sequence[SegmentUse]) -> Counter[SegmentContract]:
    """The distinct segments, in the order of their first uses."""
    runs = Counter[SegmentContract]()
    for use in uses:
        runs[use.contract] += use.runs
    return runs


def preparation_of(catalysts: Sequence[float]) -> SegmentContract:
    gates = [(Gate("h", (q,)), Gate("u1", (q,), (-angle,))) for q, angle in enumerate(catalysts)]
    return SegmentContract(len(catalysts), tuple(chain.from_iterable(gates)))


def _proved(circuit: Circuit, solved: SolvedSegment, may_sample: bool) -> tuple[Difference, bool]:
    """The phase that its gates lack, and their distance. The flag is false if it was sampled."""
    middle = follow(circuit, solved.derivation, lends_catalysts=True)
    qubits, bits = solved.qubits - middle.num_qubits, solved.bits - middle.num_bits
    if min(qubits, bits) < 0 or any(gate.name in INTERMEDIATES for gate in solved.gates):
        raise UnsupportedError("a segment lacks some of its wires, or is not written out")
    read, written = bit_use(solved.gates).read, (b for gate in solved.gates for b in gate.bits)
    if max(read, default=-1) >= circuit.num_bits or max(written, default=-1) >= solved.bits:
        raise UnsupportedError("a segment uses a bit that is not its own")
    result = replace(
        middle,
        qregs=middle.qregs + (Register(unused_name("anc", middle.names), qubits),) * bool(qubits),
        cregs=middle.cregs + (Register(unused_name("m", middle.names), bits),) * bool(bits),
        gates=list(solved.gates),
        phase=0.0,
    )
    if solved.approximations and circuit.assumed.epsilon is None:
        raise UnsupportedError("it is not exact")
    restored, distance = with_rotations_restored(result, solved.approximations, middle)
    with offsets_from_the_grid() as offsets:
        found = (
            verify(middle, restored, cautious=True)
            if may_sample
            else compare_by_paths(middle, restored)
        )
    if not found:
        raise UnsupportedError("a segment is not what its derivation leads to")
    distance += middle.distance + math.fsum(offsets)
    return Difference(-(found.global_phase or 0.0), distance), found.method == "proved"


def _resets(gates: Sequence[Gate], ancillas: Sequence[int]) -> list[Gate]:
    """For those ancillas that do not plainly end in |0>."""
    measured, clean = dict[int, int](), set(ancillas)
    for gate in gates:
        bit = measured.get(gate.qubits[0]) if gate.name == "x" else None
        is_undone = bit is not None and gate.condition == Condition((bit,), 1)
        is_reset = is_undone or (gate.name == "reset" and not gate.condition)
        (clean.update if is_reset else clean.difference_update)(gate.qubits)
        measured = {
            q: b for q, b in measured.items() if q not in gate.qubits and b not in gate.bits
        }
        if gate.name == "measure" and not gate.condition:
            measured[gate.qubits[0]] = gate.bits[0]
    return [Gate("reset", (q,)) for q in ancillas if q not in clean]


class _Assembler:
    """The circuit's qubits are followed by the catalysts, and those by the other ancillas."""

    def __init__(self, circuit: Circuit, solutions: Sequence[SolvedSegment | None]) -> None:
        self.circuit = circuit
        self.catalysts = catalysts_in(solutions)
        self._first_ancilla = self.qubits = circuit.num_qubits + len(self.catalysts)
        self.bits = max([circuit.num_bits, *(each.bits for each in solutions if each)])

    def gates(self, use: SegmentUse, solved: SolvedSegment | None) -> Segment:
        if solved is None:
            return tuple([gate.on(use.qubits) for gate in use.contract.gates])
        wires, first = dict(enumerate(use.qubits)), len(use.qubits) + solved.derivation.ancillas
        for own, angle in enumerate(solved.catalysts, first):
            wires[own] = self.circuit.num_qubits + self.catalysts.index(angle)
        if len(set(wires.values())) < len(wires):
            raise UnsupportedError("a segment has one catalyst twice")
        ancillas = [own for own in range(solved.qubits) if own not in wires]
        wires.update((own, q) for q, own in enumerate(ancillas, self._first_ancilla))
        self.qubits = max(self.qubits, self._first_ancilla + len(ancillas))
        return tuple([gate.on(wires) for gate in (*solved.gates, *_resets(solved.gates, ancillas))])

    def shell(self) -> Circuit:
        circuit = without_counters(self.circuit, [])
        qubits, prefix = self.qubits - circuit.num_qubits, unused_name("outcome", circuit.names)
        qregs = (Register(unused_name("work", circuit.names), qubits),) * bool(qubits)
        cregs = tuple(Register(f"{prefix}{k}", 1) for k in range(self.bits - circuit.num_bits))
        return replace(circuit, qregs=circuit.qregs + qregs, cregs=circuit.cregs + cregs)


def catalysts_in(solutions: Sequence[SolvedSegment | None]) -> list[float]:
    return sorted({angle for each in solutions if each for angle in each.catalysts})


def _turned_outline(circuit: Circuit, proof: LoopProof) -> Outline:
    if not has_an_outline(circuit):
        raise UnsupportedError("the circuit has other control flow than counted loops")
    turnings = list(reversed(proof.turnings))

    def choose(body: Segment, _: int) -> Turning:
        cut, factor = turnings.pop() if turnings else (-1, 0)
        if not (0 <= cut < len(body) and 1 <= factor <= max(LONGEST_BODY // len(body), 1)):
            raise UnsupportedError("its loops are not the circuit's")
        return Turning(cut, factor)

    return with_loops_turned(outline_of(circuit, proof.keeps_all), choose)


def follow_loops(circuit: Circuit, proof: LoopProof, may_sample: bool = False) -> Assembled:
    """The circuit that the proof leads to. Raises UnsupportedError unless it holds."""
    uses = uses_in(outline := _turned_outline(circuit, proof), circuit)
    assembler, n = _Assembler(circuit, proof.segments), circuit.num_qubits
    catalysts = tuple(range(n, n + len(assembler.catalysts)))
    preparation = SegmentUse(preparation_of(assembler.catalysts), catalysts, 1, 0.0)
    runs = [*runs_of(uses).items(), (preparation.contract, 1)]
    if len(runs) != len(proof.segments) or catalysts_in(proof.segments[-1:]):
        raise UnsupportedError("its segments are not the circuit's")
    phases, distances, is_proved = [use.phase for use in uses], [circuit.distance], True
    for (contract, times), solved in zip(runs, proof.segments, strict=True):
        if solved is not None:
            own = contract.circuit(circuit, circuit.assumed.epsilon)
            found, was_proved = _proved(own, solved, may_sample)
            phases.append(summed_phase([found.phase], times))
            distances.append(times * found.distance)
            is_proved &= was_proved
    solutions = dict(zip(runs_of(uses), proof.segments, strict=False))
    opening = assembler.gates(preparation, proof.segments[-1])
    segments = [assembler.gates(use, solutions[use.contract]) for use in uses]
    closing = tuple(Gate("reset", (q,)) for q in catalysts)
    outline = with_segments(((), *outline, ()), iter([opening, *segments, closing]))
    phase, distance = summed_phase([circuit.phase, *phases]), math.fsum(distances)
    return Assembled(replace(assembler.shell(), phase=phase, distance=distance), outline, is_proved)


def are_alike(first: Outline, second: Outline, ours: Circuit, theirs: Circuit) -> bool:
    """Whether they have the same loops around segments that are proved equal on all their wires.

    The circuits give those wires. No loop is unrolled.
    """

    def anywhere(shell: Circuit, gates: Segment) -> Circuit:
        return Circuit(shell.qregs, shell.cregs, list(gates), 0.0, shell.variables, False)

    def is_alike(one: Segment | Repetition, other: Segment | Repetition) -> bool:
        if isinstance(one, Repetition) and isinstance(other, Repetition):
            return one.times == other.times and are_alike(one.body, other.body, ours, theirs)
        if isinstance(one, Repetition) or isinstance(other, Repetition):
            return False
        return one == other or bool(compare_by_paths(anywhere(ours, one), anywhere(theirs, other)))

    return len(first) == len(second) and all(map(is_alike, first, second))
