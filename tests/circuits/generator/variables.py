"""Draws declarations, assignments and measurements."""

from tests.circuits.generator import registers, values
from tests.circuits.generator.scope import CONSTANT, KNOWN, LATE, Statement, Symbol, slots

_DRAWS = {"int": values.integer, "float": values.real, "bool": values.condition}
_TYPES = {"int": ["int", "int[32]", "int[64]"], "float": ["float", "float[64]"], "bool": ["bool"]}


def type_name(scope, kind):
    return scope.rng.choice(_TYPES[kind])


def setting(symbol, value):
    def run(machine):
        machine.values[symbol] = value.of(machine)

    return run


def setting_bits(bits, value):
    def run(machine):
        number = value.of(machine)
        machine.values.update({slot: number >> i & 1 for i, slot in enumerate(bits)})

    return run


def constant(scope):
    kind, name = scope.rng.choice(["int", "int", "float"]), scope.new_name("K")
    number = scope.rng.randint(1, 4)
    value = values.literal(number, registers.spelled(scope, number))
    value = value if kind == "int" else values.real(scope, CONSTANT)
    symbol = scope.declare(Symbol(name, kind, CONSTANT, values=(number,) * (kind == "int")))
    text = f"const {type_name(scope, kind)} {name} = {value.text};"
    return Statement(text, setting(symbol, value), name)


def declaration(scope):
    kind, name = scope.rng.choice(["int", "int", "int", "float", "bool"]), scope.new_name("n")
    settled = LATE if (scope.measures or kind == "float") and scope.chance(0.6) else KNOWN
    value = _DRAWS[kind](scope, settled)
    symbol = scope.declare(Symbol(name, kind, settled, depth=scope.depth))
    return Statement(
        f"{type_name(scope, kind)} {name} = {value.text};", setting(symbol, value), name
    )


def _steps(scope, kind, size):
    """A literal for a `uint[size]` or an `angle[size]`, which both count modulo 2 ** size."""
    steps = scope.rng.getrandbits(size)
    return values.literal(steps, None if kind == "uint" else f"{steps} * pi / {2 ** (size - 1)}")


def narrow_declaration(scope):
    kind, size = scope.rng.choice(["uint", "angle"]), scope.rng.randint(2, 4)
    name, value = scope.new_name("n"), _steps(scope, kind, size)
    symbol = scope.declare(Symbol(name, kind, size=size, depth=scope.depth))
    return Statement(f"{kind}[{size}] {name} = {value.text};", setting(symbol, value), name)


def array(scope):
    items = [values.literal(scope.rng.randint(-2, 4)) for _ in range(scope.rng.randint(2, 3))]
    symbol = scope.declare(Symbol(scope.new_name("list"), "array", size=len(items), depth=0))
    listed = ", ".join(item.text for item in items)
    text = f"array[int[32], {symbol.size}] {symbol.name} = {{{listed}}};"
    value = values.Value(listed, lambda machine: tuple(item.of(machine) for item in items))
    return Statement(text, setting(symbol, value), symbol.name)


def assignable(scope, *kinds):
    """A value that is KNOWN would not stay so if it were set under a LATE condition."""
    symbols = [symbol for kind in kinds for symbol in scope.visible(kind)]
    return [
        s for s in symbols if s.depth == scope.depth or (s.depth is not None and s.settled == LATE)
    ]


def assignment(scope):
    if not (symbol := scope.pick(assignable(scope, "int", "float", "bool"))):
        return None
    sign = "" if symbol.kind == "bool" else scope.rng.choice(["", "+", "+", "-", "*", "/"])
    scope.note("compound assignment" if sign else "assignment")
    if symbol.depth != scope.depth:
        scope.note("assignment under a measured condition")
    value = result = (
        values.literal(2) if sign == "/" else _DRAWS[symbol.kind](scope, symbol.settled)
    )
    if sign:
        meanings = values.ON_INTEGERS if symbol.kind == "int" else values.ON_FLOATS
        result = values.binary(values.named(symbol), sign, value, meanings)
    return Statement(f"{symbol.name} {sign}= {value.text};", setting(symbol, result))


def narrow_assignment(scope):
    if not (symbol := scope.pick(assignable(scope, "uint", "angle"))):
        return None
    scope.note("arithmetic that wraps")
    value, sign = _steps(scope, symbol.kind, symbol.size), scope.rng.choice("+-")
    total = values.binary(values.named(symbol), sign, value, values.ON_INTEGERS)
    wrapped = total._replace(of=lambda machine: total.of(machine) % 2**symbol.size)
    text = f"{symbol.name} {sign}= {symbol.kind}[{symbol.size}]({value.text});"
    return Statement(text, setting(symbol, wrapped))


def element_assignment(scope):
    if not (symbol := scope.pick(assignable(scope, "array"))):
        return None
    index, value = scope.rng.randrange(-symbol.size, symbol.size), values.integer(scope)

    def run(machine):
        items = list(machine.values[symbol])
        items[index] = value.of(machine)
        machine.values[symbol] = tuple(items)

    return Statement(f"{symbol.name}[{index}] = {value.text};", run)


def measured(qubits):
    def of(machine):
        return sum(machine.measure(machine.values[s]) << i for i, s in enumerate(qubits.slots))

    return values.Value(f"measure {qubits.text}", of)


def measurement(scope, target=None):
    if target or scope.chance(0.7):
        target, qubits = target or registers.single(scope, "bit"), registers.single(scope, "qubit")
    else:
        size = scope.rng.choice([1, 2, 2])
        target, qubits = (registers.several(scope, kind, size) for kind in ("bit", "qubit"))
        scope.note("measurement of a register")
    if not (target and qubits):
        return None
    scope.note("measurement")
    value = measured(qubits)
    arrow = scope.chance(0.2)
    text = f"{value.text} -> {target.text};" if arrow else f"{target.text} = {value.text};"
    return Statement(text, setting_bits(target.slots, value))


def reset(scope):
    part = (
        registers.single(scope, "qubit")
        if scope.chance(0.8)
        else registers.several(scope, "qubit", 2)
    )
    if not part:
        return None
    scope.note("reset")

    def run(machine):
        for slot in part.slots:
            machine.reset(machine.values[slot])

    return Statement(f"reset {part.text};", run)


def sized(kind, size):
    return kind if size is None else f"{kind}[{size}]"


def bit_declaration(scope, sizes=(None, None, 1, 2)):
    """Bits that are given no value are 0."""
    name, size, value = scope.new_name("c"), scope.rng.choice(sizes), None
    if scope.chance(0.15):
        scope.note("initialised bits")
        value = values.bit_string(scope, size) if size else values.literal(scope.rng.randrange(2))
    elif size is None and scope.chance(0.6) and (qubit := registers.single(scope, "qubit")):
        value = measured(qubit)
    if scope.nesting:
        scope.note("local bits")
    symbol = scope.declare(Symbol(name, "bit", size=size, slots=slots(size or 1)))
    text = f"{sized('bit', size)} {name}{f' = {value.text}' if value else ''};"
    return Statement(text, setting_bits(symbol.slots, value or values.literal(0)), name)


def bit_assignment(scope):
    if scope.chance(0.5):
        target, other = (registers.single(scope, "bit") for _ in range(2))
        fixed = values.literal(scope.rng.randrange(2))
    else:
        target = registers.several(scope, "bit")
        other = target and registers.several(scope, "bit", len(target.slots))
        fixed = target and values.bit_string(scope, len(target.slots))
    if not target:
        return None
    scope.note("assignment to bits")
    old, value = values.of_bits(target), scope.rng.choice([values.of_bits(other)] * 2 + [fixed])
    sign = scope.rng.choice(["", "", "^", "&", "|"])
    if value is not fixed and scope.chance(0.3):
        value = values.unary("~", lambda number: ~number, value)
    result = values.binary(old, sign, value, values.BITWISE) if sign else value
    return Statement(f"{target.text} {sign}= {value.text};", setting_bits(target.slots, result))
