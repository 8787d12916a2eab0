"""Parses the models of a file in the Berkeley Logic Interchange Format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from alphatq.errors import InputError
from alphatq.formats.netlists.covers import Cover
from alphatq.formats.netlists.lines import (
    NumberedLine,
    last_line,
    latch_error,
    numbered_lines,
    quoted,
)

_SEQUENTIAL = (".latch", ".mlatch", ".start_kiss")
_FLIP_FLOP = re.compile(r"\$.*(ff|latch|_sr_)", re.IGNORECASE)
"""The names of Yosys's own cells that hold state."""
_ANNOTATION = re.compile(
    r"\.(attr|param|cname|area|delay|and_gate_delay|wire|wire_load_slope|clock|clock_event|cycle"
    r"|(default_)?(input_arrival|input_drive|max_input_load|output_load|output_required))"
)
_REFUSALS = {
    ".gate": "a '.gate' needs a cell library: write the netlist with '.names'",
    ".search": "'.search' is not supported: put all the models in one file",
    ".blackbox": "a '.blackbox' has no function",
}


class BlifTable(NamedTuple):
    """A `.names`, whose last wire is its output."""

    line: int
    wires: list[str]
    cover: Cover


class BlifInstance(NamedTuple):
    """A `.subckt`."""

    line: int
    model: str
    wires: dict[str, str]
    """The wire that each of the model's ports is joined to."""


@dataclass
class BlifModel:
    line: int
    name: str
    inputs: list[tuple[int, str]] = field(default_factory=list)
    """Each name comes after the number of its line, as do those of the outputs."""
    outputs: list[tuple[int, str]] = field(default_factory=list)
    tables: list[BlifTable] = field(default_factory=list)
    instances: list[BlifInstance] = field(default_factory=list)
    dont_cares: "BlifModel | None" = None
    """The network after `.exdc`, whose outputs are 1 where the model's are unspecified."""


def _joined_lines(text: str) -> Iterator[NumberedLine]:
    """A line that ends in a backslash is continued, and keeps its first number."""
    first, joined = 0, list[str]()
    for number, words in numbered_lines(text):
        if not joined:
            first = number
        joined += words
        if words[-1].endswith("\\"):
            joined += joined.pop()[:-1].split()
        else:
            yield first, joined
            joined = []
    if joined:
        yield first, joined


def _commands(text: str, source: object) -> Iterator[tuple[NumberedLine, list[NumberedLine]]]:
    """Each line that starts with a dot, and the rows below it."""
    command, rows = None, list[NumberedLine]()
    for line, words in _joined_lines(text):
        if words[0].startswith("."):
            if command:
                yield command, rows
            command, rows = (line, words), []
        elif command and command[1][0] == ".names":
            rows.append((line, words))
        else:
            if command:
                yield command, rows  # whose own fault comes first
            raise InputError(f"expected a command, found {quoted(words[0])}", source, line)
    if command:
        yield command, rows


def _cover(inputs: int, rows: list[NumberedLine], source: object) -> Cover:
    """Rows that end in 1 list the on-set, and rows that end in 0 the off-set."""
    cubes, value = [], rows[0][1][-1] if rows else "1"
    for line, words in rows:
        cube = "".join(words[:-1])
        if len(cube) != inputs or cube.strip("01-") or words[-1] not in ("0", "1"):
            cause = f"expected {inputs} of 0, 1 and -, and then the output 0 or 1"
            raise InputError(f"{cause}, found {quoted(' '.join(words))}", source, line)
        if words[-1] != value:
            raise InputError("a cover lists its on-set or its off-set, not both", source, line)
        cubes.append(cube)
    return Cover(tuple(cubes), is_negated=value == "0")


def _instance(words: list[str], source: object, line: int) -> BlifInstance:
    if _FLIP_FLOP.match(words[0]) and not words[0].startswith("$paramod"):
        raise latch_error(source, line)
    wires: dict[str, str] = {}
    for word in words[1:]:
        port, _, wire = word.partition("=")
        if not port or not wire:
            raise InputError(f"expected port=wire, found {quoted(word)}", source, line)
        if port in wires:
            raise InputError(f"the port {quoted(port)} is joined twice", source, line)
        wires[port] = wire
    return BlifInstance(line, words[0], wires)


def _add(model: BlifModel, command: NumberedLine, rows: list[NumberedLine], source: object) -> None:
    line, (keyword, *words) = command
    if keyword == ".names" and words:
        model.tables.append(BlifTable(line, words, _cover(len(words) - 1, rows, source)))
    elif keyword == ".inputs":
        model.inputs += [(line, word) for word in words]
    elif keyword == ".outputs":
        model.outputs += [(line, word) for word in words]
    elif keyword == ".subckt" and words:
        model.instances.append(_instance(words, source, line))
    elif keyword == ".conn" and len(words) == 2:
        model.tables.append(BlifTable(line, words, Cover(("1",))))
    elif keyword in (".names", ".subckt", ".conn"):
        raise InputError(f"'{keyword}' cannot have {len(words)} operand(s)", source, line)
    elif keyword in _SEQUENTIAL:
        raise latch_error(source, line)
    elif not _ANNOTATION.fullmatch(keyword):
        raise InputError(_REFUSALS.get(keyword, f"unknown command {quoted(keyword)}"), source, line)


def parse_models(text: str, source: object) -> list[BlifModel]:
    """The models in the file's order. There is at least one."""
    models: list[BlifModel] = []
    current = None
    for command, rows in _commands(text, source):
        line, (keyword, *words) = command
        if keyword == ".model" or not models:
            current = BlifModel(line, " ".join(words) if keyword == ".model" else "")
            models.append(current)
        if keyword == ".end":
            current = None
        elif current is None:
            cause = f"expected '.model' after '.end', found {quoted(keyword)}"
            raise InputError(cause, source, line)
        elif keyword == ".exdc":
            if models[-1].dont_cares:
                raise InputError("a model has only one '.exdc'", source, line)
            current = models[-1].dont_cares = BlifModel(line, current.name)
        elif keyword != ".model":
            _add(current, command, rows, source)
    if current or not models:
        raise InputError("'.end' is missing, so the file may be cut short", source, last_line(text))
    return models
