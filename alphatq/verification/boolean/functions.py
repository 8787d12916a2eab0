"""The verifier's own Boolean functions, in a form in which most that are equal look the same.

A function is a parity of *atoms*, as the bits of an int. Atom 0 is the constant 1, and each other
is a variable or the product of two functions.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache, reduce

from alphatq.tensors import gf2
from alphatq.verification.boolean.formulas import FALSE, TRUE, Formulas

_MOST_TABULATED, _MOST_TABLE_BITS = 20, 2**30
"""With so few variables, truth tables answer sooner than the solver, which is poor at parities."""


def _plane(u: int, v: int) -> tuple[tuple[int, int], int]:
    """The two least parities in the span of `u` and `v`, and `u·v` less their product.

    For `c = a + b`, `a·b = a·c + a = b·c + b`.
    """
    a, b = u & ~1, v & ~1
    difference = (a if v & 1 else 0) ^ (b if u & 1 else 0) ^ (u & v & 1)
    least, middle, largest = sorted((a, b, a ^ b))
    if largest != a ^ b:
        difference ^= a if largest == b else b
    return (least, middle), difference


@lru_cache(maxsize=16)
def variable_tables(count: int) -> tuple[int, ...]:
    """The truth table of each of so many variables. Variable `i` is bit `i` of a row's number."""
    columns, rows = list[int](), 1
    for _ in range(count):  # each variable doubles the rows, and is 1 on the new ones
        columns = [*(c | c << rows for c in columns), (1 << rows) - 1 << rows]
        rows *= 2
    return tuple(columns)


class BooleanFunctions:
    def __init__(self, conflicts: int, should_stop: Callable[[], bool]) -> None:
        """The solver gives up on a question after so many conflicts, or once `should_stop`."""
        self._conflicts, self._should_stop = conflicts, should_stop
        self._variables: list[int] = []
        self._factors: dict[int, tuple[int, int]] = {}
        """The factors of each atom that is a product, in order."""
        self._known: dict[tuple[int, int], int] = {}
        self._tables: list[int] = []
        self._formulas, self._literals = Formulas(), {0: TRUE}

    @property
    def _atoms(self) -> int:
        return 1 + len(self._variables) + len(self._factors)

    def variable(self) -> int:
        self._variables.append(atom := self._atoms)
        self._tables.clear()
        return 1 << atom

    def both(self, u: int, v: int) -> int:
        plane, difference = _plane(u, v)
        if plane[0] and plane not in self._known:
            self._known[plane] = 1 << self._atoms ^ difference
            self._factors[self._atoms] = u, v
        return self._known.get(plane, 0) ^ difference

    def all(self, functions: Iterable[int]) -> int:
        distinct = set(functions)
        if not distinct.isdisjoint(function ^ 1 for function in distinct):
            return 0
        return reduce(self.both, sorted(distinct), 1)

    def record_product(self, u: int, v: int, product: int) -> None:
        """For a product that has been shown to be this function."""
        plane, difference = _plane(u, v)
        self._known[plane] = product ^ difference

    def atoms_at_zero(self) -> int:
        """The atoms that are 1 where every variable is 0."""
        ones = 1
        for atom, (u, v) in self._factors.items():
            ones |= (gf2.dot(u, ones) & gf2.dot(v, ones)) << atom
        return ones

    def is_zero(self, function: int) -> bool:
        """Whether the function is 0 for all values of the variables. Raises TooHardError."""
        if function < 2:
            return not function
        count = len(self._variables)
        if count <= _MOST_TABULATED and self._atoms << count <= _MOST_TABLE_BITS:
            return not gf2.combine(self._truth_tables(), function)
        return not self._can_be_one(function)

    def solution(self, function: int) -> int | None:
        """The variables that are 1 somewhere that the function is, by the solver. None if it is
        always 0. Raises TooHardError."""
        if not self._can_be_one(function):
            return None
        if abs(self._literal(function)) == TRUE:
            return 0
        true = self._formulas.last_solution()
        return sum(1 << atom for atom in self._variables if self._literals.get(atom) in true)

    def _can_be_one(self, function: int) -> bool:
        self._encode(function)
        return self._formulas.can_hold(self._literal(function), self._conflicts, self._should_stop)

    def _truth_tables(self) -> list[int]:
        tables = self._tables
        if not tables:
            columns = variable_tables(len(self._variables))
            self._columns = dict(zip(self._variables, columns, strict=True))
            tables.append((1 << 2 ** len(columns)) - 1)
        for atom in range(len(tables), self._atoms):
            if atom in self._factors:
                u, v = self._factors[atom]
                tables.append(gf2.combine(tables, u) & gf2.combine(tables, v))
            else:
                tables.append(self._columns[atom])
        return tables

    def _literal(self, function: int) -> int:
        parts = (self._literals[atom] for atom in gf2.bits(function & ~1))
        literal = reduce(self._formulas.xor, parts, FALSE)
        return -literal if function & 1 else literal

    def _encode(self, function: int) -> None:
        """Gives a literal to each atom that the function depends on, and to no other."""
        missing = []
        while function:
            function ^= 1 << (atom := function.bit_length() - 1)
            if atom not in self._literals:
                missing.append(atom)
                for factor in self._factors.get(atom, ()):
                    function |= factor
        for atom in reversed(missing):
            if atom in self._factors:
                self._literals[atom] = self._formulas.all(map(self._literal, self._factors[atom]))
            else:
                self._literals[atom] = self._formulas.variable()
