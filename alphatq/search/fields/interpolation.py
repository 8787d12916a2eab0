"""Multiplies in a field by evaluating at places over a subfield, and interpolating.

Over the subfield, elements are polynomials of degree below `n`. Their product is fixed by its
values at places of total degree `2n - 1`, and each value is a product in a small ring. Whole
decompositions of those rings are substituted in. Every free choice is drawn at random.
"""

import math
import random
from collections.abc import Callable, Mapping
from functools import cache, reduce
from operator import xor

import numpy as np

from alphatq.search.fields.recognition import FieldProduct
from alphatq.search.fields.rings import Ring, structure_constants
from alphatq.tensors import Decomposition, gf2, polynomials
from alphatq.tensors.polynomials import conjugates, multiply, powers

_LARGEST_RING = 10
_HIGHEST_ORDER = 3
_INFINITY = -1

InterpolationPlan = tuple[int, list[Ring]]
"""The subfield's degree, and the ring at each place."""


@cache
def _roots(subfield: int, degree: int) -> list[int]:
    """One root in `GF(2^degree)` for each place over the subfield with that residue field."""
    modulus = polynomials.first_irreducible(degree)
    orbits = (conjugates(element, subfield, modulus) for element in range(1 << degree))
    roots = sorted({min(orbit) for orbit in orbits if len(orbit) * subfield == degree})
    return [*roots, _INFINITY] if degree == subfield else roots


def _cheapest_places(k: int, subfield: int, price: Callable[[Ring], float]) -> list[Ring] | None:
    """A knapsack: each place may be left out, or taken to some order."""
    needed = 2 * (k // subfield) - 1
    best: dict[int, tuple[float, list[Ring]]] = {0: (0.0, [])}
    for degree in range(subfield, min(_LARGEST_RING, k - 1) + 1, subfield):
        rings = [Ring(degree, order) for order in range(1, _HIGHEST_ORDER + 1)]
        prices = {ring: price(ring) for ring in rings if ring.size <= min(_LARGEST_RING, k - 1)}
        for _ in range(min(len(_roots(subfield, degree)), needed * subfield // degree)):
            for covered, (cost, chosen) in list(best.items()):
                for ring, extra in prices.items():
                    total = min(needed, covered + ring.size // subfield)
                    if total not in best or cost + extra < best[total][0]:
                        best[total] = cost + extra, [*chosen, ring]
    return best[needed][1] if needed in best and math.isfinite(best[needed][0]) else None


def plans(k: int, price: Callable[[Ring], float]) -> list[InterpolationPlan]:
    """The cheapest plan over each subfield that has one, cheapest first."""
    subfields = [s for s in range(1, min(k, _LARGEST_RING + 1)) if k % s == 0]
    found = [(s, rings) for s in subfields if (rings := _cheapest_places(k, s, price))]
    return sorted(found, key=lambda plan: sum(map(price, plan[1])))


def useful_rings(k: int) -> list[Ring]:
    """The rings worth solving, by the guess that cost grows with size as in Karatsuba's method."""
    rings: set[Ring] = set()
    for exponent, discount in ((1.58, 1.0), (1.58, 0.8), (1.4, 1.0)):

        def guess(ring: Ring, exponent: float = exponent, discount: float = discount) -> float:
            return float(ring.size**exponent) * (discount if ring.order > 1 else 1.0)

        ranked = plans(k, guess)
        for _, chosen in ranked:
            if sum(map(guess, chosen)) <= 1.15 * sum(map(guess, ranked[0][1])):
                rings.update(chosen)
    return sorted(rings)


class _Tower:
    """A random basis `φ^i·θ^j` of the field, where `φ` generates the subfield."""

    def __init__(self, product: FieldProduct, subfield: int, rng: random.Random) -> None:
        k, modulus = product.degree, product.modulus
        self.subfield, self.length = subfield, k // subfield
        while True:
            phi = reduce(xor, conjugates(rng.getrandbits(k), subfield, modulus))
            scalars = powers(phi, subfield + 1, modulus)
            thetas = powers(rng.getrandbits(k), self.length, modulus)
            self.basis = [multiply(a, b, modulus) for b in thetas for a in scalars[:-1]]
            if len(gf2.Span(self.basis)) == k:
                break
        self._minimal = gf2.Span(scalars).relations[0]
        self._embeddings: dict[int, list[int]] = {}

    def _scalars_in(self, ring: Ring) -> list[int]:
        """The images of the powers of `φ`."""
        if ring.degree not in self._embeddings:
            tried = (powers(e, self.subfield + 1, ring.modulus) for e in range(1 << ring.degree))
            found = next(p for p in tried if not gf2.combine(p, self._minimal))
            self._embeddings[ring.degree] = found[:-1]
        return self._embeddings[ring.degree]

    def evaluation(self, ring: Ring, root: int) -> list[int]:
        """The value of each basis element: `θ` becomes `root + t`, or `1/t` at infinity."""
        point = max(root, 0) | (ring.order > 1) << ring.degree
        values = [1]
        while len(values) < self.length:
            values.append(ring.multiply(values[-1], point))
        values = values[::-1] if root == _INFINITY else values
        return [ring.multiply(a, b) for b in values for a in self._scalars_in(ring)]


def _random_unit(ring: Ring, rng: random.Random) -> int:
    return rng.getrandbits(ring.size) >> ring.degree << ring.degree | rng.randrange(
        1, 1 << ring.degree
    )


def interpolate(
    product: FieldProduct,
    plan: InterpolationPlan,
    solutions: Mapping[Ring, Decomposition],
    rng: random.Random,
) -> list[Decomposition]:
    """Parts that sum to the field's tensor, from a decomposition of each ring's multiplication."""
    (subfield, rings), k, modulus = plan, product.degree, product.modulus
    tower = _Tower(product, subfield, rng)
    free = {r.degree: rng.sample(roots := _roots(subfield, r.degree), len(roots)) for r in rings}
    changes = []
    for _ in range(2):  # α and β are each scaled by a random element first
        scale = rng.randrange(1, 1 << k)
        changes.append(gf2.inverse([multiply(scale, element, modulus) for element in tower.basis]))
    inputs, products = [], []
    for ring in rings:
        values, sides = tower.evaluation(ring, free[ring.degree].pop()), []
        for change in changes:
            unit = _random_unit(ring, rng)
            sides.append([ring.multiply(unit, gf2.combine(values, row)) for row in change])
        inputs.append([gf2.transpose(side, ring.size) for side in sides])
        left, right = (gf2.to_matrix(side, ring.size) for side in sides)
        forms = left @ structure_constants(ring).transpose(2, 0, 1) @ right.T
        products += gf2.from_matrix(forms.reshape(ring.size, -1) & 1)
    hankel, span = gf2.to_matrix(product.hankel(), k), gf2.Span(products)
    wanted = hankel[np.add.outer(range(k), range(k))].reshape(k * k, k).T
    outputs = iter(
        gf2.transpose([span.coordinates(f) for f in gf2.from_matrix(wanted)], len(products))
    )
    parts = []
    for ring, (left_forms, right_forms) in zip(rings, inputs, strict=True):
        images = [*left_forms, *(form << k for form in right_forms)]
        images += [next(outputs) << 2 * k for _ in range(ring.size)]
        images = [gf2.combine(product.coordinates, image) for image in images]
        parts.append(solutions[ring].mapped(images, 3 * k))
    return parts
