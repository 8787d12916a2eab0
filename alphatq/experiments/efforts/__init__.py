"""The engines' lasting work on one target: its tensors, its graphs, and its circuits."""

from alphatq.experiments.efforts.base import Conditions, Effort, Errand, Workplace
from alphatq.experiments.efforts.circuits import CircuitEffort, TradeEffort
from alphatq.experiments.efforts.graphs import GraphEffort
from alphatq.experiments.efforts.tensors import TensorEffort

__all__ = [
    "CircuitEffort",
    "Conditions",
    "Effort",
    "Errand",
    "GraphEffort",
    "TensorEffort",
    "TradeEffort",
    "Workplace",
]
