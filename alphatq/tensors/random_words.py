"""A random generator for kernels, whose whole state is one word: SplitMix64."""

from typing import Any

import numpy as np

from alphatq.tensors.kernels import subkernel


@subkernel
def scramble(word: Any) -> Any:
    """The SplitMix64 finaliser: a bijection whose outputs look independent."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@subkernel
def random_word(rng: np.ndarray) -> Any:
    """The next word of the stream whose state is `rng`, a uint64[1]."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return scramble(rng[0])


@subkernel
def random_below(rng: np.ndarray, limit: int) -> Any:
    return np.int64(((random_word(rng) >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@subkernel
def random_fraction(rng: np.ndarray) -> float:
    """Uniform between 0 and 1, and never either."""
    return (np.int64(random_word(rng) >> np.uint64(12)) + 0.5) / 2.0**52


def random_stream(seed: int) -> np.ndarray:
    """The state for `random_word`."""
    return np.array([seed % 2**64], np.uint64)
