"""Reads Espresso's PLA tables, and the exclusive sums of products that ABC writes in that form."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.formats.netlists.covers import Cover, synthesize_covers
from alphatq.formats.netlists.lines import (
    check_ports,
    last_line,
    numbered_lines,
    numbers_in,
    quoted,
)

_TYPES = ("f", "fd", "fr", "fdr", "esop")
_SYNONYMS = str.maketrans("234", "-~1")
_WIDEST_UNBROKEN_ROW = 64
"""Only a wider row may go on over several lines, so that two short rows are not read as one."""


class _PlaRow(NamedTuple):
    line: int
    cube: str
    values: str
    """A `0`, `1`, `-` or `~` for each output."""


class _PlaTable:
    """Collects a file's keywords and rows."""

    def __init__(self, source: object) -> None:
        self._source, self.line = source, 1
        self.counts: dict[str, int] = {}
        self.type = "fd"
        self.rows: list[_PlaRow] = []
        self._lists: list[tuple[int, str, str, int]] = []
        """For each list of names or phases: its line, its keyword, `.i` or `.o`, and its length."""
        self._unfinished, self._first_line = "", 0

    def error(self, cause: str) -> InputError:
        return InputError(cause, self._source, self.line)

    def keyword(self, keyword: str, words: list[str]) -> None:
        self._end_row()
        if keyword in (".i", ".o", ".p"):
            self._count(keyword, words)
        elif keyword == ".type":
            if self.rows:
                raise self.error("'.type' must come before the rows")
            if (name := " ".join(words).lower()) not in _TYPES:
                raise self.error(f"the type {quoted(name)} is none of {', '.join(_TYPES)}")
            self.type = name
        elif keyword in (".ilb", ".ob"):
            self._lists.append((self.line, keyword, keyword[:2], len(words)))
        elif keyword == ".phase":
            if (phases := "".join(words)).strip("1"):
                raise self.error("tools differ on what a '.phase' other than 1 means: remove it")
            self._lists.append((self.line, keyword, ".o", len(phases)))
        elif keyword != ".model":
            raise self.error(f"the keyword {quoted(keyword)} is not supported")

    def _count(self, keyword: str, words: list[str]) -> None:
        if len(words) != 1:
            raise self.error(f"'{keyword}' takes one number")
        (count,) = numbers_in(words, self._source, self.line)
        if self.counts.setdefault(keyword, count) != count:
            raise self.error(f"'{keyword}' was {self.counts[keyword]} before")
        if keyword != ".p":
            check_ports(self.counts.get(".i", 0), self.counts.get(".o", 1), self._source, self.line)

    def _widths(self) -> tuple[int, int]:
        if ".i" not in self.counts or ".o" not in self.counts:
            raise self.error("a table must start with '.i' and '.o'")
        return self.counts[".i"], self.counts[".o"]

    def _width_error(self, found: str) -> InputError:
        inputs, outputs = self._widths()
        return self.error(f"expected {inputs} input(s) and {outputs} output(s), found {found}")

    def row(self, words: list[str]) -> None:
        """Takes a row, or one line of it."""
        inputs, outputs = self._widths()
        fields = " ".join(words).replace("|", " ").split()
        if not self._unfinished:
            self._first_line = self.line
            if len(fields) == 2 and len(fields[0]) != inputs == len("".join(fields)) - outputs:
                raise self._width_error(f"{len(fields[0])} and {len(fields[1])}")
        self._unfinished += "".join(fields)
        if len(self._unfinished) >= inputs + outputs or inputs + outputs <= _WIDEST_UNBROKEN_ROW:
            self._end_row()

    def _end_row(self) -> None:
        if not self._unfinished:
            return
        (inputs, outputs), signs = self._widths(), self._unfinished
        if wrong := signs[:inputs].strip("01-2") or signs[inputs:].strip("01-~234"):
            raise self.error(f"a row cannot hold '{wrong[0]}' there")
        if len(signs) != inputs + outputs:
            self.line = self._first_line
            raise self._width_error(f"{len(signs)} column(s)")
        signs, self._unfinished = signs.translate(_SYNONYMS), ""
        self.rows.append(_PlaRow(self._first_line, signs[:inputs], signs[inputs:]))

    def finish(self) -> tuple[int, int]:
        """Checks the counts, and gives those of the inputs and the outputs."""
        self._end_row()
        widths = self._widths()
        if (stated := self.counts.get(".p", len(self.rows))) != len(self.rows):
            raise self.error(f"'.p' counts {stated} row(s), and the table has {len(self.rows)}")
        for line, keyword, counted, length in self._lists:
            if length != self.counts[counted]:
                cause = f"'{keyword}' lists {length}, and '{counted}' counts {self.counts[counted]}"
                raise InputError(cause, self._source, line)
        return widths


def _rows_with(sign: str, columns: Sequence[str]) -> list[int]:
    """For each column, the set of the rows that have this sign there, as bits."""
    digits = str.maketrans({other: "1" if other == sign else "0" for other in "01-~"})
    return [int(column.translate(digits)[::-1], 2) for column in columns]


def _contradictions(rows: Sequence[_PlaRow]) -> Iterator[tuple[_PlaRow, _PlaRow]]:
    """Pairs of rows that share a point, at which one gives an output 0 and the other 1."""
    minterms: dict[str, list[_PlaRow]] = {}
    for row in rows:
        minterms.setdefault(row.cube, []).append(row)
    suspects = [row for row in rows if "-" in row.cube or len(minterms[row.cube]) > 1]
    if not suspects:
        return
    columns = ["".join(each) for each in zip(*(row.cube + row.values for row in rows), strict=True)]
    opposed = {"0": _rows_with("1", columns), "1": _rows_with("0", columns)}
    for row in suspects:
        apart = differing = 0
        for place, sign in enumerate(row.cube):
            if sign in opposed:
                apart |= opposed[sign][place]
        for place, sign in enumerate(row.values, len(row.cube)):
            if sign in opposed:
                differing |= opposed[sign][place]
        if others := differing & ~apart:
            yield row, rows[(others & -others).bit_length() - 1]


def _covers(rows: Sequence[_PlaRow], outputs: int, signs: str) -> list[Cover]:
    """For each output, the rows in which it has one of these signs."""
    return [
        Cover(tuple([row.cube for row in rows if row.values[place] in signs]))
        for place in range(outputs)
    ]


def read_pla(text: str, source: object) -> Netlist:
    """The leftmost column is the first input. An output is 1 just on its on-set."""
    table, has_ended = _PlaTable(source), False
    for table.line, words in numbered_lines(text):
        if words[0] in (".e", ".end"):
            has_ended = True
        elif has_ended:
            raise table.error("a file holds one table, and this comes after its end")
        elif words[0].startswith("."):
            table.keyword(words[0], words[1:])
        else:
            table.row(words)
    (inputs, outputs), rows = table.finish(), table.rows
    if not (rows or has_ended or ".p" in table.counts):
        raise table.error("the file ends before the first row")
    covers = _covers(rows, outputs, "1")
    if table.type == "esop":
        covers = [cover._replace(is_exclusive=True) for cover in covers]
    elif table.type == "fd":
        covers += _covers(rows, outputs, "-")
    elif table.type in ("fr", "fdr"):
        for pair in _contradictions(rows):
            first, second = sorted(row.line for row in pair)
            cause = f"the on-set and the off-set overlap, in this row and that on line {first}"
            raise InputError(cause, source, second)
        covers += [cover._replace(is_negated=True) for cover in _covers(rows, outputs, "01")]
    netlist = synthesize_covers(covers, inputs, source, last_line(text))
    values, unspecified = netlist.outputs[:outputs], netlist.outputs[outputs:]
    return netlist._replace(outputs=values, unspecified=unspecified if any(unspecified) else ())
