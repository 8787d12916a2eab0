"""Rule *parts*: gates may give way to those of a part that is proved, where its contract holds.

The contract is the zeros that it needs, and the bits that it need not keep. Each distinct part is
proved once, and each distinct run of gates is followed once for the zeros that it leaves.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from alphatq.circuits.bit_logic import bit_assignment
from alphatq.circuits.circuit import Assumptions, Circuit, Gate
from alphatq.circuits.control import bits_used, tests_of
from alphatq.circuits.derivation import Derivation, Part, PartUse, ProofStep
from alphatq.circuits.gate_table import INTERMEDIATES
from alphatq.circuits.parts import Localized, localized, moved
from alphatq.verification.interface import Interface, unmeasured_ancillas
from alphatq.verification.measured.trace import MeasuredTrace, PathVariables
from alphatq.verification.normal_form import normal_forms
from alphatq.verification.pathsum.miter import prove
from alphatq.verification.verdict import Difference, UnsupportedError

Follower = Callable[[Circuit, Derivation], Circuit]

_PROVED: WeakKeyDictionary[Part, dict[bool, float]] = WeakKeyDictionary()
"""The global phase of each, by whether the phases of its branches were compared too."""


class BitUse(NamedTuple):
    read: frozenset[int]
    """The bits whose values at the start may be read."""
    overwritten: frozenset[int]


def _read_by(gate: Gate) -> Sequence[int] | set[int]:
    if gate.payload is None and not gate.params:
        return gate.condition.bits if gate.condition else ()
    if assignment := bit_assignment(gate):
        return {bit for term in assignment.value for bit in term}
    return bits_used(gate)


def bit_use(gates: Sequence[Gate]) -> BitUse:
    """A bit that was written under some tests is not read from the start under the same."""
    read, overwritten = set[int](), set[int]()
    written_under: dict[int, set[tuple[int, int]]] = {}
    for gate in gates:
        if not (gate.condition or gate.bits or gate.payload is not None or gate.params):
            continue
        if unknown := [bit for bit in _read_by(gate) if bit not in overwritten]:
            tests = set(tests_of(gate.condition)) if gate.condition else set()
            read.update(b for b in unknown if b not in written_under or written_under[b] - tests)
        for bit in gate.bits:
            if written_under:
                written_under = {b: t for b, t in written_under.items() if bit not in dict(t)}
            if gate.name == "measure" and gate.condition and bit not in gate.condition.bits:
                written_under[bit] = set(tests_of(gate.condition))
            elif not gate.condition and (gate.name == "measure" or bit_assignment(gate)):
                overwritten.add(bit)
    return BitUse(frozenset(read), frozenset(overwritten))


def dead_bits(runs: Sequence[Sequence[Gate]], interface: Interface) -> list[frozenset[int]]:
    """For each of a circuit's runs of gates, the bits that it uses and that nothing needs later."""
    is_needed: dict[int, bool] = {}
    found = []
    for gates in reversed(runs):
        read, overwritten = bit_use(gates)
        own = read.union(*{gate.bits for gate in gates})
        found.append(frozenset(b for b in own if not is_needed.get(b, interface.keeps(b))))
        is_needed |= dict.fromkeys(overwritten, False) | dict.fromkeys(read, True)
    return found[::-1]


@lru_cache(maxsize=4096)
def _zeros_after(gates: tuple[Gate, ...], qubits: int, zeros: frozenset[int]) -> frozenset[int]:
    interface = Interface(qubits, 0, bits_start_at_zero=False, zeros=zeros)
    values = MeasuredTrace(PathVariables(interface), gates, "own").values
    return frozenset(q for q in range(qubits) if not values[q])


def follow_part(zeros: set[int], local: Localized) -> frozenset[int]:
    """Updates the circuit's qubits that are known to be 0. Returns the part's own that were."""
    before = frozenset(own for own, q in enumerate(local.qubits) if q in zeros)
    zeros.difference_update(local.qubits)
    zeros.update(local.qubits[own] for own in _zeros_after(local.gates, len(local.qubits), before))
    return before


def _require_ancillas_reset(gates: Sequence[Gate], first_ancilla: int) -> None:
    last = {q: gate for gate in gates for q in gate.qubits if q >= first_ancilla}
    if any(gate.name == "measure" for gate in last.values()):
        raise UnsupportedError("a part leaves an outcome in an ancilla")


def _phase_of(part: Part, keeps_branch_phases: bool, follow: Follower) -> float:
    zeros, _, discarded, _ = part.circuit.assumed
    assumed = Assumptions(zeros, None, discarded, keeps_branch_phases)
    qregs, cregs, gates = part.circuit.qregs, part.circuit.cregs, part.circuit.gates
    anywhere = Circuit(qregs, cregs, gates, bits_start_at_zero=False, assumed=assumed)
    middle, result = follow(anywhere, part.derivation), part.result
    if result.num_qubits < middle.num_qubits or result.num_bits < middle.num_bits:
        raise UnsupportedError("a part lacks some of its wires")
    if any(gate.name in INTERMEDIATES for each in (part.circuit, result) for gate in each.gates):
        raise UnsupportedError("a part has a gate that stands only between steps")
    if result.gates == middle.gates:
        return middle.phase
    if keeps_branch_phases:
        raise UnsupportedError("a part's branches may have other phases")
    ours, theirs = normal_forms(middle, replace(result, phase=0.0), unroll=False)
    _require_ancillas_reset(theirs.gates, middle.num_qubits)
    clean = unmeasured_ancillas(theirs.gates, middle.num_qubits)
    shared = Interface(middle.num_qubits, middle.num_bits, False, clean).in_the_middle()
    found = prove(ours.gates, theirs.gates, result.num_qubits, shared)
    if not found or ours.timing != theirs.timing:
        raise UnsupportedError("a part is not what its derivation leads to")
    return ours.phase - theirs.phase - (found.global_phase or 0.0)


def prove_part(part: Part, keeps_branch_phases: bool, follow: Follower) -> float:
    """The global phase of its old gates less that of its new ones. Raises UnsupportedError."""
    known = _PROVED.setdefault(part, {})
    if keeps_branch_phases not in known:
        known[keeps_branch_phases] = _phase_of(part, keeps_branch_phases, follow)
    return known[keeps_branch_phases]


def placed(part: Part, local: Localized, use: PartUse) -> list[Gate]:
    """The part's new gates, in the place of these."""
    new_bits = range(use.first_bit, use.first_bit + part.result.num_bits - len(local.bits))
    wires = (*local.qubits, *use.ancillas), (*local.bits, *new_bits)
    return moved(part.result.gates, *(dict(enumerate(each)) for each in wires))


def _require_contract(
    part: Part, local: Localized, zeros: frozenset[int], dead: frozenset[int]
) -> None:
    circuit = part.circuit
    if (circuit.num_qubits, circuit.num_bits) != (len(local.qubits), len(local.bits)):
        raise UnsupportedError("a part is used for other gates than its own")
    if tuple(circuit.gates) != local.gates:
        raise UnsupportedError("a part is used for other gates than its own")
    if not circuit.assumed.zeros <= zeros:
        raise UnsupportedError("a qubit that a part takes to be 0 may not be")
    if not all(local.bits[bit] in dead for bit in circuit.assumed.discarded):
        raise UnsupportedError("a part discards a bit that is needed")


def prove_parts(
    step: ProofStep, interface: Interface, free_bits: set[int], follow: Follower
) -> Iterator[Difference]:
    """The bits that the parts take are no longer free."""
    zeros, taken = set(interface.zeros), set[int]()
    dead = dead_bits([each.old for each in step.replacements], interface)
    last = max((k for k, each in enumerate(step.replacements) if each.new is not None), default=-1)
    for each, own_dead in zip(step.replacements[: last + 1], dead, strict=False):
        own_zeros = follow_part(zeros, local := localized(each.old))
        if each.new is None:
            continue
        if (use := each.use) is None:
            raise UnsupportedError("gates are replaced with no part")
        _require_contract(part := step.parts[use.number], local, own_zeros, own_dead)
        ancillas = set(use.ancillas).difference(local.qubits)
        if len(ancillas) < len(use.ancillas) or not ancillas <= zeros:
            raise UnsupportedError("a part's ancilla may not be 0")
        taken.update(range(use.first_bit, use.first_bit + part.result.num_bits - len(local.bits)))
        if list(each.new) != placed(part, local, use):
            raise UnsupportedError("the new gates are not the part's")
        yield Difference(prove_part(part, interface.keeps_branch_phases, follow), 0.0)
    if not taken <= free_bits:
        raise UnsupportedError("a measurement writes a bit that is not its own")
    free_bits -= taken
