"""Exact ways to write one gate with others."""

from collections.abc import Mapping, Sequence

from alphatq.circuits.circuit import Gate
from alphatq.circuits.gate_table import CCZ_GATES, CS_GATES
from alphatq.circuits.grid import phase_gates


def global_phase_gates(qubit: int, eighths: int) -> list[Gate]:
    """Cliffords whose product is the scalar `ω^eighths`."""
    names = ["h", "s"] * 3 if eighths % 2 else []
    for gate in phase_gates(qubit, eighths & 6):
        names += [gate.name, "x"] * 2
    return [Gate(name, (qubit,)) for name in names]


def parity_phases(gate: Gate) -> list[tuple[tuple[int, ...], int]]:
    """A CS or CCZ as phases, in eighths, on the parities of subsets of its qubits."""
    if gate.name in CS_GATES:
        a, b = gate.qubits
        sign = 1 if gate.name == "cs" else -1
        return [((a,), sign % 8), ((b,), sign % 8), ((a, b), -sign % 8)]
    a, b, c = gate.qubits
    subsets = ((a,), (b,), (c,), (b, c), (a, b, c), (a, c), (a, b))
    return [(subset, 1 if len(subset) % 2 else 7) for subset in subsets]


def parity_phase_gates(qubits: Sequence[int], eighths: int) -> list[Gate]:
    """A phase on the parity of a few qubits."""
    if eighths % 2:
        fan = [Gate("cx", (q, qubits[-1])) for q in qubits[:-1]]
        return [*fan, *phase_gates(qubits[-1], eighths), *fan]
    gates = [gate for q in qubits for gate in phase_gates(q, eighths)]
    if eighths % 4:
        gates += [Gate("cz", (p, q)) for i, p in enumerate(qubits) for q in qubits[i + 1 :]]
    return gates


def in_clifford_t(gate: Gate) -> list[Gate]:
    """A CS, CCZ or Toffoli gate in T gates and two or six CNOTs, under the same condition."""
    if gate.name not in CS_GATES and gate.name not in CCZ_GATES:
        return [gate]
    if gate.name in CS_GATES:
        gates = [g for phase in parity_phases(gate) for g in parity_phase_gates(*phase)]
    else:
        a, b, c = gate.qubits
        gates = [Gate("t", (q,)) for q in gate.qubits]
        for control, name in ((b, "tdg"), (a, "t"), (b, "tdg")):
            gates += [Gate("cx", (control, c)), Gate(name, (c,))]
        gates += [Gate("cx", (a, c)), *parity_phase_gates((a, b), 7)]
    if gate.name == "ccx":
        gates = [Gate("h", gate.qubits[2:]), *gates, Gate("h", gate.qubits[2:])]
    return [g._replace(condition=gate.condition) for g in gates]


def swaps_for(moves: Mapping[int, int]) -> list[tuple[int, int]]:
    """Swaps that take what each of some qubits holds to another. The others' contents make way."""
    swaps, goals = [], dict(moves)
    for qubit in sorted(moves):
        while (goal := goals.get(qubit, qubit)) != qubit:
            swaps.append((qubit, goal))
            del goals[qubit]
            if goal in goals:
                goals[qubit] = goals.pop(goal)
    return swaps
