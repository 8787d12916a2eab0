"""The options that several commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from alphatq.options import Declaration, Options, declarations

GuideFile = Annotated[
    str | None,
    typer.Option(metavar="FILE|off", help="The weights that steer the search.  [default: shipped]"),
]
PolicyFile = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|off", help="The weights that steer the logic walk.  [default: shipped]"
    ),
]
SearchRay = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Search on Ray: 'local', the head's HOST:PORT, or 'auto'."
    ),
]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
OutputFormat = Annotated[
    Literal["qasm2", "qasm3", "qc", "kmx"] | None,
    typer.Option(
        "--format",
        help="The output's format.  [default: by its name, or else qasm2 if that can hold it]",
    ),
]


def _flag(name: str, kind: Any, declared: Declaration) -> Any:
    flag = "--" + name.replace("_", "-")
    return Annotated[kind, typer.Option(flag, metavar=declared.metavar, help=declared.help)]


def taking_options(command: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command one flag for each of its options, in the place of its parameter `options`."""
    flags = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=_flag(name, kind, how)
        )
        for name, kind, default, how in declarations(Options)
        if command in how.commands
    ]

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        def call(**given: Any) -> None:
            options = Options(**{flag.name: given.pop(flag.name) for flag in flags})
            function(options=options, **given)

        parameters: list[inspect.Parameter] = []
        for name, own in inspect.signature(function).parameters.items():
            parameters += flags if name == "options" else [own.replace(kind=own.KEYWORD_ONLY)]
        call.__name__, call.__doc__ = function.__name__, function.__doc__
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        vars(call)["__signature__"] = inspect.Signature(parameters)
        return call

    return decorate
