"""`--epsilon`, wherever a user can give it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap, PassManager

import alphatq
from alphatq.circuits import Gate
from alphatq.experiments import run_directory
from alphatq.experiments.export import choose, export
from alphatq.formats.text import render
from alphatq.report.runs import entries_of
from alphatq.transpiler import AlphaTQPass
from tests.rotations.circuits import ising, of

CLIFFORD_T = {"h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "cz", "swap"}
VERSION_3 = "OPENQASM 3; include 'stdgates.inc'; qubit q; bit c; "


@pytest.fixture
def source(tmp_path):
    toffolis = [Gate("ccx", (0, 1, 2)), Gate("ccx", (1, 2, 3))]
    (path := tmp_path / "in.qasm").write_text(render(of(4, toffolis + ising(4, 1).gates)))
    return path


def test_the_summary_the_json_the_report_and_the_header_give_the_bound(cli, source):
    options = "--epsilon", "1e-4", "--unitary", "--effort", 100
    summary = json.loads(cli("optimize", source, "-o", "out.qasm", *options, "--json").out)
    assert 0.9e-4 < summary["distance"] <= summary["epsilon"] == 1e-4
    assert summary["after"]["rotations"] == 0 and not summary["optimal"]
    said = f"Within a diamond distance of {summary['distance']} of the input"
    assert said in cli("optimize", source, "-o", "out.qc", *options, "--report", "r.html").out
    assert all(said in Path(name).read_text() for name in ("out.qasm", "out.qc", "r.html"))
    assert set(QuantumCircuit.from_qasm_file("out.qasm").count_ops()) <= CLIFFORD_T
    assert "within a diamond distance" in cli("verify", source, "out.qc", "--epsilon", 1e-4).out
    assert cli("verify", source, "out.qasm", "--epsilon", 1e-6).status == 1
    assert cli("verify", source, "out.qasm").status != 0


def test_bench_gives_the_peers_the_same_error(cli, source):
    done = cli("bench", source, "--epsilon", "1e-4", "--unitary", "--effort", 100, "--json")
    (result,) = json.loads(done.out)["circuits"].values()
    assert result["distance"] <= 1e-4 and result["others"]["pyzx"] is None
    for peer in ("qiskit", "tzap"):
        assert result["others"][peer] == pytest.approx(result["after"]["cost"], 0.15)


@pytest.mark.parametrize(
    ("epsilon", "text", "cause"),
    [
        ("0", "rz(0.3) q;", "must be a positive number"),
        ("-1e-3", "rz(0.3) q;", "must be a positive number"),
        ("nan", "rz(0.3) q;", "must be a positive number"),
        ("1e-20", "rz(0.3) q;", "below what double-precision angles can certify"),
        ("1e-12", "rz(1e6) q;", r"in.qasm: .* can certify: the least is about 3.9e-09"),
        ("1e-3", "input float a; rz(a) q;", r"in.qasm: .*'rz' depends on 'a', which is unbound"),
        ("1e-3", "c = measure q; while (c) { rx(1) q; c = measure q; }", "in.qasm: .*'while'"),
    ],
)
def test_what_cannot_be_certified_is_refused_with_the_cause(cli, epsilon, text, cause):
    Path("in.qasm").write_text(VERSION_3 + text)
    done = cli("optimize", "in.qasm", "-o", "out.qasm", f"--epsilon={epsilon}")
    assert done.status == 2 and re.search(cause, done.err), done.err
    assert not Path("out.qasm").exists()


def test_parameters_that_cancel_and_matrix_gates_are_no_obstacle():
    angle, circuit = Parameter("a"), QuantumCircuit(2)
    circuit.rz(angle + 0.3, 0)
    circuit.cz(0, 1)
    circuit.rz(-angle, 0)
    circuit.unitary(random_unitary(4, 0), [0, 1])
    result = alphatq.optimize(circuit, epsilon=1e-4, unitary=True)
    assert set(result.circuit.count_ops()) <= CLIFFORD_T
    wanted = Operator(circuit.assign_parameters([1.0])).data
    assert abs(Operator(result.circuit).data - wanted).max() <= result.distance <= 1e-4
    assert f"distance of {result.distance}" in result.text()


def test_the_pass_synthesises_within_a_coupling_map():
    circuit = QuantumCircuit(3)
    for a in (0, 1, 0):
        circuit.rzz(0.3, a, a + 1)
        circuit.t(a + 1)
        circuit.rx(0.7, a)
    manager = PassManager([AlphaTQPass(epsilon=1e-5, coupling_map=CouplingMap.from_line(3))])
    result = manager.run(circuit)
    assert set(result.count_ops()) <= CLIFFORD_T
    error = abs(Operator(result).data - Operator(circuit).data).max()
    assert error <= manager.property_set["alphatq_distance"] <= 1e-5


def test_an_experiment_keeps_its_epsilon_and_exports_within_it(source, tmp_path):
    settings = {"epsilon": 1e-3, "gadgets": "factory"}
    experiment = run_directory.experiment_for(tmp_path / "run", [source], settings)
    with run_directory.start(tmp_path / "run", experiment):
        pass
    run = run_directory.Run.open(tmp_path / "run")
    exported = export(run, tmp_path / "out")["targets"]["in"]
    assert exported["after"]["rotations"] == 0 and exported["distance"] <= 1e-3
    assert entries_of(run, choose(run))[0].summary.distance == exported["distance"]
    assert alphatq.verify(source, tmp_path / "out/in.qasm", epsilon=1e-3)


@pytest.mark.parametrize("mode", ["--gadgets=jones", "--unitary"])
def test_verify_answers_for_a_wide_output_from_another_process(cli, mode):
    """Qiskit spells a word differently after other work, so a second synthesis will not do."""
    source = Path(__file__).parents[2] / "examples/ising.qasm"
    assert cli("optimize", source, "-o", "out.qasm", "--epsilon=1e-3", mode, "--time=0").status == 0
    command = [sys.executable, "-m", "alphatq", "verify", source, "out.qasm", "--epsilon=1e-3"]
    assert "equivalent (proved)" in subprocess.run(command, capture_output=True, text=True).stdout
    text = Path("out.qasm").read_text()
    Path("wrong.qasm").write_text("\ntdg ".join(text.rsplit("\nt ", 1)))
    assert cli("verify", source, "wrong.qasm", "--epsilon=1e-3").status != 0
