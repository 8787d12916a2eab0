"""Tests wide circuits on random basis states, one branch of their measurements at a time."""

import cmath
import random

import numpy as np

from alphatq.circuits.circuit import Gate, inverted
from alphatq.verification import sums
from alphatq.verification.encoding import Interface, one_branch
from alphatq.verification.path_sum import PathSum
from alphatq.verification.verdict import UnsupportedError, Verdict

_BRANCHES = 16
_DENSITIES = (0.5, 0.5, 0.5, 0.75, 0.9, 0.97, 0.25, 0.1)
"""The share of ones in an input. Long chains of controls only fire on lopsided inputs."""
_STRIDE = 32
_MOST_VARIABLES = 1500


def _without_readout(gates: list[Gate], shared: Interface) -> tuple[list[Gate], set[Gate]]:
    """Splits off the measurements into shared bits that nothing follows."""
    body, readout, touched = [], set(), set[int]()
    for gate in reversed(gates):
        bits = (*gate.bits, *(gate.condition.bits if gate.condition else ()))
        wires = {*gate.qubits, *(~bit for bit in bits)}
        if (
            gate.name == "measure"
            and shared.is_fence(gate)
            and not (gate.condition or wires & touched)
        ):
            readout.add(gate)
        elif shared.is_fence(gate):
            raise UnsupportedError("too wide for state vectors, and not Clifford+T throughout")
        else:
            body.append(gate)
        touched |= wires
    return body[::-1], readout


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


def compare_on_basis_states(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    """`A†·B` must give each input back, with one amplitude for all inputs on the same branch."""
    (first, wanted), (second, readout) = (_without_readout(g, shared) for g in (first, second))
    if wanted != readout:
        return Verdict("different", "proved", "their final measurements differ")
    rng, n, amplitudes = random.Random(0), shared.qubits, list[complex]()
    gates = second + inverted(first)
    for _ in range(max(2, min(_BRANCHES, 2_000_000 // (len(gates) + 1)))):
        operations = one_branch(gates, rng).operations()
        reference: dict[int, complex] | None = None
        base = 0
        for density in _DENSITIES:
            start = [int(rng.random() < density) for _ in range(n)]
            state, scale = _run(operations, start + [0] * (qubits - n))
            if any((end >> q & 1) != start[q] for end in state for q in range(n)):
                return Verdict(
                    "different", "sampled", "they send a basis state to different states"
                )
            base = scale if reference is None else base
            rest = _rescaled(state, max(-99, min(99, scale - base)), n)
            reference = rest if reference is None else reference
            if rest.keys() != reference.keys() or not all(
                cmath.isclose(rest[end], reference[end], rel_tol=1e-6) for end in rest
            ):
                return Verdict("different", "sampled", "their amplitudes differ between inputs")
        amplitudes += (reference or {}).values()
    if not amplitudes:
        raise UnsupportedError("no sampled branch of the measurements can occur")
    return Verdict("equivalent", "sampled", global_phase=cmath.phase(amplitudes[0]))
