"""Draws whole OpenQASM 3 programs, and works out what each does.

Nothing that this module imports comes from alphatq: the meaning of every construct is taken from
the language's specification. Where that is silent, integer division truncates, bits start at 0,
`negctrl(n)` wants every control at 0, and a fractional power takes the principal branch.
"""

import re
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from tests.circuits.generator import definitions, gates, matrices, registers, statements, variables
from tests.circuits.generator.machine import Unsuitable, outcomes
from tests.circuits.generator.scope import LATE, Scope, Statement, Symbol, sequence, slots

_OWN_NAMES = [["g", "cg", "g_dg"], ["g", "g_dg", "cg"], ["cs", "ccz", "rzz"], ["si", "u", "cnot"]]
_LIBRARY_NAMES = ["x", "h", "t", "s", "cx", "cz", "ccx", "swap", "rz", "p", "u3"]


@dataclass(frozen=True)
class Program:
    header: str
    statements: list
    start: np.ndarray
    """A random state of its qubits, the first being the most significant."""
    wires: dict
    bits: list
    """Its global bit registers."""
    inputs: dict
    """A value for each input."""
    measures: bool

    @property
    def text(self):
        return f"{self.header}\n{sequence(self.statements).text}\n"

    @property
    def registers(self):
        declared = {statement.declares for statement in self.statements}
        return [symbol for symbol in self.bits if symbol.name in declared]

    def operation(self, seen=None):
        """For each final value of its bits, the unnormalised states that `start` may become."""
        bits = [slot for symbol in self.registers for slot in symbol.slots]
        run, seen = sequence(self.statements).run, set() if seen is None else seen
        return outcomes(run, self.start, self.wires | self.inputs, bits, seen)

    def shorter(self):
        """Each program that lacks one statement on which no other depends."""
        for i, statement in reversed(list(enumerate(self.statements))):
            rest = self.statements[:i] + self.statements[i + 1 :]
            if statement.declares not in re.findall(r"\w+", sequence(rest).text):
                yield replace(self, statements=rest)


def _qubits(scope):
    sizes = scope.rng.choice([[3], [4], [5], [2, 2], [3, 2], [None, 3], [2, None, 2], [1, 3]])
    for name, size in zip(["q", "r", "anc"], sizes, strict=False):
        spelling = size and registers.spelled(scope, size)
        scope.declare(Symbol(name, "qubit", size=size, slots=slots(size or 1)))
        old_style = size and scope.chance(0.05)
        text = (
            f"qreg {name}[{size}];"
            if old_style
            else f"{variables.sized('qubit', spelling)} {name};"
        )
        yield Statement(text, lambda _: None)


def _input(scope, inputs):
    kind = "int" if scope.measures and scope.chance(0.3) else "float"
    symbol = scope.declare(Symbol(scope.new_name("knob"), kind, LATE))
    inputs[symbol] = scope.rng.randint(-1, 3) if kind == "int" else scope.rng.uniform(-7, 7)
    text = f"input {variables.type_name(scope, kind)} {symbol.name};"
    return Statement(text, lambda _: None, symbol.name)


def _draw(rng):
    scope, inputs = Scope(rng, measures=rng.random() < 0.55), {}
    included = scope.chance(0.85)
    scope.gates += gates.standard(matrices.BUILT_IN | (matrices.LIBRARY if included else {}))
    drawn = [variables.constant(scope) for _ in range(rng.choice([0, 0, 1, 2]))]
    names = rng.choice(_OWN_NAMES)[: rng.choice([0, 0, 0, 1, 2, 3])]
    drawn += [
        definitions.gate(scope, n) for n in (names if included else rng.sample(_LIBRARY_NAMES, 2))
    ]
    drawn += [definitions.subroutine(scope, f"f{i}") for i in range(rng.choice([0, 0, 0, 1, 1, 2]))]
    drawn += [_input(scope, inputs) for _ in range(rng.choice([0, 0, 0, 0, 1, 2]))]
    drawn += _qubits(scope)
    scope.notes.clear()
    if scope.measures:
        drawn.append(scope.noted(variables.bit_declaration, (2, 2, 3)))
        drawn += [scope.noted(lambda s: s.one_of({variables.measurement: 1})) for _ in range(2)]
    chances = {variables.declaration: 0.4, variables.narrow_declaration: 0.2, variables.array: 0.2}
    drawn += [scope.noted(draw) for draw, chance in chances.items() if scope.chance(chance)]
    drawn += [statements.statement(scope) for _ in range(rng.randint(1, 3))] + statements.some(
        scope
    )

    has_switch = "switch" in sequence(drawn).text
    header = f"OPENQASM {'3.1' if has_switch else rng.choice(['3', '3.0'])};"
    header += '\ninclude "stdgates.inc";' * included
    wires = {slot: wire for wire, slot in enumerate(registers.all_slots(scope, "qubit"))}
    start = np.array([complex(rng.gauss(), rng.gauss()) for _ in range(2 ** len(wires))])
    bits = [symbol for symbol in scope.visible("bit") if not symbol.name.startswith("view")]
    return Program(
        header, drawn, start / np.linalg.norm(start), wires, bits, inputs, scope.measures
    )


def generate(seed):
    """A program, its operation, and the constructs that ran in working that out."""
    rng = Random(seed)
    while True:
        program, seen = _draw(rng), set()
        try:
            return program, program.operation(seen), seen
        except Unsuitable:
            continue
