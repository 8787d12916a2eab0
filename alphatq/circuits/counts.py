"""What a circuit costs."""

from collections import Counter
from dataclasses import dataclass

from alphatq.circuits.circuit import NON_CLIFFORDS, ROTATIONS, Circuit
from alphatq.circuits.identities import grid_eighths
from alphatq.tensors.cost import CostModel


@dataclass(frozen=True)
class Counts:
    """Gate counts, conditioned gates included."""

    t: int
    cs: int
    ccz: int
    """CCZ and Toffoli gates."""
    cost: int
    """The three counts above under the cost model."""
    qubits: int
    two_qubit: int
    """Two-qubit Clifford gates."""
    measurements: int
    rotations: int
    """Angles off the π/4 grid. They are not in `cost`, but will take T gates to approximate."""
    depth: int
    t_depth: int
    """The most T, CS and CCZ gates on any path through the circuit."""


def count(circuit: Circuit, model: CostModel = CostModel.NONE) -> Counts:
    names = Counter(gate.name for gate in circuit.gates)
    t, cs, ccz = names["t"] + names["tdg"], names["cs"] + names["csdg"], names["ccx"] + names["ccz"]
    cost = model.price(t, cs, ccz)
    if model is CostModel.JONES:  # a conditioned CCZ is written in 7 T gates, with no gadget
        cost += 3 * sum(g.name in ("ccx", "ccz") for g in circuit.gates if g.condition)
    angles = [angle for gate in circuit.gates if gate.name in ROTATIONS for angle in gate.params]
    return Counts(
        t,
        cs,
        ccz,
        cost,
        circuit.num_qubits,
        names["cx"] + names["cz"] + names["swap"],
        names["measure"],
        sum(grid_eighths(angle) is None for angle in angles),
        *_depths(circuit),
    )


def _depths(circuit: Circuit) -> tuple[int, int]:
    """The longest paths through qubits and measured bits: in gates, and in non-Clifford gates."""
    first_bit = circuit.num_qubits
    depth = [0] * (first_bit + circuit.num_bits + 1)
    t_depth = depth.copy()
    for name, wires, _, bits, condition, _ in circuit.gates:
        if bits:
            wires += tuple(first_bit + bit for bit in bits)
        read = (*wires, *(first_bit + bit for bit in condition.bits)) if condition else wires
        reached = t_reached = 0
        for wire in read:
            if depth[wire] > reached:
                reached = depth[wire]
            if t_depth[wire] > t_reached:
                t_reached = t_depth[wire]
        reached += name != "barrier"
        t_reached += name in NON_CLIFFORDS
        for wire in wires:
            depth[wire], t_depth[wire] = reached, t_reached
    return max(depth), max(t_depth)
