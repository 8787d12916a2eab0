"""Compiles functions with Numba, and caches them on disk."""

import getpass
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from alphatq.tensors.interpreter import LazyKernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

as_int = cast(Callable[[Any], int], np.int64)
"""A signed word. Numba would compile a function anew for each bare constant passed to it."""


def _private_scratch() -> str:
    """A cache folder for a read-only install with no home. Only its owner may write to it."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"alphatq-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode & 0o022):
        return tempfile.mkdtemp()
    return str(folder)


def _use_built_kernels(built: str) -> None:
    """An image holds them where it cannot write, and Numba reads only a cache that it could."""
    scratch = Path(_private_scratch())
    if not (folder := scratch / "built").exists():
        shutil.copytree(built, copy := Path(tempfile.mkdtemp(dir=scratch), "built"))
        with suppress(OSError):  # another process came first
            copy.rename(folder)
        shutil.rmtree(copy.parent)
    numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(folder)  # type: ignore[attr-defined]


if os.environ.get("ALPHATQ_KERNELS") and not os.environ.get("NUMBA_CACHE_DIR"):
    _use_built_kernels(os.environ["ALPHATQ_KERNELS"])


def kernel(function: _Function) -> _Function:
    """Compiles a function that Python calls. It releases the GIL, and is cached on disk."""
    compile_cached = numba.njit(cache=True, nogil=True, **_OPTIONS)
    try:
        return cast(_Function, compile_cached(function))
    except RuntimeError:  # Numba found neither the package nor the home folder writable
        numba.config.CACHE_DIR = _private_scratch()  # type: ignore[attr-defined]
        return cast(_Function, compile_cached(function))


def lazy_kernel(function: _Function) -> _Function:
    """As `kernel`, for one whose work is bounded by its arrays. Small calls are interpreted."""
    return cast(_Function, LazyKernel(kernel(function)))


def subkernel(function: _Function) -> _Function:
    """Compiles a function that only kernels call, and that allocates nothing.

    Without reference counting, passing arrays is free and the function can be inlined.
    """
    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def inlined_subkernel(function: _Function) -> _Function:
    """As `subkernel`, for a short one whose many arrays would take longer to pass than to use."""
    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(forceinline=True, **options)(function))


def array_subkernel(function: _Function) -> _Function:
    """Compiles a function that only kernels need, and that returns an array."""
    return cast(_Function, numba.njit(**_OPTIONS)(function))
