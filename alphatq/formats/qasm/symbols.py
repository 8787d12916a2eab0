"""What a name can stand for, and where it can be seen."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from alphatq.circuits.arithmetic import Type
from alphatq.circuits.expressions import Expression
from alphatq.circuits.faults import ProgramError


@dataclass(slots=True)
class Qubits:
    wires: Sequence[int]
    is_register: bool


@dataclass(eq=False, slots=True)
class Cell:
    """A classical variable, or one bit."""

    type: Type
    value: Expression | None
    """While this is known, no gate keeps `home` up to date."""
    home: Expression
    """The circuit's bit or variable that holds the value otherwise."""
    depth: int
    """How many of the draft's bodies were open where it was declared."""


@dataclass(slots=True)
class Row:
    """A register of bits, or a selection from some."""

    cells: Sequence[Cell]


@dataclass(slots=True)
class Digits:
    """Several bits of a number."""

    cell: Cell
    positions: Sequence[int]


@dataclass(slots=True)
class Digit:
    """One bit of a number, or of a row by an index that is known only when the circuit runs."""

    whole: Cell | Row
    index: Expression


@dataclass(slots=True)
class Array:
    items: Sequence[Symbol]


@dataclass(slots=True)
class Function:
    """A subroutine or an `extern`."""

    call: Callable[[list[Any], Symbol | None], Expression | None]
    """Takes the arguments' trees, and the place that the result goes straight to, if any."""


Symbol = Expression | Qubits | Cell | Row | Digits | Digit | Array | Function
"""An Expression is a value that cannot be assigned."""


class Scope:
    def __init__(self, parent: Scope | None = None, routine: str | None = None) -> None:
        """`routine` is `gate` or `subroutine`, for the outermost scope of one."""
        self._parent, self._routine = parent, routine
        self._symbols: dict[str, Symbol] = {}

    def declare(self, name: str, symbol: Symbol) -> None:
        if name in self._symbols:
            raise ProgramError(f"'{name}' is already defined")
        self._symbols[name] = symbol

    def get(self, name: str) -> Symbol | None:
        scope: Scope | None = self
        within = None
        while scope is not None:
            if (symbol := scope._symbols.get(name)) is not None:
                if within and not _is_visible(symbol, within):
                    raise ProgramError(
                        f"'{name}' cannot be seen within a {within}: pass it as an argument"
                    )
                return symbol
            within, scope = within or scope._routine, scope._parent
        return None

    def find(self, name: str) -> Symbol:
        if (symbol := self.get(name)) is None:
            raise ProgramError(f"'{name}' is not defined")
        return symbol


def _is_visible(symbol: Symbol, routine: str) -> bool:
    """The specification hides qubits from subroutines too, but using them has only one meaning."""
    return isinstance(symbol, Expression | Function) or (
        isinstance(symbol, Qubits) and routine == "subroutine"
    )
