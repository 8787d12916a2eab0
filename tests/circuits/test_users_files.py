"""Files as editors save them, as other tools write them, and as accidents leave them."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit.circuit.random import random_circuit as qiskit_random_circuit
from qiskit.quantum_info import Operator

from alphatq.errors import InputError
from alphatq.formats.text import Format, parse, read_circuit, render
from tests.support import random_circuit, seeds, unitary

SAMPLES = {
    "qasm": "// déjà vu\n" + render(random_circuit(1, fences=0.3)),
    "qasm3": "/* déjà vu */\n" + render(random_circuit(2, gates=8, fences=0.3), Format.QASM3),
    "qc": "# déjà vu\n" + render(random_circuit(3), Format.QC),
    "real": "# déjà vu\n.numvars 4\n.variables a b c d\n.begin\nt3 -a b c\nf3 a b d\n.end\n",
    "tfc": "# déjà vu\n.v a,b,c,d\n.i a,b\nBEGIN\nt3 a',b,c\nt1 d\nEND\n",
}
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("saved", SAVED)
def test_any_way_of_saving_gives_the_same_circuit(tmp_path, kind, saved):
    folder = tmp_path / "mes données"
    folder.mkdir()
    for name in (f"a.{kind}", f"b.{kind.upper()}", "c"):
        (folder / name).write_bytes(SAVED[saved](SAMPLES[kind]))
        assert read_circuit(folder / name) == parse(SAMPLES[kind])


@settings(max_examples=400)
@given(st.sampled_from(list(SAMPLES)), seeds)
def test_a_damaged_file_gives_a_circuit_or_a_clear_error(kind, seed):
    rng, text = random.Random(seed), SAMPLES[kind]
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(text)), rng.randrange(len(text))
        insert = rng.choice(["", text[other : other + 9], "9" * 25, *"[](){};,-.\"'0é\n"])
        text = text[:at] + insert + text[at + rng.randrange(4) :]
    try:
        circuit = parse(text, "file")
    except InputError as error:
        assert str(error).startswith("file:")
    else:
        assert all(0 <= q < circuit.num_qubits for gate in circuit.gates for q in gate.qubits)


@pytest.mark.parametrize("writer", [qasm2, qasm3])
@pytest.mark.parametrize("seed", range(5))
def test_files_from_qiskit(writer, seed):
    circuit = qiskit_random_circuit(4, 5, max_operands=4, seed=seed)
    assert unitary(parse(writer.dumps(circuit))).equiv(Operator(circuit))


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_files_from_cirq(version):
    import cirq

    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.T(a), cirq.CCZ(a, b, c), cirq.ISWAP(a, c), cirq.X(b) ** 0.3, cirq.CZ(a, b) ** 0.5]
    circuit = cirq.Circuit(*gates, cirq.T(c) ** -1, cirq.X(a) ** 0.5, cirq.CSWAP(c, a, b))
    read = unitary(parse(circuit.to_qasm(version=version))).reverse_qargs()
    assert read.equiv(circuit.unitary())


def test_files_from_pytket():
    from pytket import Circuit
    from pytket.qasm import circuit_to_qasm_str

    circuit = Circuit(3).H(0).CCX(0, 1, 2).Rz(0.25, 1).V(2).CS(0, 2).TK1(0.1, 0.5, 0.25, 0)
    circuit.ZZPhase(0.3, 0, 1).CY(1, 2).ECR(2, 0)
    assert unitary(parse(circuit_to_qasm_str(circuit))).reverse_qargs().equiv(circuit.get_unitary())


@pytest.mark.parametrize("writer", ["to_qasm", "to_qc"])
def test_files_from_pyzx(writer):
    import pyzx

    circuit = pyzx.Circuit(3)
    for gate in [("HAD", 0), ("TOF", 0, 1, 2), ("T", 1), ("CCZ", 0, 1, 2), ("S", 2), ("CZ", 0, 2)]:
        circuit.add_gate(*gate)
    circuit.gates += circuit.adjoint().gates[1:4]
    assert unitary(parse(getattr(circuit, writer)())).reverse_qargs().equiv(circuit.to_matrix())
