"""Turns a stretch of Clifford+T steps into diagonal blocks."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from alphatq.circuits.builders import inverted
from alphatq.circuits.circuit import Gate
from alphatq.compilation.paulis import Paulis
from alphatq.compilation.program import Block
from alphatq.compilation.steps import Diagonal, Step
from alphatq.tensors import Decomposition, gf2


class Rotations:
    """The phases of a list of steps as Pauli rotations, to be run before all its Cliffords."""

    def __init__(self, steps: Sequence[Step], qubits: int) -> None:
        self.qubits = qubits
        self.paulis = Paulis.of_rotations(steps, qubits)
        self.eighths: list[int] = []
        self.position: list[int] = []
        """For each row, where its step stands."""
        self.gadgets: dict[int, tuple[int, ...]] = {}
        """The rows of the qubits of each CS or CCZ of the input, under the first of them."""
        for position, step in enumerate(steps):
            if isinstance(step, Diagonal):
                first = len(self.eighths)
                if len(step.qubits) > 1:
                    self.gadgets[first] = tuple(
                        first + (1 << i) - 1 for i in range(len(step.qubits))
                    )
                self.eighths += step.eighths
                self.position += [position] * len(step.eighths)
        self.odd = int("0" + "".join(str(k & 1) for k in reversed(self.eighths)), 2)
        """The rows that cost a T gate."""


class _Collector:
    """Gathers a block's phases as their rows turn diagonal."""

    def __init__(self, rotations: Rotations) -> None:
        self.rotations = rotations
        self.phases: dict[int, int] = {}
        self.offset = 0
        self.gadgets: list[list[int]] = []

    def take(self, paulis: Paulis, rows: int, known: int, wires: Sequence[int]) -> None:
        """Takes the odd phases among `rows`, and each gadget with all its qubits in `known`."""
        parities = paulis.parities(rows | known, wires)
        negative = set(gf2.bits(paulis.negative & rows))
        for row in sorted(parities):
            eighths = self.rotations.eighths[row]
            if eighths & 1 and rows >> row & 1:
                if row in negative:
                    self.offset, eighths = self.offset + eighths, -eighths
                self.phases[parities[row]] = self.phases.get(parities[row], 0) + eighths
            factors = self.rotations.gadgets.get(row, ())
            if factors and all(factor in parities for factor in factors):
                self.gadgets.append([parities[factor] for factor in factors])

    def block(self, variables: int, frame: list[Gate], skeleton: list[Gate]) -> Block:
        phases = {parity: eighths % 8 for parity, eighths in self.phases.items() if eighths % 8}
        points = Decomposition(variables, tuple(a for a, eighths in phases.items() if eighths & 1))
        gadgets = Decomposition.of(variables, self.gadgets)
        start = gadgets + gadgets.expanded() + points
        return Block(frame, phases, self.offset % 8, start, skeleton)


def _first_frame(rotations: Rotations) -> list[Gate]:
    """The Clifford after which the fewest Hadamards are needed between the rotations.

    It diagonalises the group that is diagonal once the rotations have been diagonalised in
    reverse order (Vandaele, Martiel, Perdrix and Vuillot, arXiv 2302.07040).
    """
    n = rotations.qubits
    backwards = rotations.paulis.only(rotations.odd).diagonalize_all(rotations.odd)
    group = Paulis([0] * n, [1 << q for q in range(n)])
    group.conjugate(inverted(backwards))
    group.reduce_rows()
    return group.diagonalize_all((1 << n) - 1)


@dataclass
class Gadgetized:
    block: Block
    hadamards: list[int]
    """For each internal Hadamard, the position of the step that needs it."""

    @property
    def spread(self) -> int:
        """The weight of the terms that each Hadamard's correction involves, summed over all.

        The size of the corrections follows it, and it can grow with the cube of a block's length.
        """
        qubits = self.block.start.dimension - len(self.hadamards)
        return sum(a.bit_count() * (a >> qubits).bit_count() for a in self.block.phases)


def gadgetize(rotations: Rotations) -> Gadgetized:
    """One block, with a further variable for each of the fewest internal Hadamards."""
    n, paulis, collector = rotations.qubits, rotations.paulis.only(-1), _Collector(rotations)
    frame = _first_frame(rotations)
    paulis.conjugate(frame)
    wires = [1 << q for q in range(n)]
    skeleton: list[Gate] = []
    hadamards: list[int] = []
    waiting, done = (1 << len(rotations.eighths)) - 1, 0
    while True:
        off_diagonal = paulis.off_diagonal()
        row = next(gf2.bits(off_diagonal & rotations.odd & waiting), None)
        # A step's rows commute, so those before `row` can wait for the rest of their step.
        stop = len(rotations.eighths) if row is None else row
        while (
            row is not None
            and stop > done
            and rotations.position[stop - 1] == rotations.position[row]
        ):
            stop -= 1
        ready = waiting & (1 << stop) - 1
        collector.take(paulis, ready & rotations.odd, ready & ~off_diagonal, wires)
        waiting, done = waiting ^ ready, stop
        if row is None:
            return Gadgetized(collector.block(n + len(hadamards), frame, skeleton), hadamards)
        gates = paulis.diagonalize(row, waiting & rotations.odd)
        for gate in gates:
            if gate.name == "cx":
                wires[gate.qubits[1]] ^= wires[gate.qubits[0]]
        wires[gates[-1].qubits[0]] = 1 << n + len(hadamards)
        hadamards.append(rotations.position[row])
        skeleton += gates


@dataclass(frozen=True)
class Layering:
    """How rotations that could join several commuting layers choose among them."""

    backwards: bool = False
    """Layers fill from the end of the circuit, and not from its start."""
    whole_steps: bool = True
    """The rotations of one Toffoli stay together."""
    seed: int | None = None
    """If set, some rotations then move to another layer that they may join."""


def _units(rotations: Rotations, whole_steps: bool) -> list[tuple[int, int]]:
    """The sets of rows that move as one, each with the rows that anticommute with it."""
    paulis, size = rotations.paulis, len(rotations.eighths)
    xs, zs = gf2.transpose(paulis.x, size), gf2.transpose(paulis.z, size)
    units: dict[int, tuple[int, int]] = {}
    for row in gf2.bits(rotations.odd):
        key = rotations.position[row] if whole_steps else row
        rows, clashes = units.get(key, (0, 0))
        clashes |= gf2.combine(paulis.z, xs[row]) ^ gf2.combine(paulis.x, zs[row])
        units[key] = rows | 1 << row, clashes
    return list(units.values())


def _layers(rotations: Rotations, layering: Layering) -> list[int]:
    units = _units(rotations, layering.whole_steps)[:: -1 if layering.backwards else 1]
    layers: list[int] = []
    homes = []
    for rows, clashes in units:
        home = len(layers)
        while home and not layers[home - 1] & clashes:
            home -= 1
        if home == len(layers):
            layers.append(0)
        layers[home] |= rows
        homes.append(home)
    if layering.seed is not None:
        rng = random.Random(layering.seed)
        chance_to_move = rng.random()
        for (rows, clashes), home in zip(units[::-1], homes[::-1], strict=True):
            last = home
            while last + 1 < len(layers) and not layers[last + 1] & clashes:
                last += 1
            if rng.random() < chance_to_move:
                layers[home] ^= rows
                layers[max(range(home, last + 1), key=lambda i: layers[i].bit_count())] |= rows
    return [layer for layer in layers[:: -1 if layering.backwards else 1] if layer]


def layer(rotations: Rotations, layering: Layering) -> list[Block]:
    """Blocks of commuting rotations, which need no ancilla."""
    wires = [1 << q for q in range(rotations.qubits)]
    blocks = []
    for rows in _layers(rotations, layering):
        paulis, collector = rotations.paulis.only(rows), _Collector(rotations)
        frame = paulis.diagonalize_all(rows)
        collector.take(paulis, rows, rows, wires)
        blocks.append(collector.block(rotations.qubits, frame, []))
    return blocks
