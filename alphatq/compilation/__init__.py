"""From a circuit to signature tensors, and from their decompositions back to a circuit."""

from alphatq.compilation.compiler import compile_circuit, fold_circuit
from alphatq.compilation.pieces import CompileOptions
from alphatq.compilation.program import Program
from alphatq.compilation.synthesis import synthesise

__all__ = ["CompileOptions", "Program", "compile_circuit", "fold_circuit", "synthesise"]
