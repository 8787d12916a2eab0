"""Projective rotations (Kliuchnikov and others, arXiv 2203.10064), and their number theory."""

from alphatq.rotations.projective.search import Projection, cheapest_projection

__all__ = ["Projection", "cheapest_projection"]
