"""Logic of families that the policy's training never sees: tables, and textbook circuits."""

import math
import random
from collections.abc import Callable, Iterator
from itertools import combinations, product

from alphatq.policy.builder import GraphBuilder
from alphatq.search.graphs import Graph


def _table(inputs: int, function: Callable[[int], int]) -> Graph:
    logic, rows = GraphBuilder(inputs), [function(x) for x in range(2**inputs)]
    return logic.graph(logic.look_up(logic.inputs, rows, max(rows).bit_length()))


def _hidden_weighted_bit(x: int) -> int:
    return (x << x.bit_count() | x >> 8 - x.bit_count()) & 255


def _collatz_steps(x: int) -> int:
    return 0 if x < 2 else 1 + _collatz_steps(3 * x + 1 if x % 2 else x // 2)


def _float_sum(x: int) -> int:
    """Of two unsigned floats with three bits of exponent and two of mantissa, rounded down."""
    values = [code if code < 4 else (4 + code % 4) << code // 4 - 1 for code in range(32)]
    total = values[x % 32] + values[x // 32]
    return max(code for code, value in enumerate(values) if value <= total)


def _sorted(logic: GraphBuilder, bits: list[int]) -> list[int]:
    """By odd-even transposition, with the ones first."""
    for turn in range(len(bits)):
        for i in range(turn % 2, len(bits) - 1, 2):
            bits[i : i + 2] = logic.either(*bits[i : i + 2]), logic.both(*bits[i : i + 2])
    return bits


def _sorter(inputs: int) -> Graph:
    logic = GraphBuilder(inputs)
    return logic.graph(_sorted(logic, logic.inputs.copy()))


def _life(side: int) -> Graph:
    """The next generation of a square's inner cells."""
    logic, cells = GraphBuilder(side * side), []
    for x, y in product(range(1, side - 1), repeat=2):
        around = [logic.inputs[(x + i) * side + y + j] for i, j in product((-1, 0, 1), repeat=2)]
        own = around.pop(4)
        _, two, three, four, *_ = _sorted(logic, around)
        cells.append(logic.both(four ^ 1, logic.either(three, logic.both(two, own))))
    return logic.graph(cells)


def _divider(bits: int) -> Graph:
    logic, rest, quotient = GraphBuilder(2 * bits), list[int](), []
    for bit in reversed(logic.inputs[:bits]):
        difference, fits = logic.subtract([bit, *rest], logic.inputs[bits:])
        rest = logic.select(fits, difference, [bit, *rest])[: len(rest) + 1]
        quotient.append(fits)
    return logic.graph([*quotient, *rest])


def _square_root(bits: int) -> Graph:
    logic, rest, root = GraphBuilder(bits), list[int](), list[int]()
    for place in reversed(range(0, bits, 2)):
        rest = [*logic.inputs[place : place + 2], *rest]
        difference, fits = logic.subtract(rest, [1, 0, *root])
        rest, root = logic.select(fits, difference, rest)[: len(root) + 2], [fits, *root]
    return logic.graph(root)


def _normalizer(bits: int) -> Graph:
    """Shifts a word until its top bit is 1, and says how far."""
    logic, distance = GraphBuilder(bits), []
    word = logic.inputs
    for shift in (1 << k for k in reversed(range((bits - 1).bit_length()))):
        distance.append(logic.any_of(word[-shift:]) ^ 1)
        word = logic.select(distance[-1], [*[0] * shift, *word[:-shift]], word)
    return logic.graph([*word, *distance])


def _queens(side: int) -> Graph:
    """For each row of a board, whether one of its queens attacks a later one."""
    logic, attacks = GraphBuilder(side * side), [0] * side
    for i, j in combinations(range(side * side), 2):
        (x, y), (u, v) = divmod(i, side), divmod(j, side)
        if x == u or y == v or abs(x - u) == abs(y - v):
            attacks[x] = logic.either(attacks[x], logic.both(logic.inputs[i], logic.inputs[j]))
    return logic.graph(attacks)


def unseen_graphs() -> Iterator[tuple[str, Graph]]:
    yield "hidden weighted bit", _table(8, _hidden_weighted_bit)
    yield "Collatz steps", _table(8, _collatz_steps)
    yield "least factor", _table(9, lambda x: next((p for p in range(2, 23) if x % p == 0), 0))
    yield "powers modulo 251", _table(8, lambda x: pow(6, x, 251))
    yield "greatest divisor", _table(10, lambda x: math.gcd(x % 32, x // 32))
    yield "decimal digits", _table(11, lambda x: int(str(x), 16))
    yield "float sum", _table(10, _float_sum)
    yield "random permutation", _table(7, random.Random(0).sample(range(128), 128).__getitem__)
    yield "sorter", _sorter(14)
    yield "game of life", _life(5)
    yield "divider 6", _divider(6)
    yield "divider 14", _divider(14)
    yield "square root 12", _square_root(12)
    yield "square root 28", _square_root(28)
    yield "normalizer", _normalizer(32)
    yield "queens", _queens(5)
