"""What may be named at one place in a program, and the pieces that a program is built from.

Every piece is its text beside a function that does the same on a `Machine`. Names are resolved
while the program is drawn, so the machine holds values by symbol and knows nothing of scopes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from random import Random
from typing import NamedTuple

CONSTANT, KNOWN, LATE = range(3)
"""When a value is settled: as a `const`, by unrolling, or only when the circuit runs."""


@dataclass(eq=False)
class Symbol:
    name: str
    kind: str
    """`int`, `uint`, `float`, `angle`, `bool`, `array`, `qubit` or `bit`."""
    settled: int = KNOWN
    size: int | None = None
    """A width, or a register's or array's length. None for a single qubit or bit."""
    slots: tuple = ()
    """A key for each qubit or bit, under which the machine holds its wire or value."""
    values: tuple = ()
    """All that a constant or a loop's variable can be."""
    depth: int | None = None
    """The `Scope.depth` of its declaration, if it may be assigned to."""


class Statement(NamedTuple):
    text: str
    run: Callable
    declares: str | None = None


@dataclass
class Scope:
    rng: Random
    measures: bool
    """Whether it may measure, reset, and branch on values that are LATE."""
    gates: list = field(default_factory=list)
    subroutines: list = field(default_factory=list)
    symbols: dict = field(default_factory=dict)
    own: set = field(default_factory=set)
    """The names that the innermost block has declared."""
    notes: list = field(default_factory=list)
    """The constructs of the statements that are being drawn. All scopes share it."""
    nesting: int = 0
    depth: int = 0
    """How many of the blocks around it run or not by a LATE value."""
    loop_depth: float | None = None
    """In a loop, the greatest `depth` from which to break or continue."""
    exit: Callable | None = None
    """In a subroutine that may return early, what draws its `return`."""

    def chance(self, probability):
        return self.rng.random() < probability

    def note(self, construct):
        self.notes.append(construct)

    def noted(self, draw, *arguments):
        """Draws a statement, whose constructs count as seen only when it runs."""
        start = len(self.notes)
        statement = draw(self, *arguments)
        constructs, self.notes[start:] = self.notes[start:], []

        def run(machine):
            machine.seen.update(constructs)
            statement.run(machine)

        return statement and statement._replace(run=run)

    def one_of(self, weights, *arguments):
        """What one of the functions draws. Those that do not fit here give None."""
        while True:
            (draw,) = self.rng.choices(list(weights), weights.values())
            start = len(self.notes)
            if (drawn := draw(self, *arguments)) is not None:
                return drawn
            del self.notes[start:]

    def visible(self, kind, latest=LATE):
        return [s for s in self.symbols.values() if s.kind == kind and s.settled <= latest]

    def pick(self, options):
        return self.rng.choice(options) if options else None

    def new_name(self, stem):
        """A free name, or one of an outer block, which is out of sight from now on."""
        outer = [s.name for s in self.visible("int") + self.visible("float")]
        if self.chance(0.2) and (name := self.pick([n for n in outer if n not in self.own])):
            self.note("shadowing")
            del self.symbols[name]
            return name
        return next(n for i in range(1000) if (n := f"{stem}{i}") not in {*self.symbols, *self.own})

    def declare(self, symbol):
        self.symbols[symbol.name] = symbol
        self.own.add(symbol.name)
        return symbol

    def block(self, late=False, **changes):
        changes |= {"nesting": self.nesting + 1, "depth": self.depth + late}
        return replace(self, symbols=dict(self.symbols), own=set(), **changes)

    def definition(self, **changes):
        """The body of a gate or subroutine, which sees no variable but the constants."""
        constants = {name: s for name, s in self.symbols.items() if s.settled == CONSTANT}
        return replace(self, symbols=constants, own=set(), nesting=1, **changes)


def slots(count):
    return tuple(object() for _ in range(count))


def sequence(statements):
    def run(machine):
        for statement in statements:
            statement.run(machine)

    return Statement("\n".join(statement.text for statement in statements), run)


def braced(statements):
    text, run, _ = sequence(statements)
    return Statement("{\n" + "".join(f"  {line}\n" for line in text.splitlines()) + "}", run)
