"""From a circuit to signature tensors, and from their decompositions back to a circuit."""

from alphatq.compilation.compiler import compile_circuit, fold_circuit
from alphatq.compilation.program import Program
from alphatq.compilation.stages import CompileOptions
from alphatq.compilation.synthesis import finish

__all__ = [
    "CompileOptions",
    "Program",
    "compile_circuit",
    "finish",
    "fold_circuit",
]
