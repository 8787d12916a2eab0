"""An oracle as an exclusive sum of cubes, each a multi-controlled X. It needs no ancilla at all."""

from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Gate
from alphatq.circuits.lemmas import Parity
from alphatq.resynthesis import tuning
from alphatq.resynthesis.logic import Logic, cone, simulate
from alphatq.search.graphs import MOST_INPUTS, algebraic_normal_form, input_tables
from alphatq.tensors import gf2

Cube = frozenset[tuple[int, bool]]
"""Some qubits, each with the value that it must have."""
_Sums = dict[int, set[Cube]]


def _negated(cubes: set[Cube]) -> set[Cube]:
    if len(cubes) == 1 and len(cube := next(iter(cubes))) == 1:
        return {frozenset((q, not value) for q, value in cube)}
    return cubes ^ {frozenset()}


def _multiplied_out(logic: Logic, functions: dict[int, Parity]) -> _Sums | None:
    products: _Sums = {}
    work = 0

    def cubes_of(function: Parity) -> set[Cube]:
        cubes: set[Cube] = set()
        for node in function - {0}:
            cubes ^= products[node] if node > 0 else {frozenset({(~node, True)})}
        return _negated(cubes) if 0 in function else cubes

    for node, factors in logic.factors.items():
        left, right = map(cubes_of, factors)
        work += len(left) * len(right) * (1 + max(map(len, left | right), default=0))
        if work > tuning.MOST_CUBE_WORK:
            return None
        products[node] = set()
        for cube in (a | b for a in left for b in right):
            if len(dict(cube)) == len(cube):
                products[node] ^= {cube}
    return {q: cubes_of(function) for q, function in functions.items()}


def _normal_forms(logic: Logic, functions: dict[int, Parity]) -> _Sums | None:
    inputs = sorted(node for node in cone(logic.factors, functions.values()) if node < 0)
    if (n := len(inputs)) > MOST_INPUTS:
        return None
    table = simulate(logic.factors, dict(zip(inputs, input_tables(n), strict=True)), 2**2**n - 1)
    return {
        q: {
            frozenset((~inputs[i], True) for i in gf2.bits(monomial))
            for monomial in gf2.bits(algebraic_normal_form(table(function), n))
        }
        for q, function in functions.items()
    }


def gates_of_cubes(logic: Logic) -> list[Gate] | None:
    """For an oracle's logic, pruned. None if it has too many cubes."""
    added = {q: value ^ logic.start(q) for q, value in logic.values.items()}
    found = filter(None, (way(logic, added) for way in (_multiplied_out, _normal_forms)))
    sums = min(found, key=lambda each: sum(map(len, set().union(*each.values()))), default=None)
    targets: dict[Cube, list[int]] = {}
    for q, cubes in (sums or {}).items():
        for cube in cubes:
            targets.setdefault(cube, []).append(q)
    if sums is None or sum(map(len, targets)) > tuning.MOST_LITERALS:
        return None
    gates: list[Gate] = []
    for cube in sorted(targets, key=sorted):
        first, *others = targets[cube]
        around = [Gate("x", (q,)) for q, value in sorted(cube) if not value]
        around += [Gate("cx", (first, other)) for other in others]
        gates += [*around, flip(sorted(q for q, _ in cube), first), *around]
    return gates
