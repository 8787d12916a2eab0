"""Draws statements of any kind, and the branches and loops that hold more of them."""

import math

from tests.circuits.generator import gates, registers, values, variables
from tests.circuits.generator.machine import Break, Continue
from tests.circuits.generator.scope import KNOWN, LATE, Statement, Symbol, braced, sequence

_MAX_NESTING = 3


def statement(scope):
    kinds = {
        gate: 16,
        _subroutine_call: 10,
        registers.alias: 1.5,
        variables.declaration: 1,
        variables.assignment: 4 + 8 * scope.depth,
        variables.narrow_assignment: 4,
        variables.element_assignment: 1,
        _jump: 20,
        _early_return: 8,
    }
    if scope.measures:
        kinds |= {variables.measurement: 4, variables.reset: 1}
        kinds |= {variables.bit_declaration: 1, variables.bit_assignment: 2}
    if scope.nesting < _MAX_NESTING:
        nested = {_if: 10 if scope.measures else 2, _for: 7, _while: 2, _switch: 2, _block: 0.7}
        kinds |= {draw: weight / (1 + 2 * scope.nesting) for draw, weight in nested.items()}
    return scope.noted(lambda scope: scope.one_of(kinds))


def gate(scope):
    drawn = gates.call(scope)
    return drawn and drawn[0]


def some(scope):
    """One statement or a few. The last is a gate where possible, so that the others show."""
    drawn = [statement(scope) for _ in range(scope.rng.choice([0, 1, 1, 2]))]
    if registers.all_slots(scope, "qubit"):
        drawn.append(scope.noted(lambda scope: scope.one_of({gate: 1})))
    return drawn


def _body(scope, drawn):
    if len(drawn) == 1 and not drawn[0].declares and scope.chance(0.5):
        return drawn[0]
    return braced(drawn)


def _block(scope):
    scope.note("block")
    return braced(some(scope.block()))


def _subroutine_call(scope):
    subroutine = scope.pick([each for each in scope.subroutines if not each.is_function])
    return subroutine and subroutine.statement(scope)


def _branching(condition, then, otherwise=None):
    def run(machine):
        if condition.of(machine):
            then.run(machine)
        elif otherwise:
            machine.seen.add("else")
            otherwise.run(machine)

    text = f"if ({condition.text}) {then.text}" + (f" else {otherwise.text}" if otherwise else "")
    return Statement(text, run)


def _if(scope):
    late = scope.measures and scope.chance(0.9)
    first, second = scope.block(late), scope.block(late)
    if late and scope.chance(0.2) and (bit := registers.single(scope, "bit")):
        scope.note("body that overwrites the tested bit")
        condition = values.of_bits(bit)
        then = [variables.measurement(first, bit), *some(first)]
    else:
        condition, then = values.condition(scope, LATE if late else KNOWN), some(first)
    if scope.chance(0.4):
        return _branching(condition, _body(scope, then))
    if scope.nesting < _MAX_NESTING and scope.chance(0.15):
        return _branching(condition, braced(then), second.noted(_else_if))
    return _branching(condition, braced(then), _body(scope, some(second)))


def _else_if(scope):
    scope.note("else if")
    return _if(scope)


def _switch(scope):
    late = scope.measures and scope.chance(0.8)
    scope.note("switch on a measured value" if late else "switch")
    subject = values.integer(scope, LATE if late else KNOWN)
    if late and scope.chance(0.7) and (part := registers.several(scope, "bit")):
        subject = values.call("int", int, values.of_bits(part))
    labels = scope.rng.sample(range(-1, 4), 4)
    groups = scope.rng.choice([[labels[:2]], [labels[:1], labels[1:]], [labels[:2], labels[2:]]])
    heads = [f"case {', '.join(registers.spelled(scope, n) for n in group)}" for group in groups]
    if scope.chance(0.6):
        groups, heads = [*groups, None], [*heads, "default"]
    bodies = [braced(some(scope.block(late))) for _ in groups]

    def run(machine):
        value = subject.of(machine)
        for group, body in zip(groups, bodies, strict=True):
            if group is None or value in group:
                machine.seen.add("case" if group else "default")
                return body.run(machine)
        return None

    cases = [Statement(f"{h} {body.text}", None) for h, body in zip(heads, bodies, strict=True)]
    return Statement(f"switch ({subject.text}) {braced(cases).text}", run)


def _loop_scope(scope, late):
    """Only a loop that counts as LATE may be left under a LATE condition."""
    return scope.block(late, loop_depth=math.inf if late else scope.depth)


def _jump(scope):
    if scope.loop_depth is None or scope.depth > scope.loop_depth:
        return None
    late = scope.loop_depth == math.inf
    word, signal = scope.rng.choice([("break", Break), ("continue", Continue)])

    def run(machine):
        machine.seen.add(f"{word} on a measured value" if late else word)
        raise signal

    condition = values.condition(scope, LATE if late else KNOWN)
    counters = [s for s in scope.visible("int") if s.values and s.settled == KNOWN]
    if not late and counters and scope.chance(0.7):
        value = values.literal(scope.pick(counters[-1].values))
        condition = values.binary(values.named(counters[-1]), "==", value, values.COMPARISONS)
    return _branching(condition, _body(scope, [Statement(f"{word};", run)]))


def _early_return(scope):
    if not scope.exit:
        return None
    condition = values.condition(scope, LATE if scope.measures else KNOWN)
    return _branching(condition, braced([scope.noted(scope.exit, "early return")]))


def _repeat(machine, turns, body):
    for _ in turns:
        machine.spend(1)
        try:
            body.run(machine)
        except Break:
            break
        except Continue:
            pass


def _range(scope):
    """Like the next three, gives the text, the values on a machine, and all they can be."""
    start, step = scope.rng.randint(-1, 2), scope.rng.choice([1, 1, 1, 2, -1, -2])
    items = [start + step * i for i in range(scope.rng.choice([0, 1, 2, 2, 2, 3, 3]))]
    stop = (
        start + step * (len(items) - 1) + (step // 2 if abs(step) == 2 and scope.chance(0.5) else 0)
    )
    scope.note("for over a range" if step > 0 else "for over a falling range")
    ends = [start, stop] if step == 1 else [start, step, stop]
    return f"[{':'.join(registers.spelled(scope, n) for n in ends)}]", lambda _: items, items


def _range_to_a_variable(scope):
    if not (outer := scope.pick([s for s in scope.visible("int", KNOWN) if s.values])):
        return None
    scope.note("for up to a variable")
    text = f"[0:{outer.name} - 1]"
    return text, lambda machine: range(machine.values[outer]), range(max(outer.values))


def _set(scope):
    scope.note("for over a set")
    items = scope.rng.choices(range(-2, 4), k=scope.rng.randint(1, 3))
    return f"{{{', '.join(registers.spelled(scope, n) for n in items)}}}", lambda _: items, items


def _array(scope):
    if not (array := scope.pick(scope.visible("array"))):
        return None
    scope.note("for over an array")
    return array.name, lambda machine: machine.values[array], ()


def loop_header(scope, inner):
    """Declares a loop's variable in `inner`, and gives what makes a body into a loop."""
    text, items, possible = scope.one_of({_range: 4, _range_to_a_variable: 2, _set: 2, _array: 6})
    if text in inner.symbols:  # the body might otherwise change the array under the loop
        del inner.symbols[text]
    symbol = inner.declare(Symbol(inner.new_name("i"), "int", values=tuple(possible)))

    def turns(machine):
        for item in items(machine):
            machine.values[symbol] = item
            yield

    head = f"for {variables.type_name(scope, 'int')} {symbol.name} in {text}"
    return lambda body: Statement(f"{head} {body.text}", lambda m: _repeat(m, turns(m), body))


def _for(scope):
    inner = _loop_scope(scope, scope.measures and scope.chance(0.6))
    return loop_header(scope, inner)(_body(scope, some(inner)))


def _while(scope):
    """Counts its turns first, so that it ends whatever the body does."""
    late = scope.measures and scope.chance(0.5)
    scope.note("while on a measured value" if late else "while")
    name, turns = scope.new_name("k"), scope.rng.randint(1, 3)
    possible = () if late else tuple(range(turns + 1))
    counter = scope.declare(Symbol(name, "int", LATE if late else KNOWN, values=possible))
    count = values.named(counter)
    condition = values.binary(count, "<", values.literal(turns), values.COMPARISONS)
    if late:
        condition = values.binary(condition, "&&", values.condition(scope, LATE), values.LOGIC)
    following = values.binary(count, "+", values.literal(1), values.ON_INTEGERS)
    step = Statement(f"{name} += 1;", variables.setting(counter, following))
    body = braced([step, *some(_loop_scope(scope, late))])

    def run(machine):
        _repeat(machine, iter(lambda: bool(condition.of(machine)), False), body)

    start = Statement(f"int {name} = 0;", variables.setting(counter, values.literal(0)))
    loop = Statement(f"while ({condition.text}) {body.text}", run)
    return sequence([start, loop])._replace(declares=name)
