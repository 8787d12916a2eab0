"""The passes that work on rotations: fewer before the search, and Clifford+T for the rest after."""

from collections.abc import Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.counts import count, countable
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.gate_table import NON_CLIFFORDS
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.price import Price
from alphatq.circuits.single_rotations import rotations_among
from alphatq.compilation import fold_circuit
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline.context import Context
from alphatq.pipeline.history import Progress
from alphatq.pipeline.variants import Candidate, Chosen, Variant
from alphatq.rotations import approximate_rotations, fewer_rotations, has_all_its_ands

_NO_MORE_SUMS = (
    "The sums of rotations reached their limit on ANDs, so further rotations were synthesised one "
    "by one, at a higher cost. Write steps that repeat as a loop, whose body is summed once."
)
_NO_ANCILLA_LEFT = "No ancilla was left for the fallbacks, so none was used: raise --ancillas."


def _has_fence_between_phases(gates: Sequence[Gate]) -> bool:
    phases = [k for k, gate in enumerate(gates) if gate.name in NON_CLIFFORDS]
    between = gates[phases[0] : phases[-1]] if phases else ()
    return any(gate.name == "measure" or gate.condition or gate.bodies for gate in between)


def may_gain_by_rotations(circuit: Circuit) -> bool:
    """Whether the circuit has a fence that stops the compiler's folding, but perhaps not this."""
    gates = countable(circuit).gates
    return any(rotations_among(gates)) or _has_fence_between_phases(gates)


def continued_on_rotations(
    circuit: Circuit,
    first: Derivation | None,
    price: Price,
    room: int | None,
    tell: Progress = lambda _: None,
) -> Derivation:
    """The derivation, followed by the steps that leave fewer rotations."""
    first = first or Derivation()
    return replace(first, then=fewer_rotations(derived(circuit, first), price, room, tell))


def reduce_rotations(variants: list[Variant], context: Context) -> list[Variant]:
    """With an `epsilon`, each is changed. With none, the cheapest change may be one more."""
    circuit, tell = context.circuit, context.history.tell
    epsilon = circuit.assumed.epsilon
    if circuit.netlist or circuit.assumed.keeps_branch_phases:
        return variants
    is_settled = all(each.is_final for each in variants) and not context.before.rotations
    if epsilon is None and (is_settled or not may_gain_by_rotations(circuit)):
        return variants
    changed, price = [], replace(context.price, two_qubit=0.0)  # `verify` must find the same steps
    for each in variants:
        room = context.ancillas_for_rewriting(each.ancillas)
        ways = [continued_on_rotations(circuit, each.derivation, price, room, tell)]
        if context.price.two_qubit and ways[0].all_ancillas > each.ancillas:  # adders take CNOTs
            ways.append(continued_on_rotations(circuit, each.derivation, price, 0, tell))
        for way in ways:
            if epsilon or way.rewrites_rotations:
                changed.append(each._replace(circuit=derived(circuit, way), derivation=way))
    if epsilon or not changed:
        return changed or variants
    best = min(
        [*variants, *changed],
        key=lambda each: context.price.of_circuit(fold_circuit(each.circuit, context.model)),
    )
    return [*variants, best] if any(best is each for each in changed) else variants


def _approximated(exact: Candidate, context: Context, fallback: bool) -> Candidate:
    unitary, tell = context.options.unitary, context.history.tell
    circuit = approximate_rotations(exact.circuit, unitary, tell, fallback)
    counts = count(circuit, context.model) if circuit.approximations else exact.counts
    return exact._replace(circuit=circuit, counts=counts)


def _may_fall_back(exact: Candidate, context: Context) -> bool:
    if not context.options.fallback or not exact.counts.rotations:
        return False
    qubits, most = exact.circuit.num_qubits, context.options.ancillas
    has_room = most is None or qubits < context.circuit.num_qubits + most
    if has_room and qubits < LIMITS["qubits"] and exact.circuit.num_bits < LIMITS["classical bits"]:
        return True
    context.warnings.append(_NO_ANCILLA_LEFT)
    return False


def approximate(chosen: list[Chosen], context: Context) -> list[Chosen]:
    """With an `epsilon`, the rotations become Clifford+T, within what the reference has left."""
    ((candidate, reference, _),) = chosen
    if context.circuit.assumed.epsilon is None:
        return chosen
    if (then := candidate.derivation and candidate.derivation.then) and has_all_its_ands(then):
        context.warnings.append(_NO_MORE_SUMS)
    exact = candidate._replace(circuit=replace(candidate.circuit, distance=reference.distance))
    ways = [_approximated(exact, context, _may_fall_back(exact, context))]
    if ways[0].circuit.has_fallbacks and context.price.needs_the_circuit:
        ways.append(_approximated(exact, context, fallback=False))
    return [Chosen(min(ways, key=lambda way: context.price.expected(way.counts)), reference)]
