"""The exact Waring rank of a tensor of at most six dimensions, by Reed-Muller decoding.

A set of points is a word of `2^d` bits. Two sets have the same tensor when they differ by a
polynomial of degree at most `d - 4`, so at most 2^22 words have to be tried.
"""

from itertools import combinations

import numpy as np

from alphatq.tensors import Decomposition, gf2

MOST_DIMENSIONS = 6


def _all_sums(words: list[int]) -> np.ndarray:
    sums = np.zeros(1, np.uint64)
    for word in words:
        sums = np.concatenate([sums, sums ^ np.uint64(word)])
    return sums


def shortest(tensor: Decomposition) -> Decomposition:
    """A decomposition in T terms that none is shorter than."""
    d = tensor.dimension
    masks = [sum(1 << i for i in c) for size in range(d - 3) for c in combinations(range(d), size)]
    code = [sum(1 << x for x in range(1, 1 << d) if x & mask == mask) for mask in masks]
    inner, best = _all_sums(code[:16]), sum(1 << point for point in tensor.points)
    for word in _all_sums(code[16:]) ^ np.uint64(best):
        coset = inner ^ word
        best = min(best, int(coset[np.bitwise_count(coset).argmin()]), key=int.bit_count)
    return Decomposition(d, tuple(gf2.bits(best)))
