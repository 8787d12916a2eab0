"""Quipper's ASCII format."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from pyzx import Circuit as PyZXCircuit
from qiskit import QuantumCircuit
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator

import alphatq
from alphatq.circuits.counts import count
from alphatq.circuits.limits import LIMITS
from alphatq.errors import InputError
from alphatq.formats.text import parse
from tests.support import same_channel, seeds, unitary

ROOT_HALF = 0.5**0.5
W = [[1, 0, 0, 0], [0, -ROOT_HALF, ROOT_HALF, 0], [0, ROOT_HALF, ROOT_HALF, 0], [0, 0, 0, 1]]
GATES = {
    'QGate["not"]': lib.XGate(),
    'QGate["Y"]': lib.YGate(),
    'QGate["Z"]': lib.ZGate(),
    'QGate["H"]': lib.HGate(),
    'QGate["S"]': lib.SGate(),
    'QGate["T"]': lib.TGate(),
    'QGate["V"]': lib.SXdgGate(),
    'QGate["iX"]': lib.RXGate(-math.pi),
    'QGate["omega"]': lib.UnitaryGate(np.exp(1j * math.pi / 4) * np.eye(2)),
    'QGate["swap"]': lib.SwapGate(),
    'QGate["multinot"]': lib.PauliGate("XX"),
    'QGate["W"]': lib.UnitaryGate(W),
    'QRot["exp(-i%Z)",-1.5e-1]': lib.RZGate(-0.3),
    'QRot["R(2pi/%)",16.0]': lib.PhaseGate(math.pi / 8),
}


def listed(wires):
    return ", ".join(f"{wire}:Qbit" for wire in wires) or "none"


def section(wires, *lines, outputs=None, name=None):
    head = ["", f'Subroutine: "{name}"', 'Shape: "[Q]"', "Controllable: yes"] if name else []
    ending = f"Outputs: {listed(wires) if outputs is None else outputs}"
    return "\n".join([*head, f"Inputs: {listed(wires)}", *lines, ending]) + "\n"


def random_lines(rng, qubits, circuit):
    for _ in range(6):
        head, gate = rng.choice(list(GATES.items()))
        inverse, wires = rng.random() < 0.3, rng.sample(range(qubits), qubits)
        targets = wires[: gate.num_qubits]
        controls = {w: rng.randrange(2) for w in wires[gate.num_qubits :] if rng.random() < 0.4}
        gate = gate.inverse(annotated=True) if inverse else gate
        for state in reversed(controls.values()):
            gate = gate.control(1, ctrl_state=state, annotated=True)
        circuit.append(gate, [*controls, *targets])
        signed = ",".join(f"{'-+'[state]}{wire}" for wire, state in controls.items())
        ending = f" with controls=[{signed}]" if controls else ""
        yield f"{head}{'*' * inverse}({','.join(map(str, targets))}){ending}"


@settings(max_examples=40)
@given(seeds)
def test_gates_and_calls_have_their_matrices(seed):
    rng, circuit, body = random.Random(seed), QuantumCircuit(5), QuantumCircuit(3)
    lines, definition = list(random_lines(rng, 5, circuit)), list(random_lines(rng, 3, body))
    lines.append('Subroutine(x2)["f", shape "[Q]"]* (4,0,2) -> (4,0,2) with controls=[-1]')
    call = lib.UnitaryGate(Operator(body).adjoint().power(2))
    circuit.append(call.control(1, ctrl_state=0, annotated=True), [1, 4, 0, 2])
    lines.append("GPhase() with t=0.5 with controls=[+3] with anchors=[0]")
    circuit.s(3)
    text = section(range(5), *lines) + section(range(3), *definition, name="f")
    assert unitary(parse(text)) == Operator(circuit)


def test_pyzx_means_the_same_by_what_it_writes():
    theirs = PyZXCircuit(3)
    for name, *operands in [
        ("HAD", 2),
        ("CCZ", 0, 1, 2),
        ("T", 1),
        ("CNOT", 2, 0),
        ("TOF", 1, 2, 0),
    ]:
        theirs.add_gate(name, *operands)
    theirs.add_gate("ZPhase", 0, 0.125)
    assert alphatq.verify(theirs.to_quipper(), theirs.to_qasm())


def test_ancillas_are_declared_zeros_and_are_used_again():
    use = ['QGate["not"]({0}) with controls=[+0,+1]', 'QGate["T"]({0})']
    use.append(use[0])
    lines = ["QInit0(7)", *(line.format(7) for line in use), "QTerm0(7)"]
    lines += ["QInit1(9) with nocontrol", *(line.format(9) for line in use), "QTerm1(9)"]
    text = section([0, 1], *lines)
    assert (parse(text).num_qubits, parse(text).declared_zeros) == (3, (2,))
    assert alphatq.optimize(text, zero="declared", effort=10).after.t == 0


def test_a_call_may_rename_wires_and_pass_by_gates_with_no_control():
    lines = ['QGate["H"](0) with nocontrol', 'QGate["Z"](0)', 'QGate["H"](0) with nocontrol']
    text = section([0, 1, 2], 'Subroutine["f", shape "[Q]"] (0,1) -> (0,1) with controls=[+2]')
    text += section([0, 1], *lines, outputs="1:Qbit, 0:Qbit", name="f")
    assert alphatq.verify(text, "qreg q[3]; cx q[2],q[0]; swap q[0],q[1];")
    text = section([0, 1], 'Subroutine["g", shape "[Q]"] (0,1) -> (1,0)') + section(
        [5, 6], name="g"
    )
    assert alphatq.verify(text, "qreg q[2]; swap q[0],q[1];")


def test_an_outcome_controls_a_gate():
    lines = 'QGate["H"](0)', "QMeas(0)", 'QGate["not"](1) with controls=[-0c]'
    circuit = parse(section([0, 1], *lines, outputs="0:Cbit, 1:Qbit"))
    wanted = parse("qreg q[2]; creg c[1]; h q[0]; measure q[0] -> c[0]; if(c==0) x q[1];")
    assert same_channel(wanted, circuit)


def test_a_long_repetition_stays_a_loop():
    text = section([0], 'Subroutine(x5000000000)["f", shape "[Q]"] (0) -> (0)')
    text += section([0], 'QGate["T"](0)', 'QGate["H"](0)', 'QGate["T"](0)', name="f")
    assert count(parse(text)).t == 10_000_000_000


def test_spacing_comments_and_line_ends_do_not_matter():
    plain = section([0, 1], 'QGate["not"](1) with controls=[+0]')
    loose = (
        "# made by hand\r\n  Inputs: 0:Qbit,1 : Qbit,\r\n\r\n"
        'Comment["ENTER: (x]"](0:"a[0]")\r\n\tQGate["not"]( 1 )  with controls=[ +0 ] \r\n'
        "Outputs: 0:Qbit, 1:Qbit"
    )
    assert parse(loose) == parse(plain)


CALL = 'Subroutine["f", shape "[Q]"] (0) -> (0)'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (section([0], 'QGate["E2"](0)'), 2, "'E2' is not supported"),
        (section([0], 'QGate["H"](1)'), 2, "wire 1 holds no qubit"),
        (section([0], 'QGate["H"](0) with controls=[+0]'), 2, "repeated"),
        (section([0, 1], 'QGate["H"](0,1)'), 2, "takes 1 wire"),
        (section([0], "", 'QGate["H"](0'), 3, "not written as Quipper"),
        (section([0], 'QRot["R(2pi/%)",0](0)'), 2, "not finite"),
        (section([0], "CInit0(1)"), 2, "'CInit0' is not supported"),
        (section([0], "QInit0(0)"), 2, "already holds"),
        (section([0], "QInit0(1)"), 3, "disagrees with the gates on wire 1"),
        (section([0], CALL), 2, "not defined"),
        (section([0], CALL) + section([0], CALL, name="f"), 9, "calls itself"),
        (section([0], CALL) + section([0, 1], name="f"), 2, "takes 2 wire"),
        (section([0]) + section([0]), 3, "only subroutines"),
        ('Inputs: 0:Qbit\nQGate["H"](0)\n', 2, "'Outputs:' is missing"),
        ("Inputs: 0:Qbit, 1:Cbit\nOutputs: 0:Qbit\n", 1, "classical input"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_bad_file_is_refused_by_line_and_cause(text, line, cause):
    with pytest.raises(InputError, match=f"^f.txt:{line}: .*{cause}"):
        parse(text, "f.txt")


def test_too_many_wires_are_refused(monkeypatch):
    monkeypatch.setitem(LIMITS, "qubits", 100)
    with pytest.raises(InputError, match=r"^f.txt:1: past the limit of 100 qubits"):
        parse(section(range(101)), "f.txt")


@pytest.mark.parametrize("text", ['{"circuit": []}', "module adder(a, b);\n", "H 0\nCNOT 0 1\n"])
def test_an_unknown_format_gets_the_list_of_known_ones(text):
    with pytest.raises(InputError, match=r"^f.txt:\d: .*OpenQASM 2 and 3, .*Quipper"):
        parse(text, "f.txt")
