"""Rule *loops*: each distinct segment of a circuit is proved once, under a contract.

The contract has the zeros that hold wherever the segment runs. Its ancillas start in |0> and are
reset, and its catalysts are lent to it in their states. Distances add over all runs, since each
segment is compared on the states that the exact ones before it leave.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from alphatq.circuits.calls import call_of
from alphatq.circuits.circuit import Circuit, Condition, Gate, Register, unused_name
from alphatq.circuits.derivation import LoopProof, SolvedSegment
from alphatq.circuits.gate_table import INTERMEDIATES
from alphatq.circuits.grid import offsets_from_the_grid
from alphatq.circuits.loops import (
    LONGEST_BODY,
    Outline,
    Segment,
    Turning,
    gates_of,
    has_an_outline,
    joined,
    outline_of,
    with_loops_turned,
    with_segments,
    without_counters,
)
from alphatq.circuits.lowering import summed_phase
from alphatq.verification.contracts import (
    CallUse,
    ContractScope,
    SegmentContract,
    SegmentUse,
    breakdown_of,
    preparation_of,
)
from alphatq.verification.equivalence import compare_by_paths, verify
from alphatq.verification.steps.approximations import with_rotations_restored
from alphatq.verification.steps.derivations import follow
from alphatq.verification.steps.same_parts import bit_use
from alphatq.verification.verdict import Difference, UnsupportedError


class Assembled(NamedTuple):
    shell: Circuit
    """The wires, the global phase and the distance, with no gates."""
    outline: Outline
    is_proved: bool
    """If not, some segment was only sampled."""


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
    clean, last_on, last_into = set(ancillas), dict[int, Gate](), dict[int, Gate]()

    def undoes_a_measurement(gate: Gate) -> bool:
        before = last_on.get(gate.qubits[0])
        if before is None or before.name != "measure" or before.condition:
            return False
        is_held = last_into[before.bits[0]].qubits == before.qubits
        return is_held and gate.condition == Condition(before.bits, 1)

    for gate in gates:
        is_reset = gate.name == "reset" and not gate.condition
        is_clean = is_reset or (gate.name == "x" and undoes_a_measurement(gate))
        (clean.update if is_clean else clean.difference_update)(gate.qubits)
        last_on.update(dict.fromkeys(gate.qubits, gate))
        last_into.update(dict.fromkeys(gate.bits, gate))
    return [Gate("reset", (q,)) for q in ancillas if q not in clean]


class _Assembler:
    """A scope's qubits are followed by the catalysts, and those by the other ancillas."""

    def __init__(self, solutions: Mapping[SegmentContract, SolvedSegment | None]) -> None:
        self._solutions = solutions
        self.catalysts = _catalysts_in(list(solutions.values()))
        self.ancillas = 0
        self._calls: dict[ContractScope, Segment] = {}

    def segment(self, use: SegmentUse, solved: SolvedSegment | None, width: int) -> Segment:
        if solved is None:
            return tuple([gate.on(use.qubits) for gate in use.contract.gates])
        wires, first = dict(enumerate(use.qubits)), len(use.qubits) + solved.derivation.ancillas
        for own, angle in enumerate(solved.catalysts, first):
            wires[own] = width + self.catalysts.index(angle)
        if len(set(wires.values())) < len(wires):
            raise UnsupportedError("a segment has one catalyst twice")
        ancillas = [own for own in range(solved.qubits) if own not in wires]
        wires.update((own, q) for q, own in enumerate(ancillas, width + len(self.catalysts)))
        self.ancillas = max(self.ancillas, len(ancillas))
        return tuple([gate.on(wires) for gate in (*solved.gates, *_resets(solved.gates, ancillas))])

    def _call(self, use: CallUse, width: int) -> Segment:
        wires = (*use.qubits, *range(width, width + len(self.catalysts) + self.ancillas))
        return tuple(gate.on(wires) for gate in self._calls[use.scope])

    def outline(self, scope: ContractScope) -> Outline:
        """The routines that it calls must have been added."""
        segments = (
            self._call(use, scope.qubits)
            if isinstance(use, CallUse)
            else self.segment(use, self._solutions[use.contract], scope.qubits)
            for use in scope.uses
        )
        return with_segments(scope.outline, segments)

    def add_routine(self, scope: ContractScope) -> None:
        """It takes only the qubits that it uses."""
        assert scope.routine is not None
        gates, routine = gates_of(self.outline(scope)), scope.routine
        qubits = sorted({q for gate in gates for q in gate.qubits})
        call = call_of(routine.name, gates, qubits, routine.is_subroutine)
        self._calls[scope] = (call,) if gates else ()


def _shell(circuit: Circuit, qubits: int, bits: int) -> Circuit:
    """With so many further wires, and no gates."""
    circuit = without_counters(circuit, [])
    qregs = (Register(unused_name("work", circuit.names), qubits),) * bool(qubits)
    prefix = unused_name("outcome", circuit.names)
    cregs = tuple(Register(f"{prefix}{k}", 1) for k in range(bits))
    return replace(circuit, qregs=circuit.qregs + qregs, cregs=circuit.cregs + cregs, local_bits=0)


def _catalysts_in(solutions: Sequence[SolvedSegment | None]) -> list[float]:
    return sorted({angle for each in solutions if each for angle in each.catalysts})


def turned_outline(outline: Outline, turnings: Sequence[tuple[int, int]]) -> Outline:
    left = list(reversed(turnings))

    def choose(body: Segment, _: int) -> Turning:
        cut, factor = left.pop() if left else (-1, 0)
        if not (0 <= cut < len(body) and 1 <= factor <= max(LONGEST_BODY // len(body), 1)):
            raise UnsupportedError("its loops are not the circuit's")
        return Turning(cut, factor)

    return with_loops_turned(outline, choose)


def follow_loops(circuit: Circuit, proof: LoopProof, may_sample: bool = False) -> Assembled:
    """The circuit that the proof leads to. Raises UnsupportedError unless it holds."""
    if not has_an_outline(circuit):
        raise UnsupportedError("the circuit has other control flow than counted loops")
    outline = outline_of(circuit, proof.keeps_all, proof.keeps_calls)
    scopes, runs, phases = breakdown_of(turned_outline(outline, proof.turnings), circuit)
    if len(runs) + 1 != len(proof.segments) or _catalysts_in(proof.segments[-1:]):
        raise UnsupportedError("its segments are not the circuit's")
    assembler, n = _Assembler(dict(zip(runs, proof.segments, strict=False))), circuit.num_qubits
    catalysts = tuple(range(n, n + len(assembler.catalysts)))
    preparation = SegmentUse(preparation_of(assembler.catalysts), catalysts, 1)
    distances, is_proved = [circuit.distance], True
    every = zip([*runs.items(), (preparation.contract, 1)], proof.segments, strict=True)
    for (contract, times), solved in every:
        if solved is not None:
            own = contract.circuit(circuit, circuit.assumed.epsilon)
            found, was_proved = _proved(own, solved, may_sample)
            phases.append(summed_phase([found.phase], times))
            distances.append(times * found.distance)
            is_proved &= was_proved
    for scope in scopes[:-1]:
        assembler.add_routine(scope)
    opening = assembler.segment(preparation, proof.segments[-1], n)
    closing = tuple(Gate("reset", (q,)) for q in catalysts)
    outline = joined((opening, *assembler.outline(scopes[-1]), closing))
    bits = max([circuit.num_bits, *(each.bits for each in proof.segments if each)])
    shell = _shell(circuit, len(catalysts) + assembler.ancillas, bits - circuit.num_bits)
    phase, distance = summed_phase([circuit.phase, *phases]), math.fsum(distances)
    return Assembled(replace(shell, phase=phase, distance=distance), outline, is_proved)
