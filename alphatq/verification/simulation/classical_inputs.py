"""What the bits and the unbound parameters may hold when two circuits start."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from alphatq.circuits.arithmetic import INT, Number, Type, convert, is_flag, is_real
from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.control import bits_used, expressions_of, variables_used, walk
from alphatq.circuits.expressions import Variable
from alphatq.tensors import gf2
from alphatq.verification.interface import Interface
from alphatq.verification.simulation.branches import pattern
from alphatq.verification.verdict import UnsupportedError

_MOST_ENUMERATED = 10
"""Bits, those of parameters included."""
_MOST_GUESSES, _RANDOM_GUESSES = 64, 4


class Start(NamedTuple):
    memory: int
    inputs: dict[str, Number]


def _bits(gates: Sequence[Gate]) -> tuple[set[int], set[int]]:
    """The bits that the gates use, and those of them that are surely written before any read."""
    used, overwritten = set[int](), set[int]()
    for gate in dict.fromkeys(gate for gate in gates if gate.is_fence):
        if gate.name == "measure" and not gate.condition and gate.bits[0] not in used:
            overwritten.add(gate.bits[0])
        used |= bits_used(gate)
    return used, overwritten


def _free_bits(first: Sequence[Gate], second: Sequence[Gate], shared: Interface) -> list[int]:
    """The bits whose value at the start may matter."""
    if shared.bits_start_at_zero:
        return []
    (ours, set_by_us), (theirs, set_by_them) = _bits(first), _bits(second)
    read = (ours - set_by_us) | (theirs - set_by_them)
    left_as_it_was = {bit for bit in set_by_us ^ set_by_them if bit < shared.bits}
    return sorted((read | left_as_it_was) - shared.zero_bits)


def _width(type: Type) -> float:
    return 1 if is_flag(type) else math.inf if is_real(type) or not type.width else type.width


def _as_value(number: int, type: Type) -> Number:
    return convert(number, Type("bit", type.width or 1), type)


def _guess(variable: Variable, constants: list[int], rng: random.Random) -> Number:
    if is_real(variable.type):
        return round(rng.uniform(0, math.tau), 3)
    number = rng.choice([*constants, 0]) + rng.choice([-1, 0, 0, 1, rng.randrange(256)])
    return (
        _as_value(number, variable.type)
        if variable.type.width
        else convert(number, INT, variable.type)
    )


def _guesses(gates: list[Gate], free: list[int], inputs: list[Variable]) -> Iterator[Start]:
    """Random values, and for each condition a value that meets it."""
    rng, mask = random.Random(0), pattern(Condition(tuple(free), 0))[0]
    formulas = [node for gate in gates for value in expressions_of(gate) for node in value.nodes()]
    constants = sorted({n.detail for n in formulas if n.is_constant and isinstance(n.detail, int)})
    wanted = [gate.condition for gate in gates if gate.condition]
    rows = dict.fromkeys(node.detail for node in formulas if node.operator == "bits")
    memories = [0, *(rng.getrandbits(mask.bit_length()) for _ in range(_RANDOM_GUESSES))]
    memories += [pattern(condition)[1] for condition in dict.fromkeys(wanted)]
    memories += islice(
        (pattern(Condition(row, k))[1] for row in rows for k in constants), _MOST_GUESSES
    )
    if any(not is_real(variable.type) for variable in inputs):
        memories *= _MOST_GUESSES
    elif not free:
        memories = [0]
    for memory in memories[:_MOST_GUESSES]:
        yield Start(memory & mask, {v.name: _guess(v, constants, rng) for v in inputs})


def starts(first: list[Gate], second: list[Gate], shared: Interface) -> tuple[list[Start], bool]:
    """Classical inputs to try, and whether they are all that there can be."""
    fences = [gate for gate in first + second if gate.is_fence]
    free = _free_bits(first, second, shared)
    inputs = sorted(
        {v for gate in fences for v in variables_used(gate) if v.role == "input"}, key=repr
    )
    if len({variable.name for variable in inputs}) < len(inputs):
        raise UnsupportedError("a parameter has two types")
    widths = [_width(variable.type) for variable in inputs]
    if len(free) + sum(widths) > _MOST_ENUMERATED:
        return list(_guesses(list(walk(fences)), free, inputs)), False
    masks = [1 << bit for bit in free]
    return [
        Start(
            gf2.combine(masks, chosen),
            {v.name: _as_value(k, v.type) for v, k in zip(inputs, numbers, strict=True)},
        )
        for chosen, *numbers in product(*(range(1 << int(w)) for w in (len(free), *widths)))
    ], True
