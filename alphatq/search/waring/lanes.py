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
def _add_where(context: Any, words: Any, source: Any, test: Any, pivots: Any, count: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row_type = ir.VectorType(ir.IntType(64), LANES)
        zero = ir.Constant(row_type, None)

        def row(argument: int, offset: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, args[argument])
            return builder.bitcast(builder.gep(array.data, [offset]), row_type.as_pointer())

        addend = builder.load(row(0, args[1]), align=8)
        bits = builder.load(row(3, args[1].type(0)), align=8)
        with cgutils.for_range(builder, args[4]) as loop:
            offset = builder.mul(builder.add(loop.index, args[4].type(1)), args[4].type(LANES))
            tested = builder.load(row(0, builder.add(args[2], offset)), align=8)
            hit = builder.icmp_unsigned("!=", builder.and_(tested, bits), zero)
            target = row(0, builder.add(args[1], offset))
            old = builder.load(target, align=8)
            builder.store(builder.select(hit, builder.xor(old, addend), old), target, align=8)

    return numba.void(words, numba.uint64, numba.uint64, pivots, numba.int64), build


add_where = cast(Callable[..., None], _add_where)
"""`add_where(words, source, test, pivots, count)` adds the row at offset `source` to each of the
`count` rows after it, in the lanes where the like row after `test` has a bit of `pivots`."""
