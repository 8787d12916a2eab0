"""Rule *near channel*: bounds the diamond distance of two small circuits from their matrices.

Each is run on half of a maximally entangled state, which gives its Kraus operators. Stacked, they
are an isometry, and the distance is at most twice that of two such isometries, however the
discarded side of one is turned. For two unitaries it is known exactly.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import walk
from alphatq.circuits.gate_table import gate_matrix
from alphatq.tensors import gf2
from alphatq.verification.interface import Interface
from alphatq.verification.ordering import without_readout
from alphatq.verification.simulation.branches import Branch, Simulator
from alphatq.verification.simulation.classical_inputs import Start, starts
from alphatq.verification.simulation.matrices import (
    ROUNDING_PER_GATE,
    GivenMatrix,
    is_known_unitary,
    unitary_difference,
)
from alphatq.verification.simulation.observation import Observation
from alphatq.verification.verdict import UnsupportedError, Witness, spelling

_MOST_QUBITS, _MOST_AXES, _MOST_WORK = 11, 60, 4 * 10**9
_CLIMBS = 3
_Blocks = list[tuple[np.ndarray, np.ndarray]]
"""For each classical result, both circuits' operators, as [operator, output, input]."""


class Bounds(NamedTuple):
    lower: float
    upper: float
    witness: Witness | None
    """The input on which they are `lower` apart, if that is more than enough."""


def _fused(gates: Sequence[Gate]) -> list[Gate]:
    """Each qubit's runs of gates become one matrix."""
    result, pending = [], dict[int, np.ndarray]()
    for gate in gates:
        if len(gate.qubits) == 1 and is_known_unitary(gate):
            (q,) = gate.qubits
            pending[q] = gate_matrix(gate.name, *gate.params) @ pending.get(q, np.eye(2))
            continue
        result += [GivenMatrix(pending.pop(q)).on(q) for q in gate.qubits if q in pending]
        result.append(gate)
    return result + [GivenMatrix(matrix).on(q) for q, matrix in pending.items()]


def _stacks(sides: tuple[list[Branch], list[Branch]], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Qubits that have one value in all of them are left out."""
    every = sides[0] + sides[1]
    varying = [
        q
        for q in range(every[0].factor.ndim - 2)
        if any(b.factor.shape[q] > 1 or (b.values ^ every[0].values) >> q & 1 for b in every)
    ]
    shape = -1, 2 ** len(varying), size
    parts = [
        [np.moveaxis(b.spread(varying).factor, -1, 0).reshape(shape) for b in s] for s in sides
    ]
    count = max(sum(map(len, own)) for own in parts)
    left, right = (
        np.concatenate([*own, np.zeros((count - sum(map(len, own)), *shape[1:]))]) for own in parts
    )
    return left, right


def _extreme_state(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """One on which two unitaries are as far apart as they can be."""
    from scipy.linalg import schur

    ratio = new.conj().T @ old
    diagonal, vectors = schur(ratio, output="complex")
    order = np.argsort(np.angle(np.diag(diagonal)))
    angles = np.angle(np.diag(diagonal))[order]
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    if gaps.max() >= np.pi:
        ends = order[[gaps.argmax(), (gaps.argmax() + 1) % len(order)]]
        return vectors[:, ends].sum(axis=1) / math.sqrt(2 + 2 * (ends[0] == ends[1]))
    from scipy.optimize import nnls

    points = np.array([np.cos(angles), np.sin(angles), np.ones(len(angles))])
    return vectors[:, order] @ np.sqrt(nnls(points, np.array([0.0, 0.0, 1.0]))[0])


def _upper(blocks: _Blocks) -> tuple[float, np.ndarray]:
    """With a state on which the circuits are far apart."""
    (old, new), size = blocks[0], blocks[0][0].shape[2]
    if len(blocks) == 1 and old.shape == (1, size, size):
        return unitary_difference(old[0], new[0]).distance, _extreme_state(old[0], new[0])
    square, apart = np.zeros((size, size), complex), np.zeros((size, size), complex)
    for old, new in blocks:
        u, _, v = np.linalg.svd(np.tensordot(old, new.conj(), ((1, 2), (1, 2))))
        change = (old - np.tensordot(u @ v, new, 1)).reshape(-1, size)
        square += change.conj().T @ change
        apart += old.reshape(-1, size).conj().T @ change
    values, vectors = np.linalg.eigh(square)
    ends = np.linalg.eigh(1j * (apart - apart.conj().T))[1][:, [0, -1]].sum(axis=1)
    states = [vectors[:, -1], ends / np.linalg.norm(ends)]
    state = max(states, key=lambda s: _apart(blocks, s))
    for _ in range(_CLIMBS):
        state = _further_apart(blocks, state)
    return min(2 * math.sqrt(max(values[-1], 0)), 2), state


def _further_apart(blocks: _Blocks, state: np.ndarray) -> np.ndarray:
    """The best input for the measurement that best tells this one's results apart."""
    gain = np.zeros((len(state), len(state)), complex)
    for old, new in blocks:
        both, signs = np.concatenate([old, new]), np.repeat([1, -1], len(old))
        span, results = np.linalg.qr((both @ state).T)
        values, vectors = np.linalg.eigh((results * signs) @ results.conj().T)
        seen = ((span @ vectors).conj().T @ both).reshape(-1, len(state))
        gain += (seen.conj().T * np.outer(signs, np.sign(values)).ravel()) @ seen
    return np.linalg.eigh(gain)[1][:, -1]


def _apart(blocks: _Blocks, state: np.ndarray) -> float:
    """The trace norm of the difference of the two results."""
    total = 0.0
    for old, new in blocks:
        both = np.linalg.qr(np.concatenate([old @ state, new @ state]).T).R
        signs = np.repeat([1, -1], len(old))
        total += float(abs(np.linalg.eigvalsh((both * signs) @ both.conj().T)).sum())
    return total


class _Channels:
    def __init__(self, first: list[Gate], second: list[Gate], shared: Interface) -> None:
        used = sorted({q for gate in first + second for q in gate.qubits})
        self._inputs = [q for q in used if q < shared.qubits and q not in shared.zeros]
        if len(self._inputs) > _MOST_QUBITS or len(used) > _MOST_AXES:
            raise UnsupportedError("they have too many qubits for matrices")
        local, self._width = {q: i for i, q in enumerate(used)}, shared.qubits
        self._observation = Observation(first, second, shared)
        self._sides = [_fused(self._observation.with_discards(g, local)) for g in (first, second)]
        self._shape, self._size = [1 + (q in self._inputs) for q in used], 2 ** len(self._inputs)
        steps = sum(map(len, self._sides))
        if steps * self._size**2 > _MOST_WORK:
            raise UnsupportedError("they have too many gates for matrices")
        self._rounding = ROUNDING_PER_GATE * (len(first + second) + steps * self._size**0.5)
        self._simulator = Simulator(_MOST_WORK)

    def bounds(self, start: Start, enough: float) -> Bounds:
        factor = np.eye(self._size, dtype=complex).reshape(*self._shape, self._size, 1)
        state = Branch(start.memory, frozenset(start.inputs.items()), 0, factor)
        ends: dict[Hashable, tuple[list[Branch], list[Branch]]] = defaultdict(lambda: ([], []))
        for side, gates in enumerate(self._sides):
            for branch in self._simulator.run(gates, [state]):
                ends[self._observation.record(branch)][side].append(branch)
        blocks = [_stacks(sides, self._size) for sides in ends.values()]
        upper, state_apart = _upper(blocks)
        lower = _apart(blocks, state_apart) - self._rounding
        witness = self._witness(state_apart, start) if lower > enough else None
        return Bounds(lower, upper + self._rounding, witness)

    def _witness(self, state_apart: np.ndarray, start: Start) -> Witness:
        spelt = {}
        for index in np.flatnonzero(abs(state_apart) > 1e-12).tolist():
            ones = sum(1 << self._inputs[-1 - k] for k in gf2.bits(index))
            amplitude = complex(state_apart[index])
            spelt[spelling(ones, self._width)] = amplitude.real, amplitude.imag
        return Witness(spelt, tuple(gf2.bits(start.memory)), dict(start.inputs))


def distance_bounds(
    first: list[Gate], second: list[Gate], shared: Interface, enough: float
) -> Bounds:
    """A readout that both end with only brings them closer, so it is first left out.

    Raises UnsupportedError if they are too large.
    """
    fences = [gate for gate in first + second if gate.is_fence]
    if any(gate.name == "opaque" for gate in walk(fences)):
        raise UnsupportedError("their opaque gates have no matrix")
    inputs, complete = starts(first, second, shared)

    def bounds(sides: Sequence[list[Gate]]) -> Bounds:
        channels = _Channels(sides[0], sides[1], shared)
        found = [channels.bounds(start, enough) for start in inputs]
        upper = max(each.upper for each in found) if complete else 2.0
        return max(found, key=lambda each: each.lower)._replace(upper=upper)

    if readout := without_readout(first, shared)[1] & without_readout(second, shared)[1]:
        before = bounds([without_readout(gates, shared, readout)[0] for gates in (first, second)])
        if before.upper <= enough:
            return before._replace(lower=0.0)
    return bounds((first, second))
