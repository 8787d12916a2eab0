"""Formulas as OpenQASM 3 text, which reads back as the same formula."""

from collections.abc import Sequence
from itertools import groupby

from alphatq.circuits.arithmetic import BIT, BOOL, FLOAT, FUNCTIONS, INT, Type
from alphatq.circuits.expressions import Angle, Expression
from alphatq.formats.qasm.names import Names

_BINARY = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_BINDING = {name: rank for rank, names in enumerate(_BINARY) for name in names.split()}
_UNARY, _POWER, _ATOM = range(len(_BINARY), len(_BINARY) + 3)
_PREFIXES = {"neg": "-", "!": "!", "~": "~"}
_LONGEST_DECIMAL = 2000
"""In bits. Python prints no decimal of many thousand digits."""


def real(number: float) -> str:
    """Reads back as the same float. OpenQASM 2's strict grammar wants a decimal point."""
    text = repr(float(number))
    return text if "." in text else text.replace("e", ".0e")


def whole(number: int) -> str:
    return str(number) if number.bit_length() <= _LONGEST_DECIMAL else hex(number)


def _constant(value: Expression) -> str:
    number, type = value.detail, value.type
    if type == BOOL:
        return "true" if number else "false"
    if type.kind in ("bit", "angle") and type.width:
        row = f'"{number:0{type.width}b}"'
        return row if type.kind == "bit" else f"{type}({row})"
    text = real(number) if type.kind in ("float", "angle") else whole(int(number))
    return text if type in (INT, FLOAT) else f"{type}({text})"


class FormulaPrinter:
    def __init__(self, names: Names) -> None:
        self._names = names
        self.members = [(name, i) for name, size in names.cregs for i in range(size)]
        """Each bit's register, and its index there."""
        self._sizes = dict(names.cregs)
        self._rows: dict[tuple[int, ...], str] = {}
        self.aliases: list[str] = []
        """The statements that name rows of bits from several registers."""

    def bit(self, bit: int) -> str:
        return "{}[{}]".format(*self.members[bit])

    def parts(self, bits: Sequence[int]) -> list[tuple[str, list[int], bool]]:
        """Each run of bits from one register: its name, their indices, and whether they are all."""
        runs = groupby((self.members[bit] for bit in bits), key=lambda member: member[0])
        found = [(name, [i for _, i in members]) for name, members in runs]
        return [
            (name, indices, len(indices) == self._sizes[name] and indices == [*range(len(indices))])
            for name, indices in found
        ]

    def row(self, bits: tuple[int, ...]) -> str:
        if bits not in self._rows:
            texts = [
                name if is_whole else f"{name}[{{{','.join(map(str, indices))}}}]"
                for name, indices, is_whole in self.parts(bits)
            ]
            self._rows[bits] = texts[0] if len(texts) == 1 else self._names.fresh("bits")
            if len(texts) > 1:
                self.aliases.append(f"let {self._rows[bits]} = {' ++ '.join(texts)};")
        return self._rows[bits]

    def angle(self, angle: Angle) -> str:
        if not isinstance(angle, Expression):
            return real(angle)
        if angle.operator == "cast" and _is_sized_angle(angle.operands[0].type):
            angle = angle.operands[0]  # the language converts it here, and has no cast for it
        return self.text(angle)

    def text(self, value: Expression, binding: int = 0) -> str:
        """In brackets, unless its operator binds at least as tightly as `binding`."""
        text, own = self._bare(value)
        return text if own >= binding else f"({text})"

    def _bare(self, value: Expression) -> tuple[str, int]:
        operator, operands = value.operator, value.operands
        if operator in _BINDING:
            rank, tail = _BINDING[operator], []
            while _BINDING.get(value.operator) == rank:  # a long sum leans to the left
                tail.append(f" {value.operator} {self.text(value.operands[1], rank + 1)}")
                value = value.operands[0]
            return self.text(value, rank) + "".join(reversed(tail)), rank
        if operator in _PREFIXES:
            return _PREFIXES[operator] + self.text(operands[0], _POWER), _UNARY
        if operator == "**":
            return f"{self.text(operands[0], _ATOM)} ** {self.text(operands[1], _ATOM)}", _POWER
        text = self._atom(value)
        return text, _UNARY if text[0] == "-" else _ATOM

    def _atom(self, value: Expression) -> str:
        operator, operands = value.operator, value.operands
        if operator == "constant":
            return _constant(value)
        if operator == "bits":
            return self.bit(value.detail[0]) if value.type == BIT else self.row(value.detail)
        if operator == "duration":
            return real(value.detail[0]) + value.detail[1]
        if operator == "variable":
            return self._names.variables[value.detail.name]
        if operator == "index":
            return f"{self.text(operands[0], _ATOM)}[{self.text(operands[1])}]"
        if operator == "call":
            operator = self._names.variables[value.detail.name]
        else:
            assert operator == "cast" or operator in FUNCTIONS
        head = str(value.type) if value.operator == "cast" else operator
        return f"{head}({', '.join(map(self.text, operands))})"


def _is_sized_angle(type: Type) -> bool:
    return type.kind == "angle" and type.width is not None
