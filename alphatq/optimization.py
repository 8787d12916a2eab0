"""The path from a circuit to a cheaper, verified one.

read -> rewrite -> compile -> search -> synthesise -> tidy Cliffords -> choose -> verify -> write
        |--- prepare ----|              |--------- finish ---------|

`optimize_circuit` takes all the steps between reading and writing. An experiment calls `prepare`
when it starts, searches in its own way, and calls `finish` when it exports.

A new step is one function and one line: in `rewrite` if it offers other circuits to compile, and in
`finish` if it changes the result. It needs no trust, since `choose` and `verify` come after it.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from alphatq.circuits import Circuit, Counts, count
from alphatq.compilation import Program, compile_circuit, synthesize, tidy_cliffords
from alphatq.path.bodies import with_cheaper_bodies
from alphatq.path.candidates import Candidate, Rewriting
from alphatq.path.history import History, Progress
from alphatq.path.options import Options
from alphatq.path.searching import search_program
from alphatq.search import Engines, Found, search
from alphatq.summary import Summary
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.bounds import check_bound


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


def optimize_circuit(
    circuit: Circuit,
    options: Options,
    engines: Engines,
    verify: Callable[[Circuit], _Output],
    admit: Callable[[Program], None] = lambda _: None,
    progress: Progress | None = None,
) -> Optimized[_Output]:
    """`verify` raises unless its output equals `circuit`. `admit` may refuse before the search."""
    before = count(circuit, options.model)
    history, candidates, programs = History(before.cost, progress), [], []
    for rewriting in rewrite(circuit, before, options, engines):
        programs.append(program := compile_circuit(rewriting.circuit, options.for_compiler()))
        admit(program)
        history.note(program.folded_cost, "folding")
        candidates.append(_candidate(rewriting, program, options, engines, history))
    best = choose(candidates, programs[0], before, options)
    history.note(best.counts.cost, "+".join(_credits(best.found)) or "synthesis")
    output = verify(best.circuit)
    summary = _summary(
        before, best.counts, best.lower_bound, output.method, best.found, options, history
    )
    summary.cuts = best.cuts
    summary.describe(circuit, best.circuit)
    return Optimized(best.circuit, output, best.found, summary)


def rewrite(
    circuit: Circuit, counts: Counts, options: Options, engines: Engines
) -> list[Rewriting]:
    """The circuits to compile. The first is the input itself, with cheaper bodies."""
    first = with_cheaper_bodies(circuit, counts.cost, options, engines, _improved_body)
    rewritings = [first]
    return [each._replace(share=first.share / len(rewritings)) for each in rewritings]


def prepare(circuit: Circuit, options: Options, engines: Engines) -> Program:
    """Rewrites and compiles, for a caller that can search one program only."""
    rewritings = rewrite(circuit, count(circuit, options.model), options, engines)
    programs = (compile_circuit(each.circuit, options.for_compiler()) for each in rewritings)
    return min(programs, key=lambda program: options.price.of(program.folded_cost))


def finish(program: Program, decompositions: Sequence[Decomposition] | None) -> Circuit:
    """The circuit for a decomposition of each block. With none, it is the input, folded."""
    circuit = synthesize(program, decompositions)
    circuit = tidy_cliffords(circuit, program.shell.num_qubits)
    return circuit  # noqa: RET504


def choose(
    candidates: list[Candidate], folded: Program, before: Counts, options: Options
) -> Candidate:
    """The folded input is always a candidate, but is built only if it wins."""
    price = options.price
    best = price.cheapest(candidates, lambda candidate: candidate.counts)
    if price.of_counts(best.counts) <= price.of(folded.folded_cost, before.rotations):
        return best
    circuit = finish(folded, None)
    return Candidate(circuit, count(circuit, options.model), [], candidates[0].lower_bound, 0)


def _candidate(
    rewriting: Rewriting, program: Program, options: Options, engines: Engines, history: History
) -> Candidate:
    own = options.part(rewriting.share)
    searched = search_program(rewriting.circuit, program, own, engines, history)
    circuit = finish(searched.program, searched.decompositions)
    counts, found = count(circuit, options.model), [*searched.found, *rewriting.found]
    check_bound(searched.lower_bound, counts.cost)
    return Candidate(circuit, counts, found, searched.lower_bound - rewriting.gap, program.cuts)


def _improved_body(body: Circuit, options: Options, engines: Engines) -> Candidate:
    program = compile_circuit(body, options.for_compiler())
    return _candidate(Rewriting(body), program, options, engines, History(0))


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
