"""Rule *derivation*: a circuit equals what a chain of proved replacements makes of it."""

import math
from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import bits_used, expressions_of
from alphatq.circuits.derivation import Derivation, Part, ProofStep, Replacement
from alphatq.circuits.gate_table import CLAIMS, FLIPS, INTERMEDIATES, UNITARIES
from alphatq.errors import VerificationError
from alphatq.verification.decomposition import with_single_rotations
from alphatq.verification.interface import Interface
from alphatq.verification.steps.halves import prove_by_halving
from alphatq.verification.steps.moved_phases import prove_moved_phases
from alphatq.verification.steps.near_matrix import bound_by_matrices
from alphatq.verification.steps.phase_gates import in_radians, in_units, without_pauli_gates
from alphatq.verification.steps.same_graph import prove_same_graph
from alphatq.verification.steps.same_matrix import prove_by_matrices
from alphatq.verification.steps.same_parts import prove_part, prove_parts
from alphatq.verification.steps.same_paths import leaves_values, prove_on_paths
from alphatq.verification.steps.same_trace import prove_same_trace
from alphatq.verification.steps.weighted_sums import bound_weighted_sums
from alphatq.verification.verdict import Difference, UnsupportedError

_MOST_REMEMBERED = 256
"""A replacement of so few gates is proved once for all the places where it recurs."""


def _wires(gate: Gate) -> Sequence[Hashable]:
    """Gates that share no wire commute. All that may touch classical data share one."""
    is_quantum = gate.name in UNITARIES or gate.name in INTERMEDIATES
    if is_quantum and not gate.condition and not (gate.params and expressions_of(gate)):
        return gate.qubits
    return (*gate.qubits, "classical")


def _update_zeros(zeros: set[int], gates: Sequence[Gate]) -> None:
    for gate in gates:
        if gate.name in ("reset", "clean") and not gate.condition:
            zeros.update(gate.qubits)
        elif gate.name in FLIPS:
            zeros.discard(gate.qubits[-1])
        elif not leaves_values(gate):
            zeros.difference_update(gate.qubits)


def _update_zeros_by_ands(zeros: set[int], gates: Sequence[Gate]) -> None:
    """The step that brought in an `uncompute` has proved that it leaves 0."""
    for gate in gates:
        if gate.name == "uncompute":
            zeros.add(gate.qubits[2])
        elif gate.name == "compute":
            zeros.discard(gate.qubits[2])
        else:
            _update_zeros(zeros, [gate])


def _require_partition(gates: list[Gate], replacements: Sequence[Replacement]) -> None:
    """The old gates, one replacement after another, must be the circuit."""
    in_turn = [gate for each in replacements for gate in each.old]
    if in_turn == gates and not any(each.rest for each in replacements):
        return
    queues: dict[Hashable, deque[Gate]] = defaultdict(deque)
    for gate in gates:
        for wire in _wires(gate):
            queues[wire].append(gate)
    for old, _, rest, *_ in replacements:
        for gate in old:
            for wire in _wires(gate):
                if not queues[wire] or queues[wire].popleft() != gate:
                    raise UnsupportedError("the gates that it replaces are not the circuit's")
        for gate in reversed(rest):
            for wire in _wires(gate):
                queues[wire].appendleft(gate)
    if any(queues.values()):
        raise UnsupportedError("it leaves out some of the circuit's gates")


@lru_cache(maxsize=1024)
def _remembered(
    old: tuple[Gate, ...], new: tuple[Gate, ...], zeros: frozenset[int]
) -> tuple[float, frozenset[int]]:
    return prove_on_paths(Replacement(old, new), zeros)


def _on_paths(replacement: Replacement, zeros: set[int]) -> float:
    """Proves a replacement, updates the zeros, and returns the global phase."""
    old, new = replacement.old, replacement.new or ()
    qubits = list(dict.fromkeys(q for side in (old, new) for gate in side for q in gate.qubits))
    is_short = len(old) + len(new) <= _MOST_REMEMBERED and not replacement.hints
    if is_short and all(gate.payload is None for side in (old, new) for gate in side):
        local = {q: i for i, q in enumerate(qubits)}
        ours, theirs = (tuple([gate.on(local) for gate in side]) for side in (old, new))
        phase, after = _remembered(ours, theirs, frozenset(local[q] for q in qubits if q in zeros))
        after = frozenset(qubits[i] for i in after)
    else:
        phase, after = prove_on_paths(replacement, frozenset(zeros.intersection(qubits)))
    zeros.difference_update(qubits)
    zeros.update(after)
    return phase


def _off_the_dyadic_grid(gates: Iterable[Gate]) -> float:
    """The rules of logic, and the writing of a `pauli` gate, take such angles as exact."""
    angles = (angle for gate in gates for angle in gate.params if isinstance(angle, float))
    return math.fsum(abs(a - in_radians(u)) for a in angles if (u := in_units(a)) is not None)


def _one_by_one(step: ProofStep, interface: Interface, free_bits: set[int]) -> Iterator[Difference]:
    """Proves each replacement. The bits that one takes are no longer free."""
    zeros, exactly = set(interface.zeros), interface.keeps_branch_phases
    for each in step.replacements:
        if each.new is None and step.rule == "graph":
            _update_zeros_by_ands(zeros, each.old)
        elif each.new is None:
            _update_zeros(zeros, each.old)
        elif step.rule == "near":
            yield bound_by_matrices(each)
        elif step.rule == "halves":
            yield prove_by_halving(each)
        elif step.rule == "logic":
            yield Difference(_on_paths(each, zeros), _rounding_in(each))
        else:
            bits = {bit for gate in (*each.new, *each.rest) for bit in gate.bits}
            if not bits <= free_bits:
                raise UnsupportedError("a measurement writes a bit that is not its own")
            free_bits -= bits
            if step.rule == "graph":
                yield Difference(prove_same_graph(each, zeros, exactly), 0.0)
            else:
                yield Difference(prove_by_matrices(each, exactly), _rounding_in(each))


def _rounding_in(replacement: Replacement) -> float:
    return _off_the_dyadic_grid((*replacement.old, *(replacement.new or ()), *replacement.rest))


def _by_trace(step: ProofStep, interface: Interface) -> Difference:
    whole, *others = step.replacements
    if others or whole.new is None:
        raise UnsupportedError("a trace is not of the whole circuit")
    written = {bit for gate in whole.old for bit in gate.bits}
    classical = (g for g in whole.new if g.condition or g.bits or g.params or g.payload is not None)
    if any(b >= interface.bits and b not in written for g in classical for b in bits_used(g)):
        raise UnsupportedError("it uses a bit that it does not have")
    return Difference(prove_same_trace(whole, interface), 0.0)


def _difference(
    step: ProofStep, circuit: Circuit, derivation: Derivation, free_bits: set[int]
) -> Difference:
    ancillas, lent = derivation.ancillas + derivation.returned, derivation.catalysts
    n, may_put_back = circuit.num_qubits, step.rule in ("matrix", "near")
    if any(each.rest and (each.new is None or not may_put_back) for each in step.replacements):
        raise UnsupportedError("gates are put back with no proof")
    if step.rule in ("near", "sums") and circuit.assumed.epsilon is None:
        raise UnsupportedError("it is not exact")
    if step.rule in ("near", "sums") and any(
        gate.name in CLAIMS for each in step.replacements for gate in each.old
    ):
        raise UnsupportedError("an error may reach a qubit that is known to be 0")
    added = {gate.qubits for each in step.replacements for gate in (*(each.new or ()), *each.rest)}
    if any(q >= n + ancillas for qubits in added for q in qubits):
        raise UnsupportedError("it uses a qubit that it does not have")
    if step.rule == "moves" and circuit.assumed.keeps_branch_phases:
        raise UnsupportedError("a branch may get another phase")
    if step.rule == "moves":
        return prove_moved_phases(step.replacements)
    if step.rule == "sums":
        return bound_weighted_sums(step.replacements, n, free_bits, lent)
    interface = Interface.of(circuit, ancillas)
    interface = replace(interface, zeros=interface.zeros.difference(range(n, n + len(lent))))
    if step.rule == "trace":
        return _by_trace(step, interface)
    if step.rule == "parts":
        return Difference.total(prove_parts(step, interface, free_bits, follow))
    return Difference.total(_one_by_one(step, interface, free_bits))


def outline(circuit: Circuit, derivation: Derivation) -> Circuit:
    """The circuit that the derivation claims to lead to. Nothing is proved."""
    gates = derivation.steps[-1].gates if derivation.steps else circuit.gates
    result = derivation.with_gates(circuit, without_pauli_gates(gates))
    return outline(with_single_rotations(result), derivation.then) if derivation.then else result


def follow(circuit: Circuit, derivation: Derivation, lends_catalysts: bool = False) -> Circuit:
    """The derivation's result, with its distance, once it is proved.

    Raises UnsupportedError otherwise. Only the work on rotations can be lent catalysts.
    """
    if derivation.catalysts:
        raise UnsupportedError("it has catalysts that nothing prepares")
    result, then = _followed(circuit, derivation), derivation.then
    if then is None:
        return result
    if lends_catalysts and not then.then and len(then.catalysts) <= then.ancillas:
        return _followed(with_single_rotations(result), then)
    return follow(with_single_rotations(result), then)


def _followed(circuit: Circuit, derivation: Derivation) -> Circuit:
    bits, gates, distance = circuit.num_bits, circuit.gates, circuit.distance
    free_bits = set(range(bits, bits + derivation.bits))
    for step in derivation.steps:
        _require_partition(gates, step.replacements)
        found = _difference(step, circuit, derivation, free_bits)
        off = abs(math.remainder(found.phase - step.phase, math.tau))
        if off > 1e-8 and (circuit.assumed.keeps_branch_phases or not derivation.bits):
            raise UnsupportedError("its global phase differs")
        gates, distance = step.gates, distance + found.distance
    kept = circuit.num_qubits + derivation.ancillas
    if derivation.returned and any(q >= kept for gate in gates for q in gate.qubits):
        raise UnsupportedError("it uses a qubit that it has given back")
    distance += _off_the_dyadic_grid(gate for gate in gates if gate.name == "pauli")
    return replace(derivation.with_gates(circuit, without_pauli_gates(gates)), distance=distance)


def proved_phase(part: Part) -> float | None:
    """The global phase that a part leaves out, or None if it is not proved. A step that uses the
    part need not prove it again."""
    try:
        return prove_part(part, part.circuit.assumed.keeps_branch_phases, follow)
    except UnsupportedError:
        return None


def proved_rewriting(
    circuit: Circuit, derivation: Derivation | None, lends_catalysts: bool = False
) -> Circuit:
    """A circuit that may stand for this one, when an output is checked."""
    try:
        return circuit if derivation is None else follow(circuit, derivation, lends_catalysts)
    except UnsupportedError as problem:
        raise VerificationError(f"a rewriting was not proved: {problem}") from None
