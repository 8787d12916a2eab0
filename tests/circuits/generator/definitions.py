"""Draws definitions of gates and of subroutines."""

from dataclasses import dataclass

import numpy as np

from tests.circuits.generator import gates, matrices, registers, statements, values, variables
from tests.circuits.generator.machine import Machine, Return
from tests.circuits.generator.scope import KNOWN, LATE, Statement, Symbol, braced, slots

_ANGLE_NAMES = ["theta", "beta", "alpha", "λ", "a10", "a2"]


def gate(scope, name):
    """Its parameters are real numbers, which do not wrap as an `angle[n]` does."""
    inner = scope.definition(measures=False, subroutines=[])
    names = scope.rng.sample(_ANGLE_NAMES, scope.rng.choice([0, 0, 1, 2, 2, 3]))
    angles = [inner.declare(Symbol(each, "float")) for each in names]
    wires = scope.rng.sample(["a", "b", "w"], scope.rng.choice([1, 1, 1, 2, 2, 3]))
    qubits = [inner.declare(Symbol(each, "qubit", slots=slots(1))) for each in wires]
    weights, needs = [], []

    def call(scope):
        statement, weight, needs_numbers = scope.one_of({gates.call: 1})
        weights.append(weight)
        needs.append(needs_numbers)
        if "definition" in scope.notes[start:]:
            scope.note("nested definition")
        return statement

    def loop(scope):
        scope.note("loop in a gate")
        turn = scope.block()
        return statements.loop_header(scope, turn)(braced([turn.noted(call)]))

    start = len(scope.notes)
    count = scope.rng.randint(1, 3)
    body = braced([inner.noted(loop if scope.chance(0.08) else call) for _ in range(count)])

    def matrix(caller, *arguments):
        size = 2 ** len(qubits)
        machine = Machine(
            np.eye(size).reshape(*[2] * len(qubits), size), caller.values, caller.seen
        )
        machine.values.update(zip(angles, arguments, strict=True))
        machine.values.update({qubit.slots[0]: wire for wire, qubit in enumerate(qubits)})
        body.run(machine)
        return machine.state.reshape(size, size)

    constructs = ["definition"]
    constructs += ["parameters out of alphabetical order"] * (names != sorted(names))
    constructs += ["library's name redefined"] * (name in matrices.LIBRARY)
    constructs += [f"name {name}"]
    scope.gates.append(
        gates.Gate(name, len(angles), len(qubits), matrix, sum(weights), any(needs), (*constructs,))
    )
    head = f"gate {name}" + (f"({', '.join(names)})" if names else "")
    return Statement(f"{head} {', '.join(wires)} {body.text}", lambda _: None, name)


@dataclass
class Subroutine:
    name: str
    parameters: list
    result: Symbol | None
    body: Statement

    @property
    def is_function(self):
        """Whether it only works out an integer from integers."""
        return all(parameter.kind == "int" for parameter in self.parameters)

    def called(self, arguments):
        """A qubit argument gives its wires. All others are passed by value."""

        def of(machine):
            given = [argument.of(machine) for argument in arguments]
            for parameter, value in zip(self.parameters, given, strict=True):
                if parameter.kind == "qubit":
                    machine.values.update(zip(parameter.slots, value, strict=True))
                elif parameter.kind == "bit":
                    variables.setting_bits(parameter.slots, values.literal(value))(machine)
                else:
                    machine.values[parameter] = value
            try:
                self.body.run(machine)
            except Return as returned:
                return returned.args[0]
            return None

        return values.Value(f"{self.name}({', '.join(each.text for each in arguments)})", of)

    def statement(self, scope):
        """A call, or None if the scope lacks what it takes."""
        arguments, taken = [], []
        for parameter in self.parameters:
            if not (argument := _argument(scope, parameter, taken)):
                return None
            arguments.append(argument)
        value = self.called(arguments)
        if not self.result or scope.chance(0.1):
            return Statement(f"{value.text};", value.of)
        scope.note(f"returned {self.result.kind}")
        if self.result.kind == "bit":
            target = _part(scope, self.result)
            text = target and f"{target.text} = {value.text};"
            return target and Statement(text, variables.setting_bits(target.slots, value))
        name = next(n for i in range(99) if (n := f"got{i}") not in scope.symbols)
        symbol = scope.declare(Symbol(name, "int", self.result.settled, depth=scope.depth))
        return Statement(f"int {name} = {value.text};", variables.setting(symbol, value), name)


def _part(scope, like, avoid=()):
    if like.size is None:
        return registers.single(scope, like.kind, avoid)
    return registers.several(scope, like.kind, like.size, avoid)


def _argument(scope, parameter, taken):
    scope.note(f"{parameter.kind} argument")
    if not parameter.slots:
        return (values.integer if parameter.kind == "int" else values.real)(
            scope, parameter.settled, 1
        )
    if not (part := _part(scope, parameter, taken)):
        return None
    if parameter.kind == "bit":
        return values.of_bits(part)
    taken += part.slots
    return values.Value(part.text, lambda machine: [machine.values[slot] for slot in part.slots])


def _returning(result):
    def draw(scope, construct):
        scope.note(construct)
        if result is None:
            value = None
        elif result.kind == "int":
            value = values.integer(scope, result.settled)
        elif scope.chance(0.4) and (bits := _part(scope, result)):
            value = values.of_bits(bits)
        elif qubits := _part(scope, Symbol("", "qubit", size=result.size)):
            scope.note("measurement in a subroutine")
            value = variables.measured(qubits)
        else:
            value = values.bit_string(scope, result.size)

        def run(machine):
            raise Return(value and value.of(machine))

        return Statement(f"return {value.text};" if value else "return;", run)

    return draw


def subroutine(scope, name):
    is_function = scope.chance(0.2)
    inner = scope.definition(measures=scope.measures and not is_function)
    if is_function:
        shapes, result = [("int", None)] * scope.rng.randint(1, 2), Symbol("", "int")
        inner.gates, inner.subroutines = [], [s for s in scope.subroutines if s.is_function]
    else:
        shapes = [
            ("qubit", size) for size in scope.rng.choice([[None], [2], [None, 2], [None] * 2])
        ]
        classical, results = [("int", None), ("float", None)], [None, Symbol("", "int")]
        if scope.measures:
            classical += [("bit", None), ("bit", 2)]
            results = [None, Symbol("", "int", LATE), Symbol("", "bit"), Symbol("", "bit", size=2)]
        shapes += scope.rng.sample(classical, scope.rng.randint(0, 2))
        scope.rng.shuffle(shapes)
        result = scope.rng.choice(results)
    parameters = []
    for kind, size in shapes:
        held = slots(size or 1) if kind in ("qubit", "bit") else ()
        settled = LATE if (inner.measures or kind == "float") and scope.chance(0.4) else KNOWN
        symbol = Symbol(inner.new_name(kind[0] + "_"), kind, settled, size, held, depth=0)
        parameters.append(inner.declare(symbol))
    inner.exit = _returning(result)
    drawn = statements.some(inner)
    body = braced([*drawn, inner.noted(inner.exit, "return")] if result else drawn)
    scope.subroutines.append(Subroutine(name, parameters, result, body))
    listed = ", ".join(f"{variables.sized(p.kind, p.size)} {p.name}" for p in parameters)
    arrow = f" -> {variables.sized(result.kind, result.size)}" if result else ""
    return Statement(f"def {name}({listed}){arrow} {body.text}", lambda _: None, name)
