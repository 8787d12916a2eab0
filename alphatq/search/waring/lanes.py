"""One step of many Gaussian eliminations at once, in explicit vector instructions.

Numba does not vectorise this loop well, since it cannot tell that the rows do not overlap.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
"""Eliminations that run side by side. A row is this many consecutive words, one for each."""


@intrinsic
def _clear_below(context: Any, words: Any, start: Any, count: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        row_type = ir.VectorType(ir.IntType(64), LANES)
        rows = builder.bitcast(array.data, row_type.as_pointer())
        zero, first = ir.Constant(row_type, None), builder.gep(rows, [args[1]])
        pivot_row = builder.load(first, align=8)
        lowest = builder.and_(pivot_row, builder.sub(zero, pivot_row))
        with cgutils.for_range(builder, args[2]) as loop:
            target = builder.gep(first, [builder.add(loop.index, args[2].type(1))])
            row = builder.load(target, align=8)
            hit = builder.icmp_unsigned("!=", builder.and_(row, lowest), zero)
            builder.store(builder.select(hit, builder.xor(row, pivot_row), row), target, align=8)

    return numba.void(words, numba.int64, numba.int64), build


clear_below = cast(Callable[..., None], _clear_below)
"""`clear_below(words, row, count)` clears, in each lane, the lowest bit of a row from the `count`
rows after it, by adding that row."""
