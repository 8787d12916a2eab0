import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Operator

from alphatq.circuits.counts import count
from alphatq.errors import InputError
from alphatq.formats.qiskit.definitions import STANDARD_GATES
from alphatq.formats.qiskit.reader import from_qiskit
from alphatq.formats.text import Format, parse, read_circuit, render
from tests.support import HEADER, random_circuit, seeds, unitary

KNOWN = [old for old in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if old.name not in ("delay", "u0")]


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.name)
def test_every_library_gate_reads_as_qiskit_defines_it(known):
    rng = random.Random(0)
    for _ in range(8):
        angles = [
            rng.choice([0.3, *(k * math.pi / 4 for k in range(-9, 9))])
            for _ in range(known.num_params)
        ]
        operands = ",".join(f"q[{i}]" for i in range(known.num_qubits))
        call = f"{known.name}({','.join(map(repr, angles))}) {operands};"
        text = f"{HEADER}qreg q[{known.num_qubits}]; {call}"
        assert unitary(parse(text)) == Operator(known.constructor(*angles))


@pytest.mark.parametrize(
    ("statement", "t", "rotations"),
    [
        ("rz(-7*pi/4) q[0]", 1, 0),
        ("p(0.785398163397448) q[0]", 1, 0),
        ("u3(0,pi/8,pi/8) q[0]", 1, 0),
        ("u3(0.3,pi/4,pi) q[0]", 1, 1),
        ("cp(pi/2) q[0],q[1]", 3, 0),
        ("cp(pi) q[0],q[1]", 0, 0),
        ("rz(pi/4+1e-11) q[0]", 0, 1),
        ("rz(pi/2^80) q[0]", 0, 1),
        ("t q", 2, 0),
    ],
)
def test_only_angles_on_the_grid_are_t_gates(statement, t, rotations):
    counts = count(parse(f"{HEADER}qreg q[2]; {statement};"))
    assert (counts.t, counts.rotations) == (t, rotations)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_an_angle_off_the_grid_survives_bit_for_bit(angle):
    circuit = parse(f"{HEADER}qreg q[1]; rx({angle!r}) q[0];")
    if count(circuit).rotations:
        assert qasm2.loads(render(circuit), strict=True).data[0].params == [angle]
    else:
        assert abs(math.remainder(angle, math.pi / 4)) < 1e-11


def test_gadget_gates_need_no_definition_but_a_file_may_redefine_them():
    for name in ("ccz", "cs", "csdg"):
        gate = STANDARD_GATES[name]
        operands = ",".join(f"q[{i}]" for i in range(gate.num_qubits))
        assert unitary(parse(f"qreg q[{gate.num_qubits}]; {name} {operands};")) == Operator(gate)
    own = parse(f"{HEADER}gate cs a,b {{ cz a,b; }} qreg q[2]; cs q[0],q[1];")
    assert [gate.name for gate in own.gates] == ["cz"]


@settings(max_examples=25)
@given(seeds, st.sampled_from([Format.QASM2, Format.QASM3]))
def test_what_is_written_reads_back_equal(seed, format):
    circuit = random_circuit(seed, fences=0.3)
    text = render(circuit, format)
    assert parse(text) == circuit
    loaded = qasm2.loads(text, strict=True) if format is Format.QASM2 else qasm3.loads(text)
    assert len(loaded.data) == len(circuit.gates)


@pytest.mark.parametrize("format", [Format.QASM2, Format.QASM3, Format.QC])
@pytest.mark.parametrize("sixteenths", range(16))
def test_the_global_phase_is_written(format, sixteenths):
    step = math.pi / (4 if format is Format.QC else 8)
    circuit = replace(
        parse("qreg q[2]; h q[0]; tdg q[1]; swap q[0],q[1];"), phase=sixteenths * step
    )
    assert unitary(parse(render(circuit, format))) == unitary(circuit)


def test_openqasm_3_modifiers_loops_and_branches():
    head = 'OPENQASM 3; include "stdgates.inc"; qubit[3] Q; bit[2] c;\n'
    circuit = parse(
        head + "negctrl @ ctrl @ x Q[0],Q[1],Q[2]; for int i in [0:2] { inv @ t Q[0]; }"
    )
    expected = QuantumCircuit(3)
    expected.ccx(0, 1, 2, ctrl_state="10")
    expected.p(-3 * np.pi / 4, 0)
    assert unitary(circuit) == Operator(expected)
    assert qasm2.loads(render(circuit), strict=True).qregs[0].name == "r_Q"
    branches = parse(head + "if (c[1]) { x Q[0]; } else { z Q[0]; }")
    assert [gate.condition for gate in branches.gates] == [((1,), 1), ((1,), 0)]
    with pytest.raises(InputError, match="write OpenQASM 3"):
        render(branches)


@settings(max_examples=25)
@given(seeds)
def test_conditions_read_as_qiskit_reads_them(seed):
    text = render(random_circuit(seed, fences=0.9, names=["x", "cz", "t"]))
    text = text.replace("creg c[2];", "creg condition[1]; creg c[2];")
    assert parse(text) == from_qiskit(qasm2.loads(text), "plain")


def test_includes_are_read_from_beside_the_file(tmp_path):
    (tmp_path / "own.inc").write_text("// ours\ngate twice a {\n t a; t a; }\n")
    (tmp_path / "a.qasm").write_text(f'{HEADER}include "own.inc";\nqreg q[1];\ntwice q;')
    assert count(read_circuit(tmp_path / "a.qasm")).t == 2
    (tmp_path / "own.inc").write_text('include "own.inc";')
    with pytest.raises(InputError, match=r"own.inc:1: .* includes itself"):
        read_circuit(tmp_path / "a.qasm")


def doubling(levels):
    gates = "".join(f"gate g{i + 1} a {{ g{i} a; g{i} a; }}\n" for i in range(levels))
    return f"gate g0 a {{ t a; }}\n{gates}qreg q[1];\ng{levels} q[0];"


@pytest.mark.parametrize(
    ("body", "line", "cause"),
    [
        ("qreg q[2];\nfoo q[0];", 4, "'foo' is not defined"),
        ("qreg q[2];\n\ncx q[0],q[0];", 5, "duplicate qubits"),
        ("qreg q[2];\nh q[2];", 4, "out-of-range"),
        ("qreg q[2];\nh q[0]", 4, "end"),
        ("qreg q[2];\n/* h q[0];", 4, "never closed"),
        ("qreg q[2000000000];", 3, "limit of 1,000,000 qubits"),
        ("qreg q[1];\nh q[99999999999999999999999];", 4, "limit"),
        ("creg c[2000000000];", 3, "limit of 4,000,000 classical bits"),
        (doubling(40), 45, "limit of 30,000,000 expanded gates"),
        ("qreg q[16000];" + "h q;" * 1900, 3, "expanded gates"),
        ("qreg q[1];\nrz" + "(" * 500 + "1" + ")" * 500 + " q;", 4, "levels of nesting"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_errors_name_the_file_the_line_and_the_cause(body, line, cause):
    with pytest.raises(InputError, match=f"^bad.qasm:{line}: .*{cause}"):
        parse(HEADER + body, "bad.qasm")


@pytest.mark.parametrize(
    "statement",
    ["foo q[0];", "cx q[0],q[0];", "h q[5];", "h q[0] q;", "qubit[2*9999999] r;", "h $99999999;"],
)
def test_openqasm_3_errors_name_the_line(statement):
    with pytest.raises(InputError, match=r"^bad:4: "):
        parse(f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[2] q;\n{statement}\n', "bad")
