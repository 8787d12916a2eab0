"""What a circuit holds for kickmix alone: its registers, exact angles, and phases of branches."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

from alphatq.circuits.circuit import Circuit, Gate, KickmixLayout, KickmixRegister
from alphatq.circuits.grid import offsets_from_the_grid, rotation_gates, with_offsets

PI = Fraction("3.141592653589793238462643383279502884197169399375105820974944592307816406286")
_ROUNDING = 2.0**-51
"""The most that a double is off from an angle of up to π."""


def layout_of(circuit: Circuit) -> KickmixLayout:
    """The circuit's own, or else one with its registers, but for the last ones if those are
    discarded."""
    if circuit.kickmix is not None:
        return circuit.kickmix
    members, start = list[tuple[str, tuple[int, ...]]](), 0
    for name, size in circuit.qregs:
        members.append((name, tuple(range(start, start + size))))
        start += size
    start, last = 0, max(set(range(circuit.num_bits)) - circuit.assumed.discarded, default=-1)
    for name, size in circuit.cregs:
        if start <= last:
            members.append((name, tuple(~bit for bit in range(start, start + size))))
        start += size
    return KickmixLayout(tuple(KickmixRegister(k, *each) for k, each in enumerate(members)))


def for_kickmix(circuit: Circuit) -> Circuit:
    """The circuit, for a result that is to be written in kickmix."""
    return replace(circuit, assumed=circuit.assumed._replace(keeps_branch_phases=True))


def _in_doubles(power: Gate) -> list[Gate]:
    half_turns = (Fraction(power.text) + 1) % 2 - 1
    gates, _ = rotation_gates("u1", [float(half_turns * PI)])
    return [gate._replace(qubits=power.qubits, condition=power.condition) for gate in gates]


def without_branch_phases(circuit: Circuit) -> Circuit:
    """The circuit as any other format has it. Its angles are rounded to doubles."""
    if not circuit.assumed.keeps_branch_phases:
        return circuit
    gates, rounded, in_doubles = list[Gate](), 0, cache(_in_doubles)
    with offsets_from_the_grid() as offsets:
        for gate in circuit.gates:
            if gate.name == "zpow":
                gates += in_doubles(gate)
                rounded += 1
            elif gate.name != "gphase" or not gate.condition:
                gates.append(gate)
    assumed = circuit.assumed._replace(keeps_branch_phases=False)
    distance = circuit.distance + rounded * _ROUNDING
    return with_offsets(replace(circuit, gates=gates, assumed=assumed, distance=distance), offsets)


def for_comparison(
    first: Circuit, second: Circuit, epsilon: float | None, has_proof: bool
) -> tuple[Circuit, Circuit]:
    """The phases of branches count between two kickmix files, and in a proof that leads to one."""
    is_exact = second.assumed.keeps_branch_phases and epsilon is None
    if is_exact and (has_proof or first.assumed.keeps_branch_phases):
        return for_kickmix(first), second
    return without_branch_phases(first), without_branch_phases(second)
