"""A summary says what it leaves out, and a command never loses one of its own outputs."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from alphatq.pipeline import searching
from tests.support import EXAMPLE, HEADER

HEADER_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


@pytest.mark.parametrize(
    ("text", "words", "uncounted"),
    [
        (
            HEADER + "opaque oracle a,b; qreg q[2]; t q[0]; oracle q[0],q[1];",
            "1 opaque gate(s) 'oracle'",
            {"rotations": 0, "opaque": {"oracle": 1}, "loops": 0},
        ),
        (
            HEADER + "qreg q[2]; rx(0.3) q;",
            "2 rotation(s)",
            {"rotations": 2, "opaque": {}, "loops": 0},
        ),
        (
            HEADER_3 + "qubit q; bit c = measure q; while (c) { h q; t q; h q; c = measure q; }",
            "further turns of 1 while loop(s)",
            {"rotations": 0, "opaque": {}, "loops": 1},
        ),
    ],
)
def test_nothing_is_optimal_beside_what_is_not_counted(cli, text, words, uncounted):
    Path("in.qasm").write_text(text)
    said = cli("optimize", "in.qasm", "-o", "out.qasm", "--report", "page.html").out
    for shown in (said, Path("page.html").read_text().replace("&#39;", "'")):
        assert f"Not counted in the cost or the bound: {words}" in shown
        assert "is optimal" not in shown
    summary = json.loads(cli("optimize", "in.qasm", "-o", "out.qasm", "--json").out)
    assert (summary["optimal"], summary["uncounted"]) == (False, uncounted)


@pytest.mark.parametrize(("angle", "hinted"), [("2.356194", True), ("2.35", False)])
def test_angles_near_the_grid_get_a_hint(cli, angle, hinted):
    Path("in.qasm").write_text(f"{HEADER}qreg q[1]; rz({angle}) q[0];")
    said = cli("optimize", "in.qasm", "-o", "out.qasm").out
    assert ("within 1e-6 of the pi/4 grid" in said) == hinted


def test_replacing_the_input_is_said(cli):
    Path("in.qasm").write_text(EXAMPLE.read_text())
    assert "replaced" not in cli("optimize", "in.qasm", "-o", "out.qasm").out
    assert "in.qasm was replaced" in cli("optimize", "in.qasm", "-o", "./in.qasm").out
    assert Path("in.qasm").read_text() == Path("out.qasm").read_text()


@pytest.mark.parametrize(
    "command",
    [
        "bench in -o out --report out/b.qasm --peer-time 0",
        "bench in --report in/a.qasm --peer-time 0",
        "optimize in -o out --report out/../out/a.qasm",
        "optimize in/a.qasm -o x.qasm --report link",
        "optimize in/a.qasm -o x.qasm --report in/a.qasm",
    ],
)
def test_two_outputs_never_share_a_path(cli, command):
    Path("in").mkdir()
    Path("link").symlink_to("x.qasm")
    for name in "ab":
        Path(f"in/{name}.qasm").write_text(EXAMPLE.read_text())
    result = cli(*command.split())
    assert (result.status, sorted(p.name for p in Path().iterdir())) == (2, ["in", "link"])
    assert "would overwrite" in result.err


def test_a_bound_above_the_result_is_an_internal_error(cli, monkeypatch):
    honest = searching.search

    def boastful(*arguments):
        return [replace(each, lower_bound=each.lower_bound + 2) for each in honest(*arguments)]

    monkeypatch.setattr(searching, "search", boastful)
    result = cli("optimize", EXAMPLE, "-o", "out.qasm")
    assert (result.status, list(Path().iterdir())) == (1, [])
    assert "internal error" in result.err


def test_verify_shows_its_witness_and_names_a_file_with_no_qubits(cli):
    for name, body in {"a": "qreg q[3]; ccx q[0],q[1],q[2];", "b": "qreg q[3];", "c": ""}.items():
        Path(name).write_text(HEADER + body)
    assert "They differ on the input |11" in cli("verify", "a", "b").out
    (label,) = json.loads(cli("verify", "a", "b", "--json").out)["witness"]["state"]
    assert label.startswith("11")
    refused = cli("verify", "a", "c")
    assert (refused.status, refused.err[:28]) == (2, "error: c:1: it has no qubits")


def test_compile_says_what_is_in_no_tensor(cli):
    Path("in.qasm").write_text(f"{HEADER}qreg q[1]; creg c[1]; measure q -> c; if(c==1) t q;")
    assert "in none of the tensors" in cli("compile", "in.qasm", "-o", "blocks").err
    assert not cli("compile", EXAMPLE, "-o", "blocks").err
