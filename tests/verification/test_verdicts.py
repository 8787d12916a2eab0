"""Pairs on which a careless verifier says the wrong thing."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Statevector, random_unitary

import alphatq
from alphatq.errors import InputError, VerificationError
from alphatq.formats.qiskit.writer import to_qiskit
from alphatq.formats.text import parse
from alphatq.pipeline.outputs import certify
from alphatq.verification import verify
from tests.support import EULER_TWINS, HEADER, random_circuit, unitary
from tests.verification.rare_mutants import trial


@pytest.mark.parametrize("seed", range(24))
def test_a_rare_difference_is_never_called_equivalent(seed):
    original, equal, mutant = trial(seed)
    assert verify(original, equal).verdict != "different"
    found = verify(original, mutant)
    assert not found
    assert (found.verdict == "different") == (found.witness is not None)
    with pytest.raises(VerificationError):
        certify(original, mutant)


@pytest.mark.parametrize("rotations", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_a_witness_is_an_input_on_which_the_circuits_differ(seed, rotations):
    first = random_circuit(seed, 4, 12)
    extra = ["t q[1];", "ccz q[0],q[1],q[3];", "cx q[2],q[0];"][seed % 3]
    second = parse(f"qreg q[4]; {extra}" + "rz(0.3) q[2];" * rotations)
    second.gates.extend(first.gates)
    witness = verify(first, second).witness
    state = sum(
        complex(*amplitude) * Statevector.from_label(label[::-1]).data
        for label, amplitude in witness.state.items()
    )
    if witness.at == "end":
        state = unitary(first).data.conj().T @ state
    assert abs(np.vdot(unitary(first).data @ state, unitary(second).data @ state)) < 1 - 1e-6


def test_a_sampled_equivalence_states_its_bound():
    found = alphatq.verify(*(f"qreg q[2]; {body}" for body in EULER_TWINS))
    assert (found.verdict, found.method, found.error_bound) == ("equivalent", "sampled", 1e-6)
    assert "1e-06" in found.reason


@pytest.mark.parametrize("angle", ["a + {}", "a * {}"])
def test_large_numbers_in_an_unbound_angle_are_not_rounded(angle):
    first, second = (f"input float a; qubit q; rz({angle.format(1e14 + k)}) q;" for k in (0, 1))
    assert not alphatq.verify(first, second)


def test_a_result_that_has_lost_a_bit_is_withheld():
    with pytest.raises(VerificationError, match="lacks"):
        certify(
            parse("qreg q[1]; creg c[1]; measure q -> c; reset q;"), parse("qreg q[1]; reset q;")
        )


def test_a_circuit_with_no_qubits_is_refused():
    with pytest.raises(InputError, match="second circuit: it has no qubits"):
        alphatq.verify("qreg q[1]; h q;", HEADER + "creg c[1];")


def dynamic(step):
    circuit = QuantumCircuit(3, 2)
    circuit.measure([0, 1], [0, 1])
    step(circuit, circuit.cregs[0])
    return circuit


def conditioned(test, then="x", otherwise=None):
    def step(circuit, bits):
        with circuit.if_test(test(bits)) as rest:
            getattr(circuit, then)(2)
        if otherwise:
            with rest:
                getattr(circuit, otherwise)(2)

    return step


def repeated(value, gate="t"):
    def step(circuit, bits):
        with circuit.while_loop((bits[1], value)):
            getattr(circuit, gate)(2)
            circuit.h(1)
            circuit.measure(1, 1)

    return step


def stored(first):
    def step(circuit, bits):
        steps = [lambda: circuit.store(bits[0], expr.lift(True)), lambda: circuit.measure(2, 0)]
        for each in steps if first else steps[::-1]:
            each()

    return step


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (
            conditioned(lambda c: expr.bit_xor(c[0], c[1])),
            conditioned(lambda c: expr.logic_or(c[0], c[1])),
        ),
        (conditioned(lambda c: (c, 1), "x", "h"), conditioned(lambda c: (c, 2), "x", "h")),
        (conditioned(lambda c: (c, 1), "x", "h"), conditioned(lambda c: (c, 1), "x", "s")),
        (conditioned(lambda c: expr.less(c, 2)), conditioned(lambda c: expr.less(c, 3))),
        (repeated(0), repeated(1)),
        (repeated(1), repeated(1, "s")),
        (stored(True), stored(False)),
    ],
)
def test_control_flow_is_equal_only_to_itself(first, second):
    assert alphatq.verify(dynamic(first), dynamic(first)).method == "proved"
    assert not alphatq.verify(dynamic(first), dynamic(second))


def test_matrices_that_are_close_are_different():
    matrix = random_unitary(4, seed=1).data
    first, second = QuantumCircuit(2), QuantumCircuit(2)
    first.unitary(matrix, [0, 1])
    second.unitary(matrix @ np.diag([1, 1, 1, np.exp(2e-6j)]), [0, 1])
    assert alphatq.verify(first, first.copy())
    assert alphatq.verify(first, second).verdict == "different"


@pytest.mark.parametrize("qubits", [3, 25])
@pytest.mark.parametrize(
    "other",
    [
        "qreg a[1]; cx q[1],a[0]; measure a[0] -> c[0];",
        "measure q[1] -> c[0]; measure q[1] -> c[0];",
        "t q[1]; measure q[1] -> c[0];",
    ],
)
def test_other_ways_to_measure_are_not_called_different(qubits, other):
    head = f"qreg q[{qubits}]; creg c[1]; h q; t q;"
    found = alphatq.verify(head + "measure q[1] -> c[0];", head + other)
    assert found.verdict != "different"
    assert found or qubits > 3


@pytest.mark.parametrize("qubits", [2, 40])
@pytest.mark.parametrize("left", ["x a;", "h a;", "h a; measure a -> m; h a;"])
def test_our_own_ancillas_must_end_measured_or_in_zero(qubits, left):
    head = f"qreg q[{qubits}]; t q;"
    wide = head + "qreg a[1]; creg m[1];"
    assert certify(parse(head), parse(wide + "h a; measure a -> m;")).method == "proved"
    assert verify(parse(head), parse(wide + left))
    with pytest.raises(VerificationError):
        certify(parse(head), parse(wide + left))


def test_a_long_chain_and_a_wide_register_are_proved():
    n = 600
    head, body = f"qreg q[{n}]; creg c[100000];", "if(c==1) x q[0];" * 20
    first = "".join(f"rz(0.1) q[{i}]; cz q[{i}],q[{i + 1}];" for i in range(n - 1))
    second = "".join(f"cz q[{i + 1}],q[{i}]; rz(0.1) q[{i}];" for i in range(n - 1))
    assert alphatq.verify(head + first + body, head + second + body).method == "proved"


def test_a_qiskit_circuit_is_compared_with_a_file():
    circuit = random_circuit(3, fences=0.3)
    assert alphatq.verify(to_qiskit(circuit), alphatq.optimize(to_qiskit(circuit)).text())
