"""Compares narrow circuits as channels, on random superpositions of all their basis states.

Let `Δ` be the difference of the channels, and `ψ` have independent standard complex normal
amplitudes. If `‖Δ(xx†)‖ ≥ δ` in the Frobenius norm for some unit vector `x`, such as one basis
state, then `‖Δ(ψψ†)‖ ≥ |ψ†Mψ|` for a Hermitian `M` with an eigenvalue of at least `δ` in size.
That form is the eigenvalue times an exponential variable, plus an independent one. Its density is
at most `1/δ`, so `‖Δ(ψψ†)‖ < t` has a chance of at most `2t/δ`, in each of the rounds.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import walk
from alphatq.circuits.gate_table import COLLAPSING
from alphatq.tensors import gf2
from alphatq.verification.interface import Interface
from alphatq.verification.ordering import without_readout
from alphatq.verification.simulation.branches import Branch, Simulator, TooManyBranchesError
from alphatq.verification.simulation.classical_inputs import Start, starts
from alphatq.verification.simulation.matrices import is_known_unitary
from alphatq.verification.simulation.observation import Observation
from alphatq.verification.verdict import (
    InconclusiveError,
    UnsupportedError,
    Verdict,
    Witness,
    spelling,
)

LEAST_DIFFERENCE = 1e-3
"""`δ`. Differences down to `_ROUNDING` are found too, but the bound does not speak of them."""
ERROR_BOUND = 1e-6
_ROUNDS = 2
_CLOSE = LEAST_DIFFERENCE * ERROR_BOUND ** (1 / _ROUNDS) / 2
"""`t`"""
_ROUNDING = 1e-10
_ROUNDING_ON_ONE_BRANCH = 1e-7
_MOST_QUBITS, _MOST_AXES = 22, 60
MUCH_WORK, LITTLE_WORK = 2**32 + 2**30, 2**28
"""Gates times amplitudes, over all rounds."""
_ROUNDING_OF_A_GATE = 2.0**-50
"""The error that a gate adds to `ψψ†`, for its size."""
_SAMPLED_BRANCHES = 24


class _Distance(NamedTuple):
    size: float
    is_real: bool
    """Whether the distance is more than rounding."""
    phase: float | None


def _written_once(gates: list[Gate], shared: Interface) -> set[int]:
    """The shared bits that keep the outcome of one measurement, which always happens."""
    writes = Counter(bit for gate in gates for bit in gate.bits)
    plain = (gate.bits[0] for gate in gates if gate.name == "measure" and not gate.condition)
    return {bit for bit in plain if writes[bit] == 1 and bit < shared.bits}


def _norms(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The norm of each `L·L† - R·R†` in a stack, free of the cancellation in squared overlaps."""
    both = np.concatenate([left, right], axis=-1)
    if both.shape[1] > both.shape[2]:
        both = np.asarray(np.linalg.qr(both, mode="r"))
    signs = np.repeat([1, -1], [left.shape[2], right.shape[2]])
    return np.linalg.norm((both * signs) @ both.conj().transpose(0, 2, 1), axis=(1, 2))


class _StateComparison:
    """Two circuits on the qubits that they use. Final measurements that both make are not
    branched on: the states are compared for each value of the measured qubits."""

    def __init__(self, first: list[Gate], second: list[Gate], shared: Interface, work: int) -> None:
        used = sorted({q for gate in first + second for q in gate.qubits})
        self.qubits, self._axes = [q for q in used if q < shared.qubits], len(used)
        self._sizes = [1 if q in shared.zeros else 2 for q in self.qubits]
        least_work = _ROUNDS * (len(first) + len(second)) << self._sizes.count(2)
        if self._sizes.count(2) > _MOST_QUBITS or len(used) > _MOST_AXES or least_work > work:
            raise UnsupportedError("too large for state vectors")
        self.simulator, local = Simulator(work), {q: i for i, q in enumerate(used)}
        readout = without_readout(first, shared)[1] & without_readout(second, shared)[1]
        self._measured = sorted(local[gate.qubits[0]] for gate in readout)
        self._overwritten = sum(1 << gate.bits[0] for gate in readout)
        sides = [without_readout(gates, shared, readout)[0] for gates in (first, second)]
        self._observation = Observation(first, second, shared)
        self._sides = [self._observation.with_discards(gates, local) for gates in sides]
        self._steady_bits = _written_once(sides[0], shared) & _written_once(sides[1], shared)

    def random_state(self, start: Start, rng: np.random.Generator) -> Branch:
        shape = self._sizes + [1] * (self._axes - len(self.qubits) + 1)
        factor = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)
        return Branch(start.memory, frozenset(start.inputs.items()), 0, factor)

    def _on_one_record(self, state: Branch, seed: int) -> list[list[Branch]]:
        """The branches on which the bits that are written once have one likely value each."""
        rng, record, ends = random.Random(seed), dict[int, int](), []
        for gates in self._sides:
            branches = [state]
            for gate in gates:
                branches = self.simulator.run([gate], branches)
                if gate.name == "measure" and (bit := gate.bits[0]) in self._steady_bits:
                    if bit not in record:
                        weights = [branch.weight for branch in branches]
                        record[bit] = rng.choices(branches, weights)[0].memory >> bit & 1
                    branches = [b for b in branches if b.memory >> bit & 1 == record[bit]]
            ends.append(branches)
        return ends

    def _stacks(self, sides: tuple[list[Branch], list[Branch]]) -> Iterable[np.ndarray]:
        """Each side's `F` as [values of the measured qubits, other values, columns]."""
        every = sides[0] + sides[1]
        varying = [
            q
            for q in range(self._axes)
            if any(b.factor.shape[q] > 1 or (b.values ^ every[0].values) >> q & 1 for b in every)
        ]
        measured = [q for q in self._measured if q in varying]
        order = [*measured, *(q for q in range(self._axes + 1) if q not in measured)]
        shape = 2 ** len(measured), 2 ** (len(varying) - len(measured))
        for branches in sides:
            self.simulator.spend(sum(b.factor.shape[-1] for b in branches) << len(varying))
            factors = [b.spread(varying).factor.transpose(order) for b in branches]
            columns = [factor.reshape(*shape, -1) for factor in factors]
            yield np.concatenate([np.zeros((*shape, 0)), *columns], axis=-1)

    def distance(self, state: Branch, record_seed: int | None = None) -> _Distance:
        """Between the joint states of qubits and bits that the circuits make of this one."""
        if record_seed is None:
            ends = [self.simulator.run(gates, [state]) for gates in self._sides]
            whole, rounding = state.weight, _ROUNDING
        else:
            ends = self._on_one_record(state, record_seed)
            whole, rounding = sum(b.weight for b in ends[0]), _ROUNDING_ON_ONE_BRANCH
        blocks: dict[Hashable, tuple[list[Branch], list[Branch]]] = defaultdict(lambda: ([], []))
        for side, branches in enumerate(ends):
            for branch in branches:
                blocks[self._observation.record(branch, self._overwritten)][side].append(branch)
        squares, is_real, phase = 0.0, False, None
        for block in blocks.values():
            left, right = self._stacks(block)
            norms = _norms(left, right)
            weights = sum((abs(stack) ** 2).sum(axis=(1, 2)) for stack in (left, right))
            is_real |= bool((norms > rounding * np.sqrt(weights * whole)).any())
            squares += float(norms @ norms)
            if len(blocks) == left.shape[2] == right.shape[2] == 1:
                phase = float(np.angle(np.vdot(left, right)))
        return _Distance(math.sqrt(squares), is_real, phase)

    def witness(self, state: Branch, start: Start, seed: int | None, qubits: int) -> Witness:
        """The state, with as many qubits made definite as leave it a witness."""
        self.simulator.work_left = 4 * LITTLE_WORK
        try:
            for q in range(len(self.qubits)):
                parts = (part for part in state.outcomes(q) if self.distance(part, seed).is_real)
                state = next(parts, state)
        except UnsupportedError:  # out of work, and it is a witness already
            pass
        amplitudes = state.factor / math.sqrt(state.weight)
        amplitudes = amplitudes * abs(amplitudes.flat[0]) / amplitudes.flat[0]
        spelt: dict[str, tuple[float, float]] = {}
        for index, amplitude in np.ndenumerate(amplitudes):
            ones = (q for i, q in enumerate(self.qubits) if index[i] or state.values >> i & 1)
            number = float(amplitude.real), float(amplitude.imag) if spelt else 0.0
            spelt[spelling(sum(1 << q for q in ones), qubits)] = number
        return Witness(spelt, tuple(gf2.bits(start.memory)), dict(start.inputs))


def compare_on_random_states(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface, work: int = MUCH_WORK
) -> Verdict:
    """Follows every branch for every classical input, or else looks for a difference on some."""
    comparison, rng = _StateComparison(first, second, shared, work), np.random.default_rng(0)
    inputs, complete = starts(first, second, shared)
    distances: list[_Distance] = []

    def difference(trials: Iterable[tuple[Start, int | None]]) -> Verdict | None:
        for start, seed in trials:
            state = comparison.random_state(start, rng)
            distances.append(comparison.distance(state, seed))
            if distances[-1].is_real:
                witness = comparison.witness(state, start, seed, shared.qubits)
                reason = "they send an input to different states"
                return Verdict("different", "sampled", reason, witness=witness)
        return None

    doubt = None if complete else "their classical inputs have too many values to try them all"
    try:
        found = difference((start, None) for start in inputs * _ROUNDS)
    except TooManyBranchesError as problem:
        doubt, comparison.simulator.work_left = str(problem), work
        found = difference((inputs[k % len(inputs)], k) for k in range(_SAMPLED_BRANCHES))
    if found is not None:
        return found
    fences = list(walk(gate for gate in first + second if gate.is_fence))
    branching = any(gate.name in COLLAPSING for gate in fences)
    phase = None if branching else distances[0].phase
    if any(gate.name == "opaque" and not gate.foreign for gate in fences):
        doubt = "their opaque gates could be anything"
    elif max(distance.size for distance in distances) >= _CLOSE:
        doubt = doubt or "their states agree, but not closely enough to bound the chance of error"
    if doubt:
        raise InconclusiveError(doubt, phase)
    return sampled_equivalent(phase)


def sampled_distance(first: list[Gate], second: list[Gate], shared: Interface) -> float:
    """A diamond distance that two unitary circuits pass with a chance of at most `ERROR_BOUND`.

    It is the `δ` for the `t` that was seen. For two pure states the trace norm is √2 times the
    Frobenius norm, and no entangled input tells two unitaries further apart.
    """
    readout = without_readout(first, shared)[1] & without_readout(second, shared)[1]
    first, second = (without_readout(gates, shared, readout)[0] for gates in (first, second))
    if not all(is_known_unitary(g) and max(g.qubits) < shared.qubits for g in first + second):
        raise UnsupportedError("random states agree, but bound no distance of circuits that branch")
    comparison, rng = _StateComparison(first, second, shared, MUCH_WORK), np.random.default_rng(0)
    states = (comparison.random_state(Start(0, {}), rng) for _ in range(_ROUNDS))
    rounding = _ROUNDING_OF_A_GATE * (len(first) + len(second))
    seen = max(comparison.distance(state).size + rounding * state.weight for state in states)
    return math.sqrt(2) * 2 * seen / ERROR_BOUND ** (1 / _ROUNDS)


def sampled_equivalent(phase: float | None) -> Verdict:
    reason = (
        f"the chance of missing a difference of {LEAST_DIFFERENCE:g} or more, "
        f"even on one basis state, is at most {ERROR_BOUND:g}"
    )
    return Verdict("equivalent", "sampled", reason, phase, error_bound=ERROR_BOUND)
