"""Vectors of 512 bits as values in kernels, with `^`, `&` and `|`.

Numba does not vectorise loops as short as ours. LLVM splits these vectors into the widest registers
that the processor has. In memory, a vector is eight words of a row of a C-ordered uint64 matrix.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

WORDS, BITS = 8, 512
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector512")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    width = cgutils.unpack_tuple(builder, rows.shape)[1]
    word = builder.add(builder.mul(arguments[1], width), builder.mul(arguments[2], _WORD(WORDS)))
    return builder.bitcast(builder.gep(rows.data, [word]), _VECTOR.as_pointer())


@intrinsic
def _load(_: Any, rows: Any, row: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _vector(rows, numba.int64, numba.int64), build


@intrinsic
def _store(_: Any, rows: Any, row: Any, place: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return numba.void(rows, numba.int64, numba.int64, _vector), build


@intrinsic
def _repeated(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORDS)(None))

    return _vector(numba.int64), build


@intrinsic
def _is_zero(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.icmp_unsigned("!=", arguments[0], _VECTOR(None))
        flags = ir.IntType(WORDS)
        return builder.icmp_unsigned("==", builder.bitcast(words, flags), flags(0))

    return numba.boolean(_vector), build


@intrinsic
def _count_ones(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = arguments[0]
        for name, kind in (("ctpop", _VECTOR), ("vector.reduce.add", _WORD)):
            declared = ir.FunctionType(kind, [_VECTOR]), f"llvm.{name}.v{WORDS}i64"
            function = cgutils.get_or_insert_function(builder.module, *declared)
            result = builder.call(function, [result])
        return result

    return numba.int64(_vector), build


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _vector(_vector, _vector), build

    def implement(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        if left == right == _vector:
            return lambda left, right: apply(left, right)
        return None

    overload(symbol)(implement)


for _name, _instruction in (("xor", "xor"), ("and", "and_"), ("or", "or_")):
    _define_operator(getattr(operator, f"__{_name}__"), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)

load = cast(Callable[[np.ndarray, int, int], Any], _load)
"""The vector at a place of a row."""
store = cast(Callable[[np.ndarray, int, int, Any], None], _store)
repeated = cast(Callable[[Any], Any], _repeated)
"""Eight copies of a signed word: 0 gives the zero vector, and -1 all ones."""
is_zero = cast(Callable[[Any], bool], _is_zero)
count_ones = cast(Callable[[Any], int], _count_ones)


def vector_rows(rows: int, vectors: int = 1) -> np.ndarray:
    """A matrix of zeros in which no vector straddles two cache lines."""
    size = rows * vectors * WORDS
    memory = np.zeros(size + WORDS, np.uint64)
    start = -memory.ctypes.data // 8 % WORDS
    return memory[start : start + size].reshape(rows, vectors * WORDS)
