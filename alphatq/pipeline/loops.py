"""Chooses whether a circuit is optimised whole, by its loops, or by its calls too."""

import time
from dataclasses import replace

from alphatq.circuits.calls import gates_run, has_calls, inlined_size, routines_in
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts, count
from alphatq.circuits.inlining import SMALL
from alphatq.circuits.limits import LIMITS, check_limit
from alphatq.circuits.loops import (
    LONGEST_BODY,
    LONGEST_COMPETING,
    Loops,
    gates_of,
    has_an_outline,
    has_loops,
    is_repetitive,
    outline_of,
    unrolled_size,
    with_calls_inlined,
    written_size,
)
from alphatq.circuits.lowering import written_out
from alphatq.errors import InputError
from alphatq.formats import Format
from alphatq.options import Options
from alphatq.pipeline.assembly import (
    LoopsWanted,
    Segmentation,
    SolvedCircuit,
    assembly_of,
    finished_assembly,
)
from alphatq.pipeline.context import Hooks, is_long_logic
from alphatq.pipeline.optimization import Optimized, optimize_circuit, price_of
from alphatq.search import Engines

_UNROLLING_GAIN = 0.97
"""A caller's own loop is unrolled only if that leaves no more than this of its price."""
_NOTHING_TO_KEEP = (
    "--keep-calls found no loop or call to keep: it must repeat the same gates, with no other "
    "control flow in the circuit."
)
_APART = (
    "A loop that uses its counter, or stands beside other control flow, is optimised with no "
    "ancillas and no sums of rotations. Unrolling it may give a much cheaper circuit."
)
_NOT_INLINED = (
    "Each routine was optimised by itself, so nothing was gained across calls. To pair a "
    "computation with its inverse, call both from one routine of at most {:,} gates."
)


def loops_to_read(options: Options, format: Format | None) -> Loops:
    """For a result in this format. Raises InputError if that cannot hold the loops asked for."""
    if options.keep_calls and format not in (None, Format.QASM3):
        raise InputError(f"--keep-calls writes loops, which {format} cannot hold: write OpenQASM 3")
    if loops_to_write(format) is LoopsWanted.IMPOSSIBLE or options.discard_outcomes:
        return Loops.UNROLLED
    return Loops.REPEATED if options.keep_calls else Loops.LONG


def loops_to_write(format: Format | None) -> LoopsWanted:
    if format in (Format.QC, Format.KMX):
        return LoopsWanted.IMPOSSIBLE
    return LoopsWanted.NEVER if format is Format.QASM2 else LoopsWanted.IF_LONG


def _by_loops_alone(circuit: Circuit, keeps_all: bool) -> list[Segmentation | None]:
    """The ways to try with every call written out. None stands for the whole circuit at once."""
    is_given = has_loops(with_calls_inlined(circuit)) and (keeps_all or not has_calls(circuit))
    if not (is_given or keeps_all or inlined_size(circuit.gates) > SMALL):
        return [None]
    outline = outline_of(circuit, keeps_all)
    is_countable = unrolled_size(outline) <= LIMITS["gates in all the turns of loops"]
    is_worth_it = is_countable and (is_given or is_repetitive(outline))
    return [Segmentation(keeps_all, keeps_calls=False) if is_worth_it else None]


def _may_be_inlined(circuit: Circuit, options: Options) -> bool:
    """A longer circuit is no slower to work on if it repeats, or goes part by part."""
    if (size := inlined_size(circuit.gates)) <= LONGEST_COMPETING:
        return True
    if size > LONGEST_BODY:
        return False
    inlined = with_calls_inlined(circuit)
    outline = outline_of(inlined, keeps_all=False)
    if is_repetitive(outline):
        return written_size(outline) <= LONGEST_COMPETING
    goes_by_parts = not (has_loops(inlined) or options.unitary)
    return goes_by_parts and is_long_logic(count(inlined), options.gadgets)


def _ways(circuit: Circuit, options: Options, wanted: LoopsWanted) -> list[Segmentation | None]:
    """Those that are to compete. A tie goes to the first."""
    if wanted is LoopsWanted.IMPOSSIBLE or options.discard_outcomes or not has_an_outline(circuit):
        return [None]
    keeps_all = options.keep_calls or wanted is LoopsWanted.AS_GIVEN
    if not has_calls(circuit):
        ways = _by_loops_alone(circuit, keeps_all)
        is_short = keeps_all and not options.keep_calls and gates_run(circuit.gates) <= SMALL
        return [*ways, Segmentation(False, False)] if is_short and ways[0] else ways
    check_limit("gates in all the turns of loops", gates_run(circuit.gates), None)
    by_calls = Segmentation(keeps_all, keeps_calls=True)
    if not _may_be_inlined(circuit, options):
        return [by_calls]
    inlined, size = _by_loops_alone(circuit, keeps_all), inlined_size(circuit.gates)
    if size > SMALL and inlined[0] and written_size(outline_of(circuit, keeps_all)) <= SMALL:
        return inlined
    if not options.keep_calls:
        return [*inlined, by_calls]
    is_shorter = written_size(outline_of(circuit, keeps_all, keeps_calls=True)) < size
    return [by_calls] if is_shorter else inlined


def _whole(circuit: Circuit, options: Options, engines: Engines, hooks: Hooks) -> Optimized:
    circuit = written_out(circuit) if has_calls(circuit) else circuit
    optimized = optimize_circuit(circuit, options, engines, hooks)
    if has_loops(circuit) and optimized.summary.after.cost and not options.has_no_ancillas:
        optimized.summary.warnings.append(_APART)
    elif options.keep_calls and not has_loops(circuit):
        optimized.summary.warnings.append(_NOTHING_TO_KEEP)
    return optimized


def _counts(tried: SolvedCircuit | Optimized) -> Counts:
    return tried.counts if isinstance(tried, SolvedCircuit) else tried.summary.after


def _best(
    circuit: Circuit,
    ways: list[Segmentation | None],
    options: Options,
    engines: Engines,
    hooks: Hooks,
) -> SolvedCircuit | Optimized:
    options = replace(options, time=options.time and options.time / len(ways))
    first, *others = (
        assembly_of(circuit, way, options, engines, hooks)
        if way
        else _whole(circuit, options, engines, hooks)
        for way in ways
    )
    if not others:
        return first
    price, margin = price_of(circuit, options), 1.0 if has_calls(circuit) else _UNROLLING_GAIN
    wins = price.expected(_counts(others[0])) < margin * price.expected(_counts(first))
    return others[0] if wins else first


def optimize_program(
    circuit: Circuit, options: Options, engines: Engines, hooks: Hooks, wanted: LoopsWanted
) -> Optimized:
    """As `optimize_circuit`, but the body of a long loop or of a routine is optimised once."""
    began, ways = time.monotonic(), _ways(circuit, options, wanted)
    best = _best(circuit, ways, options, engines, hooks)
    if isinstance(best, SolvedCircuit):
        if len(ways) == 1 and routines_in(gates_of(best.assembled.outline)):
            best.context.warnings.append(_NOT_INLINED.format(SMALL))
        best = finished_assembly(best, wanted)
    if len(ways) > 1:
        best.summary.seconds = time.monotonic() - began
    return best


def quick_assembly(circuit: Circuit, options: Options, engines: Engines) -> SolvedCircuit | None:
    """By the way that is cheapest with no search. None if that is the whole circuit at once."""
    if (ways := _ways(circuit, options, LoopsWanted.IF_LONG)) == [None]:
        return None
    best = _best(circuit, ways, replace(options, time=None, effort=0), engines, Hooks())
    return best if isinstance(best, SolvedCircuit) else None
