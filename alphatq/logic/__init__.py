"""Boolean rewriting: what a signature tensor cannot see. Start reading at `passes.py`."""

from alphatq.logic.ands import measured_in_x, toffolis_as_ands, toffolis_in_t_gates, written_out
from alphatq.logic.passes import rewrite_logic, rewriting_steps, with_a_spare, with_ands_written
from alphatq.logic.relations import random_patterns
from alphatq.logic.xor_and import XorAndGraph
from alphatq.logic.zeros import follow_zeros

__all__ = [
    "XorAndGraph",
    "follow_zeros",
    "measured_in_x",
    "random_patterns",
    "rewrite_logic",
    "rewriting_steps",
    "toffolis_as_ands",
    "toffolis_in_t_gates",
    "with_a_spare",
    "with_ands_written",
    "written_out",
]
