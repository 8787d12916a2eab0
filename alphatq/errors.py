"""The errors that alphatq raises on purpose."""


class InputError(ValueError):
    """A file, option or setting that cannot be used. The command line exits with status 2."""

    def __init__(self, cause: str, source: object = None, line: int | None = None) -> None:
        place = ":".join(str(part) for part in (source, line) if part is not None)
        super().__init__(f"{place}: {cause}" if place else cause)


class VerificationError(RuntimeError):
    """A result could not be shown to equal its input, and was withheld."""
