"""Files, folders and `-` as inputs and outputs."""

import sys
from collections.abc import Sequence
from pathlib import Path

from alphatq._files import MAX_FILE_BYTES, check_writable, decode, write_atomically
from alphatq.circuits import Circuit, Format, parse, read_circuit
from alphatq.circuits.formats import CIRCUIT_SUFFIXES
from alphatq.errors import InputError

STANDARD = Path("-")


def read(path: Path) -> Circuit:
    if path == STANDARD:
        return parse(decode(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), "<stdin>"), "<stdin>")
    return read_circuit(path)


def check(path: Path | None) -> None:
    if path is not None and path != STANDARD:
        check_writable(path)


def write(path: Path, text: str) -> None:
    if path == STANDARD:
        sys.stdout.write(text)
    else:
        write_atomically(path, text)


def format_for(path: Path, wanted: str | None) -> Format:
    named = Format.for_path(path)
    if wanted and named and wanted != named:
        raise InputError(f"the name says {named}, but --format says {wanted}", path)
    return Format(wanted or named or Format.QASM2)


def expand(paths: Sequence[Path], tensors: bool) -> list[Path]:
    """The files, with each folder replaced by the circuits in it. No two may share a stem."""
    suffixes = CIRCUIT_SUFFIXES | ({".npy"} if tensors else set())
    files: dict[str, Path] = {}
    for path in paths:
        found = [path]
        if path.is_dir():
            found = sorted(
                f for f in path.iterdir() if f.suffix.lower() in suffixes and f.is_file()
            )
            if not found:
                raise InputError(f"holds no file ending in {', '.join(sorted(suffixes))}", path)
        for file in found:
            if files.setdefault(file.stem, file) != file:
                cause = f"has the same name as {files[file.stem]}, so their results would collide"
                raise InputError(cause, file)
    return list(files.values())


def check_report(report: Path | None, others: Sequence[Path]) -> None:
    if report is not None:
        check_writable(report)
        if report.resolve() in {path.resolve() for path in others}:
            raise InputError("the report would overwrite a circuit", report)
