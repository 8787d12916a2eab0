"""`optimize --proof` and `verify --proof`."""

import json
import random
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import alphatq
from alphatq.formats import render
from alphatq.formats.text import parse
from alphatq.pipeline import proposals
from tests.circuits.netlists import blif
from tests.logic.logic import random_logic
from tests.resynthesis.checks import comparator
from tests.rotations.circuits import ising, random_rotations
from tests.support import EXAMPLE, HEADER, run

UNBOUND = """OPENQASM 3; include "stdgates.inc"; input float a; qubit[3] q; bit c;
rz(a) q[0]; c = measure q[1]; while (c) { t q[0]; c = measure q[1]; } rz(2 * a) q[0];
ccx q[0], q[1], q[2]; cz q[1], q[2]; ccx q[0], q[1], q[2];"""
CASES = {
    "logic": (render(random_logic(5, phases=0.2)), "--gadgets factory", "--zero 4-5"),
    "rotations": (render(random_rotations(1, 3, 30)), "--unitary", ""),
    "sums": (render(ising(4, 1)), "--gadgets jones", "--epsilon 1e-4"),
    "windows": (blif(comparator(9)), "--gadgets factory --ancillas 5", ""),
    "unbound": (UNBOUND, "--gadgets jones", ""),
}


def prove(cli, case, output="out.qasm"):
    text, flags, assumptions = case
    Path("in.qasm").write_text(text)
    words = ["in.qasm", "-o", output, "--proof", "p", "--effort", 50, *flags.split()]
    assert cli("optimize", *words, *assumptions.split()).status == 0
    return ["--proof", "p", *assumptions.split()]


@pytest.mark.parametrize("case", CASES)
def test_a_proof_is_checked_with_no_search(cli, monkeypatch, case):
    flags = prove(cli, CASES[case])
    derivation = json.loads(Path("p").read_text())["derivation"]
    assert derivation["links"] or derivation["then"]["links"]
    monkeypatch.delattr(proposals, "_compare")
    result = cli("verify", "in.qasm", "out.qasm", *flags)
    assert (result.status, result.out[:19]) == (0, "equivalent (proved)")


def test_in_a_new_process_and_with_swaps_in_a_qc_file(cli):
    gates = "swap q[0],q[3]; ccx q[0],q[1],q[2]; cz q[2],q[3]; ccx q[0],q[1],q[2];"
    flags = prove(cli, (f"{HEADER}qreg q[4]; {gates}", "--unitary", "--zero 2"), "out.qc")
    assert run("verify", "in.qasm", "out.qc", *flags).returncode == 0


@pytest.mark.parametrize(("case", "advice"), [("logic", "--zero"), ("sums", "--epsilon 0.0001")])
def test_a_proof_brings_no_assumption_with_it(cli, case, advice):
    prove(cli, CASES[case])
    result = cli("verify", "in.qasm", "out.qasm", "--proof", "p")
    assert result.status == 3
    assert f"made with {advice}" in result.out


def _places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from _places(data[key])


def _altered(text, rng):
    data = json.loads(text)
    places = list(_places(data))
    holder, key = rng.choice(places[:25] if rng.random() < 0.2 else places)
    other_holder, other_key = rng.choice(places)
    values = [None, -1, 0, 1, 3, 2.5, 1e300, True, "x", "h", "near", "compute", [], [[]], {}]
    if rng.random() < 0.25:
        del holder[key]
    else:
        holder[key] = json.loads(json.dumps(rng.choice([*values, *[other_holder[other_key]] * 5])))
    return json.dumps(data)


@pytest.mark.parametrize("case", CASES)
def test_an_altered_proof_never_joins_a_different_pair(cli, case):
    flags, rng = prove(cli, CASES[case]), random.Random(0)
    text, output = Path("p").read_text(), Path("out.qasm").read_text()
    Path("wrong.qasm").write_text(f"{output}x {parse(output).qregs[0].name}[0];\n")
    statuses = set()
    for k in range(50):
        Path("p").write_text(text[: rng.randrange(len(text) - 1)] if k < 5 else _altered(text, rng))
        statuses.add(cli("verify", "in.qasm", "wrong.qasm", *flags).status)
    assert statuses == {2, 3}


def test_a_proof_for_another_circuit_is_refused(cli):
    flags = prove(cli, CASES["logic"])
    Path("other.qasm").write_text(CASES["logic"][0] + "t q[0];\n")
    assert cli("verify", "other.qasm", "out.qasm", *flags).status == 3
    result = cli("verify", "in.qasm", "out.qasm", "--proof", "in.qasm")
    assert result.status == 2
    assert "in.qasm:1: this is no proof" in result.err


def test_a_forged_sum_cannot_swallow_a_parameter(cli):
    head = 'OPENQASM 3; include "stdgates.inc"; input float a; qubit q;'
    Path("out.qasm").write_text(head)
    prove(cli, (head + "p(a) q; p(a) q;", "", ""), "honest.qasm")
    proof = json.loads(Path("p").read_text())
    old = [g for each in proof["derivation"]["then"]["links"][0][1] for g in each[0]]
    huge = [gate.to_json() for gate in parse(head + "p(1e20 * a) q; p(-1e20 * a) q;").gates]
    there = ["moves", [[old, huge, [], []]], 0.0]
    proof["derivation"]["then"]["links"] = [there, ["moves", [[huge, [], [], []]], 0.0]]
    Path("p").write_text(json.dumps(proof))
    result = cli("verify", "in.qasm", "out.qasm", "--proof", "p")
    assert result.status == 3
    assert "lose its digits" in result.out


def test_many_inputs_and_collisions(cli):
    Path("in").mkdir()
    Path("in/a.qasm").write_text(EXAMPLE.read_text())
    assert cli("optimize", "in", "-o", "out", "--proof", "out").status == 0
    assert cli("verify", "in/a.qasm", "out/a.qasm", "--proof", "out/a.proof").status == 0
    for output, proof in [("x.qasm", "x.qasm"), ("x.qasm", "in/a.qasm"), ("in/a.qasm", "p")]:
        assert cli("optimize", "in/a.qasm", "-o", output, "--proof", proof).status == 2
    assert Path("in/a.qasm").read_text() == EXAMPLE.read_text()


def test_from_python(tmp_path):
    circuit, proof = QuantumCircuit(5), tmp_path / "p"
    circuit.mcx([0, 1, 2, 3], 4)
    circuit.rz(0.3, 4)
    result = alphatq.optimize(circuit, gadgets="jones", epsilon=1e-3, effort=50, proof=proof)
    verdict = alphatq.verify(circuit, result.circuit, epsilon=1e-3, proof=proof)
    assert verdict.distance == pytest.approx(result.distance, 0.02)
    circuit.rzz(Parameter("a"), 0, 1)
    with pytest.raises(alphatq.InputError, match="no proof file can hold"):
        alphatq.optimize(circuit, proof=proof)
