"""The energy of a scheme. A flip that raises it by `ΔE` is made with the chance `exp(-ΔE)`.

A walk that takes every flip soon has dense terms with no shared point, and never comes back. The
energy keeps it where there are further flips and merges. It never affects the tensor.
"""

from typing import Any

import numpy as np

from alphatq.tensors.bitpack import ZERO, popcount
from alphatq.tensors.kernels import subkernel

SUPPORT, LIGHTEST, MIXED, SHARED, SPLIT_INTERVAL, HEADROOM = 0, 1, 2, 3, 7, 8
SIZE = 9
"""The entries of an energy's weights, float64[SIZE]. A term's energy is the sum of the first seven.

| Entry | Weighs |
|---|---|
| `SUPPORT` | The number of variables in the term |
| `LIGHTEST` | The number of variables in its two lightest points |
| `MIXED` | The number of the terrain's sides on which it has more than one factor |
| `SHARED + k` | Each of its points that `k + 1` other terms hold; for `k = 3`, four or more |
| `SPLIT_INTERVAL` | The natural logarithm of the tries between two splits |
| `HEADROOM` | How many terms above its best the walk may go by splits |
"""
MOST_HEADROOM = 6
LOWEST = np.array([-1.0, -1.0, -1.0, -6.0, -6.0, -6.0, -6.0, 3.0, 1.0])
HIGHEST = np.array([6.0, 6.0, 20.0, 6.0, 6.0, 6.0, 6.0, 14.0, MOST_HEADROOM])

SIDES, SIDE_BITS = 3, 21
"""A row's second word has a hash of the point's part on each side, in a field of its own."""
FIRST_WORD = 2
"""Where the point itself starts in a row."""
_FIELD = np.uint64((1 << SIDE_BITS) - 1)


@subkernel
def _mixed_sides(x: Any, y: Any, z: Any) -> int:
    mixed = 0
    for side in range(SIDES):
        shift = np.uint64(SIDE_BITS * side)
        a, b, c = x >> shift & _FIELD, y >> shift & _FIELD, z >> shift & _FIELD
        most = max(a, b, c)
        mixed += (
            ((a != ZERO) & (a != most)) | ((b != ZERO) & (b != most)) | ((c != ZERO) & (c != most))
        )
    return mixed


@subkernel
def shape_energy(weights: np.ndarray, rows: np.ndarray, a: int, b: int, c: int, d: int) -> float:
    """The first three entries' part, for the term of the rows `a`, `b` and `c + d`."""
    support = w1 = w2 = w3 = w4 = w5 = w6 = w7 = 0
    for w in range(FIRST_WORD, rows.shape[1]):
        x, y, z = rows[a, w], rows[b, w], rows[c, w] ^ rows[d, w]
        support += popcount(x | y | z)
        w1, w2, w3 = w1 + popcount(x), w2 + popcount(y), w3 + popcount(x ^ y)
        w4, w5, w6 = w4 + popcount(z), w5 + popcount(x ^ z), w6 + popcount(y ^ z)
        w7 += popcount(x ^ y ^ z)
    least, second = min(w1, w2), max(w1, w2)
    for weight in (w3, w4, w5, w6, w7):
        least, second = min(least, weight), min(second, max(least, weight))
    mixed = _mixed_sides(rows[a, 1], rows[b, 1], rows[c, 1] ^ rows[d, 1])
    return (
        weights[SUPPORT] * support + weights[LIGHTEST] * (least + second) + weights[MIXED] * mixed
    )
