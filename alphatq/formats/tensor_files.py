"""Signature tensors and factor matrices as NumPy files."""

import io
from pathlib import Path

import numpy as np

from alphatq._files import write_atomically
from alphatq.errors import InputError
from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.decomposition import points_of

MAX_TENSOR_SIZE = 640


def is_tensor_file(path: Path) -> bool:
    """Told by the name, or else by the file's first bytes."""
    if path.suffix.lower() == ".npy":
        return True
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(6) == np.lib.format.MAGIC_PREFIX
    except OSError:
        pass  # the circuit reader will say why
    return False


def read_tensor(path: Path) -> Decomposition:
    """Reads a tensor of shape (n, n, n), and decomposes it monomial by monomial."""
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", path) from None
    except Exception as error:  # NumPy's header parser raises many kinds
        raise InputError(f"not a NumPy array file of numbers: {error}", path) from None
    if array.size > MAX_TENSOR_SIZE**3:
        raise InputError(f"past the limit of {MAX_TENSOR_SIZE} variables in a tensor", path)
    if array.dtype.kind not in "biuf":
        raise InputError(f"a signature tensor holds numbers, not {array.dtype}", path)
    try:
        return Decomposition.from_dense(np.asarray(array))
    except ValueError as error:
        raise InputError(str(error), path) from None


def _write(array: np.ndarray, path: Path) -> None:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    write_atomically(path, buffer.getvalue())


def write_tensor(decomposition: Decomposition, path: Path) -> None:
    """Writes uint8[n, n, n]."""
    _write(decomposition.dense(), path)


def factor_matrix(decomposition: Decomposition) -> np.ndarray:
    """uint8[rank, n], a factor in each row: the T terms, then each gadget in the paper's order."""
    order = {1: (0,), 2: (0, 1, 2), 3: (0, 1, 3, 2, 4, 6, 5)}
    rows = [points_of(term)[i] for term in decomposition.terms for i in order[len(term)]]
    return gf2.to_matrix(rows, decomposition.dimension)


def write_factors(decomposition: Decomposition, path: Path) -> None:
    """Writes `factor_matrix`."""
    _write(factor_matrix(decomposition), path)
