"""From stretches to graphs, through the logic walk, and back to the cheapest gates for each."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.derivation import Derivation, ProofStep, Replacement
from alphatq.circuits.lemmas import GraphProof
from alphatq.deadline import Deadline
from alphatq.errors import InputError
from alphatq.resynthesis import tuning
from alphatq.resynthesis.borrowed import without_borrowed_inputs
from alphatq.resynthesis.candidates import Estimate, Resources, Site, circuits_for, estimate
from alphatq.resynthesis.cubes import gates_of_cubes
from alphatq.resynthesis.logic import Logic, logic_of_oracle
from alphatq.resynthesis.parts import Assembly, FreeTable, Parts
from alphatq.resynthesis.stretches import Stretch, products_in, stretches_of
from alphatq.resynthesis.synthesis import Written
from alphatq.search.graphs import Graph, Lineage, table_starts

Walk = Callable[[Sequence[Graph]], list[list[Lineage]]]
"""The search: for each graph, a few with the same outputs, the best first."""


class WalkRequest(NamedTuple):
    walk: Walk
    resources: Resources
    deadline: Callable[[], Deadline]
    """Starts the time for the work before the walk, and again for the work after it."""


class _Option(NamedTuple):
    estimate: Estimate
    circuit: Written
    assembly: Assembly | None = None
    is_walked: bool = False


class _Subject:
    """A stretch, on its way to new gates."""

    def __init__(self, stretch: Stretch, logic: Logic, deadline: Deadline) -> None:
        self._stretch, self._is_oracle = stretch, stretch.gates[0].name == "oracle"
        self._start = Assembly(logic.pruned(), len(logic.factors))
        self._cut = FreeTable(logic) if FreeTable.suits(logic) else Parts(self._start.logic)
        if not self._is_oracle and len(self.graphs) == 1:
            reduced = without_borrowed_inputs(self.graphs[0], deadline.expired)
            if reduced != self.graphs[0]:
                self._start = self._cut.assembled([Lineage(reduced)], self._start.last_node)
                self._cut = Parts(self._start.logic)

    @property
    def graphs(self) -> list[Graph]:
        return [part.graph for part in self._cut.parts]

    def _choices(self, found: list[list[Lineage]], resources: Resources) -> Iterator[list[Lineage]]:
        """The walk's graphs. Where more than Toffolis count, also the starts, which are regular."""
        if len(found) != 1 or len(found[0][0].graph.gates) > tuning.LARGEST_WITH_CHOICES:
            yield [lineages[0] for lineages in found]
            return
        (graph,), graphs = self.graphs, {lineage.graph: lineage for lineage in found[0]}
        is_tight = resources.ancillas < len(graph.gates) + 2 ** min(
            graph.inputs, tuning.MOST_START_INPUTS
        )
        if is_tight or resources.price.volume or resources.price.two_qubit:
            starts = table_starts(graph) if graph.inputs <= tuning.MOST_START_INPUTS else []
            graphs = {start: Lineage(start) for start in (graph, *starts)} | graphs
        yield from ([each] for each in sorted(graphs.values(), key=lambda e: e.graph.toffolis))

    def _options(
        self, found: list[list[Lineage]], site: Site, resources: Resources, deadline: Deadline
    ) -> Iterator[_Option]:
        gates, price = self._stretch.gates, resources.price
        own = None if self._is_oracle else estimate(gates, resources)
        least, most = (own.price if own else float("inf")), products_in(gates) - 1
        for choice in self._choices(found, resources):
            toffolis = sum(lineage.graph.toffolis for lineage in choice)
            floor = price.on_qubits(resources.least_cost(toffolis), resources.qubits)
            is_moot = floor >= least if least == (own and own.price) else floor > least
            if is_moot or (deadline.expired() and least < float("inf")):
                return
            assembly = self._cut.assembled(choice, self._start.last_node)
            is_walked = any(lineage.is_walked for lineage in choice)
            free = len(assembly.logic.factors) - toffolis
            limit = len(assembly.logic.factors) if self._is_oracle else most + free
            for circuit in circuits_for(
                assembly.logic, self._start.logic, site, resources, limit, deadline.expired
            ):
                option = _Option(estimate(circuit.gates, resources), circuit, assembly, is_walked)
                if own is None or option.estimate.price < own.price:
                    least = min(least, option.estimate.price)
                    yield option

    def best(
        self, found: list[list[Lineage]], site: Site, resources: Resources, deadline: Deadline
    ) -> _Option | None:
        """None if the stretch's own gates are no dearer."""
        options = list(self._options(found, site, resources, deadline))
        is_cramped = (
            not options or options[0].estimate.qubits >= resources.qubits + resources.ancillas
        )
        if (
            self._is_oracle
            and is_cramped
            and (gates := gates_of_cubes(self._start.logic)) is not None
        ):
            options.append(_Option(estimate(gates, resources), Written(gates, 0, 0.0)))
        if self._is_oracle and not options:
            raise InputError(
                f"no circuit was found for this netlist with {resources.ancillas} ancilla(s): "
                "allow more with --ancillas, and leave out --unitary"
            )
        return min(options, key=lambda option: option.estimate, default=None)

    def replacement(self, option: _Option) -> Replacement:
        assemblies = (self._start, option.assembly) if option.assembly else ()
        lemmas = tuple(lemma for assembly in assemblies for lemma in assembly.lemmas())
        used = {q for side in (self._stretch, option.circuit) for g in side.gates for q in g.qubits}
        own = used - {q for gate in self._stretch.gates for q in gate.qubits}
        proof = GraphProof(tuple(sorted(own | self._start.logic.zeros)), lemmas)
        return Replacement(self._stretch.gates, option.circuit.gates, graph=proof)


def _stretches(circuit: Circuit, so_far: Derivation, deadline: Deadline) -> list[Stretch]:
    gates = so_far.steps[-1].gates if so_far.steps else circuit.gates
    n = circuit.num_qubits
    zeros = circuit.assumed.zeros.union(range(n, n + so_far.ancillas))
    if circuit.netlist:
        return [Stretch(gates, zeros, logic_of_oracle(gates[0], zeros))]
    return list(stretches_of(gates, zeros, deadline.expired))


def resynthesize(circuit: Circuit, so_far: Derivation, request: WalkRequest) -> Derivation | None:
    """Continues a derivation whose ANDs are not written out. None if no stretch gets cheaper.

    An oracle always gets gates. Raises InputError if none fit its ancillas.
    """
    walk, resources, deadline = request.walk, request.resources, request.deadline()
    if not (resources.ancillas or circuit.assumed.zeros or circuit.netlist):
        return None
    stretches = _stretches(circuit, so_far, deadline)
    subjects = {
        k: _Subject(stretch, stretch.logic, deadline)
        for k, stretch in enumerate(stretches)
        if stretch.logic
    }
    graphs = [graph for subject in subjects.values() for graph in subject.graphs]
    has_room = resources.ancillas or circuit.assumed.zeros
    found = iter(walk(graphs) if has_room else [[Lineage(graph)] for graph in graphs])
    replacements, deadline = [Replacement(each.gates) for each in stretches], request.deadline()
    first_unused, bits, phase = circuit.num_qubits + so_far.ancillas, so_far.bits, 0.0
    was_walked = False
    for k, subject in subjects.items():
        site = Site(stretches[k].zeros, first_unused, circuit.num_bits + bits)
        option = subject.best([next(found) for _ in subject.graphs], site, resources, deadline)
        if option:
            replacements[k] = subject.replacement(option)
            bits, phase = bits + option.circuit.bits, phase + option.circuit.phase
            was_walked |= option.is_walked
    if all(each.new is None for each in replacements):
        return None
    step = ProofStep("graph", [each for each in replacements if each.old], phase)
    highest = max((q for gate in step.gates for q in gate.qubits), default=0)
    ancillas = max(highest + 1 - circuit.num_qubits, 0)
    returned = max(so_far.ancillas - ancillas, 0)
    return Derivation((*so_far.steps, step), ancillas, bits, None, returned, was_walked)
