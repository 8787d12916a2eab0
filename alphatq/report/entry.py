"""All that is known about one optimised circuit."""

from dataclasses import dataclass, field

from alphatq.circuits import Circuit
from alphatq.pipeline import Summary
from alphatq.tensors import Decomposition


@dataclass
class ReportEntry:
    name: str
    summary: Summary
    decompositions: list[Decomposition] = field(default_factory=list)
    circuits: tuple[Circuit, Circuit] | None = None
    """Before and after."""
    others: dict[str, int | None] = field(default_factory=dict)
    """The cost that each paper or peer reaches."""
