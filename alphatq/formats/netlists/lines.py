"""The lines, words and numbers of which the netlists' formats are made."""

from collections.abc import Iterator, Sequence

from alphatq.circuits.limits import check_limit
from alphatq.errors import InputError

NumberedLine = tuple[int, list[str]]
"""A line's number, and its words."""

_MOST_DIGITS = 18
_LONGEST_QUOTATION = 40


def numbered_lines(text: str) -> Iterator[NumberedLine]:
    """The lines that hold more than spaces and a `#` comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield number, words


def last_line(text: str) -> int:
    return text.rstrip().count("\n") + 1


def quoted(word: str) -> str:
    """A word of the file, for a message."""
    return f"'{word}'" if len(word) <= _LONGEST_QUOTATION else f"'{word[:_LONGEST_QUOTATION]}...'"


def is_number(word: str) -> bool:
    return word.isascii() and word.isdigit()


def numbers_in(words: Sequence[str], source: object, line: int) -> list[int]:
    for word in words:
        if not is_number(word):
            raise InputError(f"expected a whole number, found {quoted(word)}", source, line)
        if len(word) > _MOST_DIGITS:
            raise InputError(f"the number {quoted(word)} is too large", source, line)
    return list(map(int, words))


def check_ports(inputs: int, outputs: int, source: object, line: int) -> None:
    """Refuses a function with no output, or one whose oracle would have too many qubits."""
    if not outputs:
        raise InputError("the netlist has no outputs", source, line)
    check_limit("qubits", inputs + outputs, source, line)


def latch_error(source: object, line: int) -> InputError:
    return InputError("a latch holds state, and only combinational logic can be read", source, line)
