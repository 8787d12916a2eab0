"""Why a program is refused. The reader adds the file and the line that it had reached."""

from alphatq.circuits.limits import LIMITS, past_limit


class ProgramError(Exception):
    """The statement that is being run is invalid, or is nothing that a circuit can hold."""


class SizeError(ProgramError):
    """The program is too large. The line to blame is that of the outermost statement."""


def check_size(what: str, amount: float) -> None:
    if amount > LIMITS[what]:
        raise SizeError(past_limit(what))
