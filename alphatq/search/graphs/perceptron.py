"""A perceptron with one hidden layer and one output, as a kernel's instruction.

Its weights are a float32 matrix of `WIDTH` columns: a row for each input, then the hidden layer's
bias, and last the output's weights. The order of the sums is fixed and nothing is fused, so every
processor gives the same result.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from alphatq.search.policy import WIDTH

_CHAINS = 4
"""So many sums run side by side, as each addition must wait for the one before."""
_INDEX = ir.IntType(32)
_ROW = ir.VectorType(ir.FloatType(), WIDTH)


def _entries(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(places))(places))


def _total(builder: Any, vector: Any) -> Any:
    while half := vector.type.count // 2:
        low, high = (list(range(start, start + half)) for start in (0, half))
        vector = builder.fadd(_entries(builder, vector, low), _entries(builder, vector, high))
    return builder.extract_element(vector, _INDEX(0))


@intrinsic(prefer_literal=True)
def _score(_: Any, weights: Any, features: Any, count: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        matrix, inputs = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 1)
        )

        def row(number: int) -> Any:
            address = builder.gep(matrix.data, [_INDEX(number * WIDTH)])
            return builder.load(builder.bitcast(address, _ROW.as_pointer()), align=4)

        zero = _ROW(None)
        sums = [row(count.literal_value)] + [zero] * (_CHAINS - 1)
        for i in range(count.literal_value):
            value = builder.load(builder.gep(inputs.data, [_INDEX(i)]))
            spread = _entries(builder, builder.insert_element(zero, value, _INDEX(0)), [0] * WIDTH)
            sums[i % _CHAINS] = builder.fadd(sums[i % _CHAINS], builder.fmul(spread, row(i)))
        hidden = builder.fadd(builder.fadd(*sums[:2]), builder.fadd(*sums[2:]))
        rectified = builder.select(builder.fcmp_ordered(">", hidden, zero), hidden, zero)
        return _total(builder, builder.fmul(rectified, row(count.literal_value + 1)))

    return numba.float32(weights, features, count), build


score = cast(Callable[[np.ndarray, np.ndarray, int], float], _score)
"""The output for the first so many features. That number must be a constant."""
