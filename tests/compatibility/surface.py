"""Lists what callers may rely on, one fact a line. It runs on any release.

For a new release, run it in that release's environment, from its checkout:

    python tests/compatibility/surface.py RUN > tests/compatibility/COMMIT/surface.txt

`RUN` is any run directory that the release can read.
"""

import dataclasses
import enum
import inspect
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import get_args, get_type_hints

import typer
import yaml

import alphatq
from alphatq.cli.app import app

CHAIN = "qreg q[5]; ccx q[0],q[1],q[3]; ccx q[3],q[2],q[4]; ccx q[0],q[1],q[3];"
_ALIAS = "circuit"
"""The name of every input, so that it can stand in the paths of JSON fields."""


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} at position {place}"
        if parameter.name != "self":
            yield f"{name} takes {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"{name} has {parameter.name} = {parameter.default!r}"


def python():
    for name in alphatq.__all__:
        value = getattr(alphatq, name)
        yield f"alphatq.{name}"
        if not inspect.isclass(value):
            yield from _parameters(name, value)
            continue
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        members = {field.name: None for field in fields} | dict(vars(value))
        for member, method in members.items():
            built_by_callers = member == "__init__" and name != "Result"
            if built_by_callers or not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isfunction(method):
                    yield from _parameters(f"{name}.{member}", method)


def _choices(hint):
    if isinstance(hint, enum.EnumType):
        return [member.value for member in hint]
    return [hint] if isinstance(hint, str) else [c for h in get_args(hint) for c in _choices(h)]


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        hints = get_type_hints(inspect.unwrap(command.callback))
        for place, parameter in enumerate(command.params):
            if parameter.param_type_name == "argument":
                yield f"alphatq {name} takes argument {place}"
                continue
            for flag in parameter.opts:
                yield f"alphatq {name} {flag} defaults to {parameter.default!r}"
                yield from (f"alphatq {name} {flag} {c}" for c in _choices(hints[parameter.name]))
                if not parameter.required:
                    yield f"alphatq {name} {flag} is optional"


def _paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")


def json_fields(run):
    commands = {
        "optimize": f"optimize in/{_ALIAS}.qasm -o out.qasm --effort 100",
        "optimize many": "optimize in -o many --effort 100",
        "verify": f"verify in/{_ALIAS}.qasm out.qasm",
        "compile": f"compile in/{_ALIAS}.qasm -o blocks",
        "bench": "bench in --effort 100 --peer-time 0",
        "status": "status",
        "export": "export -o exported",
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").mkdir()
        Path(folder, "in", f"{_ALIAS}.qasm").write_text(CHAIN)
        for name, command in commands.items():
            words = [*command.split(), *[run] * (name in ("status", "export")), "--json"]
            printed = subprocess.check_output([sys.executable, "-m", "alphatq", *words], cwd=folder)
            yield from _paths(json.loads(printed), f"JSON of {name}: ")


def _schema_paths(schema, path, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield path
    yield from (f"{path} = {value!r}" for value in schema.get("enum", ()))
    for key, item in schema.get("properties", {}).items():
        yield from _schema_paths(item, f"{path}.{key}", definitions)
    for item in (*schema.get("anyOf", ()), *filter(None, [schema.get("items")])):
        yield from _schema_paths(item, path, definitions)


def chart():
    """Its values hold the experiment's settings too."""
    folder = Path(alphatq.__file__).parent.parent / "helm/alphatq"
    schema = json.loads((folder / "values.schema.json").read_text())
    yield from _schema_paths(schema, "chart: ", schema["definitions"])
    yield from _paths(yaml.safe_load((folder / "values.yaml").read_text()), "chart: ")


def surface(run):
    return sorted({*python(), *flags(), *json_fields(str(Path(run).resolve())), *chart()})


if __name__ == "__main__":
    print("\n".join(surface(sys.argv[1])))
