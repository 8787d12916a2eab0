"""Chooses how to compare two circuits: a proof where one can be had, and samples otherwise."""

import math
from dataclasses import replace

from alphatq.circuits.circuit import Circuit
from alphatq.verification.basis_samples import compare_on_basis_states
from alphatq.verification.encoding import Interface, plain_gates
from alphatq.verification.proof import OutOfRoomError, prove
from alphatq.verification.state_vectors import compare_on_random_states
from alphatq.verification.verdict import UnsupportedError, Verdict


def verify(first: Circuit, second: Circuit, *, cautious: bool = False) -> Verdict:
    """Whether the circuits do the same, up to a phase on each branch of their measurements.

    The wider circuit's further qubits are ancillas that start in |0>. Basis states can miss a
    rare difference, so if `cautious` they may stand in only for a proof that ran out of room.
    """
    if (second.num_qubits, second.num_bits) < (first.num_qubits, first.num_bits):
        verdict = verify(second, first, cautious=cautious)
        phase = verdict.global_phase
        return replace(verdict, global_phase=phase and -phase)
    shared = Interface(first.num_qubits, first.num_bits)
    gates = plain_gates(first), plain_gates(second)
    problems: list[UnsupportedError] = []
    for method in (prove, compare_on_random_states, compare_on_basis_states):
        if (
            cautious
            and method is compare_on_basis_states
            and not isinstance(problems[0], OutOfRoomError)
        ):
            break
        try:
            verdict = method(*gates, second.num_qubits, shared)
        except UnsupportedError as problem:
            problems.append(problem)
            continue
        if verdict.global_phase is None or second.num_qubits > first.num_qubits:
            return replace(verdict, global_phase=None)
        phase = math.remainder(verdict.global_phase + second.phase - first.phase, math.tau)
        return replace(verdict, global_phase=round(phase, 12) + 0.0)
    return Verdict("undecided", reason="; ".join(map(str, problems)))
