"""The sizes past which a circuit is refused before it can exhaust time or memory."""

from alphatq.errors import InputError

LIMITS = {
    "qubits": 1_000_000,
    "classical bits": 4_000_000,
    "expanded gates": 30_000_000,
    "synthesised gates": 45_000_000,
    "gates in all the turns of loops": 2**53,
    "netlist gates": 2_000_000,
    "controls of an OpenQASM gate": 4_096,
    "levels of nesting": 100,
    "unrolled statements": 10_000_000,
    "steps of open-ended unrolling": 200_000,
    "array elements": 100_000,
    "terms in a formula": 2_000,
    "levels in a formula": 200,
}
LONGEST_NUMBER = 4000
"""In digits. Python refuses to convert a decimal of more than 4,300."""


def past_limit(what: str) -> str:
    return f"past the limit of {LIMITS[what]:,} {what}"


def check_limit(what: str, amount: int, source: object, line: int | None = None) -> None:
    if amount > LIMITS[what]:
        raise InputError(past_limit(what), source, line)
