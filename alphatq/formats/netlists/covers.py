"""Gates from the two-level covers of BLIF and PLA."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import NamedTuple

from alphatq.circuits.limits import past_limit
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.formats.netlists.builder import FALSE, TRUE, NetlistBuilder, TooManyGates
from alphatq.formats.netlists.diagrams import DecisionDiagram, QuadraticDiagram, all_ones

_MOST_TABULATED_INPUTS = 16
_MOST_TABULATED_BITS = 2**28
"""In all the truth tables together."""


class Cover(NamedTuple):
    """A function as a sum of products."""

    cubes: tuple[str, ...]
    """Each has a `0`, a `1` or a `-` for each input."""
    is_negated: bool = False
    is_exclusive: bool = False
    """Whether the sum is an XOR, and not an OR."""


def _truth_table(cover: Cover, inputs: int) -> int:
    table = 0
    for cube in cover.cubes:
        points = 1
        if "-" in cube:
            for place, sign in enumerate(cube):
                if sign == "-":
                    points |= points << (1 << place)
        points <<= int("0" + cube.replace("-", "0")[::-1], 2)
        table = table ^ points if cover.is_exclusive else table | points
    return table ^ all_ones(inputs) if cover.is_negated else table


def _sums_of_products(covers: Sequence[Cover], builder: NetlistBuilder) -> list[int]:
    """Structural hashing makes the products share their prefixes."""
    products = {}
    for cube in dict.fromkeys(cube for cover in covers for cube in cover.cubes):
        signs = zip(builder.inputs, cube, strict=True)
        factors = (literal ^ (sign == "0") for literal, sign in signs if sign != "-")
        products[cube] = reduce(builder.and_, factors, TRUE)
    sums = []
    for cubes, is_negated, is_exclusive in covers:
        are_disjoint = len(set(cubes)) == len(cubes) and not any("-" in cube for cube in cubes)
        add = builder.xor if is_exclusive or are_disjoint else builder.or_
        sums.append(reduce(add, map(products.__getitem__, cubes), FALSE) ^ is_negated)
    return sums


def _diagram(
    kind: Callable[[NetlistBuilder], DecisionDiagram], tables: list[int], builder: NetlistBuilder
) -> list[int]:
    diagram = kind(builder)
    return [diagram.literal(table, len(builder.inputs)) for table in tables]


def _constructions(
    covers: Sequence[Cover], inputs: int
) -> list[Callable[[NetlistBuilder], list[int]]]:
    if inputs > _MOST_TABULATED_INPUTS or len(covers) << inputs > _MOST_TABULATED_BITS:
        return [partial(_sums_of_products, covers)]
    tables = [_truth_table(cover, inputs) for cover in covers]
    covers = [cover if table else Cover(()) for cover, table in zip(covers, tables, strict=True)]
    return [
        partial(_diagram, QuadraticDiagram, tables),
        partial(_diagram, partial(DecisionDiagram, davio=True), tables),
        partial(_diagram, partial(DecisionDiagram, davio=False), tables),
        partial(_sums_of_products, covers),
    ]


def synthesize_covers(covers: Sequence[Cover], inputs: int, source: object, line: int) -> Netlist:
    """A netlist with an output for each cover.

    Of the sum of products and the decision diagrams, it is the one with the fewest ANDs, and then
    the fewest gates. Each construction is given up once it has more ANDs than an earlier one.
    """
    found: list[Netlist] = []
    for construct in _constructions(covers, inputs):
        builder = NetlistBuilder(inputs, most_ands=found[-1].ands if found else None)
        with suppress(TooManyGates):
            found.append(builder.netlist(construct(builder)))
    if not found:
        raise InputError(past_limit("netlist gates"), source, line)
    return min(found, key=lambda netlist: (netlist.ands, len(netlist.gates)))
