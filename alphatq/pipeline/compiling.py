"""The pass that turns each variant into signature tensors, in one way or a few."""

from collections.abc import Iterator
from dataclasses import replace

from alphatq.compilation import CompileOptions, Program, compile_circuit, verbatim_program
from alphatq.errors import InputError
from alphatq.pipeline.context import Context
from alphatq.pipeline.variants import CompiledVariant, Variant, unsearched

_SHORT_STAGE = 24
"""In T, CS and CCZ gates."""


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


def compile_variant(variant: Variant, compiling: CompileOptions, name: str) -> CompiledVariant:
    compile_it = verbatim_program if variant.is_final else compile_circuit
    program = replace(compile_it(variant.circuit, compiling), derivation=variant.derivation)
    return CompiledVariant(variant, program, compiling, name, unsearched(program))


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
        whole = compile_variant(variant, context.for_compiler(variant.ancillas), variant.name)
        enter(whole)
        for how, compiling in _other_ways(whole.compiling, whole.program, context.options.volume):
            enter(compile_variant(variant, compiling, f"{variant.name}, {how}"))
    for program in (each.program for each in results):
        engine = "rewriting" if program.is_rewritten else "folding"
        context.history.note(program.folded_cost, engine)
    return results
