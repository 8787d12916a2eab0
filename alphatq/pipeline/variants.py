"""What a circuit is on its way through the passes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts, count
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.price import Price
from alphatq.compilation import CompileOptions, Program, finish
from alphatq.search import Found
from alphatq.tensors.decomposition import Decomposition


class Variant(NamedTuple):
    """The input, or a rewriting of it."""

    circuit: Circuit
    derivation: Derivation | None = None
    """The proof steps from the input, if it is another circuit."""
    share: float = 1.0
    """The part of the search that it gets."""
    found: tuple[Found, ...] = ()
    """What the searches within its loops and branches found."""
    gap: int = 0
    """How far the cost of those is above their lower bounds."""
    logic: Derivation | None = None
    """The Boolean rewriting before its ANDs were written out, which the walk goes on from."""
    is_final: bool = False
    """Whether its gates are to stay as they are, and make no tensor."""

    @property
    def name(self) -> str:
        names = []
        if self.derivation and self.derivation.has_graphs:
            names.append(f"from graphs, on {self.circuit.num_qubits} qubits")
        elif self.derivation and any(step.parts for step in self.derivation.steps):
            names.append("part by part")
        elif self.derivation and self.derivation.steps:
            names.append("rewritten")
        if self.derivation and self.derivation.rewrites_rotations:
            names.append("fewer rotations")
        return ", ".join(names) or "as given"

    @property
    def ancillas(self) -> int:
        return self.derivation.all_ancillas if self.derivation else 0


@dataclass(frozen=True)
class CompiledVariant:
    """A variant as signature tensors, with the best decompositions of them so far."""

    variant: Variant
    program: Program
    compiling: CompileOptions
    name: str
    """How the variant came about, for the user."""
    found: list[Found]
    """One for each of the program's blocks."""
    _built: dict[Price, tuple[Circuit, Counts]] = field(
        default_factory=dict, init=False, repr=False
    )

    @property
    def decompositions(self) -> list[Decomposition]:
        return [each.decomposition for each in self.found]

    @property
    def cost(self) -> int:
        return self.program.cost([each.cost(self.program.model) for each in self.decompositions])

    @property
    def lower_bound(self) -> int:
        if self.program.is_verbatim:  # it has no tensors to bound
            return 0
        return self.program.bound([each.lower_bound for each in self.found])

    def built(self, price: Price) -> tuple[Circuit, Counts]:
        if price not in self._built:
            choices = [(each.decomposition, *each.others) for each in self.found]
            circuit = finish(self.program, choices, price)
            is_counted = self.program.is_verbatim and circuit.gates == self.program.fences
            counts = self.program.counts_of_fences if is_counted else count(circuit, price.model)
            self._built[price] = circuit, counts
        return self._built[price]

    def price(self, price: Price) -> float:
        """Only the circuit itself tells its two-qubit gates and its qubits."""
        if price.needs_the_circuit:
            return price.of_counts(self.built(price)[1])
        return price.of(self.cost, self.program.rotations)


def unsearched(program: Program) -> list[Found]:
    return [Found(block, "input", 0) for block in program.blocks]


class Candidate(NamedTuple):
    """A whole result, which has yet to be verified."""

    circuit: Circuit
    counts: Counts
    derivation: Derivation | None
    name: str
    found: tuple[Found, ...] = ()
    lower_bound: int = 0
    cuts: int = 0


class Chosen(NamedTuple):
    """The cheapest candidate, with its proof steps checked."""

    candidate: Candidate
    reference: Circuit
    """The circuit to equal: the input, or what the verifier made of it by those steps."""
    output: Any = None
    """Once it is verified, what the context's `check` made of it."""
