"""Inputs at the edges of the formats and the limits, and the figures that are reported for them."""

import csv
import io
import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm3
from qiskit.circuit.library import C3SXGate
from qiskit.quantum_info import Operator

import alphatq
from alphatq.circuits import limits
from alphatq.circuits.counts import count
from alphatq.circuits.expressions import evaluate
from alphatq.circuits.price import Price
from alphatq.formats.text import parse, read_circuit, render
from alphatq.tensors import CostModel
from tests.support import HEADER, random_circuit, run, seeds, unitary

HEADER_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def optimized(cli, text, *flags, output="out.qasm"):
    Path("in.qasm").write_text(text)
    done = cli("optimize", "in.qasm", "-o", output, "--effort", 20, "--json", *flags)
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_like_bodies_keep_their_own_global_phases(cli):
    boxes = [f"box {{ gphase({phase}); t q[1]; s q[0]; t q[1]; }} h q[1];" for phase in (1.5, -0.2)]
    assert (
        optimized(cli, f"{HEADER_3}qubit[2] q; {' '.join(boxes)}", "--unitary")["after"]["t"] == 0
    )
    assert alphatq.verify("in.qasm", "out.qasm").global_phase == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("limit", "room"), [("qubits", 0), ("qubits", 1), ("classical bits", 0)])
def test_ancillas_keep_within_the_limits(cli, monkeypatch, limit, room):
    monkeypatch.setitem(limits.LIMITS, limit, 7 + room)
    text = f"{HEADER}qreg q[7]; creg c[7]; c4x q[0],q[1],q[2],q[3],q[4]; ccx q[4],q[5],q[6];"
    summary = optimized(cli, text, "--gadgets", "jones")
    assert summary["after"]["qubits"] <= 7 + room
    assert f"room for {room} ancilla" in "".join(summary["warnings"])


@pytest.mark.parametrize(
    "body", ["t q[1]; tdg q[1];", "t q[0]; cx q[0], q[1]; cx q[0], q[1]; t q[0];", "id q[0];"]
)
def test_qiskit_loads_a_box_that_has_lost_its_gates(cli, body):
    optimized(cli, f"{HEADER_3}qubit[2] q; box {{ {body} }}")
    assert qasm3.load("out.qasm").count_ops()["box"] == 1


def test_a_long_flat_sum_is_read_and_keeps_its_value(cli):
    terms = "".join(f" {'-' if k % 3 else '+'} {k}.5 * cos({k} + a)" for k in range(270))
    optimized(cli, f"{HEADER_3}input float a; qubit q; t q; rx(a{terms}) q; t q;")
    wanted = parse(f"{HEADER_3}const float a = 0.7; qubit q; rx(a{terms}) q;").gates[0].radians
    (angle,) = [gate.params[0] for gate in read_circuit(Path("out.qasm")).gates if gate.params]
    assert evaluate(angle, {}, {"a": 0.7}) == pytest.approx(wanted)


def test_a_long_parity_is_read(cli):
    parity = " ^ ".join(f"c[{k}]" for k in range(600))
    text = f"{HEADER_3}qubit[600] q; bit[600] c; c = measure q; if ({parity}) {{ t q[0]; t q[0]; }}"
    assert optimized(cli, text)["after"]["t"] == 0
    test = read_circuit(Path("out.qasm")).gates[-1].control.subject
    assert [evaluate(test, dict.fromkeys(range(ones), 1)) for ones in (599, 600)] == [1, 0]


def test_older_qiskits_names_and_repeated_definitions_are_read_with_a_note():
    circuit = parse(f"{HEADER}qreg r[4];\nc3sx r[0],r[1],r[2],r[3];", "old.qasm")
    assert unitary(circuit) == Operator(C3SXGate())
    assert circuit.notes[0].startswith("old.qasm:4: 'c3sx'")

    two, three = "gate g a,b { cz a,b; }\n", "gate g a,b,c { g a,c; cx b,c; }\n"
    circuit = parse(f"{HEADER}{two}{three}{two}qreg r[3]; g r[2],r[0]; g r[0],r[1],r[2];")
    assert [gate.name for gate in circuit.gates] == ["cz", "cz", "cx"]
    assert len(circuit.notes) == 2
    with pytest.raises(alphatq.InputError, match=":4: the gate 'g' is already defined in another"):
        parse(f"{HEADER}{two}gate g a,b {{ cx a,b; }}")


@settings(max_examples=60)
@given(seeds, st.sampled_from(["none", "jones", "factory"]), st.sampled_from([0.1, 1, 30]))
def test_the_price_never_rises(seed, gadgets, two_qubit_cost):
    text = render(random_circuit(seed, gates=6, fences=0.6))
    result = alphatq.optimize(text, gadgets=gadgets, two_qubit_cost=two_qubit_cost, effort=10)
    price = Price(CostModel(gadgets), two_qubit=two_qubit_cost)
    assert price.of_counts(result.after) <= price.of_counts(result.before) + 1e-9


@pytest.mark.parametrize("gadgets", ["none", "jones"])
def test_a_toffoli_under_a_condition_keeps_its_price(cli, gadgets):
    text = f"{HEADER}qreg q[4]; creg c[2]; if(c==2) ccz q[3],q[1],q[0];"
    price = optimized(cli, text, "--two-qubit-cost", 2, "--gadgets", gadgets)["price"]
    assert price == {"before": 19, "after": 19}


@pytest.mark.parametrize(
    ("gates", "depth"),
    [
        ("rx(0.1) q;", 1),
        ("rx(0.1) q[0]; t q[1]; rx(0.1) q[1];", 2),
        ("rx(0.1) q[0]; cx q[0],q[1]; rx(0.1) q[1]; t q[2]; rx(0.1) q[2];", 2),
        ("ccx q[0],q[1],q[2]; rx(0.1) q[0]; rx(0.1) q[3]; rx(0.1) q[3]; rx(0.1) q[3];", 3),
    ],
)
def test_the_rotation_depth_counts_the_layers_that_hold_a_rotation(gates, depth):
    assert count(parse(f"{HEADER}qreg q[4]; {gates}")).logical()["rotationDepth"] == depth


@pytest.mark.parametrize("output", ["out.qc", "out.qasm", "out.qasm3"])
def test_the_counts_are_those_of_the_file(cli, output):
    text = f"{HEADER}qreg q[3]; swap q[2],q[0]; rz(pi/2) q[1]; t q[0]; swap q[1],q[2];"
    summary, written = (
        optimized(cli, text, "--unitary", output=output),
        count(read_circuit(Path(output))),
    )
    assert [summary["after"][key] for key in ("two_qubit", "depth")] == [
        written.two_qubit,
        written.depth,
    ]
    assert summary["after"]["two_qubit"] <= summary["before"]["two_qubit"]


def test_large_counts_keep_their_columns_apart(cli):
    loop = "for int i in [1:123456789012] { t q; h q; c = measure q; if (!c) { break; } }"
    Path("in.qasm").write_text(f"{HEADER_3}qubit q; bit c; {loop}")
    assert re.search(
        r"(?m)^T +123456789012 +123456789012$", cli("optimize", "in.qasm", "-o", "o.qasm").out
    )


@pytest.mark.parametrize("name", ["a\r=1+1", "a\n@b", "\t=1", "a;=1", "=1"])
def test_a_files_name_stays_text_in_one_cell(cli, name):
    Path(f"{name}.qasm").write_text(f"{HEADER}qreg q[1]; t q;")
    text = cli("bench", f"{name}.qasm", "--peer-time", 0, "--csv").out
    assert len(text.splitlines()) == 2
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not any(cell.lstrip().startswith(("=", "@")) for cell in cells)


def test_a_report_prints_no_warning_of_qiskits(tmp_path):
    (tmp_path / "in.qasm").write_text(
        f"{HEADER_3}qubit q; bit c; c = measure q; while (c) {{ h q; c = measure q; }}"
    )
    done = run("optimize", "in.qasm", "-o", "out.qasm", "--report", "r.html", cwd=tmp_path)
    assert (done.returncode, "Warning" in done.stderr) == (0, False)


def test_an_error_shows_a_files_control_characters_by_their_escapes():
    with pytest.raises(alphatq.InputError, match=r"2: expected a gate, found '\\x1b\[2JQGate"):
        parse('Inputs: 0:Qbit\n\x1b[2JQGate["T"](0)\nOutputs: 0:Qbit\n')
