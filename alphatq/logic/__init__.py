"""Boolean rewriting: what a signature tensor cannot see. Start reading at `passes.py`."""

from alphatq.logic.ands import toffolis_as_ands, toffolis_in_t_gates, written_out
from alphatq.logic.cutting import cut_into_parts
from alphatq.logic.dyadic import phase_on, units_of
from alphatq.logic.outcomes import may_erase
from alphatq.logic.passes import (
    RewritingGoal,
    erasures_in,
    linear_steps,
    rewrite_logic,
    rewriting_steps,
    with_a_spare,
    with_ands_written,
)
from alphatq.logic.relations import random_patterns
from alphatq.logic.xor_and import XorAndGraph
from alphatq.logic.zeros import follow_zeros

__all__ = [
    "RewritingGoal",
    "XorAndGraph",
    "cut_into_parts",
    "erasures_in",
    "follow_zeros",
    "linear_steps",
    "may_erase",
    "phase_on",
    "random_patterns",
    "rewrite_logic",
    "rewriting_steps",
    "toffolis_as_ands",
    "toffolis_in_t_gates",
    "units_of",
    "with_a_spare",
    "with_ands_written",
    "written_out",
]
