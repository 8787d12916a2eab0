"""From a circuit to signature tensors, and from their decompositions back to a circuit."""

from alphatq.compilation.blocks import Layering
from alphatq.compilation.bodies import own_gates, rewrite_bodies
from alphatq.compilation.compiler import (
    compile_circuit,
    fold_circuit,
    model_in_bodies,
    verbatim_program,
)
from alphatq.compilation.gadgets import and_gates
from alphatq.compilation.paulis import Paulis
from alphatq.compilation.program import Program
from alphatq.compilation.stages import CompileOptions
from alphatq.compilation.synthesis import finish

__all__ = [
    "CompileOptions",
    "Layering",
    "Paulis",
    "Program",
    "and_gates",
    "compile_circuit",
    "finish",
    "fold_circuit",
    "model_in_bodies",
    "own_gates",
    "rewrite_bodies",
    "verbatim_program",
]
