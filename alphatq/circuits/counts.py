"""What a circuit costs."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from alphatq.circuits.calls import (
    LONGEST_WRITTEN_OUT,
    has_calls,
    inlined_size,
    routines_in,
    with_calls_replaced,
)
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.control import bits_used, read_further, trip_count
from alphatq.circuits.feed_forward import expected_runs, reaction_depth
from alphatq.circuits.gate_table import CCZ_GATES, CS_GATES, GATES, NON_CLIFFORDS, ROTATIONS
from alphatq.circuits.grid import grid_eighths
from alphatq.circuits.identities import in_clifford_t
from alphatq.circuits.kickmix import without_branch_phases
from alphatq.circuits.loops import with_calls_inlined
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.circuits.netlist import Netlist
from alphatq.cost_model import CostModel

_TIMELESS = frozenset({"barrier", "store", "pragma"})


@dataclass(frozen=True)
class Counts:
    """Gate counts. Every branch is included, a `for` once for each turn, and a `while` once."""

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
    """Angles that are unbound or off the π/4 grid. They are not in `cost`, yet take T gates."""
    depth: int
    t_depth: int
    """The most T, CS and CCZ gates on any path through the circuit."""
    rotation_depth: int = field(default=0, compare=False)
    """The layers of non-Clifford gates that hold a rotation, as Microsoft's estimator counts."""
    expected_t: float = field(default=-1, compare=False)
    """The mean of `t` over the outcomes, as `expected_runs` takes them. By default it is `t`."""
    expected_ccz: float = field(default=-1, compare=False)
    expected_cost: float = field(default=-1, compare=False)
    reaction_depth: int = field(default=0, compare=False)
    """The most measurements, those in T and CCZ gates too, that must each wait for the last."""

    def __post_init__(self) -> None:
        for name in ("t", "ccz", "cost"):
            if getattr(self, f"expected_{name}") < 0:
                object.__setattr__(self, f"expected_{name}", getattr(self, name))

    def logical(self, expected: bool = False) -> dict[str, int]:
        """As resource estimators take them, in the names of Microsoft's. A CS is three T gates.

        A circuit with fallbacks is to be priced by its `expected` T gates.
        """
        return {
            "numQubits": self.qubits,
            "tCount": (math.ceil(self.expected_t) if expected else self.t) + 3 * self.cs,
            "cczCount": self.ccz,
            "rotationCount": self.rotations,
            "rotationDepth": self.rotation_depth,
            "measurementCount": self.measurements,
        }


def countable(circuit: Circuit) -> Circuit:
    """The circuit with multi-controlled gates, and Qiskit's parameterised ones, decomposed."""
    return decompose_multi_controlled(read_further(without_branch_phases(circuit)))


def _tally(gates: Sequence[Gate], enclosed: bool = False) -> Counter[str]:
    """The gates by name, and under further keys what takes more than a name to tell."""
    tally = Counter(gate.name for gate in gates)
    for gate in gates:
        if gate.name in ROTATIONS:
            tally["off the grid"] += _rotations_in(gate)
        elif gate.name in NON_CLIFFORDS:
            if enclosed or gate.condition is not None:
                tally["may be skipped"] += 1
                tally["controlled classically"] += gate.name in CCZ_GATES
        elif gate.payload is not None:
            for body in gate.bodies:
                tally.update({key: n * trip_count(gate) for key, n in _tally(body, True).items()})
    return tally


def _oracle_counts(netlist: Netlist, model: CostModel) -> Counts:
    """Of the circuit that computes each gate onto a qubit, copies the outputs, and uncomputes.

    Only the gates that the outputs need are counted. The depths are along the netlist's paths, with
    two steps for an XOR, and with negations and the sharing of a wire taking no time.
    """
    first, needed = netlist.inputs + 1, {literal >> 1 for literal in netlist.outputs}
    for node, (_, a, b) in reversed(list(enumerate(netlist.gates, first))):
        if node in needed:
            needed.update((a >> 1, b >> 1))
    operations, depths, t_depths = Counter[str](), [0] * first, [0] * first
    for node, (operation, a, b) in enumerate(netlist.gates, first):
        operations[operation] += node in needed
        depths.append(max(depths[a >> 1], depths[b >> 1]) + (1 if operation == "and" else 2))
        t_depths.append(max(t_depths[a >> 1], t_depths[b >> 1]) + (operation == "and"))
    ends = [literal >> 1 for literal in netlist.outputs]
    return Counts(
        t=0,
        cs=0,
        ccz=2 * operations["and"],
        cost=model.cost(ccz=2 * operations["and"]),
        qubits=netlist.inputs + len(ends) + operations.total(),
        two_qubit=4 * operations["xor"] + len(ends),
        measurements=0,
        rotations=0,
        depth=max((2 * depths[node] + 1 for node in ends), default=0),
        t_depth=(t_depth := max((2 * t_depths[node] for node in ends), default=0)),
        reaction_depth=t_depth,
    )


def _totals(names: Mapping[str, Any], model: CostModel) -> dict[str, Any]:
    """A tally by the fields of `Counts`. It is of whole numbers, or of means."""
    totals: dict[str, Any] = defaultdict(int)
    for name, gate in GATES.items():
        totals[gate.counted_as] += names[name]
    totals["cost"] = model.cost(totals["t"], totals["cs"], totals["ccz"])
    if model is CostModel.JONES:  # such a CCZ is written in 7 T gates, with no gadget
        totals["cost"] += 3 * names["controlled classically"]
    return totals


def _expected_tally(circuit: Circuit) -> Mapping[str, float]:
    tally: dict[str, float] = defaultdict(int)
    for gate, runs, is_controlled in expected_runs(circuit):
        tally[gate.name] += runs
        tally["controlled classically"] += runs * (is_controlled and gate.name in CCZ_GATES)
    return tally


def _qubits_in(circuit: Circuit) -> int:
    """Kickmix has no use for an idle qubit outside its registers."""
    if circuit.kickmix is None or not circuit.assumed.keeps_branch_phases:
        return circuit.num_qubits
    return len(circuit.kickmix.qubits.union(*{gate.qubits for gate in circuit.gates}))


def total_counts(parts: Iterable[tuple[Counts, int]], qubits: int) -> Counts:
    """Of parts that each run so many times. Their depths are added up, which may overstate."""
    totals: dict[str, Any] = dict.fromkeys((each.name for each in fields(Counts)), 0)
    for counts, runs in parts:
        totals = {name: total + runs * getattr(counts, name) for name, total in totals.items()}
    return Counts(**totals | {"qubits": qubits})


def _counts_with_calls(circuit: Circuit, model: CostModel) -> Counts:
    if inlined_size(circuit.gates) <= LONGEST_WRITTEN_OUT:
        return count(with_calls_inlined(circuit), model)

    def own_counts(scope: Circuit) -> Counts:
        gates = with_calls_replaced(scope.gates, lambda _: [])
        return count(replace(scope, qregs=circuit.qregs, gates=gates), model)

    scopes = [(each.circuit, runs) for each, runs in routines_in(circuit.gates).items()]
    parts = ((own_counts(scope), runs) for scope, runs in [(circuit, 1), *scopes])
    return total_counts(parts, circuit.num_qubits)


def count(circuit: Circuit, model: CostModel = CostModel.NONE) -> Counts:
    if has_calls(circuit):
        return _counts_with_calls(circuit, model)
    if (netlist := circuit.netlist) is not None:
        return _oracle_counts(netlist, model)
    gates = (plain := countable(circuit)).gates
    names = _tally(gates)
    totals = _totals(names, model)
    means = _totals(_expected_tally(plain), model) if names["may be skipped"] else totals
    depth, t_depth = _depths(gates)
    return Counts(
        t=totals["t"],
        cs=totals["cs"],
        ccz=totals["ccz"],
        cost=totals["cost"],
        qubits=_qubits_in(circuit),
        two_qubit=totals["two_qubit"],
        measurements=totals["measurements"],
        rotations=names["off the grid"],
        depth=depth,
        t_depth=t_depth,
        rotation_depth=_Layers(gates).with_rotations if names["off the grid"] else 0,
        expected_t=means["t"],
        expected_ccz=means["ccz"],
        expected_cost=means["cost"],
        reaction_depth=reaction_depth(gates, s_reacts=circuit.kickmix is not None),
    )


def _written_among(bits: tuple[int, ...], written: set[int]) -> Iterable[int]:
    """The bits of a condition that have been written. It may have far more than those."""
    if len(bits) <= len(written):
        return bits
    return [bit for bit in written if bits[bisect_right(bits, bit) - 1] == bit]


def _rotations_in(gate: Gate) -> int:
    return sum(grid_eighths(a) is None for a in gate.params) if gate.name in ROTATIONS else 0


class _Layers:
    """Puts each T gate, CCZ and rotation in the first layer that its qubits allow.

    Control flow holds all of its qubits, and its layers are counted apart from the others.
    """

    def __init__(self, gates: Iterable[Gate]) -> None:
        self._next: dict[int, int] = defaultdict(int)
        """For each qubit, the first layer that is free."""
        self._rotating: set[int] = set()
        self._in_bodies = 0
        for gate in gates:
            for part in in_clifford_t(gate) if gate.name in CS_GATES else (gate,):
                self._place(part)

    @property
    def with_rotations(self) -> int:
        return len(self._rotating) + self._in_bodies

    def _place(self, gate: Gate) -> None:
        if gate.name in _TIMELESS or not gate.qubits:
            return
        layer = max([self._next[q] for q in gate.qubits])
        if gate.name in ROTATIONS:
            self._rotating.update(range(layer, layer + _rotations_in(gate)))
            layer += _rotations_in(gate)
        elif gate.payload is not None and gate.bodies:
            bodies = [_Layers(body) for body in gate.bodies]
            self._in_bodies += trip_count(gate) * max(body.with_rotations for body in bodies)
            layer += trip_count(gate) * max(max(body._next.values(), default=0) for body in bodies)
        else:
            layer += gate.name in NON_CLIFFORDS
        for q in gate.qubits:
            self._next[q] = layer


def _depths(gates: Iterable[Gate]) -> tuple[int, int]:
    """The longest paths through qubits and measured bits: in gates, and in T, CS and CCZ gates.

    Control flow holds all of its wires for as long as its deepest body takes.
    """
    depths: dict[int, tuple[int, int]] = {}  # by wire: qubit q is q, and bit b is ~b
    written: set[int] = set()
    for gate in gates:
        name, wires, _, bits, condition, payload = gate
        read = wires
        if bits:
            read = wires = (*wires, *(~bit for bit in bits))
            written.update(bits)
        if condition:
            read = (*wires, *(~bit for bit in _written_among(condition.bits, written)))
        reached, t_reached = int(name not in _TIMELESS), int(name in NON_CLIFFORDS)
        if payload is not None:
            read = (*read, *(~bit for bit in bits_used(gate)))
            if inner := [_depths(body) for body in gate.bodies]:
                reached, t_reached = (
                    trip_count(gate) * max(each) for each in zip(*inner, strict=True)
                )
        start = t_start = 0
        for wire in read:
            depth, t_depth = depths.get(wire, (0, 0))
            if depth > start:
                start = depth
            if t_depth > t_start:
                t_start = t_depth
        end = start + reached, t_start + t_reached
        for wire in wires:
            depths[wire] = end
    ends = [(0, 0), *depths.values()]
    return max(depth for depth, _ in ends), max(t_depth for _, t_depth in ends)
