"""OpenQASM 3 as people write it. `test_generated_programs.py` mixes these constructs at random."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, SXGate
from qiskit.quantum_info import Operator

import alphatq
from alphatq.circuits.counts import count
from alphatq.errors import InputError
from alphatq.formats.text import Format, parse, render
from alphatq.verification import verify
from tests.support import same_channel, unitary

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q; bit[3] c;\n'


def read(body):
    return parse(HEAD + body, "in.qasm")


def operator(*steps):
    """Each step is the name of a `QuantumCircuit` method and its arguments."""
    circuit = QuantumCircuit(4)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return Operator(circuit)


def test_parameters_are_bound_by_position():
    circuit = read("gate g(z, m, a) r { rx(z) r; ry(m) r; rz(a) r; } g(0.1, 0.2, 0.3) q[1];")
    assert unitary(circuit) == operator(("rx", 0.1, 1), ("ry", 0.2, 1), ("rz", 0.3, 1))


@pytest.mark.parametrize(
    ("operand", "qubits"),
    [
        ("q[1:-1]", [1, 2, 3]),
        ("q[3:-1:1]", [3, 2, 1]),
        ("q[-3:-2]", [1, 2]),
        ("q[0:2:3]", [0, 2]),
        ("q[:1]", [0, 1]),
        ("q[2:]", [2, 3]),
        ("q[{3, 0}]", [3, 0]),
        ("q[-1]", [3]),
        ("ends[1:2]", [1, 3]),
    ],
)
def test_slices_and_index_sets(operand, qubits):
    circuit = read(f"let ends = q[0:1] ++ q[3:3]; h {operand};")
    assert [gate.qubits for gate in circuit.gates] == [(q,) for q in qubits]


def test_a_slice_is_measured_into_a_slice():
    gates = read("c[0:-1] = measure q[3:-1:1];").gates
    assert [(gate.qubits, gate.bits) for gate in gates] == [((3 - i,), (i,)) for i in range(3)]


def test_a_modified_gate_is_not_confused_with_one_of_a_like_name():
    circuit = read(
        """gate k a { h a; } gate ck a, b { cz a, b; } gate k_dg a { x a; }
        ctrl @ k q[0], q[1]; ck q[1], q[2]; inv @ k q[3]; k_dg q[3];"""
    )
    assert unitary(circuit) == operator(("ch", 0, 1), ("cz", 1, 2), ("h", 3), ("x", 3))


@pytest.mark.parametrize(
    ("body", "steps"),
    [
        ("pow(3) @ h q[0];", [("h", 0)]),
        ("pow(-3) @ t q[0];", [("p", -3 * np.pi / 4, 0)]),
        ("pow(0.5) @ x q[0];", [("append", SXGate(), [0])]),
        ("pow(0.5) @ h q[2];", [("append", HGate().power(0.5), [2])]),
        ("negctrl(2) @ x q[2], q[0], q[1];", [("x", [0, 2]), ("ccx", 0, 2, 1), ("x", [0, 2])]),
        ("ctrl @ gphase(0.3) q[1];", [("p", 0.3, 1)]),
        ("ctrl @ inv @ pow(2) @ t q[3], q[0];", [("csdg", 3, 0)]),
        ("const int n = 6 / 4; for int i in [0:n] t q[i + n];", [("t", [1, 2])]),
        ("int k = 0; while (k < 3) { cx q[k], q[k + 1]; k += 2; }", [("cx", [0, 2], [1, 3])]),
        (
            "def f(qubit[2] r, int n) { for int i in [1:n] t r[1]; } f(q[1:2], 2);",
            [("s", 2)],
        ),
    ],
)
def test_modifiers_constants_loops_and_subroutines(body, steps):
    assert unitary(read(body)) == operator(*steps)


@pytest.mark.parametrize(
    ("test", "same"),
    [
        ("if (c[0] == 2) { x q[1]; } else { h q[1]; }", "h q[1];"),
        ("if (c == 9) x q[1]; else h q[1];", "h q[1];"),
        ("if (c[0] == 1) x q[1];", "if (c[0]) x q[1];"),
        ("if (c[0] != 0) x q[1]; else h q[1];", "if (!c[0]) h q[1]; else x q[1];"),
        (
            "if (c[0]) { c[0] = measure q[2]; x q[1]; } else { h q[1]; }",
            "if (!c[0]) h q[1]; if (c[0]) x q[1]; if (c[0]) c[0] = measure q[2];",
        ),
    ],
)
def test_conditions(test, same):
    first, second, nothing = (read(f"c[0] = measure q[0]; {body}") for body in (test, same, ""))
    assert same_channel(first, second)
    assert not same_channel(first, nothing)


@pytest.mark.parametrize(("operator", "runs"), [("&&", "c[0]"), ("||", "!c[0]")])
def test_a_call_after_a_logical_operator_runs_only_if_it_must(operator, runs):
    head = "def f(qubit r) -> bool { h r; return true; } c[0] = measure q[0];"
    circuit = read(f"{head} if (c[0] {operator} f(q[1])) x q[2];")
    flip = "if (c[0]) x q[2];" if operator == "&&" else "x q[2];"
    assert verify(circuit, read(f"{head} if ({runs}) h q[1]; {flip}"))
    assert not verify(circuit, read(f"{head} h q[1]; {flip}"))


def test_inputs_stay_unbound():
    text = HEAD + "input float a; ccx q[0], q[1], q[2]; rz(2 * a) q[3]; ccx q[0], q[1], q[2];"
    circuit = alphatq.optimize(text, unitary=True, effort=100).circuit
    assert [parameter.name for parameter in circuit.parameters] == ["a"]
    assert Operator(circuit.assign_parameters([0.2])) == operator(("rz", 0.4, 3))


@pytest.mark.parametrize(
    ("body", "kept"),
    [
        ("c[0] = measure q[0]; while (c[0]) { h q[0]; c[0] = measure q[0]; }", "while"),
        ("c = measure q[0:2]; switch (int(c)) { case 1, 2 { t q[3]; } default { } }", "switch"),
        ("box[20ns] { t q[0]; }", "box"),
        ("delay[10ns] q[0];", "delay"),
        ("pragma keep me\n", "pragma"),
    ],
)
def test_what_cannot_be_unrolled_is_kept_and_written(body, kept):
    circuit = read(body)
    for each in (circuit, parse(render(circuit, Format.QASM3))):
        assert [gate.name for gate in each.gates].count(kept) == 1
    with pytest.raises(InputError, match="OpenQASM 3"):
        render(circuit, Format.QASM2)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("defcal x $0 { }", "'defcal' is not supported"),
        ('defcalgrammar "openpulse";', "'defcalgrammar' is not supported"),
        ("while (true) { t q[0]; }", "'while' loop never ends"),
        ("c = measure q[0:2]; for int i in [0:int(c)] t q[0];", "'for' loop's bound"),
        ("c[0] = measure q[0]; if (c[0]) end;", "'end' that depends on a measurement"),
        ("x q[2:1];", "empty"),
        ("x q[0:0:2];", "step"),
        ("cx q[0:1], q[1:3];", "size"),
        ("rz(1 / 0) q[0];", "zero"),
        ("rz(beta) q[0];", "'beta' is not defined"),
        ("rz(0.1, 0.2) q[0];", "'rz' takes 1"),
        ("ctrl @ x q[0];", "takes 2"),
        ("const int n = 1; n = 2;", "a constant cannot be assigned"),
        ("qubit q;", "'q'"),
        ("x q[0]", "ends within a statement"),
        ("x q[0] ]", "syntax error"),
    ],
)
def test_refusals_name_the_line_and_the_construct(statement, cause):
    with pytest.raises(InputError, match=f"^in.qasm:5: .*{cause}"):
        read(f"h q;\n{statement}")


def test_code_in_comments_and_pragmas_is_not_run():
    circuit = read("// t q;\n/* t q;\n// */ t q[0]; /* if (c) */\npragma t q;\n")
    assert count(circuit).t == 1


def test_reading_on_many_threads_touches_no_global_state(capfd):
    def attempt(k):
        try:
            return count(read(f"for int i in [0:{k}] t q[0];" + "?" * (k % 2))).t
        except InputError:
            return None

    def state():
        return sys.stdout, sys.stderr, sys.getrecursionlimit(), list(warnings.filters)

    attempt(0)  # importing a library may add a filter
    before = state()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(attempt, range(40))) == [None if k % 2 else k + 1 for k in range(40)]
    assert state() == before
    assert capfd.readouterr() == ("", "")
