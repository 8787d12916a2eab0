"""Indices, slices, index sets and concatenation, of qubits, bits, numbers and arrays."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from alphatq.circuits.arithmetic import width_of
from alphatq.circuits.expressions import Expression, constant, operate
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.formats.qasm.bit_rows import joined, picked
from alphatq.formats.qasm.symbols import Array, Cell, Digit, Digits, Qubits, Row, Symbol

_Item = TypeVar("_Item")


class Slice(NamedTuple):
    """A range of indices that includes its end. A negative start or end counts from the back."""

    start: int | None
    step: int
    end: int | None


Selector = int | Slice | list[int] | Expression
"""An Expression is an index that is known only when the circuit runs."""


def inclusive(start: int, step: int, end: int) -> range:
    if step == 0:
        raise ProgramError("the step of a range cannot be 0")
    return range(start, end + (1 if step > 0 else -1), step)


def _position(index: int, size: int) -> int:
    if not -size <= index < size:
        shown = index if abs(index) < 10**18 else "here"
        raise ProgramError(f"the index {shown} is out-of-range for a size of {size}")
    return index % size


def _positions(selector: Slice | list[int], size: int) -> Sequence[int]:
    if isinstance(selector, list):
        positions: Sequence[int] = [_position(index, size) for index in selector]
    else:
        start, step, end = selector
        first, last = (0, -1) if step > 0 else (-1, 0)
        start, end = first if start is None else start, last if end is None else end
        if positions := inclusive(_position(start, size), step, end if end >= 0 else end + size):
            _position(positions[-1] if positions[-1] >= 0 else end, size)
    if not positions:
        raise ProgramError("this slice is empty")
    return positions


def _selected(items: Sequence[_Item], selector: Slice | list[int]) -> Sequence[_Item]:
    positions = _positions(selector, len(items))
    if isinstance(positions, range):
        return items[positions.start :: positions.step][: len(positions)]
    return [items[i] for i in positions]


def _at_run_time(symbol: Symbol, index: Expression) -> Symbol:
    if isinstance(symbol, Cell | Row):
        return Digit(symbol, index)
    if isinstance(symbol, Expression):
        return operate("index", symbol, index)
    what = "a qubit" if isinstance(symbol, Qubits) else "an element"
    raise ProgramError(f"the index of {what} must be known before the circuit runs")


def _one(symbol: Symbol, index: int) -> Symbol:
    if isinstance(symbol, Qubits) and symbol.is_register:
        return Qubits([symbol.wires[_position(index, len(symbol.wires))]], False)
    if isinstance(symbol, Row):
        return symbol.cells[_position(index, len(symbol.cells))]
    if isinstance(symbol, Array):
        return symbol.items[_position(index, len(symbol.items))]
    if isinstance(symbol, Cell):
        position = _position(index, width_of(symbol.type))
        return symbol if symbol.type.kind == "bit" else Digit(symbol, constant(position))
    if isinstance(symbol, Digits):
        position = symbol.positions[_position(index, len(symbol.positions))]
        return Digit(symbol.cell, constant(position))
    if isinstance(symbol, Expression):
        return picked(symbol, _position(index, width_of(symbol.type)))
    raise ProgramError("only a register, an array or a number can be indexed")


def _several(symbol: Symbol, selector: Slice | list[int]) -> Symbol:
    if isinstance(symbol, Qubits) and symbol.is_register:
        return Qubits(_selected(symbol.wires, selector), True)
    if isinstance(symbol, Row):
        return Row(_selected(symbol.cells, selector))
    if isinstance(symbol, Cell):
        return Digits(symbol, _positions(selector, width_of(symbol.type)))
    if isinstance(symbol, Digits):
        return Digits(symbol.cell, _selected(symbol.positions, selector))
    if isinstance(symbol, Expression):
        return joined([picked(symbol, i) for i in _positions(selector, width_of(symbol.type))])
    raise ProgramError("only a register, an array or a number can be sliced")


def indexed(symbol: Symbol, selectors: Sequence[Selector]) -> Symbol:
    """One pair of brackets. Only an array takes more than one selector."""
    if not selectors:
        return symbol
    selector, rest = selectors[0], selectors[1:]
    if rest and not isinstance(symbol, Array):
        raise ProgramError("there are more indices than dimensions")
    if isinstance(selector, Expression):
        return _at_run_time(symbol, selector)
    if isinstance(selector, int):
        return indexed(_one(symbol, selector), rest)
    if isinstance(symbol, Array):
        return Array([indexed(item, rest) for item in _selected(symbol.items, selector)])
    return _several(symbol, selector)


def _as_row(symbol: Symbol) -> Symbol:
    return Row([symbol]) if isinstance(symbol, Cell) and symbol.type.kind == "bit" else symbol


def concatenated(left: Symbol, right: Symbol) -> Symbol:
    left, right = _as_row(left), _as_row(right)
    if isinstance(left, Qubits) and isinstance(right, Qubits):
        if not set(left.wires).isdisjoint(right.wires):
            raise ProgramError("a register cannot be concatenated with a part of itself")
        return Qubits([*left.wires, *right.wires], True)
    if isinstance(left, Row) and isinstance(right, Row):
        check_size("classical bits", len(left.cells) + len(right.cells))
        return Row([*left.cells, *right.cells])
    if isinstance(left, Array) and isinstance(right, Array):
        check_size("array elements", len(left.items) + len(right.items))
        return Array([*left.items, *right.items])
    raise ProgramError("'++' joins qubits to qubits, bits to bits, or an array to an array")
