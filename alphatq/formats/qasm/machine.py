"""The state of a program that is being run to give a circuit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from alphatq.circuits.arithmetic import BOOL, Type
from alphatq.circuits.circuit import Register
from alphatq.circuits.control import counter_named
from alphatq.circuits.expressions import Expression, Variable, constant, of_variable
from alphatq.circuits.faults import ProgramError, check_size
from alphatq.circuits.lowering import Lowering
from alphatq.formats.qasm.allowance import Allowance
from alphatq.formats.qasm.defined_gates import GateTable
from alphatq.formats.qasm.draft import Draft
from alphatq.formats.qasm.library import Library
from alphatq.formats.qasm.memory import SLOT_MARK, Memory
from alphatq.formats.qasm.symbols import Scope, Symbol
from alphatq.formats.qasm.trees import Survey, survey

Leaving = str | None
"""`break`, `continue` or `return`, if the statements that follow are to be skipped."""
Handler = Callable[["Machine", Any], Leaving]

COUNTER = of_variable(counter_named(f"turn{SLOT_MARK}"))
"""That of every loop whose turns are alike, until the circuit is finished."""

_CONSTANTS = {"pi": math.pi, "tau": math.tau, "euler": math.e}
_CONSTANTS |= {"π": math.pi, "τ": math.tau, "\N{EULER CONSTANT}": math.e}
_KEEP_THEIR_SLOTS = ("ClassicalDeclaration", "IODeclaration", "AliasStatement", "Include")


class Place(NamedTuple):
    source: object
    line: int


class Global(NamedTuple):
    """A classical variable or register that is declared outside all blocks."""

    name: str
    symbol: Symbol
    is_register: bool
    is_output: bool


@dataclass
class Call:
    """A gate or a subroutine that is being run."""

    kind: str
    depth: int
    """The draft's, at its start."""
    result_type: Type | None = None
    destination: Symbol | None = None
    """The caller's bits, if the result may be measured straight into them."""
    result_declaration: Any = None
    """The declaration of the variable that every `return` names."""
    result: Expression | None = None


class Loop(NamedTuple):
    depth: int
    """The draft's, in its body."""
    is_kept: bool


class Machine:
    def __init__(
        self, handlers: Mapping[str, Handler], library: Library, source: object, literal: bool
    ) -> None:
        """If `literal`, loops are kept and every assignment is a `store`."""
        self._handlers, self.literal = handlers, literal
        self.draft, self.allowance, self.lowering = Draft(), Allowance(), Lowering()
        self.memory = Memory(self.draft, remembers=not literal)
        self.gates = GateTable(library)
        built_in = Scope()
        for name, value in _CONSTANTS.items():
            built_in.declare(name, constant(value))
        self.scope = self.global_scope = Scope(built_in)
        self.call: Call | None = None
        self.loop: Loop | None = None
        self.keeps_repetitions = False
        """Whether a loop whose turns are all alike stays a loop."""
        self.least_called: int | None = None
        """A gate or a subroutine stays a call if it has so many gates."""
        self.repeated_gates = 0
        """The gates that those loops and calls run, beyond those of the draft."""
        self.source, self.line = source, 1
        """The place of the statement that is being run. After an error, it is where that arose."""
        self.outermost = Place(source, 1)
        self.qregs: list[Register] = []
        self.num_qubits = self.num_bits = 0
        self.globals: list[Global] = []
        self.interface: list[Variable] = []
        """The variables that are kept even if no gate uses them."""
        self.assigned: set[str] = set()
        """The names that the main file may assign."""
        self.subroutines: dict[str, list[Any] | None] = {}
        """The body of each, which an `extern` lacks."""
        self.notes: dict[str, Place] = {}
        self._surveys: dict[int, tuple[list[Any], Survey]] = {}

    def keep(self, repetitions: bool, least_called: int | None) -> None:
        self.keeps_repetitions, self.least_called = repetitions, least_called
        self.lowering = Lowering(
            counter=COUNTER if repetitions else None, least_called=least_called
        )

    def count_repeated(self, gates: int) -> None:
        self.repeated_gates += gates
        check_size("gates in all the turns of loops", self.repeated_gates)

    @property
    def in_gate(self) -> bool:
        return self.call is not None and self.call.kind == "gate"

    def note(self, text: str) -> None:
        self.notes.setdefault(text, Place(self.source, self.line))

    def survey(self, statements: list[Any]) -> Survey:
        if id(statements) not in self._surveys:  # the list is held, so that its id stays its own
            self._surveys[id(statements)] = statements, survey(statements)
        return self._surveys[id(statements)][1]

    def reaches(self, statements: list[Any], holds: Callable[[Survey], bool]) -> bool:
        """Whether it holds of them, or of a subroutine that they reach. It does of an `extern`."""
        pending: list[list[Any] | None] = [statements]
        seen: set[str] = set()
        while pending:
            if (body := pending.pop()) is None or holds(self.survey(body)):
                return True
            called = {name for name in self.survey(body).calls if name in self.subroutines} - seen
            pending += [self.subroutines[name] for name in called]
            seen |= called
        return False

    def run(self, statements: list[Any]) -> Leaving:
        for statement in statements:
            kind, line, slots = type(statement).__name__, self.line, self.memory.slots
            self.line = statement.span.start_line
            self.allowance.step()
            if kind not in self._handlers:
                raise ProgramError(f"a {kind} is not supported")
            if getattr(statement, "annotations", None):
                self.note("annotations are left out of the result")
            leaving = self._handlers[kind](self, statement)
            self.line = line
            if leaving != "return" and kind not in _KEEP_THEIR_SLOTS:
                self.memory.slots = slots
            if leaving:
                return leaving
        return None

    def run_block(self, statements: list[Any]) -> Leaving:
        with self.allowance.region(), self.scoped(Scope(self.scope)):
            return self.run(statements)

    def declare_hidden(self, name: str, type: Type = BOOL) -> Symbol:
        """One of the variables of `guards`, at zero."""
        self.scope.declare(name, symbol := self.memory.local(name.removeprefix("#"), type))
        return symbol

    @contextmanager
    def scoped(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        try:
            yield
        finally:
            self.scope = outer

    @contextmanager
    def looping(self, is_kept: bool) -> Iterator[None]:
        outer, self.loop = self.loop, Loop(self.draft.depth, is_kept)
        try:
            yield
        finally:
            self.loop = outer

    @contextmanager
    def calling(self, call: Call, body: list[Any], source: object) -> Iterator[None]:
        """The scope of a gate or a subroutine, which was defined in `source`."""
        outer = self.call, self.loop, self.source
        self.call, self.loop, self.source = call, None, source
        calls = self.survey(body).calls
        fan_out = sum(self.gates.is_own(name) or name in self.subroutines for name in calls)
        with self.allowance.region(fan_out), self.scoped(Scope(self.global_scope, call.kind)):
            self.allowance.work(2)
            self.allowance.forecast(len(body) / max(fan_out, 1) + 1)
            yield
        self.call, self.loop, self.source = outer
