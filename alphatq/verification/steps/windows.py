"""Rule *window*: some products of a graph give way to others with the same truth tables.

Every node stands for one function for ever, and every equation that is kept here is true of those
functions. So a lemma can only fail to help, whatever it says.
"""

from collections.abc import Sequence

from alphatq.circuits.lemmas import Lemma, Parity, SmallGraph
from alphatq.tensors import gf2
from alphatq.tensors.sat import TooHardError
from alphatq.verification.boolean.identities import counterexample, side_by_side
from alphatq.verification.boolean.products import ONE, Products, total
from alphatq.verification.verdict import UnsupportedError


def _require_well_formed(graph: SmallGraph, leaves: int) -> None:
    """Each gate must use only what comes before it."""
    nodes = 1 + leaves
    for a, b in graph.gates:
        if (a | b) >> nodes:
            raise UnsupportedError("a lemma's graph is malformed")
        nodes += 1
    if any(mask >> nodes for mask in graph.outputs):
        raise UnsupportedError("a lemma's graph is malformed")


def _sum_of(meanings: Sequence[Parity], mask: int) -> Parity:
    return total([meanings[place] for place in gf2.bits(mask)])


class ChangingGraph:
    def __init__(self, products: Products) -> None:
        self._factors, self._last_node = dict(products.factors), products.last_node
        self._zeros: dict[int, tuple[int, ...]] = {}
        """For a node that has given way, a sum that is 0: of it, and of nodes that outlived it."""
        self._proved: set[tuple[int, SmallGraph, SmallGraph]] = set()

    def _stale_in_zero(self, node: int) -> list[int]:
        return [other for other in self._zeros[node] if other != node and other in self._zeros]

    def _fresh_zero(self, node: int) -> tuple[int, ...]:
        """The node's sum, with no other node that has given way. That is kept, as a union-find
        compresses its paths."""
        zeros, waiting = self._zeros, [node]
        while waiting:
            stale = self._stale_in_zero(last := waiting[-1])
            if deeper := [other for other in stale if self._stale_in_zero(other)]:
                waiting += deeper
                continue
            if stale:
                zeros[last] = tuple(total([zeros[last], *(zeros[other] for other in stale)]))
            waiting.pop()
        return zeros[node]

    def _current(self, parity: Parity) -> Parity:
        """The same function, in nodes that have not given way."""
        if not (stale := self._zeros.keys() & parity):
            return parity
        return total([parity, *map(self._fresh_zero, stale)])

    def _require_equal(self, lemma: Lemma) -> None:
        if (claim := (leaves := len(lemma.leaves), lemma.old, lemma.new)) in self._proved:
            return
        for graph in (lemma.old, lemma.new):
            _require_well_formed(graph, leaves)
        try:
            if counterexample(leaves, side_by_side(*claim)) is not None:
                raise UnsupportedError("a window was given another function")
        except TooHardError:
            raise UnsupportedError("the solver could not compare two windows") from None
        self._proved.add(claim)

    def apply(self, lemma: Lemma) -> None:
        self._require_equal(lemma)
        leaves = [self._current(frozenset(leaf)) for leaf in lemma.leaves]
        used, first = set[int]().union(*leaves), lemma.first_new_node
        if first <= max(self._last_node, *used, 0) or not used.isdisjoint(lemma.old_nodes):
            raise UnsupportedError("a lemma's nodes are not distinct")
        new_nodes = range(first, first + len(lemma.new.gates))
        old, new = (
            [ONE, *leaves, *(frozenset((node,)) for node in nodes)]
            for nodes in (lemma.old_nodes, new_nodes)
        )
        for node, gate in zip(lemma.old_nodes, lemma.old.gates, strict=True):
            factors = self._factors.pop(node, ())
            if list(map(self._current, factors)) != [_sum_of(old, mask) for mask in gate]:
                raise UnsupportedError("a lemma's window is not in the graph")
        for node, (a, b) in zip(new_nodes, lemma.new.gates, strict=True):
            self._factors[node] = _sum_of(new, a), _sum_of(new, b)
        self._last_node = new_nodes.stop - 1
        for before, after in zip(lemma.old.outputs, lemma.new.outputs, strict=True):
            zero = self._current(_sum_of(old, before) ^ _sum_of(new, after))
            if inside := zero.intersection(lemma.old_nodes):
                self._zeros[min(inside)] = tuple(zero)

    def copied_into(self, products: Products, functions: Sequence[Parity]) -> list[Parity]:
        """The functions, as the graph now has them, in a graph where equal products are one."""
        images: dict[int, Parity] = {0: ONE}
        functions = [self._current(function) for function in functions]

        def image(parity: Parity) -> Parity:
            return total([images[node] if node >= 0 else (node,) for node in parity])

        waiting, begun = [node for function in functions for node in function], set[int]()
        while waiting:
            if (node := waiting.pop()) < 0 or node in images:
                continue
            if node not in self._factors:
                raise UnsupportedError("a product that is still used has given way")
            u, v = self._factors[node]
            u, v = self._factors[node] = self._current(u), self._current(v)
            missing = [other for other in u | v if other > 0 and other not in images]
            if not missing:
                is_sum = v == ONE
                images[node] = (
                    products.named(image(u)) if is_sum else products.both(image(u), image(v))
                )
            elif node in begun:
                raise UnsupportedError("a product depends on itself")
            else:
                begun.add(node)
                waiting += [node, *missing]
        return [image(function) for function in functions]
