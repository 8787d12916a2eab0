"""The path from a circuit to a cheaper, verified one.

read -> rewrite -> compile -> search -> synthesise -> tidy -> choose -> lower -> verify -> write
        |--- prepare ----|              |----- finish ---|              rotations

`optimize_circuit` takes all the steps between reading and writing. An experiment calls `prepare`
when it starts, searches in its own way, and calls `finish` when it exports.

A new step is one function and one line: in `rewrite` if it offers other circuits to compile, and in
`finish` if it changes the result. It needs no trust, since `choose` and `verify` come after it. One
that a sum over paths cannot follow also hands the verifier a `Derivation`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Generic, NamedTuple, Protocol, TypeVar

from alphatq.circuits import Circuit, Counts, count
from alphatq.compilation import Program, compile_circuit, synthesize, tidy_cliffords
from alphatq.errors import InputError, VerificationError
from alphatq.path.bodies import with_cheaper_bodies
from alphatq.path.candidates import Candidate, Rewriting
from alphatq.path.history import History, Progress
from alphatq.path.logic import input_counts, with_rewritten_logic
from alphatq.path.options import Options
from alphatq.path.racing import Entrant, race
from alphatq.path.rotations import lowered, with_fewer_rotations
from alphatq.path.searching import Searched
from alphatq.search import Engines, Found, search
from alphatq.summary import Summary
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.bounds import check_bound
from alphatq.verification import proved_rewriting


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
    before = input_counts(circuit, options.model, options.unitary)
    history, options = History(before.cost, progress), options.for_circuit(circuit)
    rewritings = rewrite(circuit, before, options, engines, history)
    history.tell("compiling")
    entrants = _compiled(rewritings, options, admit)
    for _, program in entrants:
        history.note(program.folded_cost, "rewriting" if program.is_rewritten else "folding")
    searched = race(entrants, options, engines, history)
    best, warnings = choose(entrants, searched, options), []
    try:
        reference = proved_rewriting(circuit, best.derivation)
    except VerificationError as error:
        warnings.append(f"A cheaper circuit was withheld, as {error}.")
        best = choose(entrants[:1], searched[:1], options)
        reference = proved_rewriting(circuit, best.derivation)
        history.forget_below(best.counts.cost)
    is_rewritten = bool(best.derivation and best.derivation.links)
    is_rotated = bool(best.derivation and best.derivation.then and best.derivation.then.links)
    credits = sorted(
        _credits(best.found) + ["rewriting"] * is_rewritten + ["rotations"] * is_rotated
    )
    history.note(best.counts.cost, "+".join(credits) or "synthesis")
    result = lowered(best.circuit, reference, options.unitary, history.tell)
    after = count(result, options.model) if result.words else best.counts
    history.tell("verifying")
    output = verify(reference, result)
    summary = _summary(before, after, best.lower_bound, output.method, best.found, options, history)
    summary.cuts, summary.engines, summary.warnings = best.cuts, credits, warnings
    summary.describe(circuit, result)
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
    before = input_counts(circuit, options.model, options.unitary)
    options = options.for_circuit(circuit)
    entrants = _compiled(rewrite(circuit, before, options, engines, History(0)), options)
    if any(each.program.blocks for each in entrants[1:]):
        searched = race(entrants, options, engines, History(0))
        prices = [result.price(options.price) for result in searched]
        with suppress(VerificationError):
            program = entrants[prices.index(min(prices))].program
            proved_rewriting(circuit, program.derivation)
            return program
    return entrants[0].program


def finish(program: Program, decompositions: Sequence[Decomposition] | None) -> Circuit:
    """The circuit for a decomposition of each block. With none, it is the input, folded."""
    circuit = synthesize(program, decompositions)
    circuit = tidy_cliffords(circuit, program.shell.num_qubits)
    return circuit  # noqa: RET504


def choose(
    entrants: Sequence[Entrant], searched: Sequence[Searched], options: Options
) -> Candidate:
    """Only the cheapest are built. The folded input is always a candidate."""
    price, folded = options.price, entrants[0].program
    prices = [result.price(options.price) for result in searched]
    candidates = [
        _candidate(each.rewriting, result, options)
        for each, result, own in zip(entrants, searched, prices, strict=True)
        if own == min(prices)
    ]
    best = price.cheapest(candidates, lambda candidate: candidate.counts)
    if price.of_counts(best.counts) <= price.of(folded.folded_cost, folded.rotations):
        return best
    circuit, bound = finish(folded, None), searched[0].lower_bound - entrants[0].rewriting.gap
    return Candidate(circuit, count(circuit, options.model), [], bound, 0, folded.derivation)


def _compiled(
    rewritings: list[Rewriting], options: Options, admit: Callable[[Program], None] = lambda _: None
) -> list[Entrant]:
    entrants: list[Entrant] = []
    for each in rewritings:
        program = compile_circuit(each.circuit, options.for_compiler())
        with suppress(*[InputError] * bool(entrants)):
            admit(program := replace(program, derivation=each.derivation))
            entrants.append(Entrant(each, program))
    return entrants


def _candidate(rewriting: Rewriting, searched: Searched, options: Options) -> Candidate:
    circuit = finish(searched.program, searched.decompositions)
    counts, found = count(circuit, options.model), [*searched.found, *rewriting.found]
    check_bound(searched.lower_bound, counts.cost)
    bound = searched.lower_bound - rewriting.gap
    return Candidate(circuit, counts, found, bound, searched.program.cuts, rewriting.derivation)


def _improved_body(body: Circuit, options: Options, engines: Engines) -> Candidate:
    (searched,) = race(_compiled([Rewriting(body)], options), options, engines, History(0))
    return _candidate(Rewriting(body), searched, options)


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
