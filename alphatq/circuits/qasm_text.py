"""What is checked in OpenQASM text before a parser may expand it."""

import re
from pathlib import Path

from alphatq._files import MAX_FILE_BYTES, read_text
from alphatq.circuits.limits import LIMITS, check_limit
from alphatq.errors import InputError

_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*(?:.*?\*/|.*)', re.DOTALL)
_INCLUDE = re.compile(r'\binclude\s*"([^"\n]*)"\s*;')
_REGISTER = re.compile(
    r"\b(qreg|creg)\s+(\w+)\s*\[\s*(\d+)\s*\]|\b(qubit|bit)\s*\[\s*(\d+)\s*\]\s*(\w+)"
)
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{};]*\{([^{}]*)\}")
_NAME = re.compile(r"[^\W\d]\w*(?!\w|\s*\[)")
_BUILT_IN = ("qelib1.inc", "stdgates.inc")


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _blank(match: re.Match[str]) -> str:
    return " " + "\n" * match[0].count("\n")


def without_comments(text: str, source: object) -> str:
    """The text with every statement still on its line."""

    def replace(match: re.Match[str]) -> str:
        if match[0].startswith("/*") and not match[0][2:].endswith("*/"):
            raise InputError("this comment is never closed", source, line_of(text, match.start()))
        return match[0] if match[0].startswith('"') else _blank(match)

    return _COMMENT.sub(replace, text)


def with_includes(text: str, source: object, chain: tuple[Path, ...] = ()) -> str:
    """Puts each included file, read from beside the source, on the line that includes it."""
    folder = source.parent if isinstance(source, Path) else Path()
    budget = MAX_FILE_BYTES - len(text)

    def replace(match: re.Match[str]) -> str:
        nonlocal budget
        if match[1] in _BUILT_IN:
            return match[0]
        path, line = (folder / match[1]).resolve(), line_of(text, match.start())
        if path in chain or not path.is_file():
            cause = "includes itself" if path in chain else "was not found"
            raise InputError(f"the included file '{match[1]}' {cause}", source, line)
        check_limit("levels of nesting", len(chain) + 1, source, line)
        if path not in seen:
            seen[path] = with_includes(
                without_comments(read_text(path), path), path, (*chain, path)
            )
        if (budget := budget - len(seen[path])) < 0:
            raise InputError("the included files pass the file size limit", source, line)
        return seen[path].replace("\n", " ") + _blank(match)

    seen: dict[Path, str] = {}
    return _INCLUDE.sub(replace, text)


def check_sizes(text: str, source: object, version: int) -> None:
    """Refuses text, free of comments, whose registers, nesting or expansion pass a limit."""
    if long := re.search(r"\[\s*\d{19}", text):
        cause = f"this number is past the limit of {LIMITS['qubits']:,} qubits"
        raise InputError(cause, source, line_of(text, long.start()))
    if version == 3:
        _check_plain_sizes(text, source)
    widths = _register_widths(text, source)
    _check_brackets(text, source)
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    for match in _DEFINITION.finditer(text):
        calls = [_NAME.findall(statement) for statement in match[2].split(";")[:-1]]
        size = sum(max((sizes.get(name, 1) for name in call), default=1) for call in calls)
        sizes[match[1]] = min(max(size, 1), LIMITS["expanded gates"] + 1)
        depths[match[1]] = 1 + max((depths.get(n, 0) for call in calls for n in call), default=0)
        if depths[match[1]] > LIMITS["levels of nesting"]:
            check_limit("levels of nesting", depths[match[1]], source, line_of(text, match.start()))
        if version == 3:  # its importer expands a definition whether or not it is used
            check_limit("expanded gates", sizes[match[1]], source, line_of(text, match.start()))
    worst = text.count(";") * max(sizes.values(), default=1) * max(widths.values(), default=1)
    if worst > LIMITS["expanded gates"]:
        _check_expansion(_DEFINITION.sub(_blank, text), sizes, widths, source)


def _check_plain_sizes(text: str, source: object) -> None:
    sized = r"\b(?:qubit|bit|[qc]reg\s+\w+)\s*\[(?!\s*\d+\s*\])"
    if computed := re.search(sized, text):
        cause = "write the register's size as a plain number, so that its limit can be checked"
        raise InputError(cause, source, line_of(text, computed.start()))
    for match in re.finditer(r"\$0*(\d{5,19})", text):
        check_limit("qubits", int(match[1]) + 1, source, line_of(text, match.start()))


def _register_widths(text: str, source: object) -> dict[str, int]:
    widths, totals = {}, {"qubits": 0, "classical bits": 0}
    for match in _REGISTER.finditer(text):
        what = "qubits" if (match[1] or match[4]).startswith("q") else "classical bits"
        widths[match[2] or match[6]] = size = int(match[3] or match[5])
        totals[what] += size
        if totals[what] > LIMITS[what]:
            check_limit(what, totals[what], source, line_of(text, match.start()))
    return widths


def _check_brackets(text: str, source: object) -> None:
    depth = 0
    for match in re.finditer(r"[(){}]", text):
        depth = depth + 1 if match[0] in "({" else max(depth - 1, 0)
        if depth > LIMITS["levels of nesting"]:
            check_limit("levels of nesting", depth, source, line_of(text, match.start()))


def _check_expansion(
    text: str, sizes: dict[str, int], widths: dict[str, int], source: object
) -> None:
    """A statement yields its gate's size, times the width of any whole register that it names."""
    total = position = 0
    yields: dict[str, int] = {}
    for statement in text.split(";"):
        if statement not in yields:
            names = _NAME.findall(statement.rpartition(")")[2]) or [""]
            size = max(sizes.get(name, 1) for name in _NAME.findall(statement) or [""])
            width = max(widths.get(name, 1) for name in names)
            yields[statement] = size * width
        total += yields[statement]
        position += len(statement) + 1
        if total > LIMITS["expanded gates"]:
            check_limit("expanded gates", total, source, line_of(text, position - 1))
