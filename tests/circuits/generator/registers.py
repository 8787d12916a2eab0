"""Draws ways to name qubits and bits: indices, slices, index sets, aliases and concatenation."""

from typing import NamedTuple

from tests.circuits.generator.scope import CONSTANT, Statement, Symbol


class Part(NamedTuple):
    text: str
    slots: tuple


def spelled(scope, number):
    """A constant expression for this integer."""
    if scope.chance(0.75):
        return str(number)
    if symbol := scope.pick(scope.visible("int", CONSTANT)):
        scope.note("constant")
        rest = number - symbol.values[0]
        return f"{symbol.name} {'-' if rest < 0 else '+'} {abs(rest)}" if rest else symbol.name
    rounded = f"{2 * number + (1 if number > 0 else -1)} / 2"
    return scope.rng.choice([rounded, hex(number), bin(number)])


def _index(scope, position, size):
    if scope.chance(0.25):
        scope.note("negative index")
        position -= size
    return spelled(scope, position)


def all_slots(scope, kind):
    return list(dict.fromkeys(slot for symbol in scope.visible(kind) for slot in symbol.slots))


def _used(scope, symbol):
    if symbol.name.startswith("view"):
        scope.note(f"alias of {symbol.kind}s")
    return symbol


def single(scope, kind, avoid=()):
    """One qubit or bit, or None if all are to be avoided."""
    if not (slot := scope.pick([each for each in all_slots(scope, kind) if each not in avoid])):
        return None
    symbol = _used(scope, scope.pick([s for s in scope.visible(kind) if slot in s.slots]))
    if symbol.size is None:
        return Part(symbol.name, (slot,))
    return Part(f"{symbol.name}[{_index(scope, symbol.slots.index(slot), symbol.size)}]", (slot,))


def several(scope, kind, size=None, avoid=()):
    """A register or a part of one, or None if none has room."""
    roomy = [
        (symbol, free)
        for symbol in scope.visible(kind)
        if symbol.size
        and len(free := [i for i, s in enumerate(symbol.slots) if s not in avoid]) >= (size or 1)
    ]
    if not roomy:
        return None
    symbol, free = scope.pick(roomy)
    _used(scope, symbol)
    if len(free) == symbol.size == (size or symbol.size) and scope.chance(0.4):
        return Part(symbol.name, symbol.slots)
    size = size or scope.rng.randint(min(2, len(free)), len(free))
    ranges = [range(a, a + step * size, step) for a in free for step in (1, 1, -1, 2, -2)]
    if scope.chance(0.7) and (chosen := scope.pick([r for r in ranges if set(r) <= set(free)])):
        inside = _slice(scope, chosen, symbol.size)
    else:
        scope.note("index set")
        chosen = scope.rng.sample(free, size)
        inside = "{" + ", ".join(_index(scope, i, symbol.size) for i in chosen) + "}"
    return Part(f"{symbol.name}[{inside}]", tuple(symbol.slots[i] for i in chosen))


def _slice(scope, chosen, size):
    """Both ends count, but a step may pass over the last. Ends that are the register's may go."""
    first, last, step = chosen[0], chosen[-1], chosen.step
    scope.note("slice" if step == 1 else "slice with a step" if step > 0 else "slice backwards")
    if abs(step) == 2 and 0 <= last + step // 2 < size and scope.chance(0.5):
        last += step // 2
    start, stop = _index(scope, first, size), _index(scope, last, size)
    if step != 1 or scope.chance(0.1):
        return f"{start}:{spelled(scope, step)}:{stop}"
    if scope.chance(0.2) and (first == 0 or last == size - 1):
        scope.note("open slice")
        return f"{start if first else ''}:{stop if last < size - 1 else ''}"
    return f"{start}:{stop}"


def alias(scope):
    kind = "bit" if scope.measures and scope.chance(0.25) else "qubit"
    if not (part := several(scope, kind)):
        return None
    if other := several(scope, kind, avoid=_whole_registers(scope, kind, part)):
        scope.note("concatenation")
        part = Part(f"{part.text} ++ {other.text}", part.slots + other.slots)
    name = next(n for i in range(99) if (n := f"view{i}") not in scope.symbols)
    scope.declare(Symbol(name, kind, size=len(part.slots), slots=part.slots))
    return Statement(f"let {name} = {part.text};", lambda _: None, name)


def _whole_registers(scope, kind, part):
    """A register cannot be concatenated with any part of itself."""
    declared = [s for s in scope.visible(kind) if not s.name.startswith("view")]
    return {slot for s in declared if set(s.slots) & set(part.slots) for slot in s.slots}
