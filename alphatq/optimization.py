"""The path from a circuit to a cheaper, verified one.

read -> rewrite -> compile -> search -> synthesise -> tidy -> choose -> lower -> verify -> write
        |--- prepare ----|              |----- finish ---|              rotations

`optimize_circuit` takes all the steps between reading and writing. An experiment calls `prepare`
when it starts, searches in its own way, and calls `finish` when it exports.

A new step is one function and one line: in `rewrite` if it offers other circuits to compile, and in
`compilation.finish` if it changes the result. It needs no trust, since the choice and the proof
come after it. One that a sum over paths cannot follow also hands the verifier a `Derivation`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Generic, NamedTuple, Protocol, TypeVar

from alphatq.circuits import Circuit, Counts, count
from alphatq.circuits.limits import LIMITS
from alphatq.compilation import Program, finish
from alphatq.errors import VerificationError
from alphatq.path.bodies import with_cheaper_bodies
from alphatq.path.candidates import Candidate, Rewriting
from alphatq.path.entrants import Entrant, compiled
from alphatq.path.history import History, Progress
from alphatq.path.logic import input_counts, with_rewritten_logic
from alphatq.path.options import Options
from alphatq.path.racing import race
from alphatq.path.rotations import lowered, with_fewer_rotations
from alphatq.path.searching import Searched
from alphatq.search import Engines, Found, search
from alphatq.summary import Summary, Tried
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.bounds import check_bound
from alphatq.verification import proved_rewriting

_SMALL_COST = 3000
"""Up to this, every candidate is built, for the report to show."""

_NO_ROOM = "The limits on qubits and bits leave room for {} ancilla(s), so no more were used."


class _Checked(Protocol):
    @property
    def method(self) -> str: ...


_Output = TypeVar("_Output", bound=_Checked)


class Optimized(NamedTuple, Generic[_Output]):
    circuit: Circuit
    output: _Output
    """What `verify` made of the circuit, and checked: a file's text, or a Qiskit circuit."""
    found: list[Found]
    summary: Summary
    reference: Circuit
    """What it was checked against: the input, or a proved rewriting of it."""


def optimize_circuit(
    circuit: Circuit,
    options: Options,
    engines: Engines,
    verify: Callable[[Circuit, Circuit], _Output],
    admit: Callable[[Program], None] = lambda _: None,
    progress: Progress | None = None,
) -> Optimized[_Output]:
    """`verify` raises unless the output that it makes of its second circuit equals its first.

    `admit` may refuse a program before the search. Refusing the input's own is an error.
    """
    before = input_counts(circuit, options.model, options.has_no_ancillas)
    history, options = History(before.cost, progress), options.for_circuit(circuit)
    rewritings = rewrite(circuit, before, options, engines, history)
    history.tell("compiling")
    entrants = compiled(rewritings, options, admit)
    for program in (each.program for each in entrants):
        history.note(program.folded_cost, "rewriting" if program.is_rewritten else "folding")
    searched = race(entrants, options, engines, history)
    built = candidates(entrants, searched, options)
    best, warnings = _cheapest(built, options), []
    if (narrower := options.within_limits(circuit, best.circuit)) is not None:
        engines = engines if narrower.model is options.model else replace(engines, agent=None)
        again = optimize_circuit(circuit, narrower, engines, verify, admit, progress)
        again.summary.warnings.append(_NO_ROOM.format(narrower.ancillas))
        return again
    try:
        reference = proved_rewriting(circuit, best.derivation)
    except VerificationError as error:
        warnings.append(f"A cheaper circuit was withheld, as {error}.")
        built = candidates(entrants[:1], searched[:1], options)
        best = _cheapest(built, options)
        reference = proved_rewriting(circuit, best.derivation)
    history.forget_below(best.counts.cost)
    is_rewritten = bool(best.derivation and best.derivation.links)
    is_rotated = bool(best.derivation and best.derivation.then and best.derivation.then.links)
    credits = sorted(
        _credits(best.found) + ["rewriting"] * is_rewritten + ["rotations"] * is_rotated
    )
    history.note(best.counts.cost, "+".join(credits) or "synthesis")
    result = lowered(best.circuit, reference, options.unitary, history.tell)
    result = replace(result, stated_ancillas=options.ancillas)
    after = count(result, options.model) if result.words else best.counts
    history.tell("verifying")
    output = verify(reference, result)
    summary = _summary(before, after, best.lower_bound, output.method, best.found, options, history)
    summary.cuts, summary.engines, summary.warnings = best.cuts, credits, warnings
    summary.describe(circuit, result)
    summary.rotation_cost = options.rotation_price
    summary.candidates = [Tried.of(c.name, c.counts, options.price, c is best) for c in built]
    return Optimized(result, output, best.found, summary, reference)


def rewrite(
    circuit: Circuit, counts: Counts, options: Options, engines: Engines, history: History
) -> list[Rewriting]:
    """The circuits to compile. The first is the nearest to the input."""
    rewritings = with_rewritten_logic(circuit, options)
    rewritings = with_fewer_rotations(circuit, rewritings, options, history.tell)
    rewritings = with_cheaper_bodies(rewritings, counts.cost, options, engines, _improved_body)
    return rewritings  # noqa: RET504


def prepare(circuit: Circuit, options: Options, engines: Engines) -> Program:
    """Rewrites and compiles, for a caller that can search one program only.

    It is the input's own, unless a short search leaves another cheaper.
    """
    room = LIMITS["qubits"] - circuit.num_qubits
    if options.ancillas is None and not options.unitary and room < circuit.num_qubits:
        options = replace(options, ancillas=room)  # an export cannot try again with fewer
    before = input_counts(circuit, options.model, options.has_no_ancillas)
    options = options.for_circuit(circuit)
    entrants = compiled(rewrite(circuit, before, options, engines, History(0)), options)
    if any(each.program.blocks for each in entrants[1:]):
        searched = race(entrants, options, engines, History(0))
        prices = [result.price(options.price) for result in searched]
        with suppress(VerificationError):
            program = entrants[prices.index(min(prices))].program
            proved_rewriting(circuit, program.derivation)
            return program
    return entrants[0].program


def candidates(
    entrants: Sequence[Entrant], searched: Sequence[Searched], options: Options
) -> list[Candidate]:
    """The folded input is always one. Of a large circuit, only those that can win are built."""
    price, first = options.price, entrants[0]
    prices = [result.price(price) for result in searched]
    builds_all = bool(price.two_qubit) or first.program.folded_cost <= _SMALL_COST
    built = [
        _candidate(each, result, options)
        for each, result, own in zip(entrants, searched, prices, strict=True)
        if builds_all or own == min(prices)
    ]
    least = min(price.of_counts(candidate.counts) for candidate in built)
    if builds_all or price.of(first.program.folded_cost, first.program.rotations) < least:
        circuit, bound = finish(first.program, None), searched[0].lower_bound - first.rewriting.gap
        counts, found = count(circuit, options.model), list(first.rewriting.found)
        built.append(
            Candidate(circuit, counts, found, bound, 0, first.program.derivation, "folded")
        )
    return built


def _candidate(entrant: Entrant, searched: Searched, options: Options) -> Candidate:
    (circuit, counts), rewriting = searched.built(options.price), entrant.rewriting
    check_bound(searched.lower_bound, counts.cost)
    found, bound = [*searched.found, *rewriting.found], searched.lower_bound - rewriting.gap
    if searched.cost < counts.cost == searched.program.folded_cost:  # its finds were not worth it
        found = [Found(block, "input", 0) for block in searched.program.blocks]
    cuts = searched.program.cuts
    return Candidate(circuit, counts, found, bound, cuts, rewriting.derivation, entrant.name)


def _cheapest(built: list[Candidate], options: Options) -> Candidate:
    return options.price.cheapest(built, lambda candidate: candidate.counts)


def _improved_body(body: Circuit, options: Options, engines: Engines) -> Candidate:
    entrants = compiled([Rewriting(body)], options)
    searched = race(entrants, options, engines, History(0))
    return _cheapest(candidates(entrants, searched, options), options)


def _credits(found: list[Found]) -> list[str]:
    return sorted({name for each in found for name in each.engine.split("+")} - {"input"})


def _summary(
    before: Counts,
    after: Counts,
    bound: int,
    method: str,
    found: list[Found],
    options: Options,
    history: History,
) -> Summary:
    summary = Summary(before, after, bound, method, history.seconds, options.model.value)
    summary.two_qubit_cost, summary.ancillas = options.two_qubit_cost, options.ancillas
    summary.engines, summary.history, summary.blocks = _credits(found), history.moments, len(found)
    return summary


def tensor_counts(tensor: Decomposition, model: CostModel) -> Counts:
    """A decomposition's terms, counted as the gates that the cost model would use."""
    tensor = tensor.expanded() if model is CostModel.NONE else tensor
    terms = len(tensor.t), len(tensor.cs), len(tensor.ccz)
    return Counts(*terms, tensor.cost(model), tensor.dimension, 0, 0, 0, 0, 0)


def optimize_tensor(
    tensor: Decomposition, options: Options, engines: Engines, progress: Progress | None = None
) -> tuple[Found, Summary]:
    """The search alone. The counts are of terms, and the result is compared entry by entry."""
    model, before = options.model, tensor_counts(tensor, options.model)
    history = History(before.cost, progress)
    found = search([tensor], model, options.budget(), engines, lambda c, e: history.note(c[0], e))
    after = tensor_counts(found[0].decomposition, model)
    history.note(after.cost, found[0].engine)
    return found[0], _summary(
        before, after, found[0].lower_bound, "proved", found, options, history
    )
