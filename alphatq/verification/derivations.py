"""Rule *derivation*: a circuit equals what a chain of proved replacements makes of it."""

import math
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from functools import lru_cache

from alphatq.circuits.circuit import CLIFFORD_T, ROTATIONS, Circuit, Gate
from alphatq.circuits.derivation import Derivation, Link, Replacement, follow_zeros
from alphatq.circuits.multi_controlled import WIDE
from alphatq.errors import VerificationError
from alphatq.verification.same_matrix import prove_by_matrices
from alphatq.verification.same_paths import prove_on_paths
from alphatq.verification.verdict import UnsupportedError

_MOST_REMEMBERED = 256
"""A replacement of so few gates is proved once for all the places where it recurs."""
_PLAIN = CLIFFORD_T | WIDE | ROTATIONS | {"compute", "uncompute"}


def _wires(gate: Gate) -> Sequence[Hashable]:
    """All that may read or write classical data shares one more wire, and so keeps its order."""
    is_plain = gate.name in _PLAIN and not gate.condition
    if is_plain and all(isinstance(angle, int | float) for angle in gate.params):
        return gate.qubits
    return (*gate.qubits, "classical")


def _require_partition(gates: list[Gate], replacements: Sequence[Replacement]) -> None:
    """The old gates, one replacement after another, must be the circuit."""
    in_turn = [gate for each in replacements for gate in each.old]
    if in_turn == gates and not any(each.rest for each in replacements):
        return
    queues: dict[Hashable, deque[Gate]] = defaultdict(deque)
    for gate in gates:
        for wire in _wires(gate):
            queues[wire].append(gate)
    for old, _, rest, _ in replacements:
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


def _phase_of(link: Link, zeros: set[int], free_bits: set[int]) -> float:
    """Proves each replacement. The bits that one takes are no longer free."""
    phases = []
    for each in link.replacements:
        if each.rest and (each.new is None or link.rule != "matrix"):
            raise UnsupportedError("gates are put back with no proof")
        if each.new is None:
            follow_zeros(zeros, each.old)
        elif link.rule == "logic":
            phases.append(_on_paths(each, zeros))
        else:
            bits = {bit for gate in (*each.new, *each.rest) for bit in gate.bits}
            if not bits <= free_bits:
                raise UnsupportedError("a measurement writes a bit that is not its own")
            free_bits -= bits
            phases.append(prove_by_matrices(each))
    return math.fsum(phases)


def follow(circuit: Circuit, derivation: Derivation) -> Circuit:
    """The derivation's result, once it is proved. Raises UnsupportedError otherwise."""
    n, bits, gates = circuit.num_qubits, circuit.num_bits, circuit.gates
    zeros = {*circuit.assumed.zeros, *range(n, n + derivation.ancillas)}
    free_bits = set(range(bits, bits + derivation.bits))
    for link in derivation.links:
        _require_partition(gates, link.replacements)
        phase = _phase_of(link, set(zeros), free_bits)
        if not derivation.bits and abs(math.remainder(phase - link.phase, math.tau)) > 1e-8:
            raise UnsupportedError("its global phase differs")
        gates = link.gates
    return derivation.result(circuit)


def proved_rewriting(circuit: Circuit, derivation: Derivation | None) -> Circuit:
    """A circuit that may stand for this one, when an output is checked."""
    try:
        return circuit if derivation is None else follow(circuit, derivation)
    except UnsupportedError as problem:
        raise VerificationError(f"a rewriting was not proved: {problem}") from None
