"""Classical values. One that is known is only remembered, and costs the circuit nothing.

A cell stops being known when it is given a measured value, or is assigned within a body that may
or may not run. In that second case its old value is first stored, before the body's statement.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from alphatq.circuits.arithmetic import BIT, Type, is_time, width_of
from alphatq.circuits.control import store
from alphatq.circuits.expressions import (
    Expression,
    Variable,
    constant,
    converted,
    duration,
    of_bit,
    of_bits,
    of_variable,
    operate,
)
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.circuits.limits import LIMITS
from alphatq.formats.qasm.bit_rows import joined, picked, replaced
from alphatq.formats.qasm.draft import Draft
from alphatq.formats.qasm.symbols import Array, Cell, Digit, Digits, Row, Symbol

FIRST_LOCAL_BIT = LIMITS["classical bits"]
"""The bits of local variables are numbered from here, until the registers are all known."""
SLOT_MARK = "#"
"""Parts a local variable's name from its slot, until it is given a name of its own."""
_BIT_VALUES = constant(0, BIT), constant(1, BIT)


def is_fixed(value: Expression) -> bool:
    """Whether the value is the same throughout a run of the circuit."""
    return value.is_constant or not any(
        node.operator in ("bits", "call")
        or (node.operator == "variable" and node.detail.role != "input" and not is_stretch(node))
        for node in value.nodes()
    )


def is_stretch(value: Expression) -> bool:
    return value.type.kind == "stretch"


def zero(type: Type) -> Expression:
    return duration(0, "ns") if is_time(type) else converted(constant(0), type)


def cells_of(symbol: Symbol) -> list[Cell]:
    if isinstance(symbol, Array):
        return [cell for item in symbol.items for cell in cells_of(item)]
    if isinstance(symbol, Row):
        return list(symbol.cells)
    return [symbol] if isinstance(symbol, Cell) else []


def fitted(value: Expression, type: Type) -> Expression:
    """The value as an assignment converts it. Rows of bits must be of one size."""
    if value.type.kind == type.kind == "bit" and width_of(value.type) != width_of(type):
        raise ProgramError(f"{value.type} cannot be assigned to {type}: the sizes differ")
    return converted(value, type)


class Memory:
    def __init__(self, draft: Draft, remembers: bool) -> None:
        """Unless it `remembers`, every assignment becomes a `store`."""
        self._draft, self._remembers = draft, remembers
        self.slots = 0
        """How many slots the local variables take. A statement frees those that it took."""
        self.has_locals = False
        self.forgotten: list[int] = []
        """The depth of each cell whose known value had to be stored."""
        self.zero_bits: set[int] = set()
        """The bits that must start at 0, since no gate stores the 0 that they were given."""
        self._used_bits: set[int] = set()
        self._journal: list[tuple[Cell, Expression | None]] | None = None

    def cell(self, home: Expression, value: Expression | None = None) -> Cell:
        return Cell(home.type, value if self._remembers else None, home, self._draft.depth)

    def local(self, name: str, type: Type, bits: Sequence[int] | None = None) -> Cell | Row:
        """A variable that starts at 0. `bits` are the circuit's bits for it, if it is lent some."""
        first, self.has_locals = self.slots, True
        self.slots += width_of(type) if type.kind == "bit" else 1
        check_size("classical bits", self.slots)
        if type.kind != "bit":
            return self.cell(of_variable(Variable(f"{name}{SLOT_MARK}{first}", type)), zero(type))
        bits = bits or range(FIRST_LOCAL_BIT + first, FIRST_LOCAL_BIT + self.slots)
        cells = [self.cell(of_bit(bit), _BIT_VALUES[0]) for bit in bits]
        return cells[0] if type.width is None else Row(cells)

    def held(self, value: Expression, name: str = "value") -> Expression:
        """The value as it is now, whatever is assigned later."""
        if is_fixed(value):
            return value
        self.write(place := self.local(name, value.type), value)
        return self.read(place)

    def read(self, symbol: Symbol) -> Expression:
        if isinstance(symbol, Expression):
            return symbol
        if isinstance(symbol, Cell):
            if symbol.value is None:
                self._touch(symbol)
            return symbol.value or symbol.home
        if isinstance(symbol, Row):
            if symbol.cells and all(cell.value for cell in symbol.cells):
                return joined([self.read(cell) for cell in symbol.cells])
            return self._stored(symbol)
        if isinstance(symbol, Digits):
            return joined([picked(self.read(symbol.cell), i) for i in symbol.positions])
        if isinstance(symbol, Digit):
            return operate("index", self.read(symbol.whole), symbol.index)
        raise ProgramError(f"expected a classical value, found {_described(symbol)}")

    def write(self, place: Symbol, value: Expression) -> None:
        if isinstance(place, Cell):
            self._write_cell(place, fitted(value, place.type))
        elif isinstance(place, Row):
            self._write_row(place, fitted(value, Type("bit", len(place.cells))))
        elif isinstance(place, Digits):
            value = fitted(value, Type("bit", len(place.positions)))
            self._write_cell(place.cell, replaced(self.read(place.cell), place.positions, value))
        elif isinstance(place, Digit):
            self._write_digit(place, fitted(value, BIT))
        else:
            raise ProgramError(f"{_described(place)} cannot be assigned this value")

    def copy(self, place: Symbol, source: Symbol) -> None:
        """An assignment, of arrays too."""
        if not isinstance(place, Array):
            self.write(place, self.read(source))
            return
        for leaf, value in [(p, self.held(self.read(s))) for p, s in _pairs(place, source)]:
            self.write(leaf, value)

    def claim(self, cells: Sequence[Cell]) -> list[int]:
        """The circuit's bits for these cells, which a gate is about to write."""
        for cell in cells:
            self._overwrite(cell)
        return [cell.home.detail[0] for cell in cells]

    def forget(self, cell: Cell) -> None:
        """Stores a known value, where its cell was declared or at the end of that body."""
        if (value := cell.value) is None:
            return
        if value == _BIT_VALUES[0] and self._is_untouched(cell):
            self.zero_bits.update(cell.home.bits())
        else:
            self._draft.grow(1)
            self._draft.levels[cell.depth].append(store(cell.home, value))
            self._touch(cell)
        self.forgotten.append(cell.depth)
        self._set(cell, None)

    @contextmanager
    def trial(self) -> Iterator[Callable[[], None]]:
        """Gives a function that undoes all that was done since, in the draft too."""
        outer, draft = self._journal, self._draft
        journal = self._journal = [] if outer is None else outer
        start, forgotten, slots = len(journal), len(self.forgotten), self.slots
        lengths, size = [len(level) for level in draft.levels], draft.size

        def undo() -> None:
            while len(journal) > start:
                cell, earlier = journal.pop()
                cell.value = earlier
            for level, length in zip(draft.levels, lengths, strict=True):
                del level[length:]
            del self.forgotten[forgotten:]
            self.slots, draft.size = slots, size

        try:
            yield undo
        finally:
            self._journal = outer

    def _set(self, cell: Cell, value: Expression | None) -> None:
        if self._journal is not None:
            self._journal.append((cell, cell.value))
        cell.value = value

    def _touch(self, cell: Cell) -> None:
        if cell.home.operator == "bits":
            self._used_bits.add(cell.home.detail[0])

    def _is_untouched(self, cell: Cell) -> bool:
        """Whether the cell is a register's bit that nothing has read or written yet."""
        bit = cell.home.detail[0]
        return cell.home.operator == "bits" and bit < FIRST_LOCAL_BIT and bit not in self._used_bits

    def _overwrite(self, cell: Cell) -> None:
        if cell.value is not None:
            if cell.depth < self._draft.depth:
                self.forget(cell)
            self._set(cell, None)
        self._touch(cell)

    def _stored(self, place: Cell | Row) -> Expression:
        """The place's home in the circuit, brought up to date."""
        if isinstance(place, Cell):
            self.forget(place)
            return place.home
        for cell in [cell for cell in place.cells if cell.value]:
            self.forget(cell)
        self._used_bits.update(bits := [cell.home.detail[0] for cell in place.cells])
        return of_bits(bits)

    def _may_remember(self, cell: Cell) -> bool:
        return self._remembers and cell.depth == self._draft.depth

    def _write_cell(self, cell: Cell, value: Expression) -> None:
        if self._may_remember(cell) and is_fixed(value):
            self._set(cell, value)
            return
        self._overwrite(cell)
        if value != cell.home or not self._remembers:
            self._draft.add(store(cell.home, value))

    def _write_row(self, row: Row, value: Expression) -> None:
        if value.is_constant and all(map(self._may_remember, row.cells)):
            digits = f"{value.detail:0{len(row.cells)}b}"
            for cell, digit in zip(row.cells, reversed(digits), strict=False):
                self._set(cell, _BIT_VALUES[digit == "1"])
        elif (home := of_bits(self.claim(row.cells))) != value or not self._remembers:
            self._draft.add(store(home, value))

    def _write_digit(self, place: Digit, value: Expression) -> None:
        whole, index = place.whole, place.index
        if isinstance(whole, Cell) and whole.value and index.is_constant and value.is_constant:
            self._write_cell(whole, replaced(whole.value, [index.detail], value))
            return
        home = self._stored(whole)
        for cell in cells_of(whole):
            self._touch(cell)
        self._draft.add(store(operate("index", home, index), value))


def _pairs(place: Symbol, source: Symbol) -> Iterator[tuple[Symbol, Symbol]]:
    if not isinstance(place, Array):
        yield place, source
    elif isinstance(source, Array) and len(source.items) == len(place.items):
        for pair in zip(place.items, source.items, strict=True):
            yield from _pairs(*pair)
    else:
        raise ProgramError("an array can only be assigned an array of the same shape")


def _described(symbol: Symbol) -> str:
    names = {"Expression": "a constant", "Qubits": "a qubit", "Array": "an array"}
    return names.get(type(symbol).__name__, "a subroutine")
