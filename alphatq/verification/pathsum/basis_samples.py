"""Tests wide circuits on random basis states, one branch of their measurements at a time.

This can find a difference, and can never rule one out: it may be on one basis state of `2^n`.
"""

import cmath
import random
from bisect import bisect_left
from itertools import compress

import numpy as np

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Gate
from alphatq.verification.interface import Interface
from alphatq.verification.ordering import without_readout
from alphatq.verification.pathsum import sums
from alphatq.verification.pathsum.encoding import one_branch
from alphatq.verification.pathsum.path_sum import PathSum
from alphatq.verification.verdict import InconclusiveError, UnsupportedError, Verdict, Witness

_BRANCHES = 16
_DENSITIES = (0.5, 0.5, 0.5, 0.75, 0.9, 0.97, 0.25, 0.1)
"""The share of ones in an input. Long chains of controls only fire on lopsided inputs."""
_STRIDE = 32
_MOST_VARIABLES = 1500
_MOST_QUBITS = 2**15


def _run(operations: np.ndarray, start: list[int]) -> tuple[dict[int, complex], int]:
    total = PathSum(start)
    hadamards = np.flatnonzero(operations[:, 0] == sums.H)
    for chunk in np.split(operations, hadamards[_STRIDE::_STRIDE]):
        total.apply(chunk)
        total.reduce()
        if total.vanished:
            return {}, 0
        if total.variables > _MOST_VARIABLES:
            raise UnsupportedError("too many paths to follow, even from a basis state")
    return total.state(), total.scale


def _rescaled(state: dict[int, complex], scale: int, qubits: int) -> dict[int, complex]:
    return {end >> qubits: amplitude * 2 ** (scale / 2) for end, amplitude in state.items()}


def _outputs_differ(first: list[Gate], second: np.ndarray, start: list[int], n: int) -> bool:
    """Whether a branch of `second` reaches a basis state that `first` cannot."""
    wanted, _ = _run(one_branch(first, random.Random(0)).operations(), start[:n])
    return any(end & (1 << n) - 1 not in wanted for end in _run(second, start)[0])


def compare_on_basis_states(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    """`A†·B` must give each input back, with one amplitude for all inputs on the same branch.

    Final measurements may hide a failure of that, which then counts only if the outputs show it.
    """
    (first, wanted), (second, readout) = (without_readout(g, shared) for g in (first, second))
    if wanted != readout or any(map(shared.is_anchor, first + second)):
        raise UnsupportedError("not Clifford+T throughout, with the same final measurements")
    used = sorted(shared.clean.union(*(gate.qubits for gate in first + second)))
    if len(used) > _MOST_QUBITS:
        raise UnsupportedError("too many qubits in use to follow basis states")
    local, n = {q: i for i, q in enumerate(used)}, bisect_left(used, shared.qubits)
    if used and used[-1] >= len(used):
        first, second = ([gate.on(local) for gate in gates] for gates in (first, second))
    rng, amplitudes = random.Random(0), list[complex]()
    undone, dirty = inverted(first), sum(1 << local[q] for q in shared.clean)
    resets, doubt = any(gate.name == "reset" for gate in second), False

    def different(reason: str, *starts: list[int]) -> Verdict:
        states = [sum(1 << q for q in compress(used, start)) for start in starts]
        return Verdict("different", "sampled", reason, witness=Witness.of(shared.qubits, *states))

    for _ in range(max(2, min(_BRANCHES, 2_000_000 // (len(first) + len(second) + 1)))):
        forward = one_branch(second, rng).operations()
        operations = np.concatenate([forward, one_branch(undone, rng).operations()])
        reference: tuple[list[int], dict[int, complex]] | None = None
        base = 0
        for density in _DENSITIES:
            start = [int(rng.random() < density and q not in shared.zeros) for q in used[:n]]
            start += [0] * (len(used) - n)
            state, scale = _run(operations, start)
            if any(end & dirty for end in state):
                return different("an ancilla is not measured, and does not end in |0>", start)
            if any((end >> q & 1) != start[q] for end in state for q in range(n)):
                if not readout or _outputs_differ(first, forward, start, n):
                    return different("they send a basis state to different states", start)
                doubt = True
            base = scale if reference is None else base
            rest = _rescaled(state, max(-99, min(99, scale - base)), n)
            reference = reference or (start, rest)
            if rest.keys() != reference[1].keys() or not all(
                cmath.isclose(rest[end], reference[1][end], rel_tol=1e-6) for end in rest
            ):
                if not readout and not resets:  # a reset's branch may not be the same on each input
                    return different("their amplitudes differ between inputs", reference[0], start)
                doubt = True
        amplitudes += reference[1].values() if reference else ()
    if doubt:
        raise UnsupportedError("they differ before their last measurements, which may not show it")
    if not amplitudes:
        raise UnsupportedError("no sampled branch of the measurements can occur")
    reason = "random basis states agree, but can miss a rare difference"
    raise InconclusiveError(reason, cmath.phase(amplitudes[0]))
