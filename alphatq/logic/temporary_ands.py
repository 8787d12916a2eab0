"""Finds the ANDs in four T gates (Gidney, arXiv 1709.06648) among the runs that were lifted.

Such a run is a Toffoli with phases around it, which vanish if its target is 0 before it, or after
it. Where a unitary undoes it, the phases fold away anyway. Where a measurement does, they do not.
"""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import ProofStep, Replacement
from alphatq.circuits.gate_table import CLIFFORD_T, FLIPS
from alphatq.circuits.grid import phase_gates
from alphatq.circuits.matrices import matrix_of
from alphatq.logic.fingerprints import Fingerprints


class _Toffoli(NamedTuple):
    gates: list[Gate]
    phase: float
    """The run's global phase, less that of these gates."""


@lru_cache(maxsize=1024)
def _as_toffoli(run: tuple[Gate, ...], is_clean_before: bool) -> _Toffoli | None:
    """The run's flips of qubit 0 and a Clifford phase on it, if that is what the run does where
    that qubit is 0 before it, or else after it."""
    onto_target = Counter(gate for gate in run if gate.name in FLIPS and gate.qubits[-1] == 0)
    flips, whole = [gate for gate, times in onto_target.items() if times % 2], matrix_of(run, 3)
    for eighths in (0, 2, 4, 6):
        phase = phase_gates(0, eighths)
        gates = flips + phase if is_clean_before else phase + flips
        own = matrix_of(gates, 3)
        assert whole is not None and own is not None
        ratios = np.diag(own.conj().T @ whole if is_clean_before else whole @ own.conj().T)[::2]
        if abs(ratios[0]) > 0.5 and abs(ratios - ratios[0]).max() < 1e-13:
            return _Toffoli(gates, float(np.angle(ratios[0])))
    return None


def _wires_of(run: Sequence[Gate]) -> list[int]:
    """The target of its one Toffoli and then its controls, if it has phases on just those."""
    toffolis = [gate for gate in run if gate.name == "ccx"]
    if len(toffolis) != 1 or all(gate.name in FLIPS for gate in run):
        return []
    a, b, target = toffolis[0].qubits
    is_plain = all(g.name in CLIFFORD_T and {a, b, target}.issuperset(g.qubits) for g in run)
    return [target, a, b] if is_plain else []


def _replacements(lifting: ProofStep, zeros: Container[int]) -> Iterator[tuple[Replacement, float]]:
    values = Fingerprints(zeros)
    for old, new, *_ in lifting.replacements:
        run, wires = (old, []) if new is None else (new, _wires_of(new))
        was_clean = bool(wires) and not values[wires[0]]
        for gate in run:
            values.apply(gate)
        found = None
        if wires and (was_clean or not values[wires[0]]):
            local = {q: own for own, q in enumerate(wires)}
            found = _as_toffoli(tuple(gate.on(local) for gate in run), was_clean)
        if found is None:
            yield Replacement(run), 0.0
            continue
        claim, gates = Gate("clean", (wires[0],)), [gate.on(wires) for gate in found.gates]
        yield Replacement([claim, *run] if was_clean else [*run, claim], gates), found.phase


def as_toffolis(lifting: ProofStep, zeros: Container[int]) -> list[ProofStep]:
    """The steps that follow the lifting: one shows the zeros, and the other drops the phases."""
    found = list(_replacements(lifting, zeros))
    replacements = [replacement for replacement, _ in found]
    if all(each.new is None for each in replacements):
        return []
    claimed = [gate for each in replacements for gate in each.old]
    return [
        ProofStep("trace", [Replacement(lifting.gates, claimed)]),
        ProofStep("matrix", replacements, sum(phase for _, phase in found)),
    ]
