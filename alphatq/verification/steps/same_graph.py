"""Rule *same graph*: two stretches of reversible logic are equal if their traces are.

The lemmas turn the old gates' graph into the one that the new gates were built from, so that nearly
all functions are spelt alike on both sides. Truth tables or the solver compare the others.
"""

import math
from collections import Counter
from collections.abc import Sequence

from alphatq.circuits.circuit import Gate
from alphatq.circuits.derivation import Replacement
from alphatq.circuits.lemmas import GraphProof, Lemma, Parity
from alphatq.tensors.sat import TooHardError
from alphatq.verification.boolean.products import ONE, ZERO, Products
from alphatq.verification.boolean.traces import Trace, chosen_outputs, with_x_measurements
from alphatq.verification.steps.windows import ChangingGraph
from alphatq.verification.verdict import UnsupportedError


def _after_lemmas(trace: Trace, lemmas: Sequence[Lemma]) -> None:
    graph, trace.products = ChangingGraph(trace.products), Products()
    for lemma in lemmas:
        graph.apply(lemma)
    functions = [frozenset(trace.sign), *trace.values.values(), *(f for _, f in trace.phases)]
    copies = iter(graph.copied_into(trace.products, functions))
    trace.sign = set(next(copies))
    trace.values = {q: next(copies) for q in trace.values}
    trace.phases = [(gate, next(copies)) for gate, _ in trace.phases]


def _require_zero(products: Products, functions: Sequence[Parity], problem: str) -> None:
    try:
        if products.solution(functions) is not None:
            raise UnsupportedError(problem)
    except TooHardError:
        raise UnsupportedError(f"the solver could not rule out that {problem}") from None


def _unmatched_phases(old: Trace, new: Trace) -> list[Parity]:
    """Diagonal gates commute here. Those that are not spelt alike must pair off in their order."""
    ours, theirs = Counter(old.phases), Counter(new.phases)
    left = [list((a - b).elements()) for a, b in ((ours, theirs), (theirs, ours))]
    if [gate for gate, _ in left[0]] != [gate for gate, _ in left[1]]:
        raise UnsupportedError("a phase was added, dropped or changed")
    return [u ^ v for (_, u), (_, v) in zip(*left, strict=True)]


def _free_choices(
    old: Trace, oracle: Gate, gates: Sequence[Gate | None], zeros: set[int]
) -> list[Parity]:
    outputs = oracle.qubits[oracle.netlist.inputs :]
    return chosen_outputs(oracle, old, Trace(old.products, zeros.union(outputs)).follow(gates))


def prove_same_graph(
    replacement: Replacement, zeros: set[int], keeps_branch_phases: bool = False
) -> float:
    """Updates the qubits that are known to be 0, and returns the old gates' global phase less the
    new ones'. Raises UnsupportedError unless the two sides are proved equal."""
    proof = replacement.graph or GraphProof()
    if not zeros.issuperset(assumed := set(proof.zeros)):
        raise UnsupportedError("a qubit that it takes to be 0 may not be")
    if any(gate.name == "oracle" for gate in (*replacement.old[1:], *(replacement.new or ()))):
        raise UnsupportedError("an oracle is out of place")
    old = Trace(Products(proof.longest_sum), assumed, trusts_ands=True).follow(replacement.old)
    if proof.lemmas or len(replacement.old) > 1:
        old.allowances = []
    if proof.lemmas:
        _after_lemmas(old, proof.lemmas)
    products, gates = old.products, with_x_measurements(replacement.new or ())
    new, done = Trace(products, assumed), 0
    for place, qubit in proof.respellings:
        new.follow(gates[done:place])
        new.values[qubit], done = products.respelt(new.value(qubit)), max(done, place)
    new.follow(gates[done:])
    if old.allowances:
        free = _free_choices(old, replacement.old[0], gates, assumed)
        _require_zero(products, free, "an output differs where it is specified")
    qubits = {*old.values, *new.values}
    _require_zero(
        products, [old.value(q) ^ new.value(q) for q in qubits], "a qubit's value differs"
    )
    _require_zero(products, _unmatched_phases(old, new), "a phase is given another value")
    _require_zero(products, new.claimed_zeros, "a qubit that should be 0 is not")
    sign, ones = frozenset(old.sign ^ new.sign), products.at_zero()
    residues = [products.expanded(frozenset(residue)) for residue in new.residues.values()]
    if old.residues or (keeps_branch_phases and any(len(f & ones) % 2 for f in residues)):
        raise UnsupportedError("a branch has another phase")
    for function in (sign, *residues):
        constant = ONE if len(function & ones) % 2 else ZERO
        _require_zero(products, [function ^ constant], "a sign is left")
    zeros.difference_update(qubits)
    zeros.update(q for q in qubits if not old.value(q) or not new.value(q))
    return math.pi * (len(sign & ones) % 2)
