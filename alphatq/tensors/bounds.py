"""Costs that no decomposition of a tensor can go below."""

import math
import random

from alphatq.cost_model import CostModel
from alphatq.errors import VerificationError
from alphatq.tensors import gf2
from alphatq.tensors.decomposition import Decomposition
from alphatq.tensors.embedding import essential


def dimension_bound(dimension: int, alternating: bool, model: CostModel) -> int:
    """The bound for a tensor with no radical, whose factors must span all its dimensions.

    The T terms of an alternating tensor generate a self-orthogonal code, so `d` dimensions take
    `2d + 1` of them. A CCZ spans three dimensions.
    """

    def without_ccz(rest: int) -> int:
        if rest <= 0:
            return 0
        if not alternating:
            return rest
        return -(-model.cost(cs=1) * (2 * rest + 1) // 3)  # at best, three points to a CS

    most = 0 if model is CostModel.NONE else -(-dimension // 3)
    return min(model.cost(ccz=r) + without_ccz(dimension - 3 * r) for r in range(most + 1))


def quadratic_bound(tensor: Decomposition, model: CostModel) -> int:
    """A bound for a tensor with no radical, from the rank `ρ` of its matrix `T(i, i, j)`.

    CCZ terms add nothing to that matrix. The `k` other points generate a code of some dimension
    `s`, whose hull of dimension `s - ρ` lies in its dual. So `k` is at least `2s - ρ`, and `ρ`.
    """
    points, d = gf2.to_matrix(tensor.points, tensor.dimension), tensor.dimension
    rank = len(gf2.Span(gf2.from_matrix(gf2.matmul(points.T, points))))

    def with_ccz(terms: int) -> int:
        least_points = max(2 * (d - 3 * terms) - rank, rank)
        return model.cost(ccz=terms) + math.ceil(least_points * model.cost(cs=1) / 3)

    most = 0 if model is CostModel.NONE else math.ceil(d / 3)
    return min(map(with_ccz, range(most + 1)))


def slice_bound(tensor: Decomposition, tries: int = 16) -> int:
    """The highest rank among some slices `T(w, ·, ·)`. It bounds the cost in every model, since
    a T term adds at most 1 to that rank and a gadget at most 2. It adds up over direct sums."""
    rng, best = random.Random(0), 0
    matrix = gf2.to_matrix(tensor.points, tensor.dimension)
    for _ in range(tries):
        w = rng.getrandbits(tensor.dimension)
        seen = matrix[[i for i, point in enumerate(tensor.points) if gf2.dot(point, w)]]
        best = max(best, len(gf2.Span(gf2.from_matrix(gf2.matmul(seen.T, seen)))))
        if best >= tensor.dimension - 1:
            break
    return best


def lower_bound(tensor: Decomposition, model: CostModel) -> int:
    """The dimension bound of any tensor."""
    inner = essential(tensor).inner
    return dimension_bound(inner.dimension, inner.is_alternating, model)


def check_bound(bound: int, cost: int) -> None:
    """A bound above a result shows that one of the two is wrong, so neither may be given out."""
    if bound > cost:
        raise VerificationError(
            f"internal error: the lower bound of {bound} is above the result's cost of {cost}. "
            "The result was withheld; please report this with the input."
        )
