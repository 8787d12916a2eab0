"""Chooses how to compare two circuits: a proof where one can be had, and samples otherwise."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import foreign_operations, read_further, walk
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.gate_table import ROTATIONS
from alphatq.circuits.grid import note_offset
from alphatq.circuits.kickmix import without_branch_phases
from alphatq.circuits.multi_controlled import holds_multi_controlled
from alphatq.errors import InputError
from alphatq.tensors.sat import TooHardError
from alphatq.verification.boolean.erasures import compare_erasing, compare_traces
from alphatq.verification.boolean.logic import compare_as_logic
from alphatq.verification.decomposition import decomposed
from alphatq.verification.interface import Interface, unmeasured_ancillas, width
from alphatq.verification.measured.comparison import compare_measured
from alphatq.verification.normal_form import Normal, normal_forms
from alphatq.verification.oracles import with_oracle_in_gates
from alphatq.verification.pathsum.basis_samples import compare_on_basis_states
from alphatq.verification.pathsum.miter import OutOfRoomError, prove
from alphatq.verification.simulation.observation import with_constants_of, with_locals_last
from alphatq.verification.simulation.state_vectors import LITTLE_WORK, compare_on_random_states
from alphatq.verification.steps.derivations import follow, outline
from alphatq.verification.stretches import Method, compare_between_anchors, compare_middles
from alphatq.verification.verdict import InconclusiveError, UnsupportedError, Verdict

_on_few_random_states = partial(compare_on_random_states, work=LITTLE_WORK)


def _by_any_method(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    for method in (_on_few_random_states, compare_as_logic):
        with suppress(UnsupportedError):
            return method(first, second, qubits, shared)
    return compare_on_random_states(first, second, qubits, shared)


_FALLBACKS: tuple[Method, ...] = (
    compare_erasing,
    _on_few_random_states,
    compare_as_logic,
    partial(compare_middles, method=_by_any_method),
    partial(compare_between_anchors, method=_by_any_method),
    compare_on_random_states,
)
"""The cheapest first."""
_KNOWING_ZEROS = (
    compare_measured,
    compare_traces,
    compare_erasing,
    _on_few_random_states,
    compare_as_logic,
    compare_on_random_states,
    compare_on_basis_states,
)
"""The other methods compare all inputs, so with known zeros only their agreement counts."""

_LONG = 2000

Rewritings = Callable[[Circuit], Iterable[Derivation]]
"""Suggests ways in which another circuit may have been made from this one."""


def _spellings(first: Circuit, second: Circuit) -> Iterator[tuple[Normal, Normal]]:
    """The circuits with each decomposition of their multi-controlled gates, then with Qiskit's
    operations opened, then with loops unrolled."""
    if holds_multi_controlled(first.gates) or holds_multi_controlled(second.gates):
        given, first, second = (first, second), decomposed(first), decomposed(second)
        yield normal_forms(first, second, unroll=False)
        yield normal_forms(*given, unroll=False)
        if any(gate.name in ROTATIONS for each in given for gate in walk(each.gates)):
            with suppress(InputError):  # past the limit on gates
                ours, theirs = (decomposed(each, borrow=False) for each in given)
                yield normal_forms(ours, theirs, unroll=False)
    forms = normal_forms(first, second, unroll=False)
    yield forms
    if any(foreign_operations(first.gates + second.gates)):
        first, second = (decomposed(read_further(c, definitions=True)) for c in (first, second))
        yield (forms := normal_forms(first, second, unroll=False))
    if any(gate.name == "for" for form in forms for gate in walk(form.gates)):
        with suppress(UnsupportedError):
            yield normal_forms(first, second, unroll=True)


class _Comparison:
    """The comparison of a circuit with one that is at least as wide."""

    def __init__(self, first: Circuit, second: Circuit, cautious: bool) -> None:
        self._circuits, self._cautious = (first, second), cautious
        self._shared = Interface.between(first, second, share_locals=True)
        self._zeros = self._shared.zeros
        self._problems: list[UnsupportedError] = []

    def _attempt(self, method: Method, forms: tuple[Normal, Normal]) -> Verdict | None:
        (first, second), gates = self._circuits, (forms[0].gates, forms[1].gates)
        shared = self._shared
        if self._cautious and second.num_qubits > first.num_qubits:
            shared = replace(shared, clean=unmeasured_ancillas(gates[1], first.num_qubits))
        if method not in _KNOWING_ZEROS:
            shared = replace(shared, zeros=frozenset())
        try:
            found = method(*gates, second.num_qubits, shared)
            if not found and shared.discarded and method is not compare_measured:
                raise UnsupportedError("they differ, but perhaps only in discarded bits")
            if not found and self._zeros != shared.zeros:
                raise UnsupportedError("they differ on some input, but perhaps none with the zeros")
            return self._completed(found, forms)
        except UnsupportedError as problem:
            self._problems.append(problem)
        except TooHardError:
            self._problems.append(UnsupportedError("too hard for SAT"))
        return None

    def _completed(self, verdict: Verdict, forms: tuple[Normal, Normal]) -> Verdict:
        """With what the normal forms set aside."""
        if verdict and forms[0].timing != forms[1].timing:
            raise UnsupportedError("their gates agree, but their delays or durations do not")
        first, second = self._circuits
        outer = forms[1].phase_beyond(forms[0])
        has_ancillas = second.num_qubits > first.num_qubits and not self._shared.keeps_branch_phases
        if verdict.global_phase is None or outer is None or has_ancillas:
            return replace(verdict, global_phase=None)
        phase = math.remainder(verdict.global_phase + outer, math.tau)
        return replace(verdict, global_phase=round(phase, 12) + 0.0)

    def _with_plain_witness(self, verdict: Verdict, forms: tuple[Normal, Normal]) -> Verdict:
        """A proof's witness is an output, and an input is of more use."""
        for method in (compare_on_basis_states, compare_as_logic, _on_few_random_states):
            if (found := self._attempt(method, forms)) is not None and found.witness:
                return replace(verdict, witness=found.witness)
        return verdict

    def _by_way_of(self, rewritings: Rewritings) -> Verdict | None:
        """Equal as a sum over paths to a proved rewriting of the other."""
        first, second = self._circuits
        orders = [(first, second)]
        if first.qregs == second.qregs:
            orders.append((second, first))
        for start, end in orders:
            start = replace(start, assumed=start.assumed._replace(zeros=self._zeros, epsilon=None))
            for derivation in rewritings(start):
                middle = outline(start, derivation)
                if middle.num_qubits > end.num_qubits or middle.num_bits > end.num_bits:
                    continue
                last = _Comparison(middle, end, cautious=False)
                with suppress(UnsupportedError):
                    forms = normal_forms(decomposed(middle), decomposed(end), unroll=False)
                    if found := last._attempt(prove, forms):
                        note_offset(follow(start, derivation).distance - start.distance)
                        grew = (middle.qregs, middle.cregs) != (start.qregs, start.cregs)
                        phase = None if grew else found.global_phase
                        return replace(
                            found, global_phase=phase if end is second else phase and -phase
                        )
        return None

    def _verdict_on_netlists(self) -> Verdict:
        first, second = self._circuits
        forms = normal_forms(first, second, unroll=True)
        for method in (compare_traces, compare_measured):
            if (found := self._attempt(method, forms)) is not None:
                return found
        try:
            first, second = with_oracle_in_gates(first), with_oracle_in_gates(second)
        except UnsupportedError as problem:
            self._problems.append(problem)
            raise self._failure() from None
        return _Comparison(first, second, self._cautious).verdict(None)

    def verdict_on_traces(self) -> Verdict:
        """The circuits as they stand, with any phases of their branches."""
        first, second = (Normal(each.gates, each.phase) for each in self._circuits)
        if (found := self._attempt(compare_measured, (first, second))) is None:
            raise self._failure()
        return found

    def _suits_traces(self) -> bool:
        """Whether both are logic that erases by measurement, but for a few gates."""
        names = Counter(gate.name for each in self._circuits for gate in each.gates)
        is_logic = names["h"] <= names["measure"] + self._circuits[0].num_qubits * 4
        return is_logic and bool(names["measure"]) and not self._cautious

    def verdict_by_paths(self) -> Verdict:
        for forms in _spellings(*self._circuits):
            if (found := self._attempt(prove, forms)) is not None:
                return found
        raise self._failure()

    def verdict(self, rewritings: Rewritings | None) -> Verdict:
        if any(each.netlist for each in self._circuits):
            return self._verdict_on_netlists()
        if self._suits_traces():
            with suppress(UnsupportedError):
                return self.verdict_on_traces()
        for forms in _spellings(*self._circuits):
            self._problems.clear()
            if (found := self._attempt(prove, forms)) is not None:
                return found if found else self._with_plain_witness(found, forms)
        out_of_room = isinstance(self._problems[0], OutOfRoomError)
        if rewritings and (found := self._by_way_of(rewritings)):
            return found
        if any(holds_multi_controlled(each.gates) for each in self._circuits):
            whole = normal_forms(*self._circuits, unroll=False)
            for on_whole_gates in (compare_erasing, compare_as_logic):
                if (found := self._attempt(on_whole_gates, whole)) is not None:
                    return found
        on_basis_states = [compare_on_basis_states] if out_of_room or not self._cautious else []
        for method in (*_FALLBACKS, *on_basis_states):
            if (found := self._attempt(method, forms)) is not None:
                return found
        for problem in self._problems if self._cautious else ():
            if isinstance(problem, InconclusiveError):
                sampled = Verdict("equivalent", "sampled", str(problem), problem.global_phase)
                return self._completed(sampled, forms)
        raise self._failure()

    def verdict_without_locals(self) -> Verdict:
        """By the methods that can discard bits of the narrower circuit too."""
        self._shared = Interface.between(*self._circuits)
        *_, forms = _spellings(*self._circuits)
        for method in (_on_few_random_states, compare_as_logic, compare_on_random_states):
            if (found := self._attempt(method, forms)) is not None:
                return found
        raise self._failure()

    def _failure(self) -> UnsupportedError:
        return UnsupportedError("; ".join(filter(None, dict.fromkeys(map(str, self._problems)))))


def _have_the_same_gates(first: Circuit, second: Circuit) -> bool:
    """A short cut for long and plain circuits, which is no stronger than the other methods."""
    return (
        (len(first.gates) > _LONG or first.assumed.keeps_branch_phases)
        and (width(first), first.variables) == (width(second), second.variables)
        and first.gates == second.gates
        and not any(gate.foreign for gate in walk(g for g in first.gates if g.payload is not None))
    )


def _compare_with_branch_phases(
    first: Circuit, second: Circuit, cautious: bool, rewritings: Rewritings | None
) -> Verdict:
    """Only traces see those. The other methods may still find a difference."""
    try:
        return _Comparison(first, second, cautious).verdict_on_traces()
    except UnsupportedError as problem:
        if found := _compare(without_branch_phases(first), second, cautious, rewritings):
            raise UnsupportedError(
                f"they are equivalent, but their branches may have other phases: {problem}"
            ) from None
        return found


def _compare(
    first: Circuit, second: Circuit, cautious: bool, rewritings: Rewritings | None
) -> Verdict:
    """Circuits that agree on their local bits too are equivalent. Others still may be."""
    if _have_the_same_gates(first, second):
        return Verdict(
            "equivalent",
            "proved",
            global_phase=math.remainder(second.phase - first.phase, math.tau),
        )
    if first.assumed.keeps_branch_phases and second.assumed.keeps_branch_phases:
        return _compare_with_branch_phases(first, second, cautious, rewritings)
    first, second = without_branch_phases(first), without_branch_phases(second)
    comparison = _Comparison(first, second, cautious)
    takes_locals_for_bits = bool(second.local_bits) and second.declared_bits < first.declared_bits
    has_discards = bool(first.assumed.discarded or second.assumed.discarded)
    if cautious or not (first.local_bits or takes_locals_for_bits or has_discards):
        return comparison.verdict(rewritings)
    with suppress(UnsupportedError):
        found = None if takes_locals_for_bits else comparison.verdict(rewritings)
        if found is not None and (found or not first.local_bits):
            return found
    return _Comparison(*with_locals_last(first, second), cautious).verdict_without_locals()


def compare_by_paths(original: Circuit, result: Circuit) -> Verdict:
    """As a cautious `verify`, but with no simulation. Raises UnsupportedError if it cannot tell."""
    return _Comparison(original, result, cautious=True).verdict_by_paths()


def require_qubits(circuit: Circuit, source: object, line: int | None = None) -> None:
    """All else would be an ancilla to a circuit with no qubits, so it would equal anything."""
    if not circuit.num_qubits:
        raise InputError("it has no qubits, so there is nothing to compare", source, line)


def _unlike_registers(first: Circuit, second: Circuit) -> str | None:
    """A kickmix circuit's other wires start at 0, so they must not stand for the first's own."""
    if second.kickmix is None:
        return None
    theirs = [wire for register in second.kickmix.registers for wire in register.members]
    qubits, bits = second.kickmix.qubits, {~wire for wire in theirs if wire < 0}
    if set(range(first.num_qubits)) - first.assumed.zeros - qubits:
        return "the second circuit's registers have fewer qubits than the first needs"
    if first.kickmix and len(first.kickmix.qubits) != len(qubits):
        return "their registers have different numbers of qubits"
    if first.kickmix and set(range(first.num_bits)) - first.assumed.discarded != bits:
        return "their registers have different numbers of bits"
    return None


def verify(
    first: Circuit, second: Circuit, *, cautious: bool = False, rewritings: Rewritings | None = None
) -> Verdict:
    """Whether the circuits leave their qubits and bits in the same joint state, on every input.

    The wider circuit's further qubits are ancillas that start in |0>, as do the zeros that either
    circuit assumes. Any `rewritings` are hints for a proof, and are not trusted.

    `cautious` is for our own outputs, which come second. Each ancilla must end measured or in |0>.
    Samples that all agree then count as `sampled` even with no `error_bound`, though basis states,
    which can miss a rare difference, may stand in only for a proof that ran out of room.
    """
    if not cautious:
        require_qubits(first, "the first circuit")
        require_qubits(second, "the second circuit")
        first, second = with_constants_of(first, second), with_constants_of(second, first)
        if cause := _unlike_registers(first, second):
            return Verdict("undecided", reason=cause)
    is_swapped = not cautious and width(second) < width(first)
    is_swapped |= width(second) == width(first) and bool(second.netlist) and not first.netlist
    narrow, wide = (second, first) if is_swapped else (first, second)
    try:
        verdict = _compare(narrow, wide, cautious, rewritings)
    except UnsupportedError as problem:
        return Verdict("undecided", reason=str(problem))
    phase = verdict.global_phase
    return replace(verdict, global_phase=-phase) if is_swapped and phase else verdict
