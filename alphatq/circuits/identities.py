"""Exact ways to write one gate with others."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from alphatq.circuits.circuit import Gate
from alphatq.circuits.expressions import LARGE_ANGLE, Angle, Expression, added

_PHASE_NAMES = ((), ("t",), ("s",), ("s", "t"), ("z",), ("z", "t"), ("sdg",), ("tdg",))
_OFFSETS: ContextVar[list[float]] = ContextVar("offsets")


def grid_eighths(angle: Angle) -> int | None:
    """The angle as a multiple of π/4, if that is what it is to about 13 digits.

    Only zero counts as zero: a tiny angle, as in a wide Fourier transform, is meant.
    """
    if isinstance(angle, Expression):
        return None
    if abs(angle) > LARGE_ANGLE:  # it no longer tells the grid points apart reliably
        return None
    eighths = round(angle / (math.pi / 4))
    tolerance = 5e-13 if eighths else 0.0
    offset = abs(angle - eighths * math.pi / 4)
    if offset > tolerance + 4e-16 * abs(angle):
        return None
    note_offset(offset)
    return eighths


def note_offset(offset: float) -> None:
    """Reports that a gate is this far, in diamond distance, from the one that it stands for."""
    if offset and (offsets := _OFFSETS.get(None)) is not None:
        offsets.append(offset)


@contextmanager
def offsets_from_the_grid() -> Iterator[list[float]]:
    """Collects how far off they were, of the angles that are meanwhile taken to be on the grid."""
    token = _OFFSETS.set(offsets := list[float]())
    try:
        yield offsets
    finally:
        _OFFSETS.reset(token)


def phase_gates(qubit: int, eighths: int) -> list[Gate]:
    """`diag(1, ω^eighths)`, with `ω = exp(iπ/4)`."""
    return [Gate(name, (qubit,)) for name in _PHASE_NAMES[eighths % 8]]


def global_phase_gates(qubit: int, eighths: int) -> list[Gate]:
    """Cliffords whose product is the scalar `ω^eighths`."""
    names = ["h", "s"] * 3 * (eighths % 2)
    for gate in phase_gates(qubit, eighths & 6):
        names += [gate.name, "x"] * 2
    return [Gate(name, (qubit,)) for name in names]


def parity_phases(gate: Gate) -> list[tuple[tuple[int, ...], int]]:
    """A CS or CCZ as phases, in eighths, on the parities of subsets of its qubits."""
    if gate.name in ("cs", "csdg"):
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
    if gate.name not in ("cs", "csdg", "ccx", "ccz"):
        return [gate]
    if gate.name in ("cs", "csdg"):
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


def rotation_gates(name: str, params: Sequence[Angle]) -> tuple[list[Gate], float]:
    """A rotation of qubit 0 with its T and Clifford parts drawn out, and the global phase."""
    if name == "u3":
        return _euler_gates(*params)
    (angle,) = params
    eighths = grid_eighths(angle)
    if eighths is None:
        return [Gate(name, (0,), (angle,))], 0.0
    before, after = {"rx": (["h"], ["h"]), "ry": (["sdg", "h"], ["h", "s"])}.get(name, ([], []))
    gates = phase_gates(0, eighths)
    if gates:
        gates = [*(Gate(n, (0,)) for n in before), *gates, *(Gate(n, (0,)) for n in after)]
    return gates, 0.0 if name == "u1" else -(eighths % 16) * math.pi / 8


def _euler_gates(theta: Angle, phi: Angle, lam: Angle) -> tuple[list[Gate], float]:
    """`u3(θ, φ, λ) = u1(φ) ry(θ) u1(λ)`. It stays whole unless that hides a T gate."""
    if theta == 0:
        return rotation_gates("u1", [added(phi, lam)])
    grid = [grid_eighths(angle) for angle in (theta, phi, lam)]
    if None in grid and not any(eighths and eighths % 2 for eighths in grid):
        return [Gate("u3", (0,), (theta, phi, lam))], 0.0
    parts = [rotation_gates(n, [a]) for n, a in (("u1", lam), ("ry", theta), ("u1", phi))]
    return [gate for gates, _ in parts for gate in gates], parts[1][1]


def controlled_x(controls: Sequence[int], target: int, spare: Sequence[int]) -> list[Gate]:
    """A NOT with any number of controls, in Toffolis (Barenco et al. 1995, lemmas 7.2 and 7.3).

    Three or more controls borrow at least one `spare` qubit, in any state, and give it back.
    """
    count = len(controls)
    if count <= 2:
        return [Gate("c" * count + "x", (*controls, target))]
    if len(spare) < count - 2:
        first, second = controls[: (count + 1) // 2], controls[(count + 1) // 2 :]
        mark = controlled_x(first, spare[0], [*second, target])
        return 2 * (mark + controlled_x([*second, spare[0]], target, first))
    carries = [*spare[: count - 2], target]
    rungs = [Gate("ccx", (controls[i + 2], carries[i], carries[i + 1])) for i in range(count - 2)]
    base = Gate("ccx", (controls[0], controls[1], carries[0]))
    return 2 * [*rungs[::-1], base, *rungs[:-1]]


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
