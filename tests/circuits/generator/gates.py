"""Draws calls of gates, with their modifiers and operands."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from tests.circuits.generator import matrices, registers, values
from tests.circuits.generator.scope import KNOWN, LATE, Statement

_MAX_WEIGHT = 50
_CONTROL_WEIGHT = 4
_COMMUTING = ("gate cx", "gate cz", "gate ccx", "gate cp")
"""Copies of these commute whichever operands they share."""


class Gate(NamedTuple):
    name: str
    angles: int
    qubits: int
    matrix: Callable
    """A function of the machine and the angles."""
    weight: int = 1
    """Roughly how many gates it stands for. This keeps programs quick to check."""
    needs_numbers: bool = False
    """Whether it takes a fractional power of something that depends on its angles."""
    constructs: tuple = ()


def standard(table):
    def gate(name, angles, qubits, matrix):
        weight = 1 + angles * max(0, qubits - 1) * 2
        return Gate(
            name, angles, qubits, lambda _, *a: matrix(*a), weight, False, (f"gate {name}",)
        )

    return [gate(name, *entry) for name, entry in table.items()]


class _Modifier(NamedTuple):
    text: str
    apply: Callable
    """A function of the machine and a matrix."""
    controls: int = 0
    factor: int = 1
    fractional: bool = False


def _control(scope):
    word, count = scope.rng.choice(["ctrl", "negctrl"]), scope.rng.choice([1, 1, 1, 2, 2, 3])
    scope.note(word if count == 1 else f"{word}(n)")
    text = (
        word if count == 1 and scope.chance(0.8) else f"{word}({registers.spelled(scope, count)})"
    )
    apply = partial(matrices.controlled, controls=count, on=word == "ctrl")
    return _Modifier(text, lambda _, matrix: apply(matrix), count, _CONTROL_WEIGHT * count)


def _inverse(scope):
    scope.note("inv")
    return _Modifier("inv", lambda _, matrix: matrices.inverse(matrix))


def _power(exponent, **fields):
    def apply(machine, matrix):
        return matrices.power(matrix, exponent.of(machine))

    return _Modifier(f"pow({exponent.text})", apply, **fields)


def _whole_power(scope):
    if scope.chance(0.25):
        scope.note("pow of a formula")
        remainder = values.binary(values.integer(scope), "%", values.literal(3), values.ON_INTEGERS)
        return _power(remainder, factor=2)
    exponent = scope.rng.choice([0, 2, 2, 3, 2.0, -1, -2, -3])
    scope.note("negative pow" if exponent < 0 else "integer pow")
    return _power(values.literal(exponent), factor=max(1, int(abs(exponent))))


def _fractional_power(scope):
    scope.note("fractional pow")
    options = {"0.5": 0.5, "1.0 / 4": 0.25, "-0.5": -0.5, "1.5": 1.5, "1 / 3.0": 1 / 3}
    text = scope.rng.choice(list(options))
    return _power(values.literal(options[text], text), fractional=True)


def _fixed(scope, count, avoid=()):
    parts = []
    for _ in range(count):
        taken = [*avoid, *(part.slots[0] for part in parts)]
        if not (part := registers.single(scope, "qubit", taken)):
            return None
        parts.append(part)
    return parts


def _plain_operands(scope, count, may_be_shared):
    """Like the next two, gives the texts, and a function from a machine to rows of slots."""
    parts = _fixed(scope, count)
    return [part.text for part in parts], lambda _: [[part.slots[0] for part in parts]]


def _broadcast_operands(scope, count, may_be_shared):
    """Broadcast gates must commute, so only the first `may_be_shared` operands can be single."""
    size, parts = scope.rng.choice([1, 2, 2, 2, 3]), []
    shared = [i < may_be_shared and scope.chance(0.6) for i in range(count)]
    for is_shared in shared:
        taken = [slot for part in parts for slot in part.slots]
        draw = registers.single if is_shared else partial(registers.several, size=size)
        if not (part := draw(scope, "qubit", avoid=taken)):
            return None
        parts.append(part)
    if all(shared):
        return None
    scope.note("broadcast with a single qubit" if any(shared) else "broadcast")
    rows = [[part.slots[i % len(part.slots)] for part in parts] for i in range(size)]
    return [part.text for part in parts], lambda _: rows


def _moving_operands(scope, count, may_be_shared):
    """Some are indexed by a loop's variable."""
    register = scope.pick([s for s in scope.visible("qubit") if s.size])
    counter = scope.pick([s for s in scope.visible("int") if s.settled == KNOWN and s.values])
    if not (register and counter and count):
        return None
    size = register.size
    offsets = scope.rng.sample(range(size), min(count, size, scope.rng.randint(1, 3)))
    if (others := _fixed(scope, count - len(offsets), register.slots)) is None:
        return None
    scope.note("index by a loop's variable")

    def moving(offset):
        text = f"{counter.name} + {offset}" if offset else counter.name
        if not all(-size <= value + offset < size for value in counter.values):
            text = f"({text}) % {size}"  # if negative, it counts from the end
        return f"{register.name}[{text}]", lambda m: register.slots[
            (m.values[counter] + offset) % size
        ]

    operands = [*map(moving, offsets), *((p.text, lambda _, p=p: p.slots[0]) for p in others)]
    scope.rng.shuffle(operands)
    return [text for text, _ in operands], lambda machine: [[at(machine) for _, at in operands]]


def call(scope):
    """A statement, its weight, and whether its angles must be numbers. None if it does not fit."""
    if not scope.gates:
        return None
    defined = [gate for gate in scope.gates if "definition" in gate.constructs]
    pool = scope.rng.choices([defined or scope.gates, scope.gates[:2], scope.gates], [4, 1, 6])[0]
    gate = scope.pick(pool)
    kinds = {_control: 5, _inverse: 2, _whole_power: 2, _fractional_power: 2}
    modifiers = [scope.one_of(kinds) for _ in range(scope.rng.choice([0, 0, 0, 0, 1, 1, 1, 2, 3]))]
    qubits, weight = gate.qubits, gate.weight
    for modifier in reversed(modifiers):
        qubits, weight = qubits + modifier.controls, weight * modifier.factor
        if modifier.fractional and gate.qubits > 1:
            weight += 4**gate.qubits
    if weight > _MAX_WEIGHT or qubits > len(registers.all_slots(scope, "qubit")):
        return None
    scope.notes += gate.constructs
    if len(modifiers) > 1:
        scope.note("stacked modifiers")
    needs_numbers = gate.needs_numbers or any(modifier.fractional for modifier in modifiers)
    angles = [values.angle(scope, KNOWN if needs_numbers else LATE) for _ in range(gate.angles)]
    may_be_shared = qubits if gate.constructs[0] in _COMMUTING else qubits - gate.qubits
    kinds = {_plain_operands: 3, _broadcast_operands: 3, _moving_operands: 8}
    operands, rows = scope.one_of(kinds, qubits, may_be_shared)

    def run(machine):
        matrix = gate.matrix(machine, *(angle.of(machine) for angle in angles))
        for modifier in reversed(modifiers):
            matrix = modifier.apply(machine, matrix)
        for row in rows(machine):
            machine.spend(weight)
            machine.apply(matrix, [machine.values[slot] for slot in row])

    text = "".join(f"{modifier.text} @ " for modifier in modifiers) + gate.name
    text += f"({', '.join(angle.text for angle in angles)})" if angles else ""
    statement = Statement(f"{text} {', '.join(operands)}".strip() + ";", run)
    return statement, weight, needs_numbers and bool(angles)
