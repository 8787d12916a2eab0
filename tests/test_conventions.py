"""The rules of `docs/contributing.md` that no linter holds."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib import import_module

import grimp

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
    assert [
        name
        for name in names
        if isinstance(name, str) and british.search(re.sub("(?=[A-Z][a-z])", "_", name).lower())
    ] == []


def test_the_verifier_and_the_soundness_page_name_the_same_rules():
    page = (ROOT / "docs/soundness.md").read_text()
    rows = re.findall(r"(?m)^\| \*([^*]+)\* \|.*\| `(?:[\w./]+/)?(\w+)\.py` \|$", page)
    named = {
        (rule, path.stem)
        for path, text in SOURCES.items()
        for rule in re.findall(r"Rule \*([^*]+)\*", text)
    }
    assert rows
    assert {(rule.lower(), module) for rule, module in rows} == named


def _imports_between_packages():
    """The importing file, the package, and the first name within it."""
    for path, text in SOURCES.items():
        own = path.relative_to(ROOT / "alphatq").parts[0]
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("alphatq."):
                _, package, *inside = node.module.split(".")
                if package != own and (ROOT / "alphatq" / package).is_dir():
                    for name in inside[:1] or [alias.name for alias in node.names]:
                        yield path.name, package, name


def test_a_package_uses_only_what_another_makes_public():
    imports = list(_imports_between_packages())
    assert len(imports) > 100
    for importer, package, name in imports:
        given = vars(import_module(f"alphatq.{package}"))
        assert name in (*given.get("__all__", ()), *given.get("PUBLIC_MODULES", ())), importer


def test_no_module_imports_itself_through_others():
    graph = grimp.build_graph("alphatq", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(SOURCES)


def test_the_soundness_page_lists_all_that_the_verifier_shares():
    graph = grimp.build_graph("alphatq", cache_dir=None)
    used = graph.find_upstream_modules("alphatq.verification", as_package=True)
    shared = {module.removeprefix("alphatq.").replace(".", "/") for module in used} - {"circuits"}
    page = (ROOT / "docs/soundness.md").read_text()
    table = page.partition("## What is trusted")[2].partition("\n## ")[0]
    assert set(re.findall(r"`([\w/]+)\.py`", table)) == shared
