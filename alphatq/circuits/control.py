"""Builds classical control in one normal form, whatever it was read from, and looks into it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from alphatq.circuits.arithmetic import BOOL, Type, is_flag, is_integer
from alphatq.circuits.circuit import (
    Circuit,
    Condition,
    Control,
    ForeignOperation,
    Gate,
    Store,
)
from alphatq.circuits.expressions import (
    Expression,
    Variable,
    as_angle,
    constant,
    converted,
    of_bit,
    of_bits,
    of_variable,
    operate,
    substituted,
)
from alphatq.circuits.gate_table import COLLAPSING, JUMPS, UNITARIES

LOOPS = ("while", "for")
_CONDITIONABLE = UNITARIES | COLLAPSING | {"barrier"}


def walk(gates: Iterable[Gate]) -> Iterator[Gate]:
    """The gates, each followed by all that its bodies hold."""
    for gate in gates:
        yield gate
        if gate.payload is not None:
            for body in gate.bodies:
                yield from walk(body)


def expressions_of(gate: Gate) -> list[Expression]:
    """The gate's own formulas, a store's target too, and not those of its bodies."""
    own = gate.payload if isinstance(gate.payload, Control | Store) else ()
    return [value for value in (*gate.params, *own) if isinstance(value, Expression)]


def bits_used(gate: Gate) -> set[int]:
    """The bits that the gate or its bodies may read or write."""
    if gate.payload is None and not gate.params:
        return {*gate.bits, *(gate.condition.bits if gate.condition else ())}
    used: set[int] = set()
    for part in walk([gate]):
        used.update(part.bits, part.condition.bits if part.condition else ())
        used.update(*(value.bits() for value in expressions_of(part)))
    return used


def variables_used(gate: Gate) -> set[Variable]:
    """The variables that the gate or its bodies may read or write."""
    values = [value for part in walk([gate]) for value in expressions_of(part)]
    return {variable for value in values for variable in value.variables()}


def escapes(gate: Gate) -> bool:
    """Whether the gate may break or continue a loop around it. If so, nothing may cross it."""
    if gate.name in LOOPS:
        return False
    return gate.name in JUMPS or any(escapes(part) for body in gate.bodies for part in body)


def is_wall(fence: Gate) -> bool:
    """Whether no gate may cross it, not even on other qubits.

    A `break` skips all that follows it, and a pragma may speak of its place in the text.
    """
    return fence.name == "pragma" or escapes(fence)


def trip_count(gate: Gate) -> int:
    """How many times the bodies of some control flow are counted."""
    values = gate.control.values
    if gate.name != "for":
        return 1
    if isinstance(values, range):  # `len` overflows on a long one
        return max(0, -((values.start - values.stop) // values.step))
    return len(values)


def with_repetitions(gates: Sequence[Gate], times: int = 1) -> Iterator[tuple[Gate, int]]:
    """Each gate, those in bodies too, with how many times it is counted."""
    for gate in gates:
        yield gate, times
        if gate.payload is not None:
            for body in gate.bodies:
                yield from with_repetitions(body, times * trip_count(gate))


def phase_repetitions(gate: Gate) -> int:
    """How often the global phase of a body adds to the circuit's. A branch's cannot be observed."""
    if gate.name == "box":
        return 1
    if gate.name != "for" or any(map(escapes, gate.bodies[0])):
        return 0
    return trip_count(gate)


def foreign_operations(gates: Iterable[Gate]) -> Iterator[ForeignOperation]:
    suspects = (gate for gate in gates if gate.payload is not None)
    return (gate.foreign for gate in walk(suspects) if gate.foreign)


def read_further(circuit: Circuit, *, definitions: bool = False) -> Circuit:
    """The circuit with more of its foreign operations read."""
    operation = next(foreign_operations(circuit.gates), None)
    return operation.read_further(circuit, definitions=definitions) if operation else circuit


def store(target: Expression | None, value: Expression) -> Gate:
    written = target.operands[0] if target and target.operator == "index" else target
    bits = tuple(sorted(written.bits())) if written else ()
    value = converted(value, target.type) if target else value
    return Gate("store", (), bits=bits, payload=Store(target, value))


def enclosed(
    name: str,
    subject: Expression | None,
    bodies: Iterable[Iterable[Gate]],
    values: Sequence[Any] = (),
    idle: Iterable[int] = (),
) -> Gate:
    """Control flow that is kept whole. `idle` are further qubits that it holds, as a box may."""
    control = Control(subject, tuple(map(tuple, bodies)), values)
    inside = [gate for body in control.bodies for gate in body]
    qubits = sorted({*idle, *(q for gate in inside for q in gate.qubits)})
    bits = sorted({bit for gate in inside for bit in gate.bits})
    return Gate(name, tuple(qubits), bits=tuple(bits), payload=control)


def counter_named(name: str) -> Variable:
    return Variable(name, Type("int", 64), "loop")


def loop_of(body: Iterable[Gate], times: int, counter: str = "turn") -> Gate:
    """A loop whose turns are all alike."""
    return enclosed("for", of_variable(counter_named(counter)), [body], range(times))


def as_test(condition: Condition) -> Expression:
    """A formula that holds when the condition does."""
    bits, value = condition
    if len(bits) == 1 and value < 2:
        return of_bit(bits[0]) if value else operate("!", of_bit(bits[0]))
    return operate("==", of_bits(bits), constant(value))


def _both(first: Condition, second: Condition | None) -> Condition | None:
    """The conjunction, or None if it cannot hold."""
    if second is None:
        return first
    wanted: dict[int, int] = {}
    for bits, value in (first, second):
        for i, bit in enumerate(bits):
            if wanted.setdefault(bit, value >> i & 1) != value >> i & 1:
                return None
    bits = tuple(sorted(wanted))
    return Condition(bits, sum(wanted[bit] << i for i, bit in enumerate(bits)))


def _equality(subject: Expression, value: int) -> tuple[Condition | None, bool] | None:
    """`subject == value`, as `_simple` gives it."""
    if subject.operator == "cast" and (inner := subject.operands[0]).operator == "bits":
        size, (kind, width) = len(inner.detail), subject.type
        if kind == "int" and width == size and -(1 << size - 1) <= value < 1 << size - 1:
            return _equality(inner, value % (1 << size))
        whole = width is None or width > size or (width == size and kind != "int")
        if kind in ("int", "uint", "bit") and whole and not is_flag(subject.type):
            return _equality(inner, value)
    if subject.operator == "bits":
        bits = subject.detail
        if value < 0 or value >> len(bits):
            return None, True
        if list(bits) == sorted(bits):
            return Condition(bits, value), True
        return _both(Condition((), 0), Condition(bits, value)), True
    if is_flag(subject.type) and value in (0, 1) and (found := _simple(subject)):
        return found[0], found[1] == value
    return None


def _simple(test: Expression) -> tuple[Condition | None, bool] | None:
    """A condition (None if it cannot hold), and whether the test is that or its negation."""
    name, operands = test.operator, test.operands
    found = None
    if name == "bits":
        found = _negated(_equality(test, 0))
    elif name == "cast" and is_flag(test.type):
        found = _simple(operands[0])
    elif name == "!" or (name == "~" and test.type == BOOL):
        found = _negated(_simple(operands[0]))
    elif name in ("==", "!="):
        subject, number = operands[::-1] if operands[0].is_constant else operands
        if number.is_constant and is_integer(number.type):
            found = _equality(subject, int(number.detail))
            found = found if name == "==" else _negated(found)
    elif name == "&&":
        left, right = map(_simple, operands)
        if left and right and left[0] and right[0] and left[1] and right[1]:
            found = _both(left[0], right[0]), True
    if found and found[0] and not found[1] and len(found[0].bits) == 1:
        return Condition(found[0].bits, 1 - found[0].value), True
    return found


def _negated(found: tuple[Condition | None, bool] | None) -> tuple[Condition | None, bool] | None:
    return found and (found[0], not found[1])


def _one_by_one(condition: Condition, then: Sequence[Gate], otherwise: Sequence[Gate]) -> bool:
    """Whether conditioning each gate by itself means the same as the branches."""
    gates = [*then, *otherwise]
    if otherwise and len(condition.bits) > 1:
        return False
    written = {bit for gate in gates[:-1] for bit in gate.bits}
    return (not written or written.isdisjoint(condition.bits)) and all(
        gate.name in _CONDITIONABLE or (gate.name == "opaque" and not gate.foreign)
        for gate in gates
    )


def _under(condition: Condition, gates: Iterable[Gate]) -> Iterator[Gate]:
    for gate in gates:
        if gate.name == "barrier":
            yield gate
        elif both := _both(condition, gate.condition):
            yield gate._replace(condition=both)


def branched(test: Expression, then: Sequence[Gate], otherwise: Sequence[Gate] = ()) -> list[Gate]:
    """An `if`: as conditioned gates where that means the same, and otherwise kept whole.

    A branch's global phase cannot be observed, so it is left out.
    """
    if test.is_constant:
        return list(then if test.detail else otherwise)
    then, otherwise = ([g for g in body if g.name != "gphase"] for body in (then, otherwise))
    if not then and not otherwise:
        return []
    if found := _simple(test):
        condition, same_sense = found
        if not same_sense:
            then, otherwise = otherwise, then
        if condition is None:
            return otherwise
        if _one_by_one(condition, then, otherwise):
            opposite = Condition(condition.bits, 1 - condition.value)
            return [*_under(condition, then), *_under(opposite, otherwise)]
        test = as_test(condition)
    return [enclosed("if", test, [then, otherwise])]


def with_leaves(gate: Gate, replace: Callable[[Expression], Expression]) -> Gate:
    """The gate with `replace(leaf)` for each leaf of its formulas, in its bodies too.

    A rotation whose angle becomes constant may then be on the grid: see `rotation_gates`.
    """
    if gate.params:
        params = [
            substituted(angle, replace) if isinstance(angle, Expression) else angle
            for angle in gate.params
        ]
        numbers = [
            as_angle(p) if isinstance(p, Expression) and p.is_constant else p for p in params
        ]
        gate = gate._replace(params=tuple(numbers))
    if isinstance(gate.payload, Store):
        target, value = gate.store
        return store(target and substituted(target, replace), substituted(value, replace))
    if isinstance(gate.payload, Control):
        subject = gate.control.subject and substituted(gate.control.subject, replace)
        gate = gate._replace(payload=gate.payload._replace(subject=subject))
        return gate.with_bodies([with_leaves(g, replace) for g in body] for body in gate.bodies)
    return gate


def tests_of(condition: Condition) -> list[tuple[int, int]]:
    """Each of its bits, with the value that it wants. It must be able to hold."""
    return [(bit, condition.value >> i & 1) for i, bit in enumerate(condition.bits)]


def condition_of(tests: Iterable[tuple[int, int]]) -> Condition:
    """The conjunction of tests on different bits."""
    ordered = sorted(tests)
    value = sum(wanted << i for i, (_, wanted) in enumerate(ordered))
    return Condition(tuple(bit for bit, _ in ordered), value)


def can_hold(condition: Condition) -> bool:
    return not condition.value >> len(condition.bits)


def _renumbered(condition: Condition, numbers: Mapping[int, int]) -> Condition:
    bits = [numbers[bit] for bit in condition.bits]
    if bits == sorted(bits) or not can_hold(condition):
        return Condition(tuple(sorted(bits)), condition.value)
    return condition_of((numbers[bit], wanted) for bit, wanted in tests_of(condition))


def with_bits(gate: Gate, numbers: Mapping[int, int]) -> Gate:
    """The gate with each bit `b` moved to `numbers[b]`."""

    def leaf(old: Expression) -> Expression:
        is_bits = old.operator == "bits"
        return old._replace(detail=tuple(numbers[bit] for bit in old.detail)) if is_bits else old

    def moved(old: Gate) -> Gate:
        condition = old.condition and _renumbered(old.condition, numbers)
        new = old._replace(bits=tuple(numbers[bit] for bit in old.bits), condition=condition)
        return new.with_bodies(map(moved, body) for body in old.bodies) if old.bodies else new

    return with_leaves(moved(gate), leaf)


def renamed(circuit: Circuit, names: dict[str, str]) -> Circuit:
    """The circuit with other names for some of its variables."""
    if all(old == new for old, new in names.items()):
        return circuit

    def variable(old: Variable) -> Variable:
        return old._replace(name=names.get(old.name, old.name))

    def leaf(old: Expression) -> Expression:
        named = isinstance(old.detail, Variable)
        return old._replace(detail=variable(old.detail)) if named else old

    gates = [with_leaves(gate, leaf) for gate in circuit.gates]
    return replace(circuit, gates=gates, variables=tuple(map(variable, circuit.variables)))
