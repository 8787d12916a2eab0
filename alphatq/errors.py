"""The errors that alphatq raises on purpose."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _escaped(message: str) -> str:
    """A message may quote a file, whose control characters a terminal would obey."""
    return _CONTROL_CHARACTER.sub(lambda found: repr(found[0])[1:-1], message)


class InputError(ValueError):
    """A file, option or setting that cannot be used. The command line exits with status 2."""

    def __init__(self, cause: str, source: object = None, line: int | None = None) -> None:
        place = ":".join(str(part) for part in (source, line) if part is not None)
        super().__init__(_escaped(f"{place}: {cause}" if place else cause))
        self._is_placed = bool(place)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """An InputError from within that names no file is given this one."""
    try:
        yield
    except InputError as error:
        if error._is_placed:
            raise
        raise InputError(str(error), source) from None


class VerificationError(RuntimeError):
    """A result could not be shown to equal its input, and was withheld."""


class WriteError(InputError):
    """A file could not be written, as on a full disk."""


class PrecisionError(InputError):
    """An error bound is below what the circuit's angles can certify."""
