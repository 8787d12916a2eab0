import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from alphatq.errors import InputError
from alphatq.formats.text import Format, parse, render
from tests.support import random_circuit, seeds, unitary

FRAMES = {
    "qc": ".v {names}\nBEGIN\ntof {operands}\nEND",
    "tfc": ".v {names}\n.i {names}\nBEGIN\nt{count} {operands}\nEND",
    "real": ".version 1.0\n.numvars {width}\n.variables {names}\n.begin\nt{count} {operands}\n.end",
}


@given(st.sampled_from(list(FRAMES)), st.lists(st.booleans(), max_size=5), st.integers(0, 1))
def test_multi_controlled_gates_with_negative_controls(dialect, negative, idle):
    names, separator = list("abcdefg")[: len(negative) + 1 + idle], " ,"[dialect == "tfc"]
    mark = "-{}" if dialect == "real" else "{}'"
    operands = [
        mark.format(n) if flag else n for n, flag in zip(names, [*negative, False], strict=False)
    ]
    fields = {"names": separator.join(names), "operands": separator.join(operands)}
    circuit = parse(FRAMES[dialect].format(**fields, count=len(operands), width=len(names)))
    images = np.arange(2**circuit.num_qubits)
    fires = images % 2 ** len(negative) == sum((not flag) << i for i, flag in enumerate(negative))
    images[fires] ^= 1 << len(negative)
    assert np.allclose(unitary(circuit).data, np.eye(len(images))[images])


def test_fredkin_peres_and_root_gates():
    circuit = parse(".variables a b c\n.begin\nf3 a b c\np3 a b c\nv a b\nv+2 b c\n.end")
    expected = QuantumCircuit(3)
    expected.cswap(0, 1, 2)
    expected.ccx(0, 1, 2)
    expected.cx(0, 1)
    expected.csx(0, 1)
    for _ in range(3):
        expected.csx(1, 2)
    assert unitary(circuit) == Operator(expected)


@given(seeds)
def test_qc_reads_back_equal(seed):
    circuit = random_circuit(seed)
    assert unitary(parse(render(circuit, Format.QC))) == unitary(circuit)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("tof a a\nEND", "3: a variable is repeated"),
        ("tof a x\nEND", "3: the variable 'x' is not declared"),
        ("Q a\nEND", "3: unknown gate 'Q'"),
        ("t3 a b\nEND", "3: 't3' needs 3"),
        ("H a b\nEND", "3: this gate cannot have 2"),
        ("tof a b'\nEND", "3: only a control"),
        ("H a", "3: END is missing"),
    ],
)
def test_errors(body, message):
    with pytest.raises(InputError, match=f"^f:{message}"):
        parse(".v a b\nBEGIN\n" + body, "f")
