"""The outcome of an equivalence check."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

_MOST_SHOWN, _MOST_LETTERS = 4, 10_000


@dataclass(frozen=True)
class Witness:
    """An input on which two circuits end in different joint states of their qubits and bits."""

    state: dict[str, tuple[float, float]]
    """Each basis state, with qubit 0 first, and the real and imaginary parts of its amplitude."""
    bits: tuple[int, ...] = ()
    """The classical bits that start at 1."""
    inputs: dict[str, float] = field(default_factory=dict)
    """The values of unbound parameters."""
    at: Literal["start", "difference", "end"] = "start"
    """Where the qubits are in `state`: at the start, past the gates that both circuits begin with,
    or at the end of the narrower circuit."""

    @classmethod
    def of(cls, qubits: int, *states: int, bits: tuple[int, ...] = ()) -> "Witness":
        """The even superposition of basis states, whose bit `q` is qubit `q`."""
        size = len(set(states)) ** -0.5
        return cls({spelling(state, qubits): (size, 0.0) for state in states}, bits)

    def __str__(self) -> str:
        if len(self.state) > _MOST_SHOWN:
            words = f"a superposition of {len(self.state):,} basis states"
        elif len(set(self.state.values())) == 1:
            words = " + ".join(f"|{state}>" for state in self.state)
        else:
            words = " + ".join(f"({complex(*a):.3f})|{state}>" for state, a in self.state.items())
        if len(words) > _MOST_LETTERS:
            words = f"{words[:_MOST_LETTERS]}... (the JSON has it whole)"
        words = {
            "start": "the input {}",
            "difference": "the input that their common first gates turn into {}",
            "end": "the input that the narrower circuit turns into {}",
        }[self.at].format(words)
        given = [f"bit {bit} = 1" for bit in self.bits]
        given += [f"{name} = {value}" for name, value in self.inputs.items()]
        return words + (f", with {', '.join(given)}" if given else "")


def spelling(state: int, qubits: int) -> str:
    return format(state, f"0{qubits}b")[::-1]


@dataclass(frozen=True)
class Verdict:
    """True exactly when the circuits were found equivalent."""

    verdict: Literal["equivalent", "different", "undecided"]
    method: Literal["proved", "sampled"] | None = None
    """`proved` covers all inputs and measurement outcomes; `sampled` tried random inputs."""
    reason: str = ""
    global_phase: float | None = None
    """The second circuit's phase less the first's, in radians, if it has no ancillas."""
    witness: Witness | None = field(default=None, repr=False, compare=False)
    """Every `different` has one."""
    error_bound: float | None = field(default=None, repr=False, compare=False)
    """For a sampled `equivalent`, the most that the chance of a missed difference can be."""
    distance: float | None = field(default=None, repr=False, compare=False)
    """For `equivalent` within an `epsilon`, the most that their diamond distance can be."""

    assumptions: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """Sentences on what an `equivalent` takes for granted. The `reason` has them too."""

    def __bool__(self) -> bool:
        return self.verdict == "equivalent"


class Difference(NamedTuple):
    """How some gates differ from those that replace them."""

    phase: float
    """The old gates' global phase less the new ones'."""
    distance: float
    """The most that their diamond distance can be."""

    @classmethod
    def total(cls, parts: Iterable["Difference"]) -> "Difference":
        every = list(parts)
        return cls(math.fsum(p.phase for p in every), math.fsum(p.distance for p in every))


class UnsupportedError(Exception):
    """One method of checking cannot settle these circuits. The message says why."""


class InconclusiveError(UnsupportedError):
    """Every sample agreed, but nothing bounds the chance that a difference was missed."""

    def __init__(self, reason: str, global_phase: float | None) -> None:
        super().__init__(reason)
        self.global_phase = global_phase
