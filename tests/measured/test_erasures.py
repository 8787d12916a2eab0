"""Erasure by measurement in OpenQASM and from Qiskit, and what is kept of its outcomes."""

import json
from dataclasses import replace
from pathlib import Path

from qiskit import qasm2

import alphatq
from alphatq.circuits.assumptions import assuming
from alphatq.circuits.builders import inverted, measured_in_x, sign
from alphatq.circuits.circuit import Register
from alphatq.circuits.families import generate
from alphatq.formats import parse, render
from tests.measured.channels import same_channel

ONE_AND = """OPENQASM 2.0; include "qelib1.inc"; qreg a[2]; qreg t_[1]; qreg w[1]; creg m[1];
creg result[1];
h w; t w; cx a[0],w; cx a[1],w; cx w,a[0]; cx w,a[1]; tdg a; t w; cx w,a[0]; cx w,a[1]; h w; s w;
cx w,t_; h w; measure w -> m; if(m==1) cz a[0],a[1]; reset w;
h t_; measure t_ -> result; reset t_;
"""


def there_and_back(n):
    """An addition and its inverse, whose carries are erased by measurement."""
    adder, gates, held, bits = generate("gidney-adder", [n]), [], set(), 0
    for gate in adder.gates + inverted(adder.gates):
        *controls, target = gate.qubits
        if gate.name == "ccx" and target in held:
            erasure = measured_in_x(target, bits)
            gates += [*erasure, sign(controls)._replace(condition=erasure[-1].condition)]
            bits += 1
        else:
            gates.append(gate)
        held ^= {target} if gate.name == "ccx" else set()
    return render(
        replace(adder, gates=gates, cregs=tuple(Register(f"m{k}", 1) for k in range(bits)))
    )


def _optimized(cli, text, *options):
    Path("in.qasm").write_text(text)
    ran = cli("optimize", "in.qasm", "-o", "out.qasm", "--effort", 100, "--json", *options)
    return json.loads(ran.out), parse(Path("out.qasm").read_text())


def test_an_and_in_four_t_gates_is_one_toffoli_and_every_bit_is_kept(cli):
    summary, result = _optimized(cli, ONE_AND, "--gadgets", "factory", "--zero", "w")
    assert (summary["before"]["t"], summary["after"]["t"], summary["after"]["ccz"]) == (4, 0, 1)
    assert same_channel(assuming(parse(ONE_AND), "w"), result)
    assert any("--discard-outcomes" in warning for warning in summary["warnings"])
    assert cli("verify", "in.qasm", "out.qasm", "--zero", "w").status == 0


def test_only_the_outcome_of_an_erasure_is_discarded(cli):
    options = "--zero", "w", "--discard-outcomes"
    summary, result = _optimized(cli, ONE_AND, "--gadgets", "factory", *options)
    assert summary["assumptions"][-1].endswith("need not be kept: m.")
    assert [register.name for register in result.cregs[:2]] == ["m", "result"]
    assert not summary["warnings"]
    assert cli("verify", "in.qasm", "out.qasm", *options).status == 0
    assert cli("verify", "in.qasm", "out.qasm", "--zero", "w").status == 1
    Path("blind.qasm").write_text(ONE_AND.replace("measure t_ -> result;", ""))
    assert cli("verify", "in.qasm", "blind.qasm", *options).status == 1


def test_an_addition_and_its_inverse_cancel(cli):
    options = "--zero", "work", "--discard-outcomes", "--proof", "p"
    summary, result = _optimized(cli, there_and_back(5), "--gadgets", "factory", *options)
    assert (summary["before"]["ccz"], result.gates) == (8, [])
    assert cli("verify", "in.qasm", "out.qasm", *options).status == 0
    unaided = cli("verify", "in.qasm", "out.qasm", "--zero", "work", "--proof", "p")
    assert (unaided.status, "made with --discard-outcomes" in unaided.out) == (3, True)


def test_so_they_do_from_qiskit():
    circuit = qasm2.loads(there_and_back(4))
    result = alphatq.optimize(circuit, zero="work", discard_outcomes=True, effort=50)
    assert (result.after.cost, result.circuit.num_clbits) == (0, circuit.num_clbits)
    assert alphatq.verify(circuit, result.circuit, zero="work", discard_outcomes=True)
    assert not alphatq.verify(circuit, result.circuit, zero="work")


def test_a_wrong_correction_stays_with_a_warning(cli):
    text = there_and_back(3).replace("if(m0==1) cz a[1],b[1];", "if(m0==1) cz a[0],b[1];")
    assert text != there_and_back(3)
    options = "--gadgets", "factory", "--zero", "work", "--discard-outcomes"
    summary, result = _optimized(cli, text, *options)
    assert any("is wrong" in each and "work[1] into m0" in each for each in summary["warnings"])
    assert summary["assumptions"][-1].endswith("kept: m1,m2,m3.")
    original = assuming(parse(text), "work")
    discarding = original.assumed._replace(discarded=frozenset({1, 2, 3}))
    assert same_channel(replace(original, assumed=discarding), result)


def test_an_experiment_discards_outcomes_too(cli):
    Path("in.qasm").write_text(there_and_back(3) + "ccx a[0],a[1],b[0];\n")
    settings = "--gadgets", "factory", "--set", "zero=work", "--set", "steps=1"
    assert cli("train", "in.qasm", "--run-dir", "run", "--discard-outcomes", *settings).status == 0
    assert cli("export", "run", "-o", "out").status == 0
    assert Path("out/in.qasm").read_text().count("measure") == 0
    options = "--zero", "work", "--discard-outcomes", "--proof", "out/in.proof"
    assert cli("verify", "in.qasm", "out/in.qasm", *options).status == 0
