"""From a circuit to a cheaper, verified one. Start reading at `passes.py`."""

from alphatq.pipeline.context import Hooks
from alphatq.pipeline.logic import input_counts
from alphatq.pipeline.optimization import (
    Optimized,
    compile_for_files,
    finish_program,
    optimize_circuit,
    optimize_tensor,
    prepare,
    tensor_counts,
)
from alphatq.pipeline.outputs import certify
from alphatq.pipeline.passes import IN_PLACE_PASSES
from alphatq.pipeline.proposals import compare
from alphatq.pipeline.summary import MEASURES, WRITTEN_IN_VERSION_3, Moment, Summary

__all__ = [
    "IN_PLACE_PASSES",
    "MEASURES",
    "WRITTEN_IN_VERSION_3",
    "Hooks",
    "Moment",
    "Optimized",
    "Summary",
    "certify",
    "compare",
    "compile_for_files",
    "finish_program",
    "input_counts",
    "optimize_circuit",
    "optimize_tensor",
    "prepare",
    "tensor_counts",
]
