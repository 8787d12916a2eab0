"""Multi-controlled gates and known zeros, from every reader and through every command."""

import json
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit.library import MCPhaseGate, SwapGate, XGate, ZGate
from qiskit.quantum_info import Operator

import alphatq
from alphatq.circuits.assumptions import assuming, names_of
from alphatq.circuits.builders import flip
from alphatq.circuits.gate_table import MULTI_CONTROLLED_LOGIC
from alphatq.circuits.ladders import barenco_ladder
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.errors import InputError
from alphatq.formats.qiskit.reader import from_qiskit
from alphatq.formats.text import parse, read_circuit, render
from tests.logic.logic import act_alike, circuit_of
from tests.support import HEADER, same_channel, unitary

THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
LADDER = HEADER + "qreg q[4]; qreg work[1]; ccx q[0],q[1],work[0]; ccx work[0],q[2],q[3]; "
LADDER += "ccx q[0],q[1],work[0];"


def wide_gates(circuit):
    return [gate.name for gate in circuit.gates if gate.name in MULTI_CONTROLLED_LOGIC]


@pytest.mark.parametrize(
    ("text", "name", "wanted"),
    [
        (THREE + "qubit[5] q; ctrl(2) @ negctrl @ x q[0],q[1],q[2],q[3];", "a.qasm", "mcx"),
        (THREE + "qubit[5] q; ctrl(3) @ z q[0],q[1],q[2],q[3];", "a.qasm", "mcz"),
        (THREE + "qubit[5] q; ctrl(2) @ swap q[0],q[1],q[2],q[3];", "a.qasm", "mcx"),
        (HEADER + "qreg q[5]; c4x q[0],q[1],q[2],q[3],q[4];", "a.qasm", "mcx"),
        (".v a b c d\nBEGIN\nZ a b' c d\nEND", "a.qc", "mcz"),
        (".numvars 4\n.variables a b c d\n.begin\nf4 -a b c d\n.end", "a.real", "mcx"),
        (".v a,b,c,d\nBEGIN\nt4 a,b',c,d\nEND", "a.tfc", "mcx"),
    ],
)
def test_every_reader_keeps_a_wide_gate_whole(text, name, wanted):
    assert wide_gates(parse(text, Path(name))) == [wanted]


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize("base", [XGate(), ZGate(), SwapGate(), XGate().control(1, ctrl_state=0)])
def test_qiskits_controlled_gates(base, annotated):
    source = QuantumCircuit(6)
    source.append(
        base.control(3, ctrl_state=3, annotated=annotated), range(5, 2 - base.num_qubits, -1)
    )
    assert len(wide_gates(from_qiskit(source))) == 1
    assert unitary(from_qiskit(source)) == Operator(source)


def test_only_a_phase_of_half_a_turn_is_a_sign():
    for angle, wanted in ((3.141592653589793, ["mcz"]), (3.14159, [])):
        source = QuantumCircuit(4)
        source.append(MCPhaseGate(angle, 3), range(4))
        assert wide_gates(from_qiskit(source)) == wanted


@pytest.mark.parametrize("export", [qasm2.dumps, qasm3.dumps])
@pytest.mark.parametrize("k", [3, 5, 8])
def test_a_definition_that_qiskit_exports_is_recognised_by_its_gates(export, k):
    source = QuantumCircuit(k + 1)
    source.mcx(list(range(k)), k)
    text = export(source)
    assert wide_gates(parse(text)) == ["mcx"]
    start = text.index("gate mcx")
    assert not wide_gates(parse(text[:start] + text[start:].replace("h ", "x ", 1)))


def test_no_rotation_is_left_where_an_exact_circuit_exists():
    three = THREE + "qubit[5] q; ctrl(3) @ x q[4],q[1],q[2],q[0];"
    result = alphatq.optimize(three, unitary=True, effort=100)
    assert (result.after.t, result.after.rotations, result.after.qubits) == (16, 0, 5)
    source = QuantumCircuit(15)
    source.mcx(list(range(8)), 8)
    after = alphatq.optimize(source, effort=300).after
    assert after.t <= 56 and not after.rotations
    twice = HEADER + "qreg q[4];" + "c3x q[0],q[1],q[2],q[3];" * 2
    assert alphatq.optimize(twice, unitary=True).circuit.size() == 0


def test_a_gate_on_every_qubit_needs_one_more():
    text = HEADER + "qreg q[4]; c3x q[0],q[1],q[2],q[3];"
    kept = alphatq.optimize(text, unitary=True, effort=0)
    assert kept.after.rotations and "One more qubit" in kept.warnings[0]
    assert Operator(kept.circuit) == unitary(parse(text))
    widened = alphatq.optimize(text, effort=0)
    assert (widened.after.rotations, widened.warnings) == (0, [])


@pytest.mark.parametrize(
    "around", ["if (c[0]) { G }", "if (c == 1) { h q[0]; } else { G }", "box { G }"]
)
def test_a_wide_gate_under_classical_control(around):
    body = around.replace("G", "ctrl(3) @ x q[0],q[1],q[2],q[3];")
    text = THREE + "qubit[4] q; bit[2] c; c[0] = measure q[1]; h q[1];" + body
    result = alphatq.optimize(text, effort=0)
    assert (result.after.rotations, result.verified) == (0, "proved")
    assert same_channel(
        decompose_multi_controlled(from_qiskit(qasm3.loads(text))), parse(result.text())
    )


def test_six_controls_with_the_jones_gadget(cli):
    Path("a.real").write_text(
        ".numvars 7\n.variables a b c d e f g\n.begin\nt7 g f e d c b a\n.end"
    )
    done = cli("optimize", "a.real", "-o", "b.qasm", "--gadgets", "jones", "--effort", 10, "--json")
    after = json.loads(done.out)["after"]
    assert (after["t"], after["qubits"]) == (18, 11) and after["two_qubit"] <= 36
    assert act_alike(read_circuit(Path("a.real")), read_circuit(Path("b.qasm")))


def test_zeros_are_named_in_the_summary_and_the_header_and_verify_needs_them(cli):
    Path("a.qasm").write_text(LADDER)
    optimize = "optimize", "a.qasm", "-o", "b.qasm", "--gadgets", "jones", "--effort", 10
    done = cli(*optimize, "--zero", "work")
    assert "start in |0>: work." in done.out and "rewriting" in done.out
    assert (
        "// Equal to the input only if these qubits start in |0>: work."
        in Path("b.qasm").read_text()
    )
    assert cli("verify", "a.qasm", "b.qasm").status == 1
    assert "(proved)" in cli("verify", "a.qasm", "b.qasm", "--zero", "work[0]").out
    with_zero, without = (json.loads(cli(*optimize, "--json", *z).out) for z in (["--zero", 4], []))
    assert (with_zero["after"]["t"], with_zero["zeros"]) == (6, [4])
    assert (without["after"]["t"], without["zeros"]) == (8, [])


@pytest.mark.parametrize("width", [5, 40])
def test_verify_with_zeros(width):
    head = HEADER + f"qreg q[{width}];" + "".join(f"cx q[0],q[{k}];" for k in range(3, width))
    for middle in ("", "h q[0];"):
        first, second = head + middle + "ccx q[0],q[1],q[2];", head + middle
        assert alphatq.verify(first, second).verdict == "different"
        assert alphatq.verify(first, second, zero="q[1]")
        found = alphatq.verify(first, second, zero=[2])
        assert found.verdict == "different"
        assert all(state[2] == "0" for state in found.witness.state)


def test_verify_proves_a_wide_output_with_no_help():
    text = render(circuit_of(41, barenco_ladder(range(21), 21, range(22, 41))))
    for options in ({"gadgets": "jones"}, {"unitary": True}):
        output = alphatq.optimize(text, effort=0, **options).text()
        assert alphatq.verify(text, output).method == "proved"
        assert not alphatq.verify(text, output.replace("tdg", "t", 1))


@pytest.mark.parametrize(
    ("name", "text", "declared"),
    [
        ("a.qc", ".v a b c d\n.i a c\nBEGIN\nEND", (1, 3)),
        ("a.qc", ".v a b\nBEGIN\nEND", ()),
        ("a.qc", ".v a b\n.i a typo\nBEGIN\nEND", ()),
        ("a.qc", ".v a b c\n.i a\n.c 1 0\nBEGIN\nEND", (2,)),
        ("a.real", ".numvars 4\n.variables a b c d\n.constants -01-\n.begin\n.end", (1,)),
        ("a.real", ".numvars 2\n.variables a b\n.constants 0\n.begin\n.end", ()),
        ("a.tfc", ".v a,b,c\n.i b\n.c 1,0\nBEGIN\nEND", (2,)),
        ("a.tfc", ".v a,b,c\n.i b\nBEGIN\nEND", ()),
    ],
)
def test_declared_zeros(name, text, declared):
    circuit = parse(text, Path(name))
    assert (circuit.declared_zeros, circuit.assumed.zeros) == (declared, frozenset())
    assert assuming(circuit, "declared").assumed.zeros == set(declared)


def test_a_file_that_declares_zeros_is_told_of_the_option(cli):
    Path("a.qc").write_text(".v a b c\n.i a c\nBEGIN\ntof a b c\nEND")
    plain = cli("optimize", "a.qc", "-o", "b.qc", "--unitary")
    assert "--zero declared" in plain.out and len(read_circuit(Path("b.qc")).gates) > 6
    assert "--zero declared" not in cli("optimize", "a.qc", "-o", "b.qc", "--zero", "declared").out
    result = read_circuit(Path("b.qc"))
    assert (result.gates, result.declared_zeros) == ([], (1,))
    assert json.loads(cli("compile", "a.qc", "-o", "t", "--zero", "declared", "--json").out) == {
        "version": 1, "gadgets": "none", "blocks": [], "zeros": [1]
    }  # fmt: skip


def test_names_of_zeros():
    circuit = parse(HEADER + "qreg q[9]; qreg work[2];")
    zeros = assuming(circuit, " work, q[1],q[3:5] ,7-8").assumed.zeros
    assert (zeros, names_of(circuit, zeros)) == (
        {1, 3, 4, 5, 7, 8, 9, 10},
        "q[1],q[3:5],q[7:8],work",
    )
    for wrong in ("wrk", "wrk[0]", "", "q[-1]", "q,,work"):
        with pytest.raises(InputError, match=r"a.qasm: --zero: .* are: q \(9\), work \(2\)"):
            assuming(circuit, wrong, "a.qasm")
    for wrong in ("q[9]", "11", "q[3:1]"):
        with pytest.raises(InputError, match="within 0 to"):
            assuming(circuit, wrong)


def test_the_api_takes_qiskits_registers_and_qubits():
    data, work = QuantumRegister(2, "data"), QuantumRegister(1, "work")
    source = QuantumCircuit(data, work)
    source.ccx(data[0], work[0], data[1])
    for zero in (work, [work[0]], 2, "work", ["work", 2]):
        assert alphatq.optimize(source, zero=zero).zeros == [2]
    assert (
        alphatq.optimize(source, zero=work).after.t,
        alphatq.optimize(source, zero=[]).after.t,
    ) == (0, 7)
    with pytest.raises(InputError, match="not one of the circuit's"):
        alphatq.optimize(source, zero=QuantumRegister(1, "other"))


def test_an_experiment_rewrites_stores_its_proof_and_exports(cli, monkeypatch):
    monkeypatch.setattr("alphatq.experiments.loop.train", lambda *_: None)
    circuit = circuit_of(7, [flip(range(5), 5), flip([0, 6], 1)], zeros=[6])
    Path("a.qasm3").write_text(
        THREE + "qubit[7] q; ctrl(5) @ x q[0],q[1],q[2],q[3],q[4],q[5]; ccx q[0],q[6],q[1];"
    )
    train = "train", "a.qasm3", "--run-dir", "run", "--gadgets", "factory"
    assert "start in |0>: q[6]" in cli(*train, "--set", "zero=q[6]").err
    assert "the run has zero=" in cli(*train, "--set", "zero=q[5]").err
    (result,) = json.loads(cli("export", "run", "-o", "out", "--json").out)["targets"].values()
    assert (result["after"]["ccz"], result["zeros"], result["rewritten"]) == (4, [6], True)
    assert act_alike(circuit, read_circuit(Path("out/a.qasm")))
    stored = json.loads(Path("run/targets/0.json").read_text())
    stored["circuit"]["zeros"] = []
    Path("run/targets/0.json").write_text(json.dumps(stored))
    assert "rewriting was not proved" in cli("export", "run", "-o", "out").err
