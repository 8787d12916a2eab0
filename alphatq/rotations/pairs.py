"""Resynthesises each run of gates on one qubit or two, where that leaves fewer rotations.

Another compiler may have spread a few rotations over many angles. What a run leaves on single
qubits is handed on to the next, where it often cancels.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.circuits.matrices import matrix_of
from alphatq.phases.pauli_phases import expand_pauli_phases, pauli_phases
from alphatq.rotations.bloch import Aligner
from alphatq.rotations.budget import ErrorBudget
from alphatq.rotations.interaction import in_few_rotations
from alphatq.rotations.snapping import is_off_grid
from alphatq.rotations.tuning import NOISE, PAIRS_SHARE
from alphatq.verification import bound_by_matrices, is_known_unitary

_LEAST_NOISE, _MOST_NOISE = 2e-14, 1e-6
_Gates = tuple[Gate, ...]


def _price(gates: Sequence[Gate], aligner: Aligner) -> float:
    return sum(aligner.price(part.radians) for gate in gates for part in pauli_phases(gate))


def _rotations(gates: Sequence[Gate]) -> int:
    return sum(map(is_off_grid, gates))


@lru_cache(maxsize=2**14)
def _cheaper(old: _Gates, qubits: int, aligner: Aligner) -> Replacement | None:
    unitary = matrix_of(expand_pauli_phases(old), qubits)
    try:
        new, rest = in_few_rotations(unitary, aligner) if qubits == 2 else ([], [])
        new = new if qubits == 2 else aligner.gates(unitary, 0)
    except KeyError:
        return None
    return Replacement(old, new, rest) if _price(new, aligner) < _price(old, aligner) else None


class _Resynthesis:
    def __init__(self, budget: ErrorBudget) -> None:
        noise = min(max(NOISE * budget.share, _LEAST_NOISE), _MOST_NOISE)
        self._aligner, self._most = Aligner(budget.t_gates, noise), PAIRS_SHARE * budget.error
        self._tails: dict[int, list[Gate]] = defaultdict(list)
        """Each qubit's own gates since its last gate with another."""
        self._handed: set[int] = set()
        """The qubits whose tail starts with what a run handed on."""
        self._runs: dict[int, tuple[tuple[int, ...], list[list[Gate]], list[Gate]]] = {}
        """By qubit: the pair, their tails before it, and the run to its last two-qubit gate."""
        self.replacements: list[Replacement] = []
        self.phase = self.error = 0.0

    def _keep(self, gates: list[Gate]) -> None:
        if self.replacements and self.replacements[-1].new is None:
            self.replacements[-1].old.extend(gates)  # type: ignore[attr-defined]
        elif gates:
            self.replacements.append(Replacement(list(gates)))

    def _replace(self, old: list[Gate], qubits: tuple[int, ...]) -> bool:
        local = {q: i for i, q in enumerate(qubits)}
        found = _cheaper(tuple([gate.on(local) for gate in old]), len(qubits), self._aligner)
        if found is None or self.error + (change := bound_by_matrices(found)).distance > self._most:
            return False
        self.phase, self.error = self.phase + change.phase, self.error + change.distance
        new, rest = ([gate.on(qubits) for gate in gates or ()] for gates in found[1:3])
        self.replacements.append(Replacement(old, new, rest))
        for gate in reversed(rest):
            self._tails[gate.qubits[0]].insert(0, gate)
        self._handed.update(gate.qubits[0] for gate in rest if gate.params)
        return True

    def _alone(self, tail: list[Gate]) -> None:
        if _rotations(tail) < 2 or not self._replace(tail, tail[0].qubits):
            self._keep(tail)

    def _close(self, qubit: int) -> None:
        if qubit not in self._runs:
            return
        pair, tails, run = self._runs[qubit]
        del self._runs[pair[0]], self._runs[pair[1]]
        hopeful = max(map(_rotations, (*tails, run))) > 1 or not self._handed.isdisjoint(pair)
        self._handed.difference_update(pair)
        if not (hopeful and self._replace([*tails[0], *tails[1], *run], pair)):
            for tail in tails:
                self._alone(tail)
            self._keep(run)

    def flush(self, qubits: Sequence[int]) -> None:
        for q in qubits:
            self._close(q)
            self._alone(self._tails.pop(q, []))
            self._handed.discard(q)

    def add(self, gate: Gate) -> None:
        qubits = gate.qubits
        if len(qubits) > 2 or not is_known_unitary(gate):
            self.flush(qubits)
            self._keep([gate])
        elif len(qubits) == 1:
            self._tails[qubits[0]].append(gate)
        elif (open_run := self._runs.get(qubits[0])) and open_run is self._runs.get(qubits[1]):
            open_run[2].extend([*(g for q in qubits for g in self._tails.pop(q, ())), gate])
        else:
            for q in qubits:
                self._close(q)
            tails = [self._tails.pop(q, []) for q in qubits]
            self._runs.update(dict.fromkeys(qubits, (qubits, tails, [gate])))


def resynthesized(gates: Sequence[Gate], budget: ErrorBudget) -> tuple[ProofStep | None, float]:
    """The step that resynthesises the runs, and the error that it takes."""
    work = _Resynthesis(budget)
    for gate in gates:
        work.add(gate)
    work.flush(sorted({q for gate in gates for q in gate.qubits}))
    if all(each.new is None for each in work.replacements):
        return None, 0.0
    return ProofStep("near", work.replacements, work.phase), work.error
