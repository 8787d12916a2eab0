"""Runs a kernel as plain Python, so that a tiny problem need not wait for Numba to compile it."""

import time
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar

import numpy as np
from numba.core.dispatcher import Dispatcher

_MOST_BYTES = 16_384
"""A call with larger arrays is compiled, since Python takes some hundred times as long."""


class Interpreter:
    seconds_left = 1.5
    """What the process may yet spend in this way. Compiling one kernel takes about as long."""
    intrinsics: ClassVar[dict[object, Callable[..., Any]]] = {}
    """The Python function that stands for each of Numba's intrinsics."""


@cache
def _in_python(kernel: Dispatcher) -> Callable[..., Any]:
    """The kernel's own code, which now calls the Python form of each subkernel."""
    source = kernel.py_func
    names = dict(source.__globals__)
    for name in set(source.__code__.co_names) & names.keys():
        if isinstance(names[name], Dispatcher):
            names[name] = _in_python(names[name])
        elif callable(names[name]):
            names[name] = Interpreter.intrinsics.get(names[name], names[name])
    return FunctionType(source.__code__, names, source.__name__, source.__defaults__)


def _bytes_in(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_bytes_in, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0


class LazyKernel:
    """A kernel that is compiled only once it has work enough. Its results are the same."""

    def __init__(self, compiled: Any) -> None:
        self.compiled = compiled

    @cached_property
    def _is_on_disk(self) -> bool:
        source = self.compiled.py_func
        stem = Path(source.__code__.co_filename).stem
        return any(Path(self.compiled.stats.cache_path).glob(f"{stem}.{source.__name__}-*.nbi"))

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled.overloads or self._is_on_disk:
            return self.compiled(*arguments)
        if Interpreter.seconds_left <= 0 or _bytes_in(arguments) > _MOST_BYTES:
            return self.compiled(*arguments)
        began = time.process_time()
        result = self.interpreted(*arguments)
        Interpreter.seconds_left -= time.process_time() - began
        return result

    def interpreted(self, *arguments: Any) -> Any:
        with np.errstate(over="ignore"):  # words wrap around, as they do when compiled
            return _in_python(self.compiled)(*arguments)
