"""What tools write. `benchmarks/dialects.py` compares with each tool's own simulator."""

import numpy as np
import pytest
from qiskit.circuit.library import C3SXGate, RGate, RZZGate, XXPlusYYGate
from qiskit.quantum_info import Operator

from alphatq.errors import InputError
from alphatq.formats.text import parse
from tests.support import HEADER, same_channel, unitary

BRAKET, QUANTINUUM = "OPENQASM 3.0;\n", 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        (BRAKET + "qubit[1] q; si q[0]; ti q[0];", np.diag([1, np.exp(-0.75j * np.pi)])),
        (BRAKET + "qubit[1] q; v q[0];", np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2),
        (BRAKET + "qubit[2] q; cphaseshift01(0.3) q[0], q[1];", np.diag([1, 1, np.exp(0.3j), 1])),
        (BRAKET + "qubit[2] q; xy(0.3) q[0], q[1];", XXPlusYYGate(-0.3)),
        (QUANTINUUM + "qreg q[1]; U1q(0.3*pi,0.1*pi) q[0];", RGate(0.3 * np.pi, 0.1 * np.pi)),
        (QUANTINUUM + "qreg q[2]; ZZ q[0],q[1];", RZZGate(np.pi / 2)),
        (QUANTINUUM + "qreg q[4]; c3sqrtx q[0],q[1],q[2],q[3];", C3SXGate().inverse()),
        (HEADER + "qreg q[1]; gphase(0.3) q[0];", np.exp(-0.3j) * np.eye(2)),
    ],
)
def test_a_dialects_gate_has_its_tools_matrix(text, matrix):
    assert unitary(parse(text)) == Operator(matrix)


@pytest.mark.parametrize(
    "text",
    [
        BRAKET + "gate ti a { z a; } qubit[2] q; ti q[0]; cnot q[0], q[1];",
        QUANTINUUM + "gate ZZ a,b { z a; } qreg q[2]; ZZ q[0],q[1]; cx q[0],q[1];",
        HEADER + "gate gphase(x) a { z a; } qreg q[2]; gphase(1) q[0]; cx q[0],q[1];",
    ],
)
def test_a_users_definition_wins(text):
    assert [gate.name for gate in parse(text).gates] == ["z", "cx"]


def test_a_dialects_names_stay_in_its_files():
    for text in (
        HEADER + "qreg q[2]; ZZ q[0],q[1];",
        BRAKET + 'include "stdgates.inc"; qubit[2] q; cnot q[0], q[1];',
    ):
        with pytest.raises(InputError, match="is not defined"):
            parse(text)


def test_conditions_as_pennylane_and_cirq_write_them():
    import cirq

    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.measure(a, key="m"), cirq.H(b).with_classical_controls("m"))
    head = HEADER + "qreg q[2]; creg m[1]; measure q[0] -> m[0];"
    texts = [head + "if(m[0]==1) h q[1];", *(circuit.to_qasm(version=v) for v in ("2.0", "3.0"))]
    for text in texts:
        assert same_channel(parse(head + "if(m==1) h q[1];"), parse(text))
        assert not same_channel(parse(head + "if(m==0) h q[1];"), parse(text))


def test_a_circuit_that_pytket_compiled_for_quantinuum():
    from pytket import Circuit, OpType
    from pytket.passes import AutoRebase
    from pytket.qasm import circuit_to_qasm_str

    circuit = Circuit(3).CCX(0, 1, 2).TK2(0.1, 0.2, 0.3, 2, 0).ZZPhase(0.3, 0, 1).Ry(0.4, 1)
    AutoRebase({OpType.PhasedX, OpType.Rz, OpType.ZZPhase, OpType.TK2}).apply(circuit)
    read = parse(circuit_to_qasm_str(circuit, "hqslib1"))
    assert unitary(read).reverse_qargs().equiv(circuit.get_unitary())
