"""Gates from truth tables, by reduced decision diagrams.

A truth table is an integer whose bit `x` is the value at `x`. The first input is bit 0 of `x`.
"""

from functools import cache
from itertools import combinations

from alphatq.formats.netlists.builder import FALSE, NetlistBuilder

_MOST_QUADRATIC_INPUTS = 6


@cache
def all_ones(inputs: int) -> int:
    """The truth table of the constant 1."""
    return (1 << (1 << inputs)) - 1


@cache
def _where_zero(place: int, inputs: int) -> int:
    """The truth table of the negation of one input."""
    return sum(1 << x for x in range(1 << inputs) if not x >> place & 1)


def _derivative(table: int, place: int, inputs: int) -> int:
    """The truth table that is 1 where flipping this input changes the value."""
    half = (table ^ table >> (1 << place)) & _where_zero(place, inputs)
    return half | half << (1 << place)


def _is_quadratic(table: int, inputs: int) -> bool:
    """Whether no monomial of the algebraic normal form has more than two inputs."""
    for place in range(inputs):
        table ^= (table & _where_zero(place, inputs)) << (1 << place)
    return all(x.bit_count() <= 2 for x in range(1 << inputs) if table >> x & 1)


class DecisionDiagram:
    """Functions that share their equal and opposite subfunctions. A node takes at most one AND.

    With `low` and `high` the cofactors of the last input `x`, a node is `low ⊕ x·(low ⊕ high)`.
    Shannon's expansion has `high` as its second child, and Davio's has `low ⊕ high`.
    """

    def __init__(self, builder: NetlistBuilder, *, davio: bool) -> None:
        self._builder, self._davio = builder, davio
        self._literals: dict[tuple[int, int], int] = {}

    def literal(self, table: int, inputs: int) -> int:
        """The function of the builder's first `inputs` inputs that has this truth table."""
        if table & 1:
            return self.literal(table ^ all_ones(inputs), inputs) ^ 1
        if not table:
            return FALSE
        if (table, inputs) not in self._literals:
            self._literals[table, inputs] = self._node(table, inputs)
        return self._literals[table, inputs]

    def _node(self, table: int, inputs: int) -> int:
        builder, last = self._builder, inputs - 1
        low, high = table & all_ones(last), table >> (1 << last)
        start = self.literal(low, last)
        if self._davio:
            change = self.literal(low ^ high, last)
        elif not high or high == all_ones(last):  # an AND or an OR, which needs no XOR
            value = high & 1
            return builder.and_(builder.inputs[last] ^ 1, start ^ value) ^ value
        else:
            change = builder.xor(start, self.literal(high, last))
        return builder.xor(start, builder.and_(builder.inputs[last], change))


class QuadraticDiagram(DecisionDiagram):
    """Gives a quadratic function of few inputs its least number of ANDs, by Dickson's theorem.

    If it has the monomial `x·y`, then adding the product of its derivatives by `x` and by `y`,
    which are affine, leaves a quadratic function of the other inputs. So a majority takes one AND.
    """

    def __init__(self, builder: NetlistBuilder) -> None:
        super().__init__(builder, davio=True)

    def _node(self, table: int, inputs: int) -> int:
        if inputs <= _MOST_QUADRATIC_INPUTS and _is_quadratic(table, inputs):
            for x, y in combinations(range(inputs), 2):
                by_x = _derivative(table, x, inputs)
                if _derivative(by_x, y, inputs):
                    by_y = _derivative(table, y, inputs)
                    product = self._builder.and_(
                        self.literal(by_x, inputs), self.literal(by_y, inputs)
                    )
                    return self._builder.xor(product, self.literal(table ^ by_x & by_y, inputs))
        return super()._node(table, inputs)
