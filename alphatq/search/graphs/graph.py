"""XOR-AND graphs, modulo linear maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from alphatq.tensors import gf2


@dataclass(frozen=True)
class Graph:
    """Node 0 is the constant 1, the inputs follow, and then the gates.

    A *mask* is an int that selects nodes, and stands for their sum. Each gate is the product of two
    masks of earlier nodes, so XORs take no node.
    """

    inputs: int
    gates: tuple[tuple[int, int], ...]
    outputs: tuple[int, ...]
    sign: int = 0
    """One more output, which becomes a phase of -1. A gate that only it uses is a CZ, and free."""
    unspecified: tuple[int, ...] = ()
    """Empty, or for each output the truth table of where it may have either value."""

    @property
    def first_gate(self) -> int:
        return 1 + self.inputs

    @cached_property
    def toffolis(self) -> int:
        used = 0
        for mask in (*(a | b for a, b in self.gates), *self.outputs):
            used |= mask
        return (used >> self.first_gate).bit_count()

    @cached_property
    def weight(self) -> int:
        """How often a gate or an output uses a node. CNOTs grow with it."""
        masks = (*(a | b for a, b in self.gates), *self.outputs, self.sign)
        return sum((mask >> 1).bit_count() for mask in masks)

    @property
    def is_quadratic(self) -> bool:
        """Whether no gate uses another."""
        return not any((a | b) >> self.first_gate for a, b in self.gates)

    def simulate(self, values: Sequence[int], ones: int) -> list[int]:
        """Each node's value in some patterns, given those of the inputs and of the constant."""
        nodes = [ones, *values]
        for a, b in self.gates:
            nodes.append(gf2.combine(nodes, a) & gf2.combine(nodes, b))
        return nodes

    def truth_tables(self) -> list[int]:
        """The tables of the outputs, and last of the sign. Input `i` is bit `i` of a row."""
        nodes = self.simulate(input_tables(self.inputs), (1 << 2**self.inputs) - 1)
        return [gf2.combine(nodes, mask) for mask in (*self.outputs, self.sign)]

    def needed(self) -> int:
        """The mask of the nodes that an output depends on."""
        needed = self.sign
        for mask in self.outputs:
            needed |= mask
        for node, (a, b) in reversed(list(enumerate(self.gates, self.first_gate))):
            if needed >> node & 1:
                needed |= a | b
        return needed

    def pruned(self) -> Graph:
        """The graph without the gates that no output depends on."""
        needed = self.needed()
        images, gates = [1 << node for node in range(self.first_gate)], list[tuple[int, int]]()
        for node, (a, b) in enumerate(self.gates, self.first_gate):
            images.append(1 << self.first_gate + len(gates))
            if needed >> node & 1:
                gates.append((gf2.combine(images, a), gf2.combine(images, b)))
        outputs = tuple(gf2.combine(images, mask) for mask in self.outputs)
        sign = gf2.combine(images, self.sign)
        return replace(self, gates=tuple(gates), outputs=outputs, sign=sign)

    @property
    def masks(self) -> list[int]:
        """Two for each gate, then the outputs, and last the sign. Kernels take these, packed."""
        return [*(mask for gate in self.gates for mask in gate), *self.outputs, self.sign]

    def with_masks(self, masks: Sequence[int]) -> Graph:
        end = len(masks) - len(self.outputs) - 1
        gates = tuple(zip(masks[:end:2], masks[1:end:2], strict=True))
        return replace(self, gates=gates, outputs=tuple(masks[end:-1]), sign=masks[-1])


def input_tables(inputs: int) -> list[int]:
    """The truth table of each input."""
    tables: list[int] = []
    for rows in (2**i for i in range(inputs)):
        tables = [*(table | table << rows for table in tables), (1 << rows) - 1 << rows]
    return tables
