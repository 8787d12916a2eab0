"""Optimises a circuit segment by segment, and has the verifier put the result together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from alphatq.circuits.assumptions import rounded_up
from alphatq.circuits.calls import LONGEST_WRITTEN_OUT, inlined_size, routines_in
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts, count, total_counts
from alphatq.circuits.derivation import Derivation, LoopProof, Proof
from alphatq.circuits.limits import check_limit
from alphatq.circuits.loops import (
    Outline,
    Segment,
    Turning,
    outline_of,
    unrolled,
    unrolled_size,
    with_calls_inlined,
    with_loops_turned,
    with_outline,
)
from alphatq.circuits.price import Price
from alphatq.deadline import Deadline
from alphatq.errors import InputError, VerificationError
from alphatq.options import Options
from alphatq.pipeline.context import Context, Hooks
from alphatq.pipeline.history import History
from alphatq.pipeline.optimization import Optimized, credits_for, price_of, summary_of
from alphatq.pipeline.passes import PASSES
from alphatq.pipeline.segments import SegmentSolver, counts_of, work_on
from alphatq.pipeline.solutions import Solution
from alphatq.pipeline.summary import Summary, Tried
from alphatq.pipeline.turning import best_turning, folded_price
from alphatq.search import Engines
from alphatq.verification import (
    MOST_ROUNDING,
    Assembled,
    SegmentContract,
    UnsupportedError,
    breakdown_of,
    follow_loops,
    turned_outline,
    use_of,
)

_SHARE_FOR_TURNING, _SECONDS_FOR_TURNING = 0.2, 20
_LONGEST_UNROLLED, _LONGEST_COUNTED = 5_000_000, 200_000
"""Past the second, depths are added up loop by loop, which may overstate them."""
_KEPT = (
    "Unrolled, the result would have {:,} gates, so it keeps its loops and calls as with "
    "--keep-calls."
)


class LoopsWanted(Enum):
    """Whether a result has loops, if `keep_calls` does not ask for them."""

    IMPOSSIBLE = auto()
    """Its format has no use for the work by segments either."""
    NEVER = auto()
    IF_LONG = auto()
    AS_GIVEN = auto()


class Segmentation(NamedTuple):
    """How a circuit is taken apart, as `outline_of` and `with_loops_turned` do it."""

    keeps_all: bool
    keeps_calls: bool
    turnings: tuple[tuple[int, int], ...] | None = None
    """None if they have yet to be chosen."""


class SolvedCircuit(NamedTuple):
    proof: LoopProof
    solver: SegmentSolver
    assembled: Assembled
    counts: Counts
    context: Context


def _context(
    circuit: Circuit, outline: Outline, options: Options, engines: Engines, hooks: Hooks
) -> Context:
    nothing, price = total_counts([], circuit.num_qubits), Price(options.gadgets)
    context = Context(circuit, options, price, PASSES, engines, hooks, History(0), nothing)
    runs = breakdown_of(outline, circuit).runs.items()
    before = total_counts(((counts_of(each, context), n) for each, n in runs), circuit.num_qubits)
    history = History(before.cost, hooks.progress)
    return replace(context, price=price_of(circuit, options), history=history, before=before)


def _turnings(outline: Outline, context: Context) -> tuple[Turning, ...]:
    whole, time = context.circuit, context.options.time
    seconds = _SECONDS_FOR_TURNING if time is None else _SHARE_FOR_TURNING * time
    deadline, turnings = Deadline(seconds, context.hooks.interrupt), list[Turning]()
    quick = replace(context.options, time=None, effort=0)

    def circuit_of(segment: Segment) -> Circuit:
        contract = use_of(segment, 1, frozenset(), whole.num_qubits).contract
        rotations = counts_of(contract, context).rotations
        share = max(rotations, 1) / max(context.before.rotations, 1)
        return contract.circuit(
            whole, whole.assumed.epsilon and whole.assumed.epsilon * min(share, 1)
        )

    def choose(body: Segment, times: int) -> Turning:
        def price(segment: Segment) -> float:
            circuit = replace(circuit_of(segment), catalyst_users=times)
            return context.price.expected(work_on(circuit, times, quick, context).candidate.counts)

        def estimate(segment: Segment) -> float:
            return folded_price(circuit_of(segment), context.price)

        is_late = deadline.expired()
        turnings.append(Turning() if is_late else best_turning(body, times, estimate, price))
        return turnings[-1]

    context.history.tell("turning the loops")
    with_loops_turned(outline, choose)
    return tuple(turnings)


def assembly_of(
    circuit: Circuit,
    segmentation: Segmentation,
    options: Options,
    engines: Engines,
    hooks: Hooks,
    offers: Mapping[SegmentContract, Sequence[Solution]] | None = None,
) -> SolvedCircuit:
    """A segment that has `offers` takes the first of them that fits, and is not searched."""
    keeps_all, keeps_calls, turnings = segmentation
    outline = outline_of(circuit, keeps_all, keeps_calls)
    context = _context(circuit, outline, options, engines, hooks)
    turnings = _turnings(outline, context) if turnings is None else turnings
    try:
        runs = breakdown_of(turned_outline(outline, turnings), circuit).runs
        (solver := SegmentSolver(runs, context, offers or {})).solve()
        every = [*map(solver.work.get, runs), solver.preparation]
        solved = tuple(work.solved if work else None for work in every)
        context.history.tell("verifying")
        proof = LoopProof(keeps_all, turnings, solved, keeps_calls)
        assembled = follow_loops(circuit, proof, may_sample=True)
    except UnsupportedError as problem:
        raise VerificationError(f"the result was withheld: {problem}") from None
    most = circuit.assumed.epsilon or circuit.distance + MOST_ROUNDING
    if not assembled.shell.distance <= most:
        raise VerificationError("the result was withheld: its error is above its bound")
    counts = count(with_outline(assembled.shell, assembled.outline), context.model)
    return SolvedCircuit(proof, solver, assembled, counts, context)


def _loadable(circuit: Circuit) -> Circuit:
    """Qiskit reads no `def`. So a short result has none, unless its input had."""
    routines = routines_in(circuit.gates)
    if all(each.is_unitary for each in routines) or any(each.is_subroutine for each in routines):
        return circuit
    is_short = inlined_size(circuit.gates) <= LONGEST_WRITTEN_OUT
    return with_calls_inlined(circuit) if is_short else circuit


def _written(assembled: Assembled, context: Context, wanted: LoopsWanted) -> Circuit:
    shell, outline, _ = assembled
    options, epsilon, size = context.options, shell.assumed.epsilon, unrolled_size(outline)
    shell = replace(
        shell,
        phase=shell.phase if options.unitary else 0.0,
        distance=min(rounded_up(shell.distance, 3), epsilon) if epsilon else shell.distance,
        stated_ancillas=options.ancillas,
    )
    if options.keep_calls or wanted is LoopsWanted.AS_GIVEN:
        return _loadable(with_outline(shell, outline))
    if wanted is LoopsWanted.IF_LONG and size > _LONGEST_UNROLLED:
        context.warnings.append(_KEPT.format(size))
        return _loadable(with_outline(shell, outline))
    try:
        check_limit("expanded gates", size, None)
    except InputError as error:
        raise InputError(f"the result is {error}: write OpenQASM 3, with --keep-calls") from None
    return replace(shell, gates=unrolled(outline))


def _summary(assembly: SolvedCircuit, result: Circuit, method: str) -> Summary:
    every, context = assembly.solver.all_work, assembly.context
    is_short = len(result.gates) <= _LONGEST_COUNTED
    after = count(result, context.model) if is_short else assembly.counts
    own = (credits_for(work.candidate.found, work.candidate.derivation) for work in every)
    credits = sorted(set[str]().union(*own))
    context.history.note(after.cost, "+".join(credits) or "synthesis")
    warnings = (warning for work in every for warning in work.context.warnings)
    context.warnings[:] = dict.fromkeys([*context.warnings, *warnings])
    bound = sum(work.runs * work.candidate.lower_bound for work in every)
    method = method if assembly.assembled.is_proved else "sampled"
    summary = summary_of(context, result, after, bound, method)
    summary.engines = credits
    summary.candidates = [Tried.of("by segments", after, context.price, chosen=True)]
    for work in every:
        approximations = work.candidate.circuit.approximations
        summary.blocks += len(work.candidate.found)
        summary.cuts += work.candidate.cuts
        summary.synthesized += work.runs * len(approximations)
        summary.fallbacks += work.runs * sum(each.fallback is not None for each in approximations)
    return summary


def finished_assembly(assembly: SolvedCircuit, wanted: LoopsWanted) -> Optimized:
    """Writes the result, and checks what was written."""
    context = assembly.context
    result = _written(assembly.assembled, context, wanted)
    context.history.tell("reading the result back")
    reference = replace(result, assumed=result.assumed._replace(epsilon=None))
    output = context.hooks.check(reference, result)
    found = tuple(each for work in assembly.solver.all_work for each in work.candidate.found)
    summary = _summary(assembly, result, output.method)
    proof = Proof(Derivation(), (), context.circuit.assumed, assembly.proof)
    return Optimized(result, output, found, summary, reference, proof)
