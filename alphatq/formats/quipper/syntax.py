"""The lines of a Quipper file, as its `Printing.hs` writes them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from alphatq.circuits.faults import ProgramError
from alphatq.errors import InputError

_TEXT = r'"(?:[^"\\]|\\.)*+"'
_WIRES = r"[\d\s,]*+"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ENDING = (
    r"(?:\s*with\s+controls\s*=\s*\[(?P<controls>[-+\dc\s,]*+)\])?"
    rf"(?P<no_control>\s*with\s+nocontrol)?(?:\s*with\s+anchors\s*=\s*\[{_WIRES}\])?"
)
_TARGETS = rf"(?P<inverse>\*)?\s*\((?P<wires>{_WIRES})\)"
_STATEMENTS = {
    "QGate": rf"\[(?P<name>{_TEXT})\]{_TARGETS}",
    "QRot": rf"\[(?P<name>{_TEXT})\s*,\s*(?P<number>{_NUMBER})\]{_TARGETS}",
    "GPhase": rf"\(\)\s*with\s+t\s*=\s*(?P<number>{_NUMBER})",
    "Subroutine": rf"(?:\(x(?P<times>\d{{1,18}})\))?\[(?P<name>{_TEXT})\s*,\s*shape\s*"
    rf"(?P<shape>{_TEXT})\]{_TARGETS}\s*->\s*\((?P<outputs>{_WIRES})\)",
}
_ON_ONE_WIRE = "QInit0", "QInit1", "QTerm0", "QTerm1", "QMeas", "QDiscard", "CDiscard"
_STATEMENTS |= dict.fromkeys(_ON_ONE_WIRE, r"\(\s*(?P<wires>\d+)\s*\)")
_PATTERNS = {kind: re.compile(body + _ENDING) for kind, body in _STATEMENTS.items()}
_CLASSICAL = re.compile(r"C(Init|Term)[01]|CNot|CGate|CSwap|DTerm[01]|QPrep|QUnprep")
_HEADING = re.compile(r"(Inputs|Outputs|Subroutine|Shape|Controllable)\s*:\s*(.*)")
_KIND = re.compile(r"\w*")
_LONGEST_WIRE = 9
"""In digits."""


class Statement(NamedTuple):
    line: int
    kind: str
    name: str
    """A gate's, or a subroutine's with its shape."""
    number: float
    inverse: bool
    wires: list[int]
    outputs: list[int]
    times: int
    controls: list[tuple[int, int]]
    """Each wire, with the value that it must have."""
    no_control: bool
    """Whether controls on the subroutine around it pass it by."""


@dataclass
class QuipperCircuit:
    """The main circuit, or a subroutine."""

    line: int
    name: str = ""
    inputs: dict[int, str] | None = None
    """Each wire's type, in order."""
    outputs: dict[int, str] | None = None
    last_line: int = 0
    statements: list[Statement] = field(default_factory=list)


def _wire(text: str) -> int:
    if not (text.isdecimal() and len(text) <= _LONGEST_WIRE):
        raise ProgramError(f"expected a wire's number, found '{text[:40]}'")
    return int(text)


def _items(text: str | None) -> list[str]:
    return [item for part in (text or "").split(",") if (item := part.strip())]


def _typed_wires(text: str) -> dict[int, str]:
    wires: dict[int, str] = {}
    for item in _items("" if text == "none" else text):
        number, _, kind = (part.strip() for part in item.partition(":"))
        if kind not in ("Qbit", "Cbit"):
            raise ProgramError(f"expected a wire such as 0:Qbit, found '{item[:40]}'")
        if (wire := _wire(number)) in wires:
            raise ProgramError(f"wire {wire} is listed twice")
        wires[wire] = kind
    return wires


def _control(text: str) -> tuple[int, int]:
    if text[0] not in "+-":
        raise ProgramError(f"a control starts with + or -, unlike '{text[:40]}'")
    return _wire(text[1:].strip().removesuffix("c")), int(text[0] == "+")


def _statement(text: str, line: int) -> Statement:
    kind = match[0] if (match := _KIND.match(text)) else ""
    if _CLASSICAL.fullmatch(kind):
        raise ProgramError(f"'{kind}' is not supported: a classical wire can only hold an outcome")
    if kind not in _PATTERNS:
        raise ProgramError(f"expected a gate, found '{text[:40]}'")
    if (match := _PATTERNS[kind].fullmatch(text, len(kind))) is None:
        raise ProgramError(f"this '{kind}' is not written as Quipper writes it")
    parts = match.groupdict()
    return Statement(
        line,
        kind,
        " ".join(parts[key] for key in ("name", "shape") if key in parts),
        float(parts.get("number", 0)),
        bool(parts.get("inverse")),
        [_wire(item) for item in _items(parts.get("wires"))],
        [_wire(item) for item in _items(parts.get("outputs"))],
        int(parts.get("times") or 1),
        [_control(item) for item in _items(parts["controls"])],
        bool(parts["no_control"]),
    )


def _take(sections: list[QuipperCircuit], text: str, line: int) -> None:
    section = sections[-1]
    heading, rest = match.groups() if (match := _HEADING.fullmatch(text)) else ("", "")
    if section.outputs is not None:
        if heading != "Subroutine":
            raise ProgramError("only subroutines can follow a circuit's 'Outputs:'")
        sections.append(QuipperCircuit(line, rest))
    elif section.inputs is None:
        if heading == "Inputs":
            section.inputs, section.line = _typed_wires(rest), line
        elif heading == "Shape":
            section.name += f" {rest}"
        elif heading != "Controllable":
            raise ProgramError("expected 'Inputs:'")
    elif heading == "Outputs":
        section.outputs, section.last_line = _typed_wires(rest), line
    elif not text.startswith("Comment"):
        section.statements.append(_statement(text, line))


def sections_of(text: str, source: object) -> list[QuipperCircuit]:
    """The main circuit comes first. Raises InputError with the line and the cause."""
    sections, last = [QuipperCircuit(1)], 1
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            try:
                _take(sections, line, last := number)
            except ProgramError as error:
                raise InputError(str(error), source, number) from None
    if sections[-1].outputs is None:
        raise InputError("'Outputs:' is missing", source, last)
    return sections
