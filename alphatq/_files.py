"""Reading text as users save it, and writing files so that a failure loses nothing."""

import codecs
import os
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from alphatq.errors import InputError, WriteError

MAX_FILE_BYTES = 2**30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return None


def check_file_size(data: bytes, source: object) -> None:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"larger than the file size limit of {MAX_FILE_BYTES >> 20} MiB", source)


def decode(data: bytes, source: object) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or Latin-1."""
    check_file_size(data, source)
    marked = _encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"not valid {marked} at byte {error.start}", source) from None
        text = data.decode("latin-1")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
    if "\0" in text:
        raise InputError("not a text file", source, text.count("\n", 0, text.index("\0")) + 1)
    return text


def read_bytes(path: Path, most: int = MAX_FILE_BYTES + 1) -> bytes:
    """The start of a user's file. By default that is enough to tell whether it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", path) from None


def read_text(path: Path) -> str:
    """The text of a user's file."""
    return decode(read_bytes(path), path)


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written to, never replaced."""
    return path.is_char_device() or path.is_fifo()


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.partial")


def check_writable(path: Path) -> None:
    """Refuses a destination before any work is spent on it."""
    try:
        if path.is_dir():
            raise InputError("cannot write: it is a folder", path)
        if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise InputError("cannot write: the file is read-only", path)
        if not _is_stream(path):
            scratch = _scratch_beside(path.resolve())
            scratch.touch()
            scratch.unlink()
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", path) from None
    except RuntimeError:  # how `resolve` tells of it before Python 3.13
        raise InputError("cannot write: its symbolic links form a loop", path) from None


def check_distinct(outputs: Iterable[tuple[Path, str]], inputs: Iterable[Path] = ()) -> None:
    """Refuses outputs that lead to one file, or to an input. Each comes with what it holds."""
    taken = {os.path.realpath(path): f"the input {path}" for path in inputs}
    for path, what in outputs:
        place = os.path.realpath(path)
        if place in taken and place != os.devnull:
            raise InputError(f"{what} would overwrite {taken[place]}: name another place", path)
        taken[place] = what


def make_folder(path: Path) -> None:
    """Creates an output folder unless it exists."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise WriteError(f"cannot create the folder: {error.strerror}", path) from None


@contextmanager
def provisional_folder(path: Path | None) -> Iterator[None]:
    """Creates an output folder, and takes it away again if nothing was written into it."""
    created = [each for each in (path, *path.parents) if not os.path.lexists(each)] if path else []
    try:
        if path:
            make_folder(path)
        yield
    finally:
        for folder in created:
            with suppress(OSError):  # it is not empty
                folder.rmdir()


def write_atomically(path: Path, content: str | bytes) -> None:
    """Readers see the old file or the whole new one, after a crash too."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if _is_stream(path):
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise WriteError(f"cannot write: {error.strerror}", path) from None


def sync_folder(path: Path) -> None:
    """Makes a rename in it outlast a power cut, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _replace(path: Path, data: bytes) -> None:
    scratch = _scratch_beside(path)
    try:
        with scratch.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            scratch.chmod(stat.S_IMODE(path.stat().st_mode))
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
