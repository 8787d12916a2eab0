"""One stretch on its way to new gates: its graphs, and the circuits that those give."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.lemmas import GraphProof
from alphatq.deadline import Deadline
from alphatq.resynthesis import tuning
from alphatq.resynthesis.borrowed import without_borrowed_inputs
from alphatq.resynthesis.candidates import Estimate, Resources, Site, circuits_for, estimate
from alphatq.resynthesis.cubes import gates_of_cubes
from alphatq.resynthesis.logic import Logic
from alphatq.resynthesis.parts import Assembly, FreeTable, Parts
from alphatq.resynthesis.stretches import Stretch, products_in
from alphatq.resynthesis.synthesis import Written
from alphatq.search.graphs import Graph, Lineage, table_starts


class Sprints(NamedTuple):
    walks: Sequence[Callable[[Lineage], Lineage]]
    """Very short ones, each of which can be taken from any graph."""
    seconds: float
    """How long they may go on past the deadline."""


class NewGates(NamedTuple):
    """What may take the place of a stretch."""

    estimate: Estimate
    circuit: Written
    assembly: Assembly | None = None
    is_walked: bool = False


def _toffolis_in(gates: Sequence[Gate]) -> int:
    return sum(len(gate.qubits) > 2 for gate in gates)


class Subject:
    def __init__(
        self, stretch: Stretch, logic: Logic, resources: Resources, deadline: Deadline
    ) -> None:
        self._stretch, self._own_logic, self._resources = stretch, logic, resources
        self._is_oracle = stretch.gates[0].name == "oracle"
        self._own_price = math.inf if self._is_oracle else estimate(stretch.gates, resources).price
        self._products = products_in(stretch.gates)
        self._start, self._was_walked = Assembly(logic.pruned(), len(logic.factors)), False
        self._cut = FreeTable(logic) if FreeTable.suits(logic) else Parts(self._start.logic)
        if not self._is_oracle and len(self.graphs) == 1:
            reduced = without_borrowed_inputs(self.graphs[0], deadline.expired)
            if reduced != self.graphs[0]:
                self.go_on_from([Lineage(reduced)])

    def go_on_from(self, found: Sequence[Lineage]) -> None:
        """Takes these graphs for its parts, and cuts the whole anew."""
        logic, last_node, steps = self._cut.assembled(found, self._start.last_node)
        self._start = Assembly(logic, last_node, [*self._start.steps, *steps])
        self._cut = Parts(logic)
        self._was_walked |= any(lineage.is_walked for lineage in found)

    @property
    def graphs(self) -> list[Graph]:
        return [part.graph for part in self._cut.parts]

    @property
    def is_table(self) -> bool:
        """Whether it is an oracle with so few inputs that its regular graphs are worth a look."""
        inputs = [graph.inputs for graph in self.graphs]
        return self._is_oracle and len(inputs) == 1 and inputs[0] <= tuning.MOST_START_INPUTS

    def _floor(self, choice: list[Lineage]) -> float:
        """No circuit from these graphs has a lower price."""
        cost = self._resources.least_cost(sum(lineage.graph.toffolis for lineage in choice))
        return self._resources.price.on_qubits(cost, self._resources.qubits)

    def _rewrites_of(
        self, choice: list[Lineage], site: Site, deadline: Deadline, most: int
    ) -> list[NewGates]:
        """`most` bounds the products, with any that are added to erase the graph."""
        if self._floor(choice) >= self._own_price:
            return []
        assembly = self._cut.assembled(choice, self._start.last_node)
        spare = max(most - sum(lineage.graph.toffolis for lineage in choice), 0)
        circuits = circuits_for(
            assembly.logic, self._own_logic, site, self._resources, spare, deadline.expired
        )
        is_walked = self._was_walked or any(lineage.is_walked for lineage in choice)
        return [
            NewGates(estimate(circuit.gates, self._resources), circuit, assembly, is_walked)
            for circuit in circuits
        ]

    def _climbed(self, sprints: Sprints, site: Site, deadline: Deadline) -> Iterator[NewGates]:
        """In place, the graph with the fewest products may need many more to be erased. So go down
        from the stretch's own in short walks, each kept if its whole circuit is no larger."""
        deadline = deadline.extended(sprints.seconds)
        for first in range(0, len(sprints.walks), tuning.SPRINTS_PER_CLIMB):
            lineage, most = Lineage(self.graphs[0]), int(tuning.DEAREST_INVERSION * self._products)
            for sprint in sprints.walks[first : first + tuning.SPRINTS_PER_CLIMB]:
                if deadline.expired():
                    return
                for rewrite in self._rewrites_of([trial := sprint(lineage)], site, deadline, most):
                    lineage, most = trial, min(most, products_in(rewrite.circuit.gates))
                    yield rewrite

    def _is_hard_to_erase(self, best: list[Lineage], rewrites: list[NewGates]) -> bool:
        toffolis = best[0].graph.toffolis
        if self._is_oracle or self._floor(best) >= self._own_price or not best[0].is_walked:
            return False
        return all(products_in(each.circuit.gates) > toffolis for each in rewrites)

    def _as_cubes(self) -> list[NewGates]:
        gates = gates_of_cubes(self._start.logic)
        if gates is None:
            return []
        return [NewGates(estimate(gates, self._resources), Written(gates, 0, 0.0))]

    def rewrites(
        self, found: list[list[Lineage]], sprints: Sprints, site: Site, deadline: Deadline
    ) -> list[NewGates]:
        """Those that beat its own gates, the cheapest first.

        `found` has the walk's finalists for each of its graphs.
        """
        best = [finalists[0] for finalists in found]
        is_walked = self._was_walked or any(lineage.is_walked for lineage in best)
        if deadline.expired() and not self._is_oracle and not is_walked:
            return []
        rewrites = self._rewrites_of(best, site, deadline.extended(tuning.GRACE), self._products)

        def least() -> float:
            return min([self._own_price, *(each.estimate.price for each in rewrites)])

        if len(best) == 1 and len(best[0].graph.gates) <= tuning.LARGEST_WITH_CHOICES:
            # A graph with more products may need fewer ancillas or CNOTs.
            starts = [*self.graphs, *(table_starts(self.graphs[0]) if self.is_table else ())]
            others = {each.graph: each for each in (*found[0], *map(Lineage, starts))}
            for other in list(others.values())[1:]:
                is_hopeful = self.is_table or self._floor([other]) < least()
                if is_hopeful and (least() == math.inf or not deadline.expired()):
                    rewrites += self._rewrites_of([other], site, deadline, self._products)
            if self._is_hard_to_erase(best, rewrites):
                rewrites += self._climbed(sprints, site, deadline)
        most = self._resources.qubits + self._resources.ancillas
        if self._is_oracle and all(each.estimate.qubits >= most for each in rewrites):
            rewrites += self._as_cubes()
        return sorted(filter(self._is_gain, rewrites), key=lambda rewrite: rewrite.estimate)

    def _is_gain(self, rewrite: NewGates) -> bool:
        """The estimate charges its own Toffolis in full, though the tensors see which undo others.
        So the same Toffolis, written as ANDs, are no gain unless those are erased for nothing."""
        if rewrite.estimate.price >= self._own_price:
            return False
        if self._is_oracle or self._resources.erases or self._resources.price.needs_the_circuit:
            return True
        return _toffolis_in(rewrite.circuit.gates) < _toffolis_in(self._stretch.gates)

    def replacement(self, rewrite: NewGates) -> Replacement:
        old, new = self._stretch.gates, rewrite.circuit.gates
        assemblies = (self._start, rewrite.assembly) if rewrite.assembly else ()
        lemmas = tuple(lemma for assembly in assemblies for lemma in assembly.lemmas())
        ancillas = {q for gate in new for q in gate.qubits}.difference(self._own_logic.values)
        zeros = tuple(sorted(ancillas | self._own_logic.zeros))
        proof = GraphProof(zeros, lemmas, self._own_logic.longest_sum, rewrite.circuit.respellings)
        return Replacement(old, new, graph=proof)
