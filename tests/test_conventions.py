"""The rules of `docs/contributing.md` that no linter holds."""

import ast
import re
from collections import Counter

from tests.support import ROOT

SOURCES = {path: path.read_text() for path in sorted((ROOT / "alphatq").rglob("*.py"))}


def _type_names(text):
    """The classes, and the aliases, which are the assigned names in camel case."""
    for node in ast.parse(text).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign) and "TypeVar" not in ast.dump(node.value):
            names = (target.id for target in node.targets if isinstance(target, ast.Name))
            yield from (name for name in names if re.match(r"_?[A-Z][a-z]", name))


def test_no_two_types_share_a_name():
    names = Counter(name for text in SOURCES.values() for name in _type_names(text))
    assert names["Circuit"] == 1
    assert [name for name, times in names.items() if times > 1] == []


def test_identifiers_have_american_spelling():
    british = re.compile(
        r"(optim|synthes|gadget|recogn|normal|initial|diagonal)is[ea]|(neighb|col)our"
    )
    nodes = (node for text in SOURCES.values() for node in ast.walk(ast.parse(text)))
    names = {
        getattr(node, field, None) for node in nodes for field in ("id", "name", "attr", "arg")
    }
    assert "optimize_circuit" in names
    assert [name for name in names if isinstance(name, str) and british.search(name.lower())] == []


def test_the_verifier_and_the_soundness_page_name_the_same_rules():
    page = (ROOT / "docs/soundness.md").read_text()
    rows = re.findall(r"(?m)^\| \*([^*]+)\* \|.*\| `(\w+)\.py` \|$", page)
    named = {
        (rule, path.stem)
        for path, text in SOURCES.items()
        for rule in re.findall(r"Rule \*([^*]+)\*", text)
    }
    assert rows
    assert {(rule.lower(), module) for rule, module in rows} == named
