"""Rotations off the π/4 grid: fewer of them, and Clifford+T words for the rest."""

from alphatq.rotations.passes import fewer_rotations
from alphatq.rotations.synthesis import with_words

__all__ = ["fewer_rotations", "with_words"]
