"""Picks the part of a large decomposition that one walk can handle."""

import random

import numpy as np

from alphatq.search.tuning import PATCH_POINTS, PATCH_VARIABLES
from alphatq.tensors import Decomposition, gf2


def split_patch(tensor: Decomposition, rng: random.Random) -> tuple[Decomposition, Decomposition]:
    """Some points on few variables, grown from a random one, and the other points."""
    points = rng.sample(tensor.points, len(tensor.points))
    outside = gf2.to_words(points, tensor.dimension)
    chosen, variables = np.zeros(len(points), bool), 0
    budget = PATCH_VARIABLES + points[0].bit_count()
    while chosen.sum() < min(PATCH_POINTS, len(points)):
        fresh = np.bitwise_count(outside).sum(axis=1, dtype=np.int64) + chosen * (budget + 1)
        nearest = int(fresh.argmin()) if variables else 0
        variables += int(fresh[nearest])
        if variables > budget:
            break
        outside &= ~outside[nearest]
        chosen[np.flatnonzero(~outside.any(axis=1) & ~chosen)[: PATCH_POINTS - chosen.sum()]] = True
    patch = tuple(point for point, inside in zip(points, chosen, strict=True) if inside)
    rest = tuple(point for point, inside in zip(points, chosen, strict=True) if not inside)
    return Decomposition(tensor.dimension, patch), Decomposition(tensor.dimension, rest)
