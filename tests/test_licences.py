"""The page on licences names every dependency, and every wheel that is more than permissive."""

import re
import tomllib
from importlib.metadata import distribution

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DIRECT = [
    Requirement(line)
    for line in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"]
]
ROWS = re.findall(r"(?m)^\| (`.*?) \|(.*)$", (ROOT / "docs/licences.md").read_text())
LISTED = {name: rest for names, rest in ROWS for name in re.findall(r"`([^`]+)`", names)}
PERMISSIVE = re.compile(r"MIT|BSD|Apache|ISC|PSF|Python Software Foundation")
COPYLEFT_LIBRARIES = re.compile(r"lib(gmp|mpfr|gfortran|quadmath|gomp|readline|imagequant|fribidi)")


def installed(requirements, seen):
    """Each wheel that they need, at any depth."""
    for requirement in requirements:
        if (key := (canonicalize_name(requirement.name), *sorted(requirement.extras))) not in seen:
            seen.add(key)
            yield key[0], (wheel := distribution(requirement.name))
            needed = [
                each
                for each in map(Requirement, wheel.requires or [])
                if not each.marker
                or any(each.marker.evaluate({"extra": e}) for e in ("", *key[1:]))
            ]
            yield from installed(needed, seen)


def test_every_direct_dependency_is_listed():
    assert {canonicalize_name(each.name) for each in DIRECT} - LISTED.keys() == set()


def test_a_wheel_with_another_licence_or_with_bundled_libraries_is_listed():
    wheels = dict(installed(DIRECT, set()))
    assert "python-sat" not in wheels
    for name, wheel in wheels.items():
        fields = ("License-Expression", "License", "Classifier")
        stated = " ".join(
            value for field in fields for value in wheel.metadata.get_all(field) or []
        )
        bundled = " ".join(file.name for file in wheel.files if file.parent.suffix == ".libs")
        assert name in LISTED or (PERMISSIVE.search(stated) and not bundled), name
        for library in COPYLEFT_LIBRARIES.finditer(bundled):
            assert f"`{library[0]}`" in LISTED[name], name
