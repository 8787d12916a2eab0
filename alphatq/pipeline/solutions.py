"""The ways into the passes for an experiment, which keeps several programs of a circuit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts
from alphatq.circuits.limits import LIMITS
from alphatq.compilation import Program
from alphatq.errors import VerificationError
from alphatq.options import Options
from alphatq.pipeline.context import Context, Hooks
from alphatq.pipeline.driver import run_passes
from alphatq.pipeline.optimization import Optimized, finished, start
from alphatq.pipeline.outputs import certify_in_any_format
from alphatq.pipeline.variants import Chosen, CompiledVariant, Variant
from alphatq.search import Engines, Found
from alphatq.verification import proved_rewriting


class Solution(NamedTuple):
    """A variant with decompositions for its blocks. It has yet to be verified."""

    program: Program
    found: Sequence[Found]
    counts: Counts
    """Those of the cheapest circuit that it gives, before any rotation is approximated."""


def _with_room(circuit: Circuit, options: Options) -> Options:
    """An export cannot try again with fewer ancillas, should it pass the limit on qubits."""
    room = LIMITS["qubits"] - circuit.num_qubits
    if options.ancillas is None and not options.unitary and room < circuit.num_qubits:
        return replace(options, ancillas=room)
    return options


def _counts(searched: CompiledVariant, context: Context) -> Counts:
    candidates = run_passes([searched], context, first="synthesize", last="synthesize")
    return context.price.cheapest((each.counts for each in candidates), lambda counts: counts)


def _taken_up(program: Program, found: Sequence[Found], context: Context) -> CompiledVariant:
    variant = Variant(context.circuit, program.derivation)
    compiling = context.for_compiler(variant.ancillas)
    return CompiledVariant(variant, program, compiling, variant.name, list(found))


def prepare(circuit: Circuit, options: Options, engines: Engines) -> Program:
    """Rewrites and compiles, for a caller that wants one program only.

    It is the input's own, unless a short search leaves another cheaper.
    """
    context = start(circuit, _with_room(circuit, options), engines)
    compiled = run_passes([Variant(circuit)], context, last="compile")
    if any(each.program.blocks for each in compiled[1:]):
        searched = run_passes(compiled, context, first="search", last="search")
        prices = [each.price(context.price) for each in searched]
        with suppress(VerificationError):
            program = compiled[prices.index(min(prices))].program
            proved_rewriting(circuit, program.derivation, circuit.catalyst_users is not None)
            return program
    return compiled[0].program


def solutions(circuit: Circuit, options: Options, engines: Engines, hooks: Hooks) -> list[Solution]:
    """All the variants among which `optimize` would choose."""
    context = start(circuit, _with_room(circuit, options), engines, hooks)
    searched = run_passes([Variant(circuit)], context, last="search")
    return [Solution(each.program, each.found, _counts(each, context)) for each in searched]


def solution_of(
    circuit: Circuit, program: Program, found: Sequence[Found], options: Options
) -> Solution:
    """Builds a program under the price of these options, to count its gates."""
    context = start(circuit, options, Engines())
    return Solution(program, found, _counts(_taken_up(program, found, context), context))


def chosen_of(program: Program, found: Sequence[Found], context: Context) -> Chosen:
    searched = _taken_up(program, found, context)
    (chosen,) = run_passes([searched], context, first="synthesize", last="choose")
    return chosen


def finish_program(
    circuit: Circuit, program: Program, found: Sequence[Found], options: Options
) -> Optimized:
    """Builds a program with a decomposition for each of its blocks, and verifies the result."""
    context = start(circuit, options, Engines())
    exact_phase = program.unitary and context.options.unitary
    context = replace(context, hooks=Hooks(partial(certify_in_any_format, exact_phase=exact_phase)))
    return finished(chosen_of(program, found, context), context)
