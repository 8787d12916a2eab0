"""The first look at a tensor: its summands, its field, its bound, or its exact rank."""

from dataclasses import dataclass, field

from alphatq.search.fields.recognition import FieldProduct, recognize
from alphatq.search.summands import find_structure
from alphatq.search.toffoli.factors import merge_shared_factors
from alphatq.search.waring import exact
from alphatq.tensors import CostModel, Decomposition, Embedding
from alphatq.tensors.bounds import quadratic_bound, slice_bound

_MOST_UNALTERNATING = 64
"""The centroid of any other tensor has many more unknowns, and seldom splits it."""


@dataclass
class Findings:
    summands: list[Embedding] = field(default_factory=list)
    product: FieldProduct | None = None
    slices: int = 0
    bound: int = 0
    """Another lower bound, which does not add up over summands."""
    shortest: Decomposition | None = None
    """A Waring decomposition of the exact rank."""
    merged: Decomposition | None = None
    """The given terms, with those that share factors shortened."""


def examine(tensor: Decomposition, model: CostModel) -> Findings:
    """`tensor` has no radical."""
    d, findings = tensor.dimension, Findings()
    merged = merge_shared_factors(tensor) if tensor.ccz else tensor
    small = d <= exact.MOST_DIMENSIONS
    if (tensor.is_alternating and d > 5) or (
        not (small and model is CostModel.NONE) and 3 < d <= _MOST_UNALTERNATING
    ):
        structure = find_structure(merged, seed=d)
        if structure.summands:
            return Findings(structure.summands)
        if structure.generator is not None and tensor.is_alternating:
            findings.product = recognize(tensor, structure.generator)
    if model is not CostModel.NONE or tensor.is_alternating:
        findings.slices = slice_bound(merged)
    if not tensor.is_alternating:
        findings.bound = quadratic_bound(tensor, model)
    if small and model is not CostModel.FACTORY:
        findings.shortest = exact.shortest(tensor)
    findings.merged = merged
    return findings
