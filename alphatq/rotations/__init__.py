"""Rotations off the π/4 grid: fewer of them, and Clifford+T sequences for the rest."""

from alphatq.rotations.approximation import approximate_rotations, approximations_for
from alphatq.rotations.locating import located
from alphatq.rotations.passes import fewer_rotations, has_all_its_ands
from alphatq.rotations.snapping import is_off_grid

__all__ = [
    "approximate_rotations",
    "approximations_for",
    "fewer_rotations",
    "has_all_its_ands",
    "is_off_grid",
    "located",
]
