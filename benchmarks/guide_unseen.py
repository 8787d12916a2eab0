"""Compares guides on families that training and validation never see, at equal time.

    python -m benchmarks.guide_unseen [--seconds 2] [--seeds 3] [--vector W...] [GUIDE.npz...]

It runs the whole search with no guide, an untrained one, one vector of weights for all tensors,
the shipped one, and any others. Unless it is given, that vector is fitted on these very tensors, by
the cross-entropy method, which favours it.
"""

import argparse
import random
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations, product, repeat
from pathlib import Path

import numpy as np

from alphatq.guide.tensors import trilinear
from alphatq.search import Budget, Engines, search
from alphatq.search.guided import energy
from alphatq.search.guided.episode import play
from alphatq.search.guided.guide import Guide, layer_shapes, shipped_guide
from alphatq.search.guided.terrain import Terrain
from alphatq.search.guided.view import view_of
from alphatq.search.guided.walk import GuidedWalk
from alphatq.tensors import CostModel, Decomposition, essential


def _unseen() -> Iterator[tuple[str, Decomposition]]:
    for n in (4, 5):
        cube = list(product(range(n), repeat=3))
        yield "triangular", trilinear(((i, j), (j, k), (i, k)) for i, j, k in cube if i <= j <= k)
    for n, m in ((4, 2), (4, 3), (4, 4), (5, 2), (5, 3)):
        entries = product(range(n), range(n), range(m))
        yield "symmetric", trilinear((frozenset((i, j)), (j, k), (i, k)) for i, j, k in entries)
    for n in (4, 5, 6):
        group = list(product(range(n), range(2)))
        pairs = product(group, group)
        yield (
            "dihedral",
            trilinear((g, h, ((g[0] + (-1) ** g[1] * h[0]) % n, g[1] ^ h[1])) for g, h in pairs),
        )
    for first, second in (
        ((2, 3), (2, 3)),
        ((2, 3), (3, 2)),
        ((2, 3), (3, 3)),
        ((3, 3), (3, 3)),
        ((2, 4), (2, 4)),
    ):
        pairs = product(product(*map(range, first)), product(*map(range, second)))
        yield "bivariate", trilinear((g, h, (g[0] + h[0], g[1] + h[1])) for g, h in pairs)
    for n in (3, 4):
        subsets = product(range(2**n), repeat=2)
        yield "subsets", trilinear((a, b, a | b) for a, b in subsets if not a & b)
    for n in (3, 4):
        cube = list(product(range(n), repeat=3))
        halves = [((i, j), (j, k), (i, k)) for i, j, k in cube]
        yield "commutator", trilinear([*halves, *((b, a, c) for a, b, c in halves)])
    for n in (5, 6):
        triples = (
            (i, pair) for i in range(n) for pair in combinations(range(n), 2) if i not in pair
        )
        yield "exterior", trilinear((i, pair, frozenset((i, *pair))) for i, pair in triples)
    for n in (8, 9, 10, 11):
        pairs = product(range(n), repeat=2)
        yield "band", trilinear((i, j, i + 2 * j) for i, j in pairs if abs(i - j) < 5)
    for seed, n in enumerate((8, 9, 9, 10, 10, 11)):
        rng = random.Random(seed)
        kept = [edge for edge in combinations(range(n), 2) if rng.random() < 0.85]
        edges = {edge: 1 << number for number, edge in enumerate(kept)}
        sides = (list(combinations(corners, 2)) for corners in combinations(range(n), 3))
        terms = ([edges[edge] for edge in each] for each in sides if edges.keys() >= set(each))
        yield "triangles", Decomposition.of(len(edges), terms)


TENSORS = [(family, essential(tensor).inner) for family, tensor in _unseen()]


def constant_guide(outputs: np.ndarray) -> Guide:
    arrays = {name: np.zeros(shape) for name, shape in layer_shapes(1).items()}
    return Guide(arrays | {"outputs/bias": np.asarray(outputs, float)})


def _walk(tensor: Decomposition, seed: int) -> GuidedWalk:
    terrain = Terrain.of(tensor, seed)
    return GuidedWalk(terrain, terrain.embedding.inner, seed)


def _fall(outputs: np.ndarray, numbers: list[int], seed: int) -> float:
    walks, stop = [_walk(TENSORS[k][1], seed) for k in numbers], np.zeros(1, np.int64)
    for walk in walks:
        play(walk, constant_guide(outputs), np.zeros(energy.SIZE), 0, stop)
    return sum(walk.least for walk in walks)


def fit_vector(pool: ProcessPoolExecutor, rounds: int = 8, size: int = 20) -> np.ndarray:
    """It starts from the shipped guide's mean outputs."""
    rng, views = np.random.default_rng(0), (view_of(_walk(tensor, 0)) for _, tensor in TENSORS)
    mean = np.mean([shipped_guide().outputs(view) for view in views], axis=0)
    for seed in range(rounds):
        noise = rng.normal(0, 0.5 * 0.9**seed, (size // 2, energy.SIZE))
        tried, numbers = mean + np.concatenate([noise, -noise]), rng.permutation(len(TENSORS))[:6]
        totals = list(pool.map(_fall, tried, repeat(numbers.tolist()), repeat(seed)))
        mean = tried[np.argsort(totals)[: size // 3]].mean(axis=0)
    return mean


def _toffolis(guide: Guide | None, tensor: Decomposition, seconds: float, seed: int) -> int:
    budget = Budget(seconds=seconds, seed=seed, jobs=1)
    (found,) = search([tensor], CostModel.FACTORY, budget, Engines(guide=guide))
    return found.decomposition.cost(CostModel.FACTORY) // 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("guides", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--vector", type=float, nargs=energy.SIZE, help="by default it is fitted")
    options, sizes = parser.parse_args(), [tensor.dimension for _, tensor in TENSORS]
    print(f"{len(sizes)} tensors of {min(sizes)} to {max(sizes)} variables")
    print(f"input: {sum(len(tensor.ccz) for _, tensor in TENSORS)}")
    with ProcessPoolExecutor() as pool:
        vector = options.vector or fit_vector(pool)
        print("vector:", *np.round(vector, 2), flush=True)
        guides = {"off": None, "untrained": constant_guide(np.zeros(energy.SIZE))}
        guides |= {"vector": constant_guide(vector), "shipped": shipped_guide()}
        guides |= {str(path): Guide.read(path) for path in options.guides}
        for name, guide in guides.items():
            totals, families = [], Counter[str]()
            for seed in range(options.seeds):
                tensors, rest = (t for _, t in TENSORS), (repeat(options.seconds), repeat(seed))
                counts = list(pool.map(_toffolis, repeat(guide), tensors, *rest))
                totals.append(sum(counts))
                for (family, _), count in zip(TENSORS, counts, strict=True):
                    families[family] += count
            print(f"{name}: {totals} {dict(families)}", flush=True)


if __name__ == "__main__":
    main()
