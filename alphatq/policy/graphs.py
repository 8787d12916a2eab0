"""The graphs that the policy is trained on: five families, each with random members."""

import random
from collections.abc import Callable
from functools import cache
from itertools import count

from alphatq.policy.builder import GraphBuilder, Word
from alphatq.search.graphs import Graph

_LEAST_GATES, _MOST_GATES = 50, 480
_VALIDATION_GRAPHS = 15


def _sum_of_products(rng: random.Random) -> Graph:
    """A programmable logic array, whose outputs share their cubes."""
    logic, outputs = GraphBuilder(rng.randint(8, 12)), rng.randint(3, 12)
    cubes = []
    for _ in range(rng.randint(15, 60)):
        literals = sorted(rng.sample(logic.inputs, rng.randint(3, 7)))
        cubes.append(logic.all_of(literal ^ rng.getrandbits(1) for literal in literals))
    sizes = (rng.randint(2, len(cubes) // 2) for _ in range(outputs))
    return logic.graph([logic.any_of(rng.sample(cubes, size)) for size in sizes])


def _decision_tree(rng: random.Random) -> Graph:
    """Nested `if` statements, which end in constants or in some of the inputs."""
    logic, width = GraphBuilder(rng.randint(8, 20)), rng.randint(3, 10)

    def branch(depth: int) -> Word:
        if not depth or rng.random() < 0.1:
            choices = logic.inputs if rng.random() < 0.2 else [0, 1]
            return rng.choices(choices, k=width)
        tested = rng.sample(logic.inputs, rng.randint(1, 2))
        condition = logic.all_of(literal ^ rng.getrandbits(1) for literal in tested)
        return logic.select(condition, branch(depth - 1), branch(depth - 1))

    return logic.graph(branch(rng.randint(4, 6)))


def _rounded_polynomial(rng: random.Random) -> Graph:
    """The table of a polynomial with real coefficients, in fixed point."""
    logic, width = GraphBuilder(inputs := rng.randint(7, 10)), rng.randint(4, 10)
    coefficients = [rng.gauss(0, 1) for _ in range(rng.randint(3, 6))]
    points = (row / 2 ** (inputs - 1) - 1 for row in range(2**inputs))
    values = [sum(c * x**k for k, c in enumerate(coefficients)) for x in points]
    least, scale = min(values), (2**width - 1) / (max(values) - min(values))
    rows = [round((value - least) * scale) for value in values]
    return logic.graph(logic.look_up(logic.inputs, rows, width))


def _datapath(rng: random.Random) -> Graph:
    """Sums, differences, products and maxima of words, each of which may use the earlier ones."""
    width, operands = rng.randint(3, 8), rng.randint(2, 4)
    logic = GraphBuilder(width * operands)
    words: list[Word] = [logic.inputs[k * width : (k + 1) * width] for k in range(operands)]
    for _ in range(rng.randint(2, 5)):
        x, y = words[-1], rng.choice(words[:-1])
        match rng.randrange(4):
            case 0:
                words.append(logic.add(x, y)[rng.getrandbits(1) :][:width])
            case 1:
                words.append(logic.subtract(x, y)[0])
            case 2:
                words.append(logic.multiply(x, y)[rng.randrange(width) :][:width])
            case 3:
                words.append(logic.select(logic.subtract(x, y)[1], x, y))
    return logic.graph([*words[-1], *(words[-2] if rng.getrandbits(1) else ())])


def _random_network(rng: random.Random) -> Graph:
    """Multiplexers, ANDs and ORs on earlier signals. All that nothing uses is an output."""
    logic = GraphBuilder(rng.randint(8, 24))
    signals, unused = logic.inputs.copy(), dict[int, None]()
    for _ in range(rng.randint(80, 300)):
        a, b, c = rng.sample(signals, 3)
        if len(unused) > 6:
            a, b = rng.sample(list(unused), 2)
        for signal in (a, b):
            unused.pop(signal, None)
        made = logic.select(c, [a], [b])[0] if rng.random() < 0.4 else logic.either(a ^ 1, b)
        signals.append(made := made ^ rng.getrandbits(1))
        unused[made] = None
    return logic.graph(list(unused))


FAMILIES: tuple[Callable[[random.Random], Graph], ...] = (
    _sum_of_products,
    _decision_tree,
    _rounded_polynomial,
    _datapath,
    _random_network,
)


def _member_of(family: Callable[[random.Random], Graph], rng: random.Random) -> Graph:
    drawn = (family(rng) for _ in count())
    return next(graph for graph in drawn if _LEAST_GATES <= len(graph.gates) <= _MOST_GATES)


def training_graph(rng: random.Random) -> Graph:
    return _member_of(rng.choice(FAMILIES), rng)


@cache
def validation_graphs() -> tuple[Graph, ...]:
    rng = random.Random("validation")
    return tuple(_member_of(FAMILIES[k % len(FAMILIES)], rng) for k in range(_VALIDATION_GRAPHS))
