"""Reads combinational And-Inverter Graphs in ASCII and binary AIGER, up to version 1.9."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from alphatq.circuits.limits import check_limit
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.formats.netlists.builder import FALSE, NetlistBuilder
from alphatq.formats.netlists.lines import (
    NumberedLine,
    check_ports,
    is_number,
    last_line,
    latch_error,
    numbered_lines,
    numbers_in,
    quoted,
)
from alphatq.formats.netlists.wiring import WiredCell, in_topological_order

_PROPERTIES = ("bad states", "invariant constraints", "justice properties", "fairness constraints")
_SYMBOL = re.compile(r"([io])([0-9]{1,18})")
_LONGEST_DELTA = 5
"""In bytes, each of which holds seven bits."""


class _AigerHeader(NamedTuple):
    variables: int
    inputs: int
    outputs: int
    ands: int


class _Sections:
    """Reads the parts that are text in both formats."""

    def __init__(self, lines: Iterator[NumberedLine], source: object, end: int) -> None:
        self._lines, self._source, self._end = lines, source, end
        self.line, words = next(lines, (1, [""]))
        self.header = self._header(words)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self._source, self.line)

    def _header(self, words: list[str]) -> _AigerHeader:
        if words[0] not in ("aag", "aig") or not 6 <= len(words) <= 10:
            raise self.error("expected AIGER's header: 'aag' or 'aig', and the counts M I L O A")
        numbers = numbers_in(words[1:], self._source, self.line)
        variables, inputs, latches, outputs, ands, *properties = numbers
        if latches:
            listed = inputs if words[0] == "aag" else 0
            lines = (line for place, (line, _) in enumerate(self._lines) if place == listed)
            raise latch_error(self._source, next(lines, self.line))
        for name, amount in zip(_PROPERTIES, properties, strict=False):
            if amount:
                raise self.error(f"{name} belong to model checking, and cannot be read")
        check_ports(inputs, outputs, self._source, self.line)
        check_limit("netlist gates", ands, self._source, self.line)
        if variables < inputs + ands or (words[0] == "aig" and variables > inputs + ands):
            raise self.error(
                f"the header's M is {variables}, but it counts {inputs + ands} inputs and gates"
            )
        return _AigerHeader(variables, inputs, outputs, ands)

    def rows(self, what: str, count: int, width: int) -> Iterator[list[int]]:
        """The next `count` lines, each of `width` literals."""
        for place in range(1, count + 1):
            self.line, words = next(self._lines, (self._end, []))
            if not words:
                raise self.error(f"the file ends before {what} {place} of the header's {count}")
            if len(words) != width or not is_number(words[0]):
                raise self.error(
                    f"expected {width} literal(s) for {what} {place} of the header's {count}, "
                    f"found {quoted(' '.join(words))}"
                )
            literals = numbers_in(words, self._source, self.line)
            if max(literals) >> 1 > self.header.variables:
                raise self.error(
                    f"the literal {max(literals)} is past the header's "
                    f"{self.header.variables} variables"
                )
            yield literals

    def defined(self, literal: int) -> tuple[int]:
        if literal < 2 or literal & 1:
            raise self.error(f"the literal {literal} is constant or negated, so cannot be defined")
        return (literal,)

    def check_symbols(self, lines: Iterable[NumberedLine]) -> None:
        """Only names may come between the gates and the comments."""
        counts = {"i": self.header.inputs, "o": self.header.outputs}
        for self.line, (word, *_) in lines:
            if word.startswith("c") and not word[1:2].isdigit():  # ABC puts data right after it
                return
            if (symbol := _SYMBOL.fullmatch(word)) is None:
                raise self.error(
                    f"expected a symbol or a comment after the header's {self.header.ands} gates, "
                    f"found {quoted(word)}"
                )
            if int(symbol[2]) >= counts[symbol[1]]:
                raise self.error(f"the symbol '{word}' names nothing that the header counts")


def read_ascii_aiger(text: str, source: object) -> Netlist:
    lines = numbered_lines(text)
    sections = _Sections(lines, source, last_line(text))
    header = sections.header
    builder, literals, outputs = NetlistBuilder(header.inputs), {0: FALSE}, []
    cells = [WiredCell(sections.line, (), (0,))]
    for place, (literal,) in enumerate(sections.rows("input", header.inputs, 1)):
        cells.append(WiredCell(sections.line, (), sections.defined(literal)))
        literals[literal] = builder.inputs[place]
    readers = []
    for (literal,) in sections.rows("output", header.outputs, 1):
        readers.append(WiredCell(sections.line, (literal & ~1,), ()))
        outputs.append(literal)
    for gate in sections.rows("gate", header.ands, 3):
        literal, a, b = gate
        cells.append(WiredCell(sections.line, (a & ~1, b & ~1), sections.defined(literal), gate))
    sections.check_symbols(lines)

    def built(literal: int) -> int:
        return literals[literal & ~1] ^ (literal & 1)

    for cell in in_topological_order(cells + readers, source, "literal"):
        if cell.operation:
            literal, a, b = cell.operation
            literals[literal] = builder.and_(built(a), built(b))
    return builder.netlist([built(literal) for literal in outputs])


class _BinaryFile:
    """Gives lines and deltas from one position."""

    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 0

    def lines(self, first: int) -> Iterator[NumberedLine]:
        """The lines that are not blank. The first line from here has the number `first`."""
        number = first
        while self.position < len(self.data):
            end = self.data.find(b"\n", self.position) + 1 or len(self.data)
            words = self.data[self.position : end].split()
            self.position = end
            if words:
                yield number, [word.decode("latin-1") for word in words]
            number += 1

    def delta(self) -> int | None:
        """The next number. None if the file ends within it, or if it goes on for too long."""
        value = 0
        for place, byte in enumerate(self.data[self.position : self.position + _LONGEST_DELTA]):
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                self.position += place + 1
                return value
        return None


def read_binary_aiger(data: bytes, source: object) -> Netlist:
    file = _BinaryFile(data)
    sections = _Sections(file.lines(1), source, data.rstrip().count(b"\n") + 1)
    header = sections.header
    outputs = [literal for (literal,) in sections.rows("output", header.outputs, 1)]
    sections.line += 1
    start, builder = file.position, NetlistBuilder(header.inputs)
    is_converted = data.endswith(b"\r\n", 0, start)
    literals = list(range(builder.inputs.stop))
    for gate in range(1, header.ands + 1):
        at, first, second = file.position, file.delta(), file.delta()
        if first is None or second is None or not first or first + second > len(literals):
            is_cut = None in (first, second) and len(data) - file.position < _LONGEST_DELTA
            fault = "the file ends within" if is_cut else "no earlier literal is the operand of"
            raise sections.error(f"{fault} gate {gate} of the header's {header.ands}, at byte {at}")
        a = len(literals) - first
        literal = builder.and_(literals[a], literals[a - second])
        literals += literal, literal ^ 1
    if is_converted and b"\r\n" in data[start : file.position + 1]:
        raise sections.error("the line ends were changed to CRLF, which damages the binary gates")
    sections.check_symbols(file.lines(data.count(b"\n", 0, file.position) + 1))
    return builder.netlist([literals[literal] for literal in outputs])
