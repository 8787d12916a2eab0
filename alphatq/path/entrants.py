"""The compilations of a circuit's rewritings that the search may work on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from alphatq.compilation import CompileOptions, Program, compile_circuit
from alphatq.errors import InputError
from alphatq.path.candidates import Rewriting
from alphatq.path.options import Options

_SHORT_STAGE = 24
"""In T, CS and CCZ gates."""


class Entrant(NamedTuple):
    rewriting: Rewriting
    program: Program
    compiling: CompileOptions
    name: str
    """How it came about, for the user."""


def _variants(whole: CompileOptions, program: Program) -> Iterator[tuple[str, CompileOptions]]:
    """Layers may beat stages that were cut for lack of ancillas, and short stages save CNOTs."""
    if whole.hadamards and program.cuts:
        yield "in layers", replace(whole, hadamards=0)
    if whole.two_qubit_cost and any(stage.in_place_cost > _SHORT_STAGE for stage in program.stages):
        yield "in short stages", replace(whole, most_gates=_SHORT_STAGE)


def compiled(
    rewritings: Sequence[Rewriting],
    options: Options,
    admit: Callable[[Program], None] = lambda _: None,
) -> list[Entrant]:
    """The first is the first rewriting, whole. `admit` may refuse any other."""
    entrants: list[Entrant] = []

    def enter(rewriting: Rewriting, compiling: CompileOptions, name: str) -> Program:
        program = compile_circuit(rewriting.circuit, compiling)
        program = replace(program, derivation=rewriting.derivation)
        with suppress(*[InputError] * bool(entrants)):
            admit(program)
            if all(each.program != program for each in entrants):
                entrants.append(Entrant(rewriting, program, compiling, name))
        return program

    for each in rewritings:
        whole = options.for_compiler(each.ancillas)
        for how, compiling in _variants(whole, enter(each, whole, each.name)):
            enter(each, compiling, f"{each.name}, {how}")
    return entrants
