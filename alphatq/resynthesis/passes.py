"""From stretches to graphs, through the logic walk, and back to the cheapest gates for each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.derivation import Derivation, ProofStep, Replacement
from alphatq.deadline import Deadline
from alphatq.errors import InputError
from alphatq.resynthesis import tuning
from alphatq.resynthesis.candidates import Resources, Site
from alphatq.resynthesis.logic import logic_of_oracle
from alphatq.resynthesis.stretches import Stretch, stretches_of
from alphatq.resynthesis.subjects import NewGates, Sprints, Subject
from alphatq.search.graphs import Graph, Lineage


class WalkRequest(NamedTuple):
    walk: Callable[[Sequence[Graph], float], list[list[Lineage]]]
    """The search, with a share of its budget: for each graph, a few with the same outputs, the best
    first."""
    rounds: Callable[[int], int]
    """How many the budget has room for, on so many gates."""
    sprints: Sprints
    resources: Resources
    deadline: Deadline
    """For the work before the walk."""
    later_deadline: Callable[[], Deadline]
    """Starts the time for the work after it."""


def _stretches(circuit: Circuit, so_far: Derivation, deadline: Deadline) -> list[Stretch]:
    gates, n = so_far.steps[-1].gates if so_far.steps else circuit.gates, circuit.num_qubits
    zeros = circuit.assumed.zeros.union(range(n, n + so_far.ancillas))
    if circuit.netlist:
        return [Stretch(gates, zeros, logic_of_oracle(gates[0], zeros))]
    return list(stretches_of(gates, zeros, deadline.expired))


def _continued(
    circuit: Circuit, so_far: Derivation, replacements: list[Replacement], used: list[NewGates]
) -> Derivation:
    """The ancillas that the new gates have no use for are given back."""
    phase = sum(rewrite.circuit.phase for rewrite in used)
    step = ProofStep("graph", [each for each in replacements if each.old], phase)
    highest = max((q for gate in step.gates for q in gate.qubits), default=0)
    ancillas = max(highest + 1 - circuit.num_qubits, 0)
    return Derivation(
        steps=(*so_far.steps, step),
        ancillas=ancillas,
        bits=so_far.bits + sum(rewrite.circuit.bits for rewrite in used),
        returned=max(so_far.ancillas - ancillas, 0),
        was_walked=any(rewrite.is_walked for rewrite in used),
    )


def _trades(rewrites: list[NewGates]) -> list[NewGates]:
    """The cheapest, and at a bearable cost the one on the fewest qubits and the one with the fewest
    two-qubit gates."""
    most = tuning.DEAREST_TRADE * rewrites[0].estimate.cost
    bearable = [each for each in rewrites if each.estimate.cost <= most]
    narrowest = min(bearable, key=lambda each: each.estimate.qubits)
    lightest = min(bearable, key=lambda each: each.estimate.two_qubit)
    return list({each.estimate: each for each in (rewrites[0], narrowest, lightest)}.values())


def _walked(subjects: Sequence[Subject], request: WalkRequest) -> list[list[Lineage]]:
    """The finalists for all their graphs. No window crosses between the parts of a large one, so
    those are put together and cut anew, a few times."""

    def graphs() -> list[Graph]:
        return [graph for subject in subjects for graph in subject.graphs]

    left = rounds = request.rounds(sum(len(graph.gates) for graph in graphs()))
    while left > 1 and any(len(subject.graphs) > 1 for subject in subjects):
        if request.deadline.is_interrupted:
            break
        found, left = iter(request.walk(graphs(), 1 / rounds)), left - 1
        for subject in subjects:
            subject.go_on_from([next(found)[0] for _ in subject.graphs])
    return request.walk(graphs(), left / rounds)


def resynthesize(circuit: Circuit, so_far: Derivation, request: WalkRequest) -> list[Derivation]:
    """Continues a derivation whose ANDs are not written out, if a stretch gets cheaper.

    An oracle always gets gates, and a small one in a few ways, the cheapest first. Raises
    InputError if none fit its ancillas.
    """
    *_, sprints, resources, deadline, later_deadline = request
    has_room = bool(resources.ancillas or circuit.assumed.zeros)
    if not has_room and not circuit.netlist:
        return []
    stretches = _stretches(circuit, so_far, deadline)
    subjects = {
        place: Subject(stretch, stretch.logic, resources, deadline)
        for place, stretch in enumerate(stretches)
        if stretch.logic
    }
    unwalked = ([Lineage(graph)] for subject in subjects.values() for graph in subject.graphs)
    found = iter(_walked(list(subjects.values()), request) if has_room else unwalked)
    replacements, used = [Replacement(each.gates) for each in stretches], list[NewGates]()
    first_bit, deadline = circuit.num_bits + so_far.bits, later_deadline()
    for place, subject in subjects.items():
        site = Site(stretches[place].zeros, circuit.num_qubits + so_far.ancillas, first_bit)
        rewrites = subject.rewrites([next(found) for _ in subject.graphs], sprints, site, deadline)
        if rewrites and subject.is_table:
            ways = _trades(rewrites)
            return [_continued(circuit, so_far, [subject.replacement(w)], [w]) for w in ways]
        if rewrites:
            replacements[place] = subject.replacement(rewrites[0])
            used.append(rewrites[0])
            first_bit += rewrites[0].circuit.bits
    if circuit.netlist and not used:
        raise InputError(
            f"no circuit was found for this netlist with {resources.ancillas} ancilla(s): "
            "allow more with --ancillas, and leave out --unitary"
        )
    return [_continued(circuit, so_far, replacements, used)] if used else []
