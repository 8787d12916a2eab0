"""Our constructions of Qiskit's arithmetic, at sizes that the reader cannot check by itself."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import library as lib
from qiskit.transpiler import generate_preset_clifford_t_pass_manager

import alphatq
from alphatq.formats.qiskit.reader import from_qiskit
from tests.support import seeds


def holding(gate, spare=0):
    circuit = QuantumCircuit(gate.num_qubits + spare)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def run(gate, sizes, numbers):
    """The registers' numbers after the gate, which must be read as NOT gates with controls."""
    bits = [
        number >> i & 1 for size, number in zip(sizes, numbers, strict=True) for i in range(size)
    ]
    for part in from_qiskit(holding(gate)).gates:
        assert part.name in ("x", "cx", "ccx", "mcx")
        bits[part.qubits[-1]] ^= all(bits[q] for q in part.qubits[:-1])
    rest = iter(bits)
    return [sum(next(rest) << i for i in range(size)) for size in sizes]


def cases(rng):
    """Each gate, with its registers' sizes, and what it adds to the last register."""
    n = rng.randint(1, 12)
    width, bound = rng.randint(n, 2 * n), rng.randint(-1, 2**n + 1)
    weights = [rng.randrange(40) for _ in range(n)]
    table = [[rng.randint(-9, 9) for _ in range(n)] for _ in range(n)]
    weighted = lib.WeightedSumGate(n, weights)

    def dot(row, x):
        return sum(value for i, value in enumerate(row) if x >> i & 1)

    def form(x):
        return dot([dot(row, x) for row in table], x) + dot(weights, x) - 5

    return [
        (lib.HalfAdderGate(n), [n, n + 1], lambda a: a),
        (lib.ModularAdderGate(n), [n, n], lambda a: a),
        (lib.FullAdderGate(n), [1, n, n + 1], lambda carry, a: carry + a),
        (lib.MultiplierGate(n, width), [n, n, width], lambda a, b: a * b),
        (lib.IntegerComparatorGate(n, bound), [n, 1], lambda x: x >= bound),
        (lib.IntegerComparatorGate(n, bound, geq=False), [n, 1], lambda x: x < bound),
        (weighted, [n, weighted.num_sum_qubits], lambda x: dot(weights, x)),
        (lib.QuadraticFormGate(7, table, weights, -5), [n, 7], form),
    ]


@settings(max_examples=40)
@given(seeds, st.booleans())
def test_each_gate_adds_what_it_should_and_only_if_its_controls_say_so(seed, inverse):
    rng = random.Random(seed)
    for gate, sizes, added in cases(rng):
        *numbers, total = [rng.getrandbits(size) for size in sizes]
        gate = gate.inverse(annotated=True) if inverse else gate
        controlled = gate.control(2, ctrl_state=1, annotated=True)
        for state in (1, rng.choice([0, 2, 3])):
            change = added(*numbers) * (state == 1) * (-1 if inverse else 1)
            wanted = [state, *numbers, (total + change) % 2 ** sizes[-1]]
            assert run(controlled, [2, *sizes], [state, *numbers, total]) == wanted


@pytest.mark.parametrize(
    ("gate", "spare"),
    [
        (lib.MultiplierGate(2), 0),
        (lib.MultiplierGate(3, 4), 1),
        (lib.HalfAdderGate(3).control(2, annotated=True), 1),
        (lib.FullAdderGate(4), 0),
        (lib.ModularAdderGate(5), 0),
        (lib.IntegerComparatorGate(5, 11), 1),
        (lib.MCXGate(7), 3),
        (lib.MCXGate(12), 5),
        (lib.HGate().control(6, annotated=True), 2),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_no_rotation_is_left_and_qiskit_is_no_cheaper(gate, spare):
    circuit = holding(gate, spare)
    ours = alphatq.optimize(circuit, unitary=True, effort=100, jobs=1)
    theirs = generate_preset_clifford_t_pass_manager(qubits_initially_zero=False).run(circuit)
    assert (ours.after.rotations, ours.verified) == (0, "proved")
    assert ours.after.t <= theirs.count_ops()["t"] + theirs.count_ops()["tdg"]
