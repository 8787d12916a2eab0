"""The sizes past which a circuit is refused before it can exhaust time or memory."""

from alphatq.errors import InputError

LIMITS = {
    "qubits": 16_384,
    "classical bits": 1_000_000,
    "expanded gates": 10_000_000,
    "levels of nesting": 100,
}


def check_limit(what: str, amount: int, source: object, line: int | None = None) -> None:
    if amount > LIMITS[what]:
        raise InputError(f"past the limit of {LIMITS[what]:,} {what}", source, line)
