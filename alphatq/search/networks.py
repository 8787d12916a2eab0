"""The weights of the search's small networks, as NumPy arrays and as `.npz` files."""

import io
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from alphatq.errors import InputError

_MOST_BYTES = 2**24


@dataclass(frozen=True, eq=False)
class SearchNetwork(ABC):
    arrays: Mapping[str, np.ndarray]
    """By the names that Flax gives them, joined with slashes."""

    NAME: ClassVar[str]
    FORMAT_VERSION: ClassVar[int]
    """That of its file. It covers the features, the layers and the outputs' meaning."""

    @abstractmethod
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        """Those that its arrays must have."""

    def __post_init__(self) -> None:
        if {name: each.shape for name, each in self.arrays.items()} != self._shapes():
            raise ValueError(f"its arrays are not the layers of a {self.NAME}")
        if not all(a.dtype.kind == "f" and np.isfinite(a).all() for a in self.arrays.values()):
            raise ValueError("its weights are not all finite numbers")

    def to_json(self) -> dict[str, Any]:
        return {name: array.tolist() for name, array in self.arrays.items()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        return cls({name: np.array(rows, np.float32) for name, rows in data.items()})

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, format=self.FORMAT_VERSION, **self.arrays)
        return file.getvalue()

    @classmethod
    def _arrays_in(cls, path: Path) -> dict[str, np.ndarray]:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                limit = f"past the limit of {_MOST_BYTES >> 20} MiB for a {cls.NAME}"
                raise InputError(limit, path)
        with np.load(path, allow_pickle=False) as file:
            return {name: np.asarray(file[name]) for name in file.files}

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises InputError for a file that is damaged, or of another kind or format."""
        try:
            arrays = cls._arrays_in(path)
            if "format" not in arrays:
                raise ValueError("it has no format version")
            if (version := int(arrays.pop("format"))) > cls.FORMAT_VERSION:
                raise InputError(f"written in format {version}, by a later alphatq: upgrade", path)
            return cls(arrays)
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror or error}", path) from None
        except (
            ValueError,
            TypeError,
            EOFError,
            MemoryError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise InputError(f"not a {cls.NAME}, or damaged: {error}", path) from None
