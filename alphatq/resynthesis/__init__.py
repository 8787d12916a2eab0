"""Reversible logic as XOR-AND graphs for the logic walk, and back. Start reading at `passes.py`."""

from alphatq.resynthesis.candidates import Resources
from alphatq.resynthesis.parts import needs_trails
from alphatq.resynthesis.passes import WalkRequest, resynthesize
from alphatq.resynthesis.solver import quick_difference
from alphatq.resynthesis.stretches import products_in
from alphatq.resynthesis.subjects import Sprints

__all__ = [
    "Resources",
    "Sprints",
    "WalkRequest",
    "needs_trails",
    "products_in",
    "quick_difference",
    "resynthesize",
]
