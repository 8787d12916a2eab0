"""Tests narrow circuits with any gates on random state vectors."""

import zlib
from collections import defaultdict, deque
from functools import lru_cache

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.verification.encoding import Interface
from alphatq.verification.verdict import UnsupportedError, Verdict

_MOST_QUBITS = 20
_MOST_WORK = 2**31
"""Gates times amplitudes, over all rounds."""
_ROUNDS = 24


@lru_cache(maxsize=4096)
def _matrix(name: str, params: tuple[float, ...], size: int, label: str | None) -> np.ndarray:
    """An opaque gate could be anything, so it stands for a random unitary of its own."""
    from qiskit.quantum_info import random_unitary

    from alphatq.circuits.from_qiskit import STANDARD_GATES

    if name == "opaque":
        matrix = random_unitary(2**size, seed=zlib.crc32(repr((label, params)).encode())).data
    else:
        matrix = STANDARD_GATES[name].base_class(*params).to_matrix()
    return np.asarray(matrix).reshape([2] * 2 * size)


class _Run:
    """One branch of a circuit. Axis `q` is qubit `q`, and what a reset discards gets an axis."""

    def __init__(self, state: np.ndarray, shared: Interface, rng: np.random.Generator) -> None:
        self.state, self.shared, self.rng = state, shared, rng
        self.memory: dict[int, int] = {}
        self.outcomes: dict[int, deque[int]] = defaultdict(deque)
        """What was measured into each shared bit."""
        self.chance = 1.0

    def _unitary(self, gate: Gate) -> None:
        size, axes = len(gate.qubits), gate.qubits[::-1]
        if gate.name == "opaque" and (size > 8 or not isinstance(gate.payload, str)):
            raise UnsupportedError("an opaque operation cannot be simulated")
        matrix = _matrix(gate.name, gate.params, size, gate.payload)
        product = np.tensordot(matrix, self.state, (range(size, 2 * size), axes))
        self.state = np.moveaxis(product, range(size), axes)

    def _collapse(self, qubit: int, outcome: int | None, keep: bool) -> tuple[int, float]:
        halves = np.moveaxis(self.state, qubit, 0)
        chances = [float(np.vdot(half, half).real) for half in halves]
        outcome = int(self.rng.random() < chances[1]) if outcome is None else outcome
        kept = np.zeros_like(halves)
        kept[outcome * keep] = halves[outcome] / np.sqrt(max(chances[outcome], 1e-300))
        self.state = np.moveaxis(kept, 0, qubit)
        return outcome, chances[outcome]

    def _reset(self, qubit: int) -> None:
        if qubit >= self.shared.qubits:
            self._collapse(qubit, None, keep=False)
        elif self.state.ndim < _MOST_QUBITS:
            self.state = np.stack([self.state, 0 * self.state], axis=-1).swapaxes(qubit, -1)
        else:
            raise UnsupportedError("too many resets for state vectors")

    def run(self, gates: list[Gate], replay: dict[int, deque[int]]) -> None:
        for gate in gates:
            if gate.condition and not gate.condition.holds(self.memory):
                continue
            if gate.name == "measure":
                bit = gate.bits[0]
                forced = replay[bit].popleft() if replay.get(bit) else None
                self.memory[bit], chance = self._collapse(gate.qubits[0], forced, keep=True)
                if bit < self.shared.bits:
                    self.outcomes[bit].append(self.memory[bit])
                    self.chance *= chance
            elif gate.name == "reset":
                self._reset(gate.qubits[0])
            else:
                self._unitary(gate)

    def factor(self) -> np.ndarray:
        """`F` such that `F·F†` is the state of the shared qubits."""
        return self.state.reshape(2**self.shared.qubits, -1)


def _distance(left: np.ndarray, right: np.ndarray) -> float:
    """The norm of `L·L† - R·R†`, free of the cancellation in a sum of squared overlaps."""
    both = np.linalg.qr(np.hstack([left, right]), mode="r")
    left, right = np.hsplit(both, [left.shape[1]])
    return float(np.linalg.norm(left @ left.conj().T - right @ right.conj().T))


def compare_on_random_states(
    first: list[Gate], second: list[Gate], qubits: int, shared: Interface
) -> Verdict:
    """Samples a branch of `second`, and replays its shared outcomes on `first`."""
    branching = any(gate.name in ("measure", "reset") for gate in second)
    rounds = _ROUNDS if branching else 1
    if qubits > _MOST_QUBITS or rounds * (len(first) + len(second)) << qubits > _MOST_WORK:
        raise UnsupportedError("too large for state vectors")
    rng, n = np.random.default_rng(0), shared.qubits
    for _ in range(rounds):
        start = (rng.normal(size=2**n) + 1j * rng.normal(size=2**n)).reshape([2] * n)
        start /= np.linalg.norm(start)
        padded = np.zeros([2] * qubits, complex)
        padded.reshape(2**n, -1)[:, 0] = start.ravel()
        got, wanted = _Run(padded, shared, rng), _Run(start, shared, rng)
        got.run(second, {})
        wanted.run(first, {bit: seen.copy() for bit, seen in got.outcomes.items()})
        if got.outcomes != wanted.outcomes or abs(got.chance - wanted.chance) > 1e-7 * got.chance:
            return Verdict("different", "sampled", "their measurements have different statistics")
        if _distance(got.factor(), wanted.factor()) > 1e-10:
            return Verdict("different", "sampled", "they send a random state to different states")
    comparable = got.state.shape == wanted.state.shape
    phase = float(np.angle(np.vdot(wanted.state, got.state))) if comparable else None
    return Verdict("equivalent", "sampled", global_phase=phase)
