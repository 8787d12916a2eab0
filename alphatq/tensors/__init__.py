"""GF(2) algebra, signature tensors, their decompositions, cost models and bounds."""

from alphatq.cost_model import CostModel
from alphatq.tensors.bounds import lower_bound
from alphatq.tensors.decomposition import Decomposition
from alphatq.tensors.embedding import Embedding, essential

__all__ = ["CostModel", "Decomposition", "Embedding", "essential", "lower_bound"]


PUBLIC_MODULES = (
    "bitpack",
    "bounds",
    "decomposition",
    "embedding",
    "gf2",
    "interpreter",
    "kernels",
    "polynomials",
    "random_words",
    "sat",
    "stopwatch",
)
