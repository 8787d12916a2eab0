"""What an optimisation achieved, as data and in words."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from alphatq.circuits import Circuit
from alphatq.circuits.assumptions import assumptions_in_words, distance_in_words, hint_of_zeros
from alphatq.circuits.counts import Counts
from alphatq.circuits.multi_controlled import lacks_a_spare
from alphatq.circuits.price import T_PER_ROTATION, Price, t_gates_within
from alphatq.circuits.uncounted import Uncounted, near_grid_hint, uncounted
from alphatq.tensors import CostModel
from alphatq.tensors.bounds import check_bound

MEASURES = {
    "t": "T",
    "cs": "CS",
    "ccz": "CCZ",
    "expected_t": "expected T",
    "expected_ccz": "expected CCZ",
    "cost": "cost",
    "two_qubit": "two-qubit",
    "qubits": "qubits",
    "measurements": "measurements",
    "rotations": "rotations",
    "depth": "depth",
    "t_depth": "T-depth",
    "reaction_depth": "reaction depth",
}
"""The heading of each field of `Counts`."""

WRITTEN_IN_VERSION_3 = "The result is in OpenQASM 3, because OpenQASM 2 cannot hold it."
_USUAL_EPSILON = 1e-3
_DERIVED = ("optimal", "price", "logical_counts")
_WIDER, _FEW_QUBITS = 4, 64
_WIDE = (
    "The result has {} times the input's qubits: --ancillas bounds them, and --volume weighs them "
    "against the cost."
)
_NO_SPARE = (
    "A multi-controlled gate acts on every qubit, so Clifford+T gates cannot make it exactly, and "
    "it was written with rotations. One more qubit would give an exact circuit: add one, or allow "
    "ancillas."
)


def in_figures(count: float) -> str:
    """A mean has up to three decimals."""
    return str(count) if isinstance(count, int) else f"{count:.3f}".rstrip("0").rstrip(".")


class Moment(NamedTuple):
    seconds: float
    cost: int
    engine: str


class Tried(NamedTuple):
    """One of the circuits that were built."""

    name: str
    cost: int
    """With an estimate for each rotation."""
    two_qubit: int
    qubits: int
    chosen: bool

    @classmethod
    def of(cls, name: str, counts: Counts, price: Price, chosen: bool = False) -> Tried:
        cost = int(price.of(counts.cost, counts.rotations))
        return cls(name, cost, price.two_qubit_in(counts), counts.qubits, chosen)


@dataclass
class Summary:
    before: Counts
    after: Counts
    lower_bound: int
    """No decompositions of the compiled tensors give a cheaper circuit."""
    verified: str
    seconds: float
    gadgets: str
    engines: list[str] = field(default_factory=list)
    """What found the decompositions that were used."""
    history: list[Moment] = field(default_factory=list)
    blocks: int = 0
    cuts: int = 0
    """How many times the circuit was split to keep its tensors small."""
    uncounted: Uncounted = field(default_factory=Uncounted)
    warnings: list[str] = field(default_factory=list)
    """Sentences on the input and the output that the user should read."""
    assumptions: list[str] = field(default_factory=list)
    """Sentences on what the result relies on."""
    zeros: list[int] = field(default_factory=list)
    """The qubits that must start in |0>."""
    epsilon: float | None = None
    distance: float | None = None
    """With an `epsilon`, the most that the result's diamond distance from the input can be."""
    synthesized: int = 0
    """The rotations that became Clifford+T sequences."""
    two_qubit_cost: float = 0.0
    ancillas: int | None = None
    """The most that were allowed."""
    candidates: list[Tried] = field(default_factory=list)
    rotation_cost: int = T_PER_ROTATION
    """The T gates that their costs count for a rotation."""
    volume: bool = False
    """Whether the price times the qubits was minimised."""
    fallbacks: int = 0
    """How many of the synthesised rotations are projective."""

    def __post_init__(self) -> None:
        check_bound(self.lower_bound, self.after.cost)

    @property
    def volumes(self) -> tuple[float, float]:
        """The expected price times the qubits, before and after."""
        price = Price(CostModel(self.gadgets), 0, self.two_qubit_cost, volume=True)
        return price.of_counts(self.before), price.of_counts(self.after)

    def describe(self, original: Circuit, result: Circuit) -> None:
        """Takes note of what the counts of these circuits do not show."""
        self.uncounted = uncounted(result)
        hint = near_grid_hint(original) if self.uncounted.rotations else None
        self.warnings += filter(None, [*original.notes, hint])
        if original.assumed.epsilon is not None:
            self.epsilon, self.distance = original.assumed.epsilon, result.distance
            self.synthesized = len(result.approximations)
            self.fallbacks = sum(each.fallback is not None for each in result.approximations)
        self.warnings += hint_of_zeros(original)
        self.assumptions, self.zeros = (
            distance_in_words(result)
            + assumptions_in_words(replace(original, unbounded_errors=result.unbounded_errors)),
            sorted(original.assumed.zeros),
        )
        if self.uncounted.rotations and result.qregs == original.qregs and lacks_a_spare(original):
            self.warnings.append(_NO_SPARE)
        qubits = self.after.qubits
        if self.ancillas is None and qubits > max(_WIDER * self.before.qubits, _FEW_QUBITS):
            self.warnings.append(_WIDE.format(qubits // self.before.qubits))

    @property
    def optimal(self) -> bool:
        """Whether the bound is met by a cost that leaves nothing out."""
        return self.after.cost == self.lower_bound and not self.uncounted

    @property
    def prices(self) -> dict[str, float]:
        """The cost and the two-qubit Cliffords, those within a Toffoli too. Not the rotations."""
        price = Price(CostModel(self.gadgets), 0, self.two_qubit_cost)
        sides = {"before": self.before, "after": self.after}
        return {side: round(price.of_counts(counts), 6) for side, counts in sides.items()}

    @property
    def logical_counts(self) -> dict[str, int]:
        return self.after.logical(expected=self.fallbacks > 0)

    @property
    def all_tried(self) -> list[Tried]:
        """The input, and then the candidates."""
        price = Price(CostModel(self.gadgets), self.rotation_cost)
        return [Tried.of("input", self.before, price), *self.candidates]

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "optimal": self.optimal,
            "seconds": round(self.seconds, 3),
            "candidates": [each._asdict() for each in self.candidates],
            "price": self.prices,
            "logical_counts": self.logical_counts,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Summary:
        data = {key: value for key, value in data.items() if key not in _DERIVED}
        data["candidates"] = [Tried(**each) for each in data.get("candidates", ())]
        data |= {key: Counts(**data[key]) for key in ("before", "after")}
        data["history"] = [Moment(*moment) for moment in data["history"]]
        data["uncounted"] = Uncounted(**data["uncounted"])
        return cls(**data)

    def notes(self) -> list[str]:
        """Sentences on the bound, and on what the counts do not show."""
        rank = "rank" if self.gadgets == "none" else "cost"
        notes = []
        if self.optimal:
            notes.append(
                f"The compiled tensors' {rank} is optimal: it meets the lower bound of "
                f"{self.lower_bound}. Another compilation could do better."
            )
        elif self.lower_bound:
            notes.append(f"The lower bound for the compiled tensors is {self.lower_bound}.")
        if self.two_qubit_cost:
            notes.append(
                f"The price charges {self.two_qubit_cost:g} T gates for each two-qubit Clifford."
            )
        if self.cuts:
            notes.append(
                f"The circuit was split in {self.cuts} place(s) to keep the tensors small"
                + ("." if self.ancillas is None else f", or within {self.ancillas} ancilla(s).")
            )
        if self.uncounted:
            notes.append(f"Not counted in the cost or the bound: {self.uncounted}.")
        if left := self.uncounted.rotations:
            estimate = float(f"{left * t_gates_within(_USUAL_EPSILON / left):.2g}")
            notes.append(
                "The rotations off the pi/4 grid were left exact. One by one, they will cost about "
                f"{estimate:,.0f} more T gates: --epsilon {_USUAL_EPSILON:g} synthesises them."
            )
        if self.synthesized:
            notes.append(
                f"{self.synthesized} rotation(s) became Clifford+T words, which are in the cost "
                "and not in the bound."
            )
        if self.fallbacks:
            notes.append(
                f"{self.fallbacks} of them have a fallback, whose correction seldom runs: see the "
                "expected T gates, since the cost counts every correction."
            )
        if self.verified == "sampled":
            notes.append(
                "The result was only sampled: no proof that it equals the input was found."
            )
        return notes + self.assumptions + self.warnings

    def rows(self) -> list[tuple[str, ...]]:
        """The table of counts, with its headings first."""
        rows: list[tuple[str, ...]] = [("", "before", "after")]
        sides = self.before, self.after
        has_outcomes = any(s.measurements or s.expected_cost != s.cost for s in sides)
        for key, heading in MEASURES.items():
            before, after = getattr(self.before, key), getattr(self.after, key)
            if key.startswith("expected") and not has_outcomes:
                continue
            if before or after or key in ("t", "cost"):
                rows.append((heading, in_figures(before), in_figures(after)))
        if self.two_qubit_cost:
            rows.append(("price", f"{self.prices['before']:.1f}", f"{self.prices['after']:.1f}"))
        if self.volume:
            rows.append(("volume", *(f"{volume:.0f}" for volume in self.volumes)))
        return rows

    @property
    def closing_line(self) -> str:
        credit = f" Found by: {', '.join(self.engines)}." if self.engines else ""
        return f"Verified ({self.verified}), {self.seconds:.1f} s in all.{credit}"

    def text(self) -> str:
        rows = self.rows()
        width = max(9, *(len(cell) + 1 for row in rows for cell in row[1:]))
        lines = [f"{heading:14}{old:>{width}}{new:>{width}}" for heading, old, new in rows]
        return "\n".join([*lines, *self.notes(), self.closing_line])
