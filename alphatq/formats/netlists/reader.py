"""Tells the netlists' formats apart, and reads each as the circuit of its oracle."""

import re
from dataclasses import replace
from itertools import islice

from alphatq.circuits.builders import oracle_of
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.formats.netlists.aiger import read_ascii_aiger, read_binary_aiger
from alphatq.formats.netlists.blif import read_blif
from alphatq.formats.netlists.bristol import OPERANDS, read_bristol
from alphatq.formats.netlists.lines import is_number
from alphatq.formats.netlists.pla import read_pla

NETLIST_SUFFIXES = {
    ".aag": "aiger",
    ".aig": "aiger",
    ".blif": "blif",
    ".pla": "pla",
    ".bristol": "bristol",
}
_READERS = {"aiger": read_ascii_aiger, "blif": read_blif, "pla": read_pla, "bristol": read_bristol}

_LINE = re.compile(r"(?m)^[^\S\n]*([^\s#][^#\n]*)")
_LINES_LOOKED_AT = 1000
_OF_REVERSIBLE_LOGIC = {".v", ".variables", ".numvars", ".version", ".begin", "begin"}
_OF_PLA = {".i", ".o", ".p", ".mv", ".type"}
_OF_BLIF = {".model", ".inputs", ".outputs", ".names"}
_UNSPECIFIED = (
    "Some outputs are unspecified for some inputs. They were free to choose, and the result fixes "
    "a value for each."
)


def _opening(text: str, lines: int) -> list[list[str]]:
    """The words of the first lines that have any."""
    return [match[1].split() for match in islice(_LINE.finditer(text), lines)]


def netlist_format_of(text: str) -> str | None:
    """`aiger`, `blif`, `pla` or `bristol`, if the text starts as such a file does."""
    first = next(iter(_opening(text, 1)), [""])
    if first[0] in ("aag", "aig") and all(map(is_number, first[1:2])):
        return "aiger"
    if len(first) == 2 and all(map(is_number, first)):
        return "bristol"
    if first[0].startswith("."):
        keywords = {words[0].lower() for words in _opening(text, _LINES_LOOKED_AT)}
        if keywords & _OF_REVERSIBLE_LOGIC:
            return None
        if keywords & _OF_PLA and ".names" not in keywords:
            return "pla"
        if keywords & _OF_BLIF:
            return "blif"
    return None


def is_surely_bristol(text: str) -> bool:
    """Whether a gate follows the header, which by itself could be any table of numbers."""
    has_gate = any(words[-1].upper() in OPERANDS for words in _opening(text, 4)[2:])
    return has_gate and netlist_format_of(text) == "bristol"


def is_binary_aiger(data: bytes) -> bool:
    return re.match(rb"aig[ \t]+[0-9]", data) is not None


def _oracle(netlist: Netlist) -> Circuit:
    return replace(oracle_of(netlist), notes=(_UNSPECIFIED,) if netlist.unspecified else ())


def read_netlist(text: str, source: object, format: str) -> Circuit:
    """The oracle, whose qubits are the inputs and then the outputs, in the file's order."""
    if format == "aiger" and any(words[0] == "aig" for words in _opening(text, 1)):
        cause = "binary AIGER cannot be read as text: give the file as it was written"
        raise InputError(cause, source, 1)
    return _oracle(_READERS[format](text, source))


def read_binary_netlist(data: bytes, source: object) -> Circuit:
    return _oracle(read_binary_aiger(data, source))
