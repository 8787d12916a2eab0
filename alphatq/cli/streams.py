"""Files, folders and `-` as inputs and outputs."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from alphatq._files import MAX_FILE_BYTES, check_distinct, check_writable, write_atomically
from alphatq.circuits import Circuit
from alphatq.circuits.loops import Loops
from alphatq.errors import InputError
from alphatq.formats import CIRCUIT_SUFFIXES, Format, is_circuit_file, parse_bytes, read_circuit

STANDARD = Path("-")


def name_of(path: Path) -> str:
    return "<stdin>" if path == STANDARD else str(path)


def read(
    path: Path, long: bool = False, exact: bool = False, loops: Loops = Loops.UNROLLED
) -> Circuit:
    if path == STANDARD:
        return parse_bytes(
            sys.stdin.buffer.read(MAX_FILE_BYTES + 1), name_of(path), long, exact, loops
        )
    return read_circuit(path, long, exact, loops)


def check(path: Path | None) -> None:
    if path is not None and path != STANDARD:
        check_writable(path)


def write(path: Path, text: str) -> None:
    if path == STANDARD:
        sys.stdout.write(text)
    else:
        write_atomically(path, text)


def required_format(path: Path, wanted: str | None) -> Format | None:
    """The format to write. None if neither the name nor `--format` settles OpenQASM's version."""
    named = Format.for_path(path)
    if wanted and named and wanted != named:
        raise InputError(f"the name says {named}, but --format says {wanted}", path)
    return Format(wanted) if wanted else named


def format_for(path: Path, wanted: str | None) -> Format:
    return required_format(path, wanted) or Format.QASM2


def expand(paths: Sequence[Path], tensors: bool) -> list[Path]:
    """The files, with each folder replaced by the circuits in it. No two may share a stem."""
    suffixes = CIRCUIT_SUFFIXES | ({".npy"} if tensors else set())
    files: dict[str, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            found = sorted(
                file
                for file in path.iterdir()
                if is_circuit_file(file) or (file.suffix.lower() in suffixes and file.is_file())
            )
            if not found:
                raise InputError(f"holds no file ending in {', '.join(sorted(suffixes))}", path)
        for file in found:
            if files.setdefault(file.stem, file) != file:
                cause = f"has the same name as {files[file.stem]}, so their results would collide"
                raise InputError(cause, file)
    return list(files.values())


def is_standard_output(path: Path) -> bool:
    """Whether the path is `-`, or the very file or pipe that standard output goes to."""
    if path == STANDARD:
        return True
    try:
        return os.path.samestat(path.stat(), os.fstat(1)) and not path.is_char_device()
    except OSError:
        return False


def check_outputs(
    outputs: Sequence[tuple[Path, str]], report: Path | None, inputs: Sequence[Path]
) -> None:
    """Refuses files that collide with each other, with the inputs, or with what is printed."""
    files = [*outputs, *([(report, "the report")] if report else [])]
    check_distinct(files, inputs)
    for path, what in files:
        if path != STANDARD and is_standard_output(path):
            raise InputError(f"{what} would overwrite standard output, which goes there too", path)
        check_writable(path)
