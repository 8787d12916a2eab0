"""The options of an optimisation, each declared once.

The command line, the Python API, `bench`'s journal and experiments all take them from here.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from alphatq.cost_model import CostModel
from alphatq.errors import InputError

LEAST_EPSILON = 1e-13
MOST_TWO_QUBIT_COST = 1_000_000
_SEARCHING = ("optimize", "bench")
_COMPILING = (*_SEARCHING, "compile")


class Declaration(NamedTuple):
    help: str
    metavar: str | None = None
    least: float | None = None
    most: float | None = None
    commands: tuple[str, ...] = _SEARCHING
    """The commands that have the option as a flag."""


def _option(default: Any, help: str, metavar: str | None = None, **details: Any) -> Any:
    return field(default=default, metadata={"declared": Declaration(help, metavar, **details)})


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What the result must be, and what it is charged for. Each is a setting of experiments too."""

    gadgets: CostModel = _option(
        CostModel.NONE,
        "The cost: T gates; T + 2 CS + 2 CCZ; or T gates with 4 for a CCZ.",
        commands=_COMPILING,
    )
    unitary: bool = _option(
        False, "Add no ancilla or measurement; keep the global phase.", commands=_COMPILING
    )
    zero: str | None = _option(
        None,
        "Qubits that start in |0>, such as 'work,q[3],q[5:7]', or 'declared' by the file.",
        "QUBITS",
        commands=("optimize", "compile"),
    )
    epsilon: float | None = _option(
        None,
        "Make every rotation Clifford+T, within this diamond distance in all.",
        "E",
        least=LEAST_EPSILON,
    )
    fallback: bool = _option(
        False, "With --epsilon, measure an ancilla to halve a rotation's expected T gates."
    )
    two_qubit_cost: float = _option(
        0.0,
        "The price of a two-qubit Clifford, in T gates.",
        "X",
        least=0,
        most=MOST_TWO_QUBIT_COST,
    )
    ancillas: int | None = _option(None, "Use at most N qubits beyond the input's.", "N", least=0)
    volume: bool = _option(False, "Minimise the expected price times the qubits.")
    discard_outcomes: bool = _option(
        False, "An outcome that only serves a correction need not be kept."
    )
    keep_calls: bool = _option(
        False, "Keep loops and subroutines in the result, in OpenQASM 3.", commands=("optimize",)
    )

    @property
    def has_no_ancillas(self) -> bool:
        return self.unitary or self.ancillas == 0


@dataclass(frozen=True, kw_only=True)
class Options(Goal):
    """The goal, and how hard to search."""

    time: float | None = _option(None, "Search for at most this many seconds.", "S")
    effort: int | None = _option(
        None, "Search for N steps (10,000 take about 1 s), reproducibly.", "N", least=0
    )
    seed: int = _option(0, "The random seed.", "N", least=0, commands=_COMPILING)
    max_qubits: int | None = _option(
        None, "Split the circuit into tensors of at most N qubits.", "N", commands=_COMPILING
    )
    jobs: int | None = _option(None, "Cores to use.  [default: all]", "N", least=1)

    def __post_init__(self) -> None:
        if self.gadgets not in list(CostModel):
            raise InputError(f"gadgets must be one of {', '.join(CostModel)}, not {self.gadgets!r}")
        object.__setattr__(self, "gadgets", CostModel(self.gadgets))
        self._check_with_their_own_words()
        for name, _, _, declared in declarations(Options):
            value = getattr(self, name)
            if value is not None and declared.least is not None and not value >= declared.least:
                raise InputError(f"{name} must be at least {declared.least}, not {value}")
            if value is not None and declared.most is not None and not value <= declared.most:
                raise InputError(f"{name} must be at most {declared.most}, not {value}")
        if self.fallback and self.epsilon is None:
            raise InputError("--fallback is a way to approximate rotations, so it needs --epsilon")
        if self.fallback and self.has_no_ancillas:
            raise InputError("--fallback measures an ancilla: allow one, and leave out --unitary")
        if self.ancillas and self.unitary:
            raise InputError(f"a unitary result has no ancillas: it cannot have {self.ancillas}")
        if self.gadgets is CostModel.JONES and self.ancillas == 0:
            raise InputError("'jones' measures an ancilla, so ancillas must be at least 1")
        if self.gadgets is CostModel.JONES and self.unitary:
            raise InputError("'jones' measures an ancilla, so it cannot be unitary: use 'factory'")

    def _check_with_their_own_words(self) -> None:
        check_epsilon(self.epsilon)
        if self.time is not None and not (math.isfinite(self.time) and self.time >= 0):
            raise InputError(f"the time must be a number of seconds from 0 up, not {self.time}")
        if not 0 <= self.two_qubit_cost <= MOST_TWO_QUBIT_COST:
            wanted = f"a number of T gates from 0 to {MOST_TWO_QUBIT_COST:,}"
            raise InputError(f"the two-qubit cost must be {wanted}, not {self.two_qubit_cost}")
        if self.ancillas is not None and self.ancillas % 1 != 0:
            raise InputError(f"ancillas must be a whole number, not {self.ancillas}")
        if self.max_qubits is not None and self.max_qubits < 3:
            raise InputError(f"a Toffoli needs max_qubits of at least 3, not {self.max_qubits}")


def declarations(options: type[Goal]) -> list[tuple[str, Any, Any, Declaration]]:
    """Each option's name, type, default and declaration. A cost model is given by its name."""
    return [
        (f.name, f.type, getattr(f.default, "value", f.default), f.metadata["declared"])
        for f in fields(options)
    ]


def check_epsilon(epsilon: float | None) -> None:
    if epsilon is None:
        return
    if not (math.isfinite(epsilon) and epsilon > 0):
        raise InputError(f"--epsilon must be a positive number, such as 1e-3, not {epsilon}")
    if epsilon < LEAST_EPSILON:
        raise InputError(
            f"--epsilon {epsilon:g} is below what double-precision angles can certify: "
            f"the least is {LEAST_EPSILON:g}"
        )
