"""The pass that turns each variant into signature tensors, in one way or a few."""

import math
from collections.abc import Iterator
from dataclasses import replace

from alphatq.compilation import CompileOptions, Program, compile_circuit, verbatim_program
from alphatq.deadline import NO_DEADLINE, Deadline
from alphatq.errors import InputError
from alphatq.pipeline.context import Context
from alphatq.pipeline.variants import CompiledVariant, Variant, unsearched

_SHORT_STAGE = 24
"""In T, CS and CCZ gates."""
_LEAST_SECONDS, _SECONDS_WITH_NO_BUDGET = 5.0, 60.0
"""How long a large circuit is compiled, beside the search's own time."""


def _other_ways(
    whole: CompileOptions, program: Program, volume: bool
) -> Iterator[tuple[str, CompileOptions]]:
    """Layers take no ancilla, and may beat stages that were cut for lack of them. Short stages
    save CNOTs."""
    teleports = any(block.skeleton for stage in program.stages for block in stage.blocks)
    if (whole.hadamards and program.cuts) or (volume and teleports):
        yield "in layers", replace(whole, hadamards=0)
    if whole.two_qubit_cost and any(stage.in_place_cost > _SHORT_STAGE for stage in program.stages):
        yield "in short stages", replace(whole, most_gates=_SHORT_STAGE)


def compile_variant(
    variant: Variant, compiling: CompileOptions, name: str, deadline: Deadline = NO_DEADLINE
) -> CompiledVariant:
    if variant.is_final:
        program = verbatim_program(variant.circuit, compiling)
    else:
        program = compile_circuit(variant.circuit, compiling, deadline)
    program = replace(program, derivation=variant.derivation)
    return CompiledVariant(variant, program, compiling, name, unsearched(program))


def _deadline(context: Context, variants: int) -> Deadline:
    """What a variant has not compiled by then would get no search either. An effort has none."""
    options = context.options
    if options.time is None:
        seconds = _SECONDS_WITH_NO_BUDGET if options.effort is None else math.inf
    else:
        seconds = max(options.time / variants, _LEAST_SECONDS)
    return Deadline(seconds, context.hooks.interrupt)


def compile_variants(variants: list[Variant], context: Context) -> list[CompiledVariant]:
    """The first is the first variant, whole. The caller may refuse any other."""
    context.history.tell("compiling")
    results: list[CompiledVariant] = []

    def enter(compiled: CompiledVariant) -> None:
        try:
            context.hooks.admit(compiled.program)
        except InputError:
            if not results:
                raise
            return
        if all(each.program != compiled.program for each in results):
            results.append(compiled)

    for variant in variants:
        own, deadline = context.for_compiler(variant.ancillas), _deadline(context, len(variants))
        whole = compile_variant(variant, own, variant.name, deadline)
        enter(whole)
        for how, compiling in _other_ways(whole.compiling, whole.program, context.options.volume):
            enter(compile_variant(variant, compiling, f"{variant.name}, {how}", deadline))
    for program in (each.program for each in results):
        engine = "rewriting" if program.is_rewritten else "folding"
        context.history.note(program.folded_cost, engine)
    return results
