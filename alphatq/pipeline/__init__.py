"""From a circuit to a cheaper, verified one. Start reading at `passes.py`."""

from alphatq.pipeline.assembly import (
    LoopsWanted,
    Segmentation,
    SolvedCircuit,
    assembly_of,
    finished_assembly,
)
from alphatq.pipeline.context import Hooks
from alphatq.pipeline.erasures import with_outcomes_discarded
from alphatq.pipeline.logic import input_counts
from alphatq.pipeline.loops import loops_to_read, loops_to_write, optimize_program, quick_assembly
from alphatq.pipeline.optimization import (
    Optimized,
    compile_for_files,
    optimize_circuit,
    optimize_tensor,
    price_of,
    tensor_counts,
)
from alphatq.pipeline.outputs import Certified, certify, certify_in_any_format
from alphatq.pipeline.passes import IN_PLACE_PASSES
from alphatq.pipeline.proposals import compare
from alphatq.pipeline.solutions import Solution, finish_program, prepare, solution_of, solutions
from alphatq.pipeline.summary import MEASURES, WRITTEN_IN_VERSION_3, Moment, Summary, in_figures

__all__ = [
    "IN_PLACE_PASSES",
    "MEASURES",
    "WRITTEN_IN_VERSION_3",
    "Certified",
    "Hooks",
    "LoopsWanted",
    "Moment",
    "Optimized",
    "Segmentation",
    "Solution",
    "SolvedCircuit",
    "Summary",
    "assembly_of",
    "certify",
    "certify_in_any_format",
    "compare",
    "compile_for_files",
    "finish_program",
    "finished_assembly",
    "in_figures",
    "input_counts",
    "loops_to_read",
    "loops_to_write",
    "optimize_circuit",
    "optimize_program",
    "optimize_tensor",
    "prepare",
    "price_of",
    "quick_assembly",
    "solution_of",
    "solutions",
    "tensor_counts",
    "with_outcomes_discarded",
]
