"""A circuit on its way: before it is compiled, and once it is ready to be chosen."""

from typing import NamedTuple

from alphatq.circuits import Circuit, Counts
from alphatq.circuits.derivation import Derivation
from alphatq.search import Found


class Rewriting(NamedTuple):
    """One rewriting of the input, which has yet to be compiled."""

    circuit: Circuit
    share: float = 1.0
    """The part of the search that it gets."""
    found: tuple[Found, ...] = ()
    """What the rewriting's own searches found."""
    gap: int = 0
    """How far the cost of those is above their lower bounds."""
    derivation: Derivation | None = None
    """How it came from the input, if it is another circuit."""

    @property
    def name(self) -> str:
        first = self.derivation
        steps = [("rewritten", first), ("fewer rotations", first and first.then)]
        return ", ".join(name for name, step in steps if step and step.links) or "as given"

    @property
    def ancillas(self) -> int:
        return self.derivation.all_ancillas if self.derivation else 0


class Candidate(NamedTuple):
    """A whole result, which has yet to be verified."""

    circuit: Circuit
    counts: Counts
    found: list[Found]
    lower_bound: int
    cuts: int
    derivation: Derivation | None
    name: str
