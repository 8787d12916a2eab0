"""How much work goes into a program's two-qubit gates. It depends on the sizes alone."""

from collections.abc import Sequence
from typing import NamedTuple

from alphatq.tensors import Decomposition

_NETWORK_WORK, _MOST_TRIES = 2e8, 48
_ANNEALING_WORK, _LEAST_SWEEPS, _MOST_SWEEPS = 4e9, 4, 100
"""Each work is for a whole program, and takes about a second."""
_MOST_POLISHED_TERMS, _SLIDES = 8000, 4


class SynthesisEffort(NamedTuple):
    tries: int = 1
    """How many parity networks are tried for a block."""
    sweeps: int = _LEAST_SWEEPS
    """The sweeps that anneal a measurement basis."""
    slides: int = 0
    """The sweeps that place a Clifford's CZs along its network."""

    @classmethod
    def of(cls, decompositions: Sequence[Decomposition]) -> "SynthesisEffort":
        sizes = [(len(each.terms), each.dimension) for each in decompositions]
        network = sum(terms * (terms + 10 * d) * 4 + 20_000 for terms, d in sizes) or 1
        annealing = sum(d**3 + 3000 * d for _, d in sizes) or 1
        return cls(
            max(1, min(int(_NETWORK_WORK / network), _MOST_TRIES)),
            max(_LEAST_SWEEPS, min(int(_ANNEALING_WORK / annealing), _MOST_SWEEPS)),
            _SLIDES if sum(terms for terms, _ in sizes) <= _MOST_POLISHED_TERMS else 0,
        )
