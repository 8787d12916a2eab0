"""Reads Bristol Fashion, and the older Bristol Format, whose header is a line shorter."""

from collections.abc import Hashable, Iterator
from itertools import chain, islice

from alphatq.circuits.limits import check_limit
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.formats.netlists.builder import NetlistBuilder
from alphatq.formats.netlists.lines import (
    NumberedLine,
    check_ports,
    is_number,
    last_line,
    numbered_lines,
    numbers_in,
    quoted,
)
from alphatq.formats.netlists.wiring import WiredCell, in_topological_order

OPERANDS = {"XOR": 2, "AND": 2, "MAND": 2, "INV": 1, "NOT": 1, "EQW": 1, "EQ": 1}
"""For each wire that a gate drives. Only a `MAND` drives several."""


def _total_width(numbered: NumberedLine, what: str, source: object) -> int:
    """The wires of a line that holds the number of values, and then the width of each."""
    line, words = numbered
    values, *widths = numbers_in(words, source, line)
    if len(widths) != values:
        cause = f"the header counts {values} {what} value(s), and gives {len(widths)} width(s)"
        raise InputError(cause, source, line)
    return sum(widths)


def _cells(numbered: NumberedLine, wires: int, source: object) -> Iterator[WiredCell]:
    """A cell for each wire that one line drives."""
    line, (*words, word) = numbered
    name = word.upper()
    if name not in OPERANDS:
        cause = "the gate's name is missing" if is_number(word) else f"unknown gate {quoted(word)}"
        raise InputError(cause, source, line)
    numbers = numbers_in(words, source, line)
    count = max(1, (len(numbers) - 2) // 3) if name == "MAND" else 1
    reads = OPERANDS[name] * count
    if numbers[:2] != [reads, count] or len(numbers) != 2 + reads + count:
        cause = f"expected '{reads} {count}' and {reads + count} wires before {name}"
        raise InputError(cause, source, line)
    operands, targets = numbers[2:-count], numbers[-count:]
    if name == "EQ":
        if (value := operands.pop()) > 1:
            raise InputError(f"EQ assigns 0 or 1, and not {value}", source, line)
        name = str(value)
    if (wire := max(operands + targets)) >= wires:
        raise InputError(f"the wire {wire} is past the header's {wires} wires", source, line)
    for place, target in enumerate(targets):
        yield WiredCell(line, operands[place::count], (target,), name)


def _literal(builder: NetlistBuilder, name: str, operands: list[int]) -> int:
    if name == "XOR":
        return builder.xor(*operands)
    if name in ("AND", "MAND"):
        return builder.and_(*operands)
    if name in ("INV", "NOT"):
        return operands[0] ^ 1
    return operands[0] if name == "EQW" else int(name)


def read_bristol(text: str, source: object) -> Netlist:
    """The first wires are the inputs, and the last are the outputs."""
    lines = numbered_lines(text)
    header = list(islice(lines, 3))
    top, words = header[0] if header else (1, [])
    if len(words) != 2:
        raise InputError("expected Bristol Fashion's counts of gates and of wires", source, top)
    gates, wires = numbers_in(words, source, top)
    check_limit("netlist gates", gates, source, top)
    if len(header) < 3:
        raise InputError("the file ends within its header", source, last_line(text))
    is_older = len(header[1][1]) == 3 and not is_number(header[2][1][-1])
    if is_older:
        lines = chain([header.pop()], lines)
        first, second, outputs = numbers_in(header[1][1], source, header[1][0])
        inputs = first + second
    else:
        inputs = _total_width(header[1], "input", source)
        outputs = _total_width(header[2], "output", source)
    check_ports(inputs, outputs, source, header[-1][0])
    if wires < max(inputs, outputs) or (is_older and wires != inputs + gates):
        cause = f"{wires} wires do not fit {inputs} inputs, {outputs} outputs and {gates} gates"
        raise InputError(cause, source, top)

    cells, found = [WiredCell(header[1][0], (), range(inputs))], 0
    for found, numbered in enumerate(lines, 1):
        if found > gates:
            raise InputError(f"there are more gates than the header's {gates}", source, numbered[0])
        cells += _cells(numbered, wires, source)
        check_limit("netlist gates", len(cells) - 1, source, numbered[0])
    if found < gates:
        cause = f"the file ends after {found} of the header's {gates} gates"
        raise InputError(cause, source, last_line(text))
    last_wires = range(wires - outputs, wires)
    cells.append(WiredCell(header[-1][0], last_wires, ()))

    builder = NetlistBuilder(inputs)
    literals: dict[Hashable, int] = dict(enumerate(builder.inputs))
    for cell in in_topological_order(cells, source):
        if cell.operation:
            operands = [literals[wire] for wire in cell.reads]
            literals[cell.drives[0]] = _literal(builder, cell.operation, operands)
    return builder.netlist([literals[wire] for wire in last_wires])
