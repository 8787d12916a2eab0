"""From a circuit to signature tensors, and from their decompositions back to a circuit."""

from alphatq.compilation.compiler import compile_circuit, fold_circuit
from alphatq.compilation.peephole import tidy_cliffords
from alphatq.compilation.program import Program
from alphatq.compilation.stages import CompileOptions
from alphatq.compilation.synthesis import synthesize

__all__ = [
    "CompileOptions",
    "Program",
    "compile_circuit",
    "fold_circuit",
    "synthesize",
    "tidy_cliffords",
]
