"""Rule *measured trace*: follows any circuit on one path, as Boolean functions of that path.

An X measurement of a qubit that holds `f` has an outcome `m`, leaves `m` in the qubit, and gives
the sign `m·f`. A reset is the same, with the outcome forgotten. A bit is a sum of *atoms*, which
are classical: outcomes, input bits and their products. So the sign is a sum over the atoms, each
times its *residue*. A constant residue is the phase of a branch.

A gate that is not logic gives new variables, and is recorded with the values that it was given.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple

from alphatq.circuits.bit_logic import bit_assignment
from alphatq.circuits.circuit import Gate
from alphatq.circuits.control import bits_used, can_hold, expressions_of, tests_of
from alphatq.circuits.gate_table import (
    CLAIMS,
    CS_GATES,
    DIAGONAL,
    EIGHTHS,
    FLIPS,
    SIGNS,
    UNITARIES,
    signed_eighths,
)
from alphatq.circuits.grid import note_offset
from alphatq.verification.boolean.traces import X_BASIS, with_x_measurements
from alphatq.verification.interface import Interface
from alphatq.verification.measured.network import FALSE_LITERAL, TRUE_LITERAL, XorAndNetwork
from alphatq.verification.steps.phase_gates import UNITS_IN_A_TURN, in_radians, in_units
from alphatq.verification.verdict import UnsupportedError

Atoms = frozenset[int]
"""A sum of literals that are not negated, and perhaps of 1."""


def _as_atoms(literal: int) -> Atoms:
    return frozenset(part for part in (literal & ~1, literal & 1) if part)


def _reduced(radians: float) -> float:
    """One spelling for each multiple of π/2048."""
    if (units := in_units(radians)) is None:
        return radians
    note_offset(abs(radians - in_radians(units)))
    return in_radians(units % UNITS_IN_A_TURN)


class PathVariables:
    """What the traces of two circuits share. Equal names give the same variable."""

    def __init__(self, interface: Interface) -> None:
        self.interface, self.network = interface, XorAndNetwork()
        self.literals: dict[Hashable, int] = {}
        self.outcomes: set[int] = set()

    def named(self, *name: Hashable) -> int:
        if name not in self.literals:
            self.literals[name] = self.network.variable()
        return self.literals[name]


class TracedOutcome(NamedTuple):
    place: int
    variable: int
    """It is 0 for the reset of a qubit that is 0 already."""
    measured: int
    """The value that its qubit held."""


class _Values(dict[int, int]):
    def __init__(self, variables: PathVariables, is_at_zero: bool) -> None:
        self._variables, self._is_at_zero = variables, is_at_zero

    def __missing__(self, qubit: int) -> int:
        interface = self._variables.interface
        is_zero = self._is_at_zero or qubit in interface.zeros or qubit >= interface.qubits
        self[qubit] = value = FALSE_LITERAL if is_zero else self._variables.named("qubit", qubit)
        return value


class _BitValues(dict[int, Atoms]):
    def __init__(self, variables: PathVariables) -> None:
        self._variables = variables

    def __missing__(self, bit: int) -> Atoms:
        is_zero = self._variables.interface.starts_at_zero(bit)
        self[bit] = atoms = _as_atoms(0 if is_zero else self._variables.named("bit", bit))
        return atoms


class MeasuredTrace:
    def __init__(
        self,
        variables: PathVariables,
        gates: Sequence[Gate],
        side: str,
        unmatched: Container[int] | None = None,
        is_at_zero: bool = False,
    ) -> None:
        """The outcomes at the `unmatched` places, by default all, are this `side`'s own. The others
        are shared in their order. With `is_at_zero`, every qubit starts at 0."""
        self._variables, self._network = variables, variables.network
        self._gates, self._side, self._unmatched = with_x_measurements(gates), side, unmatched
        self.values, self.bits = _Values(variables, is_at_zero), _BitValues(variables)
        self.residues: dict[int, int] = defaultdict(int)
        """By atom. That of the literal 1 is the sign that no classical value has a part in."""
        self.eighths = Counter[int]()
        self.radians = 0.0
        """A global phase."""
        self.outcomes: list[TracedOutcome] = []
        self.others: dict[Hashable, tuple[Gate, list[int]]] = {}
        self.fresh: set[int] = set()
        """The variables that those gave."""
        self.claims: list[int] = []
        """The values that gates have taken to be 0."""
        self._counts = Counter[Hashable]()
        self._unreset: dict[int, int] = {}
        """For each qubit that has just been measured, the value that it was left with."""
        self._guards: list[int] = []
        self._follow(0, len(gates), {})

    def bit(self, bit: int) -> int:
        return self._network.total(self.bits[bit])

    def _next_number(self, key: Hashable) -> int:
        self._counts[key] += 1
        return self._counts[key]

    def _follow(self, place: int, end: int, holding: dict[int, int]) -> None:
        """The tests in `holding` are taken to hold."""
        gates, values, xor = self._gates, self.values, self._network.xor
        while place < end:
            gate = gates[place]
            if gate is None:
                place += 1
                continue
            name, qubits, _, _, condition, _ = gate
            if condition and not can_hold(condition):
                pass
            elif condition and (tests := [t for t in tests_of(condition) if t[0] not in holding]):
                place = self._branch(place, end, tests, holding)
                continue
            elif name == "cx" and qubits[0] != qubits[1]:
                values[qubits[1]] = xor(values[qubits[1]], values[qubits[0]])
            else:
                self._apply(place, gate)
            place += 1

    def _end_of_branch(self, start: int, end: int, bit: int, wanted: int) -> int:
        for place in range(start, end):
            if gate := self._gates[place]:
                condition = gate.condition
                if not condition or bit not in condition.bits:
                    return place
                if condition.value >> condition.bits.index(bit) & 1 != wanted:
                    return place
                if bit in gate.bits:
                    return place + 1
        return end

    def _branch(
        self, start: int, end: int, tests: list[tuple[int, int]], holding: dict[int, int]
    ) -> int:
        """Follows the longest run of gates that share a test as if that held, and then keeps of
        each change its product with the test. Returns where the run ends."""
        end, bit, wanted = max([(self._end_of_branch(start, end, *test), *test) for test in tests])
        network, body = self._network, list(filter(None, self._gates[start:end]))
        atoms = self.bits[bit] if wanted else self.bits[bit] ^ {TRUE_LITERAL}
        if not atoms:  # the test cannot hold
            return end
        values = {q: self.values[q] for gate in body for q in gate.qubits}
        bits = {written: self.bits[written] for gate in body for written in gate.bits}
        outer, self.residues = self.residues, defaultdict(int)
        self._guards.append(guard := network.total(atoms))
        self._follow(start, end, holding | {bit: wanted})
        self._guards.pop()
        for q, old in values.items():
            if change := network.xor(old, self.values[q]):
                self.values[q] = network.xor(old, network.both(guard, change))
            self._unreset.pop(q, None)
        for written, was in bits.items():
            change = network.total(was ^ self.bits[written])
            self.bits[written] = was ^ _as_atoms(network.both(guard, change))
        inner, self.residues = self.residues, outer
        for atom, residue in inner.items():
            self._add_sign(atom, residue, atoms, guard)
        return end

    def _rank(self, atom: int) -> tuple[bool, int]:
        return atom in self._variables.outcomes, atom

    def _add_sign(self, atom: int, residue: int, atoms: Atoms, guard: int) -> None:
        """Adds the product of an atom, a residue and a guard, under its latest outcome."""
        network, residues = self._network, self.residues
        if not residue or not atoms:
            return
        if atom != TRUE_LITERAL and self._rank(atom) >= max(map(self._rank, atoms)):
            residues[atom] = network.xor(residues[atom], network.both(guard, residue))
            return
        product = network.both(atom, residue)
        for other in atoms:
            residues[other] = network.xor(residues[other], product)

    def _sign(self, literal: int) -> None:
        self.residues[TRUE_LITERAL] = self._network.xor(self.residues[TRUE_LITERAL], literal)

    def _apply(self, place: int, gate: Gate) -> None:
        network, values, name, qubits = self._network, self.values, gate.name, gate.qubits
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            raise UnsupportedError("a gate has one qubit twice")
        before = [values[q] for q in qubits]
        if name in FLIPS:
            values[qubits[-1]] = network.xor(before[-1], network.all(before[:-1]))
        elif name in SIGNS:
            self._sign(network.all(before))
        elif name in CLAIMS and not self._guards:
            self._claim(gate, before)
        elif name == "swap":
            values[qubits[0]], values[qubits[1]] = before[::-1]
        elif name == "reset" or (name == "measure" and gate.payload == X_BASIS):
            self._collapse(place, gate, before[0])
        elif name == "gphase" and gate.params == (math.pi,):
            self._sign(TRUE_LITERAL)
        elif name == "y" and not self._guards:
            self._sign(before[0])
            self.radians += math.pi / 2
            values[qubits[0]] ^= 1
        elif (name in EIGHTHS or name in CS_GATES) and not self._guards:
            self.eighths[network.all(before)] += signed_eighths(name)
        elif assignment := bit_assignment(gate):
            self._assign(*assignment)
        elif name == "oracle":
            self._oracle(gate, before)
        elif name != "barrier":
            self._other(gate, before)

    def _claim(self, gate: Gate, before: list[int]) -> None:
        *controls, value = before
        product = self._network.all(controls) if controls else FALSE_LITERAL
        is_computed = gate.name == "compute"
        if claimed := (value if is_computed else self._network.xor(value, product)):
            self.claims.append(claimed)
        self.values[gate.qubits[-1]] = product if is_computed else FALSE_LITERAL

    def _collapse(self, place: int, gate: Gate, value: int) -> None:
        (qubit,), variables = gate.qubits, self._variables
        if self._unmatched is None or place in self._unmatched:
            name: tuple[Hashable, ...] = self._side, place
        else:
            kept = gate.bits if gate.bits and variables.interface.keeps(gate.bits[0]) else ()
            name = "outcome", kept, self._next_number(kept)
        if not gate.bits and self._unreset.pop(qubit, None) == value:
            value = FALSE_LITERAL  # it has been measured, and so is classical
        if not gate.bits and not value:  # its outcome has no part in anything
            self.outcomes.append(TracedOutcome(place, FALSE_LITERAL, value))
            self.values[qubit] = value
            return
        variables.outcomes.add(outcome := variables.named(*name))
        self.outcomes.append(TracedOutcome(place, outcome, value))
        self.residues[outcome] = value
        self.values[qubit] = outcome if gate.bits else FALSE_LITERAL
        for bit in gate.bits:
            self.bits[bit], self._unreset[qubit] = frozenset((outcome,)), outcome

    def _assign(self, bit: int, terms: frozenset[frozenset[int]]) -> None:
        atoms: Atoms = frozenset()
        for term in terms:
            if len(term) == 1:
                atoms ^= self.bits[min(term)]
            else:
                atoms ^= _as_atoms(self._network.all(map(self.bit, sorted(term))))
        self.bits[bit] = atoms

    def _oracle(self, gate: Gate, before: list[int]) -> None:
        netlist, network = gate.netlist, self._network
        if netlist.unspecified:
            raise UnsupportedError("the table leaves some outputs unspecified")
        nodes = [FALSE_LITERAL, *before[: netlist.inputs]]
        for operation, u, v in netlist.gates:
            combine = network.both if operation == "and" else network.xor
            nodes.append(combine(nodes[u >> 1] ^ u & 1, nodes[v >> 1] ^ v & 1))
        for q, literal in zip(gate.qubits[netlist.inputs :], netlist.outputs, strict=True):
            self.values[q] = network.xor(self.values[q], nodes[literal >> 1] ^ literal & 1)

    def _other(self, gate: Gate, before: list[int]) -> None:
        """A unitary is a factor of the path's amplitude, wherever it stands. All else keeps its
        order. The condition is in the guards."""
        gate = gate._replace(condition=None)
        if gate.name in ("rz", "u1") and not expressions_of(gate):
            self.radians -= gate.radians / 2 if gate.name == "rz" and not self._guards else 0.0
            gate = Gate("u1", gate.qubits, (_reduced(gate.radians),))
        is_plain = (gate.name in UNITARIES or gate.name == "zpow") and not expressions_of(gate)
        read = () if is_plain or gate.name == "measure" else sorted(bits_used(gate))
        given = [*before, *map(self.bit, read), self._network.all(sorted(self._guards))]
        kind: Hashable = gate if is_plain else "classical"
        if is_plain and gate.name in DIAGONAL:  # its values count, and not where they are
            kind = (gate := gate._replace(qubits=())), *given
        key = kind, self._next_number(kind)
        self.others[key] = gate, given
        if gate.name == "measure":
            self.bits[gate.bits[0]] = _as_atoms(before[0])
            self._unreset[gate.qubits[0]] = before[0]
        elif gate.name not in DIAGONAL and gate.name != "delay":
            for q in gate.qubits:
                self.values[q] = self._variables.named(key, q)
                self.fresh.add(self.values[q])
            for bit in gate.bits:
                self.bits[bit] = _as_atoms(self._variables.named(key, ~bit))
