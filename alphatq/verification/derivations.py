"""Rule *derivation*: a circuit equals what a chain of proved replacements makes of it."""

import math
from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.derivation import Derivation, Link, Replacement, follow_zeros, wires_of
from alphatq.circuits.dyadic import radians_of, units_of
from alphatq.circuits.single_rotations import in_single_rotations
from alphatq.errors import VerificationError
from alphatq.verification.halves import prove_by_halving
from alphatq.verification.moved_phases import prove_moved_phases
from alphatq.verification.near_matrix import bound_by_matrices
from alphatq.verification.same_matrix import prove_by_matrices
from alphatq.verification.same_paths import prove_on_paths
from alphatq.verification.verdict import Difference, UnsupportedError
from alphatq.verification.weighted_sums import bound_weighted_sums

_MOST_REMEMBERED = 256
"""A replacement of so few gates is proved once for all the places where it recurs."""


def _require_partition(gates: list[Gate], replacements: Sequence[Replacement]) -> None:
    """The old gates, one replacement after another, must be the circuit."""
    in_turn = [gate for each in replacements for gate in each.old]
    if in_turn == gates and not any(each.rest for each in replacements):
        return
    queues: dict[Hashable, deque[Gate]] = defaultdict(deque)
    for gate in gates:
        for wire in wires_of(gate):
            queues[wire].append(gate)
    for old, _, rest, _ in replacements:
        for gate in old:
            for wire in wires_of(gate):
                if not queues[wire] or queues[wire].popleft() != gate:
                    raise UnsupportedError("the gates that it replaces are not the circuit's")
        for gate in reversed(rest):
            for wire in wires_of(gate):
                queues[wire].appendleft(gate)
    if any(queues.values()):
        raise UnsupportedError("it leaves out some of the circuit's gates")


@lru_cache(maxsize=1024)
def _remembered(
    old: tuple[Gate, ...], new: tuple[Gate, ...], zeros: frozenset[int]
) -> tuple[float, frozenset[int]]:
    return prove_on_paths(Replacement(old, new), zeros)


def _on_paths(replacement: Replacement, zeros: set[int]) -> float:
    """Also updates the zeros."""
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
    return math.fsum(abs(a - radians_of(u)) for a in angles if (u := units_of(a)) is not None)


def _one_by_one(link: Link, zeros: set[int], free_bits: set[int]) -> Iterator[Difference]:
    """Proves each replacement. The bits that one takes are no longer free."""
    for each in link.replacements:
        if each.new is None:
            follow_zeros(zeros, each.old)
        elif link.rule == "near":
            yield bound_by_matrices(each)
        elif link.rule == "halves":
            follow_zeros(zeros, each.old)
            yield prove_by_halving(each)
        elif link.rule == "logic":
            yield Difference(_on_paths(each, zeros), _rounding_in(each))
        else:
            bits = {bit for gate in (*each.new, *each.rest) for bit in gate.bits}
            if not bits <= free_bits:
                raise UnsupportedError("a measurement writes a bit that is not its own")
            free_bits -= bits
            yield Difference(prove_by_matrices(each), _rounding_in(each))


def _rounding_in(replacement: Replacement) -> float:
    return _off_the_dyadic_grid((*replacement.old, *(replacement.new or ()), *replacement.rest))


def _difference(link: Link, circuit: Circuit, ancillas: int, free_bits: set[int]) -> Difference:
    n, may_put_back = circuit.num_qubits, link.rule in ("matrix", "near")
    if any(each.rest and (each.new is None or not may_put_back) for each in link.replacements):
        raise UnsupportedError("gates are put back with no proof")
    if link.rule in ("near", "sums") and circuit.assumed.epsilon is None:
        raise UnsupportedError("it is not exact")
    if link.rule == "moves":
        return prove_moved_phases(link.replacements, n + ancillas)
    if link.rule == "sums":
        return bound_weighted_sums(link.replacements, n, free_bits)
    zeros = {*circuit.assumed.zeros, *range(n, n + ancillas)}
    return Difference.total(_one_by_one(link, zeros, free_bits))


def follow(circuit: Circuit, derivation: Derivation) -> Circuit:
    """The derivation's result, with its distance, once it is proved.

    Raises UnsupportedError otherwise.
    """
    bits, gates, distance = circuit.num_bits, circuit.gates, circuit.distance
    free_bits = set(range(bits, bits + derivation.bits))
    for link in derivation.links:
        _require_partition(gates, link.replacements)
        found = _difference(link, circuit, derivation.ancillas, free_bits)
        off = abs(math.remainder(found.phase - link.phase, math.tau))
        if not derivation.bits and off > 1e-8:
            raise UnsupportedError("its global phase differs")
        gates, distance = link.gates, distance + found.distance
    distance += _off_the_dyadic_grid(gate for gate in gates if gate.name == "pauli")
    result = replace(replace(derivation, then=None).result(circuit), distance=distance)
    return follow(in_single_rotations(result), derivation.then) if derivation.then else result


def proved_rewriting(circuit: Circuit, derivation: Derivation | None) -> Circuit:
    """A circuit that may stand for this one, when an output is checked."""
    try:
        return circuit if derivation is None else follow(circuit, derivation)
    except UnsupportedError as problem:
        raise VerificationError(f"a rewriting was not proved: {problem}") from None
