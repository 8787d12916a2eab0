"""From a launch file and command-line settings to a checked experiment."""

import difflib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from alphatq._files import read_text
from alphatq.errors import InputError
from alphatq.experiments.plain_yaml import PlainLoader
from alphatq.experiments.schema import FORMAT_VERSION, Experiment, TargetSource, defaults_for

Key = tuple[str | int, ...]
Settings = dict[str, Any]

_TOP_LEVEL = ("experiment", "cluster")
_MAX_VALUES = 100_000


def is_launch_file(path: Path) -> bool:
    """Told by the name, or else by a line that opens a top-level key."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    try:
        lines = read_text(path).splitlines() if path.is_file() else []
    except InputError:
        return False  # not text: a tensor, or something that the circuit reader will refuse
    return any(line.startswith(tuple(f"{key}:" for key in _TOP_LEVEL)) for line in lines)


def _lines(root: yaml.Node, path: Path) -> dict[Key, int]:
    """The line of each key. Refuses repeated keys, and aliases that expand without end."""
    lines: dict[Key, int] = {}
    pending: list[tuple[Key, yaml.Node]] = [((), root)]
    while pending:
        key, node = pending.pop()
        children: list[tuple[Any, yaml.Node, yaml.Node]] = []
        if isinstance(node, yaml.MappingNode):
            children = [(str(name.value), name, value) for name, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            children = [(index, value, value) for index, value in enumerate(node.value)]
        for name, marker, value in children:
            line = marker.start_mark.line + 1
            if (*key, name) in lines:
                raise InputError(f"'{name}' is given twice", path, line)
            if len(lines) > _MAX_VALUES or len(key) > 50:
                raise InputError(f"past the limit of {_MAX_VALUES} values or 50 levels", path, line)
            lines[*key, name] = line
            pending.append(((*key, name), value))
    return lines


def _untabbed(text: str) -> str:
    """YAML has no use for tabs, and editors put them in all the same."""
    return text.expandtabs(8)


def _read(path: Path) -> tuple[Settings, dict[Key, int]]:
    """A launch file's `experiment`, and the line of each key in it."""
    text = _untabbed(read_text(path))
    try:
        root = yaml.compose(text, PlainLoader)
        lines = _lines(root, path) if root else {}
        document = yaml.load(text, PlainLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError(f"not valid YAML: {error.problem}", path, line) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}", path) from None
    for name in document if isinstance(document, dict) else ():
        if name not in _TOP_LEVEL:
            known = [*_TOP_LEVEL, *(f"experiment.{field}" for field in Experiment.model_fields)]
            raise InputError(_unknown(str(name), known), path, lines.get((str(name),)))
    if not isinstance(document, dict) or not isinstance(document.get("experiment"), dict):
        raise InputError("a launch file holds its settings under the key 'experiment'", path, 1)
    own = {key[1:]: line for key, line in lines.items() if key[0] == "experiment"}
    return document["experiment"], own


def _names(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{inner}" for inner in _names(type(field.default)))


def _unknown(name: str, known: Sequence[str]) -> str:
    """A message with the nearest name. The last part counts most, as it may be misplaced."""

    def likeness(other: str) -> float:
        whole = difflib.SequenceMatcher(None, name, other).ratio()
        last = difflib.SequenceMatcher(None, name.split(".")[-1], other.split(".")[-1]).ratio()
        return whole + 2 * last

    return f"unknown setting '{name}': the nearest valid name is '{max(known, key=likeness)}'"


def _describe(problem: Mapping[str, Any]) -> str:
    key = problem["loc"]
    name = ".".join(map(str, key))
    if problem["type"] == "extra_forbidden":
        if key[0] == "targets":
            return _unknown(name, [f"targets.{key[1]}.{f}" for f in TargetSource.model_fields])
        return _unknown(name, list(_names(Experiment)))
    if problem["type"] == "model_type":
        return f"{name}: should be a group of settings, not {problem['input']!r}"
    if problem["type"] == "tuple_type":
        return f"{name}: should be a list, not {problem['input']!r}"
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    given = "" if isinstance(problem["input"], dict) else f", not {problem['input']!r}"
    return f"{name}: {cause}{given}" if name else cause


def merged(base: Settings, changes: Settings) -> Settings:
    """`base` with `changes` applied, group by group."""
    result = dict(base)
    for name, value in changes.items():
        both = isinstance(value, dict) and isinstance(result.get(name), dict)
        result[name] = merged(result[name], value) if both else value
    return result


def parse_assignments(assignments: Sequence[str]) -> Settings:
    """Reads `--set KEY=VALUE` options: a dotted key, and a YAML value."""
    settings: Settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (key and equals):
            raise InputError(f"expected KEY=VALUE, not '{assignment}'", "--set")
        try:
            value = yaml.load(text, PlainLoader)
        except (yaml.YAMLError, ValueError):
            raise InputError(f"the value of '{key}' is not valid YAML: {text}", "--set") from None
        for name in reversed(key.strip().removeprefix("experiment.").split(".")):
            value = {name: value}
        settings = merged(settings, value)
    return settings


def _holds(settings: Any, key: Key) -> bool:
    if not key or not isinstance(settings, dict):
        return True
    return key[0] in settings and _holds(settings[key[0]], key[1:])


def _expanded(file: str) -> str:
    """A `~` that names nobody is left as it is."""
    return os.path.expanduser(file)  # noqa: PTH111


def _anchored(experiment: Experiment, folder: Path) -> Experiment:
    """Makes the targets' paths absolute."""
    targets = tuple(
        target.model_copy(update={"file": str((folder / _expanded(target.file)).absolute())})
        if target.file is not None
        else target
        for target in experiment.targets
    )
    return experiment.model_copy(update={"targets": targets})


def resolve(
    overrides: Settings, launch: Path | None = None, usual_preset: str = "pointer"
) -> Experiment:
    """The preset, then the launch file, then the overrides. Raises InputError on a bad setting."""
    from_file, lines = _read(launch) if launch else ({}, {})
    given = merged(from_file, overrides)
    version = given.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        cause = f"written in format {version}, for a later alphatq: upgrade"
        raise InputError(cause, launch, lines.get(("version",)))
    try:
        experiment = Experiment.model_validate(merged(defaults_for(given, usual_preset), given))
    except ValidationError as error:
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        key = problem["loc"]
        if launch is None or _holds(overrides, key):
            raise InputError(_describe(problem)) from None
        line = next((lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in lines), None)
        raise InputError(_describe(problem), launch, line) from None
    return _anchored(experiment, launch.parent if launch and "targets" not in overrides else Path())
