"""The JSON files of a run directory. Each carries the format version, and appears whole."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from alphatq._files import read_text, write_atomically
from alphatq.errors import InputError

FORMAT_VERSION = 1

_Value = TypeVar("_Value")


class LaterFormat(InputError):
    """A file that is not damaged, and so must be left alone."""


def check_version(version: int, source: Path) -> None:
    if version > FORMAT_VERSION:
        raise LaterFormat(f"written in format {version}, by a later alphatq: upgrade", source)


def write(path: Path, data: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format": FORMAT_VERSION, **data}) + "\n")


def read(path: Path, decode: Callable[[dict[str, Any]], _Value]) -> _Value:
    """The decoded file. Raises InputError if it is damaged, or newer than this program."""
    text = read_text(path)
    try:
        data = json.loads(text)
        check_version(data.pop("format"), path)
        return decode(data)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"damaged: {error.msg}", path, error.lineno) from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"damaged: {type(error).__name__}: {error}", path) from None
