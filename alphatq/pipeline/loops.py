"""Optimises a circuit by its loops, where those make most of it."""

from collections.abc import Iterable
from dataclasses import fields, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from alphatq.circuits.assumptions import rounded_up
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts, count
from alphatq.circuits.derivation import Derivation, LoopProof, Proof
from alphatq.circuits.limits import LIMITS, check_limit
from alphatq.circuits.loops import (
    SMALL,
    Loops,
    Outline,
    Segment,
    Turning,
    has_an_outline,
    has_loops,
    is_repetitive,
    outline_of,
    unrolled,
    unrolled_size,
    with_loops_turned,
    with_outline,
)
from alphatq.circuits.price import Price
from alphatq.deadline import Deadline
from alphatq.errors import InputError, VerificationError
from alphatq.formats import Format
from alphatq.options import Options
from alphatq.pipeline.context import Context, Hooks
from alphatq.pipeline.history import History
from alphatq.pipeline.optimization import Optimized, credits_for, optimize_circuit, price_of
from alphatq.pipeline.passes import PASSES
from alphatq.pipeline.segments import SegmentSolver, counts_of, work_on
from alphatq.pipeline.summary import Summary, Tried
from alphatq.pipeline.turning import best_turning, folded_price
from alphatq.search import Engines
from alphatq.verification import (
    MOST_ROUNDING,
    Assembled,
    UnsupportedError,
    follow_loops,
    runs_of,
    use_of,
    uses_in,
)

_SHARE_FOR_TURNING, _SECONDS_FOR_TURNING = 0.2, 20
_UNROLLING_GAIN = 0.97
"""A caller's own loop is unrolled only if that leaves no more than this of its price."""
_LONGEST_UNROLLED, _LONGEST_COUNTED = 5_000_000, 200_000
"""Past the second, depths are added up loop by loop, which may overstate them."""
_KEPT = "Unrolled, the result would have {:,} gates, so it keeps its loops as with --keep-calls."
_NOTHING_TO_KEEP = (
    "--keep-calls found no loop to keep: its turns must be alike, with no other control flow in "
    "the circuit."
)
_APART = (
    "A loop that uses its counter, or stands beside other control flow, is optimised with no "
    "ancillas and no sums of rotations. Unrolling it may give a much cheaper circuit."
)


class LoopsWanted(Enum):
    """Whether a result has loops, if `keep_calls` does not ask for them."""

    NEVER = auto()
    IF_LONG = auto()
    AS_GIVEN = auto()


class _Attempt(NamedTuple):
    proof: LoopProof
    solver: SegmentSolver
    assembled: Assembled
    counts: Counts


def loops_to_read(options: Options, format: Format | None) -> Loops:
    """For a result in this format. Raises InputError if that cannot hold the loops asked for."""
    if options.keep_calls and format not in (None, Format.QASM3):
        raise InputError(f"--keep-calls writes loops, which {format} cannot hold: write OpenQASM 3")
    if format in (Format.QC, Format.KMX) or options.discard_outcomes:
        return Loops.UNROLLED
    return Loops.REPEATED if options.keep_calls else Loops.LONG


def _total(parts: Iterable[tuple[Counts, int]], qubits: int) -> Counts:
    totals: dict[str, Any] = dict.fromkeys((field.name for field in fields(Counts)), 0)
    for counts, runs in parts:
        totals = {name: total + runs * getattr(counts, name) for name, total in totals.items()}
    return Counts(**totals | {"qubits": qubits})


def _turned(outline: Outline, context: Context) -> tuple[Outline, tuple[Turning, ...]]:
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
            work = work_on(circuit_of(segment), times, quick, context, lends=True)
            return context.price.expected(work.candidate.counts)

        def estimate(segment: Segment) -> float:
            return folded_price(circuit_of(segment), context.price)

        is_late = deadline.expired()
        turnings.append(Turning() if is_late else best_turning(body, times, estimate, price))
        return turnings[-1]

    return with_loops_turned(outline, choose), tuple(turnings)


def _attempt(outline: Outline, keeps_all: bool, context: Context) -> _Attempt:
    context.history.tell("turning the loops")
    outline, turnings = _turned(outline, context)
    solver = SegmentSolver(runs := runs_of(uses_in(outline, context.circuit)), context)
    solver.solve()
    every = [*map(solver.work.get, runs), solver.preparation]
    proof = LoopProof(keeps_all, turnings, tuple(work.solved if work else None for work in every))
    context.history.tell("verifying")
    try:
        assembled = follow_loops(context.circuit, proof, may_sample=True)
    except UnsupportedError as problem:
        raise VerificationError(f"the result was withheld: {problem}") from None
    most = context.circuit.assumed.epsilon or context.circuit.distance + MOST_ROUNDING
    if not assembled.shell.distance <= most:
        raise VerificationError("the result was withheld: its error is above its bound")
    counts = count(with_outline(assembled.shell, assembled.outline), context.model)
    return _Attempt(proof, solver, assembled, counts)


def _best_attempt(outline: Outline, keeps_all: bool, context: Context) -> _Attempt:
    """A short circuit competes unrolled too."""
    if context.options.keep_calls or unrolled_size(outline) > SMALL:
        return _attempt(outline, keeps_all, context)
    looped = _attempt(outline, keeps_all, half := context.part(0.5))
    flat = _attempt(outline_of(context.circuit, keeps_all=False), False, half)
    prices = [context.price.expected(each.counts) for each in (flat, looped)]
    return flat if prices[0] < _UNROLLING_GAIN * prices[1] else looped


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
        return with_outline(shell, outline)
    if wanted is LoopsWanted.IF_LONG and size > _LONGEST_UNROLLED:
        context.warnings.append(_KEPT.format(size))
        return with_outline(shell, outline)
    try:
        check_limit("expanded gates", size, None)
    except InputError as error:
        raise InputError(f"the result is {error}: write OpenQASM 3, with --keep-calls") from None
    return replace(shell, gates=unrolled(outline))


def _summary(best: _Attempt, result: Circuit, method: str, context: Context) -> Summary:
    every, options, history = best.solver.all_work, context.options, context.history
    after = count(result, context.model) if len(result.gates) <= _LONGEST_COUNTED else best.counts
    credits = sorted(
        {
            name
            for work in every
            for name in credits_for(work.candidate.found, work.candidate.derivation)
        }
    )
    history.note(after.cost, "+".join(credits) or "synthesis")
    warnings = (warning for work in every for warning in work.context.warnings)
    summary = Summary(
        before=context.before,
        after=after,
        lower_bound=sum(work.runs * work.candidate.lower_bound for work in every),
        verified=method if best.assembled.is_proved else "sampled",
        seconds=history.seconds,
        gadgets=context.model.value,
        engines=credits,
        history=history.moments,
        blocks=sum(len(work.candidate.found) for work in every),
        cuts=sum(work.candidate.cuts for work in every),
        warnings=list(dict.fromkeys([*context.warnings, *warnings])),
        two_qubit_cost=options.two_qubit_cost,
        ancillas=options.ancillas,
        candidates=[Tried.of("by segments", after, context.price, chosen=True)],
        rotation_cost=context.price.rotation,
        volume=options.volume,
    )
    summary.describe(context.circuit, result)
    for work in every:
        approximations = work.candidate.circuit.approximations
        summary.synthesized += work.runs * len(approximations)
        summary.fallbacks += work.runs * sum(each.fallback is not None for each in approximations)
    return summary


def _context(
    circuit: Circuit, outline: Outline, options: Options, engines: Engines, hooks: Hooks
) -> Context:
    nothing, price = _total([], circuit.num_qubits), Price(options.gadgets)
    context = Context(circuit, options, price, PASSES, engines, hooks, History(0), nothing)
    runs = runs_of(uses_in(outline, circuit)).items()
    before = _total(((counts_of(each, context), n) for each, n in runs), circuit.num_qubits)
    history = History(before.cost, hooks.progress)
    return replace(context, price=price_of(circuit, options), history=history, before=before)


def _worthwhile_outline(circuit: Circuit, options: Options, keeps_all: bool) -> Outline | None:
    is_hopeful = has_loops(circuit) or keeps_all or len(circuit.gates) > SMALL
    if not is_hopeful or options.discard_outcomes or not has_an_outline(circuit):
        return None
    outline = outline_of(circuit, keeps_all)
    is_countable = unrolled_size(outline) <= LIMITS["gates in all the turns of loops"]
    return outline if is_countable and (has_loops(circuit) or is_repetitive(outline)) else None


def _whole(circuit: Circuit, options: Options, engines: Engines, hooks: Hooks) -> Optimized:
    optimized = optimize_circuit(circuit, options, engines, hooks)
    if has_loops(circuit) and optimized.summary.after.cost and not options.has_no_ancillas:
        optimized.summary.warnings.append(_APART)
    elif options.keep_calls and not has_loops(circuit):
        optimized.summary.warnings.append(_NOTHING_TO_KEEP)
    return optimized


def optimize_program(
    circuit: Circuit, options: Options, engines: Engines, hooks: Hooks, wanted: LoopsWanted
) -> Optimized:
    """As `optimize_circuit`, but the body of a long loop is optimised once."""
    keeps_all = options.keep_calls or wanted is LoopsWanted.AS_GIVEN
    if (outline := _worthwhile_outline(circuit, options, keeps_all)) is None:
        return _whole(circuit, options, engines, hooks)
    context = _context(circuit, outline, options, engines, hooks)
    best = _best_attempt(outline, keeps_all, context)
    result = _written(best.assembled, context, wanted)
    context.history.tell("reading the result back")
    reference = replace(result, assumed=result.assumed._replace(epsilon=None))
    output = hooks.check(reference, result)
    found = tuple(each for work in best.solver.all_work for each in work.candidate.found)
    summary = _summary(best, result, output.method, context)
    proof = Proof(Derivation(), (), circuit.assumed, best.proof)
    return Optimized(result, output, found, summary, reference, proof)
