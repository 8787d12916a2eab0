"""The network. No weight depends on the number of variables, or on their order.

It is written once for two kinds of array. Actors run it in NumPy, on batches whose sizes change at
every step, and the learner runs it in JAX, on padded ones.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from alphatq.pointer.drafts import CHOICE_FEATURES, STOP_PRIOR
from alphatq.pointer.settings import PointerSettings
from alphatq.pointer.survey import VARIABLE_FEATURES, VariableGraph
from alphatq.tensors.kernels import kernel

Parameters = dict[str, Any]


class ArrayLibrary(NamedTuple):
    take: Callable[[Any, Any], Any]
    """Some rows of an array."""
    relu: Callable[[Any], Any]
    """It may overwrite its argument."""
    sum_by: Callable[[Any, Any, int], Any]
    """The sum of the rows in each of so many groups, given each row's group in rising order."""


@kernel
def _sum_by(rows: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    sums = np.zeros((count, rows.shape[1]), np.float32)
    for row, group in enumerate(groups):
        for channel in range(rows.shape[1]):
            sums[group, channel] += rows[row, channel]
    return sums


NUMPY = ArrayLibrary(
    lambda rows, places: rows.take(places, 0), lambda x: np.maximum(x, 0, out=x), _sum_by
)
JAX = ArrayLibrary(
    lambda rows, places: jnp.take(rows, places, 0, mode="clip"),
    jax.nn.relu,
    lambda rows, groups, count: jax.ops.segment_sum(rows, groups, count, indices_are_sorted=True),
)


def initial_parameters(settings: PointerSettings, seed: int) -> Parameters:
    """Random weights. The policy starts nearly uniform."""
    rng, width, head = np.random.default_rng(seed), settings.width, settings.head_width
    shapes = {"input": (VARIABLE_FEATURES, width), "keys": (width, head), "worth": (width, width)}
    for layer in range(settings.layers):
        shapes |= {f"{part}_{layer}": (width, width) for part in ("own", "near", "whole")}
    shapes |= {"choice": (CHOICE_FEATURES, head)}
    outputs = {"logit": (head,), "quantiles": (width, settings.quantiles)}
    weights = {name: rng.normal(0, shape[0] ** -0.5, shape) for name, shape in shapes.items()}
    weights |= {name: rng.normal(0, 0.01, shape) for name, shape in outputs.items()}
    biased = ("input", "keys", "worth", *(f"own_{layer}" for layer in range(settings.layers)))
    weights |= {f"{name}_bias": np.zeros(shapes[name][1]) for name in biased}
    return {name: array.astype(np.float32) for name, array in weights.items()}


def _dense(params: Parameters, name: str, x: Any) -> Any:
    return x @ params[name] + params[f"{name}_bias"]


def torso(library: ArrayLibrary, params: Parameters, graph: VariableGraph) -> Any:
    """[variables, width]. Its cost follows the pairs of variables that share a monomial."""
    take, relu, sum_by = library
    x = relu(_dense(params, "input", graph.features)) * graph.is_live
    for layer in range(sum(name.startswith("near_") for name in params)):
        near = sum_by(take(x, graph.sources), graph.targets, len(x)) * graph.per_neighbor
        whole = sum_by(x, graph.owners, len(graph.per_live)) * graph.per_live
        change = _dense(params, f"own_{layer}", x) + near @ params[f"near_{layer}"]
        x = x + relu(change + take(whole @ params[f"whole_{layer}"], graph.owners)) * graph.is_live
    return x


def return_quantiles(
    library: ArrayLibrary, params: Parameters, graph: VariableGraph, embedding: Any
) -> Any:
    """[positions, quantiles], in Toffolis and in rising order. Each is a sum over the variables."""
    worth = library.relu(_dense(params, "worth", embedding)) * graph.is_live
    return library.sum_by(worth, graph.owners, len(graph.per_live)) @ params["quantiles"] / 8


def keys_of(params: Parameters, embedding: Any) -> Any:
    """[variables, head_width]: what a variable adds to each choice that points at it."""
    return _dense(params, "keys", embedding)


def choice_logits(
    library: ArrayLibrary, params: Parameters, keys: Any, variables: Any, features: Any
) -> Any:
    hidden = features @ params["choice"]
    hidden += library.take(keys, variables)
    return 4 * (library.relu(hidden) @ params["logit"]) + features[:, STOP_PRIOR]
