"""Costs that no decomposition of a tensor can go below."""

from alphatq.tensors.cost import CostModel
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
        return -(-model.price(cs=1) * (2 * rest + 1) // 3)  # at best, three points to a CS

    most = 0 if model is CostModel.NONE else -(-dimension // 3)
    return min(model.price(ccz=r) + without_ccz(dimension - 3 * r) for r in range(most + 1))


def lower_bound(tensor: Decomposition, model: CostModel) -> int:
    """The dimension bound of any tensor."""
    inner = essential(tensor).inner
    return dimension_bound(inner.dimension, inner.is_alternating, model)
