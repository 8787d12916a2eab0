"""What a circuit costs."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from alphatq.circuits.circuit import NON_CLIFFORDS, ROTATIONS, Circuit, Gate
from alphatq.circuits.control import bits_used, walk
from alphatq.circuits.identities import grid_eighths, in_clifford_t
from alphatq.circuits.multi_controlled import spelt_out
from alphatq.tensors.cost import CostModel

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

    def logical(self) -> dict[str, int]:
        """As resource estimators take them, in the names of Microsoft's. A CS is three T gates."""
        return {
            "numQubits": self.qubits,
            "tCount": self.t + 3 * self.cs,
            "cczCount": self.ccz,
            "rotationCount": self.rotations,
            "rotationDepth": self.rotation_depth,
            "measurementCount": self.measurements,
        }


def holds_qiskit_operations(gates: Iterable[Gate]) -> bool:
    return any(gate.name == "opaque" and not isinstance(gate.payload, str) for gate in walk(gates))


def countable(circuit: Circuit) -> Circuit:
    """The circuit with wide gates, and Qiskit's parameterised ones, spelled out in T gates."""
    if not holds_qiskit_operations(circuit.gates):
        return spelt_out(circuit)
    from alphatq.circuits.from_qiskit import opened  # Qiskit is slow to import

    return spelt_out(opened(circuit))


def turns(gate: Gate) -> int:
    """How many times the bodies of some control flow are counted."""
    values = gate.payload.values
    if gate.name != "for":
        return 1
    if isinstance(values, range):  # `len` overflows on a long one
        return max(0, -((values.start - values.stop) // values.step))
    return len(values)


def repeated(gates: Sequence[Gate], times: int = 1) -> Iterator[tuple[Gate, int]]:
    """Each gate, those in bodies too, with how many times it is counted."""
    for gate in gates:
        yield gate, times
        if gate.payload is not None:
            for body in gate.bodies:
                yield from repeated(body, times * turns(gate))


def with_offsets(circuit: Circuit, offsets: Sequence[float]) -> Circuit:
    """Adds to its distance, for angles that were put on the grid. Any gate may come of one."""
    if not offsets:
        return circuit
    gates = sum(times for _, times in repeated(circuit.gates))
    return replace(circuit, distance=circuit.distance + sum(offsets) + gates * max(offsets))


def _tally(gates: Sequence[Gate], enclosed: bool = False) -> Counter[str]:
    """The gates by name, and under two further keys what takes more than a name to tell."""
    tally = Counter(gate.name for gate in gates)
    for gate in gates:
        if gate.name in ROTATIONS:
            tally["off the grid"] += _rotations_in(gate)
        elif gate.name in ("ccx", "ccz"):
            tally["controlled classically"] += enclosed or gate.condition is not None
        elif gate.payload is not None:
            for body in gate.bodies:
                tally.update({key: n * turns(gate) for key, n in _tally(body, True).items()})
    return tally


def count(circuit: Circuit, model: CostModel = CostModel.NONE) -> Counts:
    gates = countable(circuit).gates
    names = _tally(gates)
    t, cs, ccz = names["t"] + names["tdg"], names["cs"] + names["csdg"], names["ccx"] + names["ccz"]
    cost = model.cost(t, cs, ccz)
    if model is CostModel.JONES:  # such a CCZ is written in 7 T gates, with no gadget
        cost += 3 * names["controlled classically"]
    return Counts(
        t,
        cs,
        ccz,
        cost,
        circuit.num_qubits,
        names["cx"] + names["cz"] + names["swap"],
        names["measure"],
        names["off the grid"],
        *_depths(gates),
        _Layers(gates).with_rotations if names["off the grid"] else 0,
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
            for part in in_clifford_t(gate) if gate.name in ("cs", "csdg") else (gate,):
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
            self._in_bodies += turns(gate) * max(body.with_rotations for body in bodies)
            layer += turns(gate) * max(max(body._next.values(), default=0) for body in bodies)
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
                reached, t_reached = (turns(gate) * max(each) for each in zip(*inner, strict=True))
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
