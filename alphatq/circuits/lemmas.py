"""How an XOR-AND graph was changed, window by window. Nothing here is trusted.

A *node* is a number. Node 0 is the constant 1, and node `~q` is what qubit `q` starts with. The
products of the replaced gates are the nodes 1, 2, ..., in the order in which they are first met.
"""

from __future__ import annotations

from typing import Any, NamedTuple

Parity = frozenset[int]
"""A sum of nodes."""


class SmallGraph(NamedTuple):
    """Its masks are ints: bit 0 is the constant, the leaves follow, and then its own gates."""

    gates: tuple[tuple[int, int], ...]
    outputs: tuple[int, ...]

    def to_json(self) -> list[str]:
        factors = (mask for gate in self.gates for mask in gate)
        return [" ".join(f"{mask:x}" for mask in masks) for masks in (factors, self.outputs)]

    @classmethod
    def from_json(cls, data: list[str]) -> SmallGraph:
        factors, outputs = ([int(word, 16) for word in words.split()] for words in data)
        return cls(tuple(zip(factors[::2], factors[1::2], strict=True)), tuple(outputs))


class Lemma(NamedTuple):
    """Two graphs on the same leaves have the same outputs, so the new may stand for the old."""

    leaves: tuple[tuple[int, ...], ...]
    """Each is a sum of nodes."""
    old_nodes: tuple[int, ...]
    old: SmallGraph
    first_new_node: int
    new: SmallGraph

    def to_json(self) -> list[Any]:
        return [*self[:2], self.old.to_json(), self.first_new_node, self.new.to_json()]

    @classmethod
    def from_json(cls, data: list[Any]) -> Lemma:
        leaves, nodes, old, first, new = data
        graphs = SmallGraph.from_json(old), SmallGraph.from_json(new)
        return cls(tuple(map(tuple, leaves)), tuple(nodes), graphs[0], first, graphs[1])


class GraphProof(NamedTuple):
    zeros: tuple[int, ...] = ()
    """The qubits that are taken to start at 0."""
    lemmas: tuple[Lemma, ...] = ()
    longest_sum: int | None = None
    """An XOR of a netlist that has more nodes than this is the next node itself: its product with
    the constant 1. That keeps the sums of a long chain of XORs short."""
    respellings: tuple[tuple[int, int], ...] = ()
    """Places among the new gates, each with a qubit whose value there is to be spelt anew: it has
    just become such a sum, or just ceased to be one."""

    def to_json(self) -> list[Any]:
        return [self.zeros, [lemma.to_json() for lemma in self.lemmas], *self[2:]]

    @classmethod
    def from_json(cls, data: list[Any]) -> GraphProof:
        zeros, lemmas, longest_sum, respellings = data
        pairs = tuple((place, qubit) for place, qubit in respellings)
        return cls(tuple(zeros), tuple(map(Lemma.from_json, lemmas)), longest_sum, pairs)
