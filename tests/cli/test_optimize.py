import json
import os
import pty
import signal
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2

from alphatq.circuits import Gate
from alphatq.circuits.counts import count
from alphatq.compilation import synthesis
from alphatq.formats.text import parse, read_circuit
from alphatq.pipeline import searching
from alphatq.verification import verify
from tests.support import EULER_TWINS, EXAMPLE, HEADER, run, same_channel


def test_the_json_counts_are_those_of_the_written_file(cli):
    report = json.loads(cli("optimize", EXAMPLE, "-o", "out.qasm", "--json").out)
    assert report["after"] == asdict(count(read_circuit(Path("out.qasm"))))
    assert (report["after"]["t"], report["lower_bound"], report["optimal"]) == (13, 13, True)
    loaded = qasm2.load("out.qasm", strict=True)
    assert [register.name for register in loaded.qregs] == ["controls", "work", "target", "anc"]
    assert {register.size for register in loaded.cregs} == {1}
    assert cli("verify", EXAMPLE, "out.qasm").out == "equivalent (proved)\n"


def test_exit_statuses_of_verify(cli):
    for name, body in {
        "a": EULER_TWINS[0],
        "b": EULER_TWINS[1],
        "c": "t q;",
        "d": "",
    }.items():
        Path(name).write_text(f"{HEADER}qreg q[30]; {body}")
    assert [cli("verify", *pair).status for pair in ("aa", "cd", "ax", "ab")] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "in.qasm: cannot read: No such file"),
        ("", "in.qasm:1: the file is empty"),
        (HEADER + "qreg q[2];\nfoo q[0];", "in.qasm:4: the gate 'foo' is not defined"),
    ],
)
def test_bad_input_leaves_the_output_as_it_was(cli, text, message):
    Path("out.qasm").write_text("precious")
    if text is not None:
        Path("in.qasm").write_text(text)
    result = cli("optimize", "in.qasm", "-o", "out.qasm")
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert Path("out.qasm").read_text() == "precious"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o missing/out.qasm", "missing/out.qasm: cannot write"),
        ("-o .", "it is a folder"),
        ("-o out.qc", "add --unitary"),
        ("-o out.real", "cannot hold T gates"),
        ("-o out.qc --format qasm3", "the name says qc"),
        ("-o - --json", "standard output"),
        ("-o out.qasm --report out.qasm", "would overwrite"),
        ("-o out.qasm --max-qubits 2", "at least 3"),
    ],
)
def test_bad_outputs_are_refused_before_the_search(cli, monkeypatch, flags, message):
    monkeypatch.delattr(searching, "search")
    result = cli("optimize", EXAMPLE, *flags.split())
    assert result.status == 2
    assert message in result.err


def test_a_wrong_result_is_never_written(cli, monkeypatch):
    honest = synthesis._synthesized
    monkeypatch.setattr(
        synthesis, "_synthesized", lambda *parts: replace(c := honest(*parts), gates=c.gates[1:])
    )
    result = cli("optimize", EXAMPLE, "-o", "out.qasm")
    assert (result.status, list(Path().iterdir())) == (1, [])
    assert "withheld" in result.err


def test_a_step_that_makes_the_result_dearer_loses_to_the_folded_input(cli, monkeypatch):
    honest = synthesis._synthesized

    def wasteful(program, decompositions, price):
        circuit = honest(program, decompositions, price)
        return replace(circuit, gates=circuit.gates + [Gate("t", (0,))] * 8 * bool(decompositions))

    monkeypatch.setattr(synthesis, "_synthesized", wasteful)
    summary = json.loads(cli("optimize", EXAMPLE, "-o", "out.qasm", "--json").out)
    assert (summary["after"]["t"], summary["engines"]) == (15, [])


@pytest.mark.parametrize(
    "body", ["", "qreg q[2];", "qreg q[9]; h q[0]; cx q[0],q[3];", "qreg q[9]; t q[4];"]
)
def test_circuits_with_nothing_to_gain(cli, body):
    Path("in.qasm").write_text(HEADER + body)
    assert cli("optimize", "in.qasm", "-o", "out.qasm").status == 0
    assert read_circuit(Path("out.qasm")) == read_circuit(Path("in.qasm"))


def test_fences_are_kept_and_the_rest_is_optimized(cli):
    body = """qreg q[4]; creg c[1]; ccx q[0],q[1],q[2]; rz(0.1) q[3]; ccx q[0],q[1],q[3];
        box(2) q[2]; measure q[2] -> c[0]; if(c==1) ry(1e-9) q[3];
        ccz q[0],q[1],q[3]; ccz q[0],q[1],q[2];"""
    Path("in.qasm").write_text(f"{HEADER}opaque box(a) b;{body}")
    assert "2 rotation(s)" in cli("optimize", "in.qasm", "-o", "out.qasm").out
    before, after = read_circuit(Path("in.qasm")), read_circuit(Path("out.qasm"))
    assert [g for g in after.gates if g.is_fence] == [g for g in before.gates if g.is_fence]
    assert count(after).cost < 20
    unboxed = (
        replace(c, gates=[g for g in c.gates if g.name != "opaque"]) for c in (before, after)
    )
    assert same_channel(*unboxed)


def test_the_same_seed_and_effort_give_the_same_bytes_for_any_jobs(cli):
    cli("generate", "gf-mult", 5, "-o", "gf.qasm")
    cli("generate", "hamming-weight", 7, "-o", "weight.qasm")
    for flags in (["gf.qasm"], ["weight.qasm", "--unitary"]):
        texts = {
            run("optimize", *flags, "-o", "-", "--effort", 2000, "--jobs", j).stdout for j in (1, 3)
        }
        assert len(texts) == 1
        assert texts.pop().startswith("OPENQASM")


def test_standard_input_and_output():
    result = run(
        "optimize", "-", "-o", "-", "--unitary", "--format", "qc", input=EXAMPLE.read_text()
    )
    assert verify(read_circuit(EXAMPLE), parse(result.stdout))
    assert "Verified (proved)" in result.stderr


def test_a_folder_is_optimized_past_a_bad_file(cli):
    Path("in").mkdir()
    cli("generate", "mcx", 3, "-o", "in/a.QC")
    cli("generate", "mcx", 4, "-o", "in/c.qasm3")
    Path("in/b.qasm").write_text("nonsense")
    result = cli("optimize", "in", "-o", "out", "--json")
    report = json.loads(result.out)
    assert {name: each["after"]["t"] for name, each in report["circuits"].items()} == {
        "a": 13,
        "c": 19,
    }
    assert (result.status, list(report["errors"])) == (2, ["b"])
    assert "would overwrite" in cli("optimize", "out", "-o", "out").err


def test_tensors_go_out_and_come_back_as_factors(cli):
    (block,) = json.loads(cli("compile", EXAMPLE, "-o", "blocks", "--json").out)["blocks"]
    assert cli("optimize", f"blocks/{block['tensor']}", "-o", "short.npy").status == 0
    tensor = np.load(f"blocks/{block['tensor']}")
    for name, rank in ((f"blocks/{block['factors']}", 15), ("short.npy", 13)):
        factors = np.load(name)
        assert len(factors) == rank
        assert np.array_equal(np.einsum("ri,rj,rk->ijk", factors, factors, factors) % 2, tensor)
    np.save("flat.npy", np.eye(3))
    assert (
        "flat.npy: a signature tensor has shape" in cli("optimize", "flat.npy", "-o", "x.npy").err
    )


def test_a_terminal_shows_progress_and_ctrl_c_writes_the_best_so_far(cli):
    cli("generate", "gf-mult", 7, "-o", "gf.qasm")
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "alphatq",
        "optimize",
        "gf.qasm",
        "-o",
        "out.qasm",
        "--time",
        "600",
    ]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while b"(field)" not in shown and b"(walk)" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with pytest.raises(OSError, match="Input/output"):  # the terminal closes with the process
            while os.read(screen, 4096):
                pass
    os.close(screen)
    assert process.returncode == 0
    assert count(read_circuit(Path("out.qasm"))).t < 217
    assert cli("verify", "gf.qasm", "out.qasm").status == 0


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], {"numba", "qiskit", "jax"}),
        (["optimize", str(EXAMPLE), "-o", "-"], {"jax", "ray"}),
    ],
)
def test_heavy_imports_are_lazy(arguments, heavy):
    imports = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & heavy
