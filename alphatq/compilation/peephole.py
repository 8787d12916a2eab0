"""Removes Clifford gates that undo each other."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import is_wall
from alphatq.circuits.gate_table import (
    CLIFFORD_T,
    CLIFFORDS,
    EIGHTHS,
    GATES,
    SELF_INVERSE,
    T_GATES,
    axes_of,
)

_REACH = 12
"""How many commuting gates a gate may pass to meet its partner."""
_CLIFFORD_PHASES = {eighths: name for name, eighths in EIGHTHS.items() if name in CLIFFORDS}
_CANCELLING = SELF_INVERSE & CLIFFORDS - EIGHTHS.keys()
_ROLES = {
    name: axes_of(name, size) or "?" * size for name in CLIFFORD_T if (size := GATES[name].qubits)
}
"""The Pauli that a gate commutes with on each of its qubits. Like roles commute."""


def cancel_neighbors(gates: Iterable[Gate]) -> list[Gate]:
    """The gates with pairs cancelled and phases merged. The global phase is kept."""
    kept: list[Gate | None] = []
    # For each qubit, its latest runs of gates in one role, each with the gates' positions.
    runs: dict[int, list[tuple[str, list[int]]]] = defaultdict(list)

    def partner(gate: Gate, roles: str) -> int | None:
        stack = runs[gate.qubits[0]]
        if not stack or stack[-1][0] != roles[0]:
            return None
        phase = gate.name not in _CANCELLING
        for position in stack[-1][1][: -_REACH - 1 : -1]:
            other = kept[position]
            assert other is not None
            if other.name in _CLIFFORD_PHASES.values() if phase else other == gate:
                return position if position in runs[gate.qubits[-1]][-1][1][-_REACH:] else None
        return None

    for gate in gates:
        name = gate.name
        if name == "cz" and gate.qubits[0] > gate.qubits[1] and not gate.condition:
            gate = Gate("cz", gate.qubits[::-1])
        if name in T_GATES and not gate.condition:  # the commonest, and it has no partner
            if (stack := runs[gate.qubits[0]]) and stack[-1][0] == "Z":
                stack[-1][1].append(len(kept))
            else:
                stack.append(("Z", [len(kept)]))
            kept.append(gate)
            continue
        if gate.is_fence:
            roles, position = "!" * len(gate.qubits), None
            if is_wall(gate):
                runs.clear()
        else:
            roles = _ROLES[name]
            position = partner(gate, roles) if name in CLIFFORDS else None
        if position is None:
            for q, role in zip(gate.qubits, roles, strict=True):
                stack = runs[q]
                if stack and stack[-1][0] == role and role in "XZ":
                    stack[-1][1].append(len(kept))
                else:
                    stack.append((role, [len(kept)]))
            kept.append(gate)
            continue
        other = kept[position]
        assert other is not None
        if eighths := (EIGHTHS.get(name, 0) + EIGHTHS.get(other.name, 0)) % 8:
            kept[position] = Gate(_CLIFFORD_PHASES[eighths], gate.qubits)
            continue
        kept[position] = None
        for q in gate.qubits:
            runs[q][-1][1].remove(position)
            if not runs[q][-1][1]:
                runs[q].pop()
    return [gate for gate in kept if gate is not None]


def _without_last_resets(gates: Sequence[Gate], first_ancilla: int) -> list[Gate]:
    """An ancilla that is not used again may stay as it was measured."""
    last = {q: i for i, gate in enumerate(gates) for q in gate.qubits if q >= first_ancilla}
    idle = {i for i in last.values() if gates[i].name == "x" and gates[i].condition}
    return [gate for i, gate in enumerate(gates) if i not in idle]


def tidy_cliffords(circuit: Circuit, first_ancilla: int) -> Circuit:
    gates = cancel_neighbors(circuit.gates)
    if circuit.num_qubits > first_ancilla:
        gates = _without_last_resets(gates, first_ancilla)
    return replace(circuit, gates=gates)
