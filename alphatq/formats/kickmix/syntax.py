"""One line of kickmix."""

import re
from typing import NamedTuple

from alphatq.circuits.faults import ProgramError
from alphatq.circuits.limits import LIMITS, LONGEST_NUMBER, past_limit

OPERANDS = {
    **dict.fromkeys(("X", "Z", "R"), "q"),
    **dict.fromkeys(("CX", "CZ", "SWAP"), "qq"),
    **dict.fromkeys(("CCX", "CCZ", "CSWAP"), "qqq"),
    **dict.fromkeys(("BIT_INVERT", "BIT_STORE0", "BIT_STORE1"), "b"),
    **dict.fromkeys(("NEG", "PUSH_CONDITION", "POP_CONDITION", "INFO_TAG", "DEBUG_PRINT"), ""),
    "Z_POW": "qe",
    "HMR": "qb",
    "REGISTER": "r",
    "APPEND_TO_REGISTER": "qr",
}
"""Each instruction's operands: qubits, bits, a register or an exponent."""

_KINDS = {"q": "a qubit", "b": "a bit", "r": "a register", "e": "an exponent"}
_LIMITED = {"q": "qubits", "b": "classical bits", "r": "qubits"}
_UNCONDITIONAL = ("POP_CONDITION", "INFO_TAG")
_ESCAPES = {"\\": "\\B", '"': "\\Q", "#": "\\P", "\n": "\\n", "\r": "\\r"}
_UNESCAPED = {escape: letter for letter, escape in _ESCAPES.items()}
_EXPONENT = re.compile(r"[-+]?[0-9]+\.[0-9]+")
_MOST_SHOWN = 40


class KickmixInstruction(NamedTuple):
    name: str
    qubits: tuple[int, ...] = ()
    bit: int | None = None
    condition: int | None = None
    register: int = 0
    text: str = ""
    """A register's name, or an exponent."""


def quoted(text: str) -> str:
    return '"' + "".join(_ESCAPES.get(letter, letter) for letter in text) + '"'


def _shown(word: str) -> str:
    return repr(word if len(word) <= _MOST_SHOWN else word[:_MOST_SHOWN] + "...")


def _unquoted(rest: str) -> str:
    """`rest` follows the opening quote."""
    text, closing, after = rest.partition('"')
    if not closing:
        raise ProgramError("the quoted text does not end: a '#' in it must be written as \\P")
    if after.strip():
        raise ProgramError(f"{_shown(after.strip())} follows the quoted text")
    for escape in re.findall(r"\\.?", text):
        if escape not in _UNESCAPED:
            raise ProgramError(f"'{escape}' is no escape: those are {', '.join(_UNESCAPED)}")
    return re.sub(r"\\.", lambda match: _UNESCAPED[match[0]], text)


def _number(word: str, kind: str) -> int:
    digits = word[1:]
    if word[0] != kind or not (digits.isascii() and digits.isdigit()):
        raise ProgramError(f"expected {_KINDS[kind]}, such as {kind}0, not {_shown(word)}")
    if len(digits) > LONGEST_NUMBER or int(digits) >= LIMITS[_LIMITED[kind]]:
        raise ProgramError(f"{_shown(word)} is {past_limit(_LIMITED[kind])}")
    return int(digits)


def _exponent(word: str) -> str:
    if not _EXPONENT.fullmatch(word):
        raise ProgramError(f"expected an exponent, such as 0.25 or 1.0, not {_shown(word)}")
    if len(word) > LONGEST_NUMBER:
        raise ProgramError(f"an exponent is past the limit of {LONGEST_NUMBER:,} digits")
    return word


def _kinds(name: str, operands: list[str]) -> str:
    if name not in OPERANDS:
        hint = ": names are in upper case" if name.upper() in OPERANDS else ""
        raise ProgramError(f"{_shown(name)} is no instruction of kickmix{hint}")
    kinds = OPERANDS[name]
    if name == "DEBUG_PRINT":
        return "".join(word[0] if word[0] in _LIMITED else "q" for word in operands)
    if len(operands) != len(kinds):
        wanted = ", ".join(_KINDS[kind] for kind in kinds) or "no operand"
        raise ProgramError(f"{name} takes {wanted}, but has {len(operands)} operand(s)")
    return "br" if name == "APPEND_TO_REGISTER" and operands[0][0] == "b" else kinds


def parse_line(line: str) -> KickmixInstruction | None:
    """None if it has no instruction. Raises ProgramError with the cause."""
    code, quote, rest = line.partition("#")[0].partition('"')
    if not (words := code.split()):
        if quote:
            raise ProgramError("quoted text has no instruction before it")
        return None
    name, *operands = words
    condition = None
    if "if" in operands:
        if operands.index("if") != len(operands) - 2 or name in _UNCONDITIONAL:
            cause = f"{name} takes no condition" if name in _UNCONDITIONAL else ""
            raise ProgramError(cause or "'if' must be followed by one bit, and come last")
        condition, operands = _number(operands[-1], "b"), operands[:-2]
    elif name == "PUSH_CONDITION":
        raise ProgramError("PUSH_CONDITION needs a condition, such as 'if b0'")
    qubits, bit, register, text = list[int](), None, 0, ""
    for word, kind in zip(operands, _kinds(name, operands), strict=True):
        if kind == "q":
            qubits.append(_number(word, kind))
        elif kind == "b":
            bit = _number(word, kind)
        elif kind == "r":
            register = _number(word, kind)
        else:
            text = _exponent(word)
    if quote and name not in ("REGISTER", "INFO_TAG"):
        raise ProgramError(f"{name} takes no quoted text")
    text = _unquoted(rest) if quote else text
    if name in ("INFO_TAG", "DEBUG_PRINT"):
        return None
    if len(qubits) > 1 and len(set(qubits)) < len(qubits):
        raise ProgramError(f"{name} has one qubit twice")
    return KickmixInstruction(name, tuple(qubits), bit, condition, register, text)
