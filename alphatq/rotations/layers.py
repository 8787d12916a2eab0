"""Finds the layers of commuting rotations, whatever order the file has them in."""

import heapq
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import is_wall
from alphatq.compilation import Paulis
from alphatq.phases.frames import MOST_QUBITS, Frame
from alphatq.phases.pauli_phases import blockers, pauli_phase, pauli_phases
from alphatq.phases.wires import wires_of
from alphatq.rotations.snapping import is_off_grid
from alphatq.rotations.tuning import HORIZON, WIDEST_LAYER
from alphatq.tensors import gf2


class Round(NamedTuple):
    """A stretch of the circuit, whose members can all move to its end."""

    gates: list[Gate]
    members: list[int]
    """The places among them of the layer's rotations."""


def _dependencies(gates: Sequence[Gate]) -> tuple[list[int], list[list[int]]]:
    last: dict[Hashable, int] = {}
    waits, followers = [0] * len(gates), [list[int]() for _ in gates]
    for position, gate in enumerate(gates):
        for wire in wires_of(gate):
            if wire in last:
                waits[position] += 1
                followers[last[wire]].append(position)
            last[wire] = position
    return waits, followers


def _admitted(gate: Gate, frame: Frame, found: Round, axes: set[tuple[int, int]]) -> bool:
    """Adds the gate to the round, unless the layer cannot move past it."""
    if not gate.is_fence and not pauli_phases(gate):
        frame.clifford(gate)
    elif is_off_grid(gate):
        (phase,) = pauli_phases(gate)
        pauli = frame.pauli(phase.qubits, phase.text)
        if frame.clashes(pauli) or len(axes) == WIDEST_LAYER or pauli[:2] in axes:
            return False
        frame.mark(phase.qubits, phase.text)
        axes.add(pauli[:2])
        found.members.append(len(found.gates))
    elif axes and (
        is_wall(gate)
        or any(frame.clashes(frame.pauli((q,), k)) for q, k in blockers(gate) if q in frame.x)
    ):
        return False
    found.gates.append(gate)
    return True


def rounds(gates: Sequence[Gate]) -> Iterator[Round]:
    """The whole circuit. Each round takes every gate that its wires and its layer allow.

    A circuit that is too wide for a frame is one round with no layer.
    """
    qubits = {q for gate in gates if gate.name != "barrier" for q in gate.qubits}
    if len(qubits) > MOST_QUBITS:
        yield Round(list(gates), [])
        return
    (waits, followers), frame = _dependencies(gates), Frame(qubits)
    ready = [position for position, count in enumerate(waits) if not count]
    while ready:
        found, axes, blocked = Round([], []), set[tuple[int, int]](), []
        while ready:
            position = heapq.heappop(ready)
            if not _admitted(gates[position], frame, found, axes):
                blocked.append(position)
                continue
            for follower in followers[position]:
                waits[follower] -= 1
                if not waits[follower]:
                    heapq.heappush(ready, follower)
        yield found
        ready, frame.standing = sorted(blocked), 0
        if frame.count - frame.forgotten > HORIZON:
            frame.forget_before(frame.count)


class Gathered(NamedTuple):
    before: list[int]
    """The places of the chosen rotations and of all that they wait for."""
    phases: list[Gate]
    """What they are, once they have moved past those gates."""
    frame: list[Gate]
    """Cliffords that make them diagonal."""
    parities: list[tuple[tuple[int, ...], bool]]
    """The qubits of each in that frame, and whether its parity is negated."""


def _rows(paulis: Paulis, qubits: list[int], count: int) -> list[dict[int, str]]:
    rows: list[dict[int, str]] = [{} for _ in range(count)]
    for q, x, z in zip(qubits, paulis.x, paulis.z, strict=True):
        for row in gf2.bits(x | z):
            rows[row][q] = " XZY"[(x >> row & 1) + 2 * (z >> row & 1)]
    return rows


def _diagonalising(paulis: Paulis, rows: int) -> list[Gate]:
    """A qubit on which all have the same letter needs no CNOT."""
    gates = []
    for q, (x, z) in enumerate(zip(paulis.x, paulis.z, strict=True)):
        if x and z in (0, x):
            gates += [Gate(name, (q,)) for name in (("s", "h") if z else ("h",))]
    paulis.conjugate(gates)
    return gates + paulis.diagonalize_all(rows)


def gathered(gates: Sequence[Gate], chosen: Sequence[int]) -> Gathered:
    """Moves some of a round's members to the first place that follows them all."""
    rows, wires, before = {place: row for row, place in enumerate(chosen)}, set[Hashable](), []
    for place in range(max(chosen), -1, -1):
        if place in rows or not wires.isdisjoint(wires_of(gates[place])):
            wires.update(wires_of(gates[place]))
            before.append(place)
    qubits = sorted(wire for wire in wires if isinstance(wire, int))
    local, paulis = (
        {q: i for i, q in enumerate(qubits)},
        Paulis([0] * len(qubits), [0] * len(qubits)),
    )
    for place in reversed(before):
        gate = gates[place]
        if place in rows:
            for q, letter in blockers(gate):
                paulis.x[local[q]] |= (letter != "Z") << rows[place]
                paulis.z[local[q]] |= (letter != "X") << rows[place]
        elif not gate.is_fence and not pauli_phases(gate):
            paulis.conjugate([gate.on(local)])
    signs = [1 - 2 * (paulis.negative >> row & 1) for row in range(len(chosen))]
    phases = [
        pauli_phase(tuple(row), "".join(row.values()), sign * gates[place].radians)
        for row, sign, place in zip(_rows(paulis, qubits, len(chosen)), signs, chosen, strict=True)
    ]
    frame = [gate.on(qubits) for gate in _diagonalising(paulis, (1 << len(chosen)) - 1)]
    parities = [
        (tuple(row), bool(paulis.negative >> k & 1))
        for k, row in enumerate(_rows(paulis, qubits, len(chosen)))
    ]
    return Gathered(before[::-1], phases, frame, parities)
