"""Circuits with control flow, variables and unbound parameters, to Qiskit and back."""

import itertools
import random

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.arithmetic import BOOL, Type
from alphatq.circuits.control import enclosed, walk
from alphatq.circuits.counts import count
from alphatq.circuits.expressions import cast, constant, evaluate, of_bit, of_bits, operate
from alphatq.formats.qiskit.flattener import Opening
from alphatq.formats.qiskit.reader import from_qiskit, opened
from alphatq.formats.qiskit.writer import to_qiskit


def dynamic_circuit():
    """One of each construct."""
    a, b = ClassicalRegister(2, "a"), ClassicalRegister(2, "b")
    flag = expr.Var.new("flag", types.Bool())
    circuit = QuantumCircuit(QuantumRegister(4, "q"), a, b, inputs=[flag])
    total = circuit.add_var("total", expr.lift(1, types.Uint(2)))
    circuit.measure(range(4), range(4))
    circuit.store(total, expr.bit_xor(total, a))
    circuit.store(b[0], expr.logic_or(flag, a[1]))
    with circuit.if_test(expr.less(total, b)) as otherwise:
        circuit.ccx(0, 1, 2)
    with otherwise:
        circuit.t(3)
    with circuit.for_loop(range(1, 7, 2)) as turn:
        circuit.rx(turn * 0.1, 0)
        circuit.t(1)
        with circuit.if_test((a[0], 1)):
            circuit.break_loop()
    with circuit.while_loop((a, 2)):
        circuit.cs(0, 1)
        circuit.measure(0, a[0])
    with circuit.switch(b) as case:
        with case(0, 3):
            circuit.t(0)
        with case(case.DEFAULT):
            circuit.h(0)
    with circuit.box():
        circuit.tdg(2)
    circuit.delay(20, 1, unit="ns")
    return circuit


def test_every_construct_comes_back_as_it_was_read():
    source = dynamic_circuit()
    read = from_qiskit(source)
    names = {gate.name for gate in walk(read.gates)}
    assert names >= {"store", "if", "for", "break", "while", "switch", "box", "delay"}
    assert from_qiskit(to_qiskit(read, source)) == read
    assert from_qiskit(to_qiskit(read)) == read
    assert to_qiskit(read, source).count_ops() == source.count_ops()


def test_a_for_counts_each_turn_and_every_other_body_counts_once():
    counts = count(from_qiskit(dynamic_circuit()))
    assert (counts.t, counts.cs, counts.ccz, counts.rotations) == (1 + 3 + 1 + 1, 1, 1, 3)


def test_unbound_angles_keep_their_meaning():
    x, theta = ParameterVector("x", 2), Parameter("θ")
    circuit = QuantumCircuit(2, global_phase=theta / 3 + 0.25)
    circuit.cp((np.pi - x[0]) * (np.pi - x[1]), 0, 1)
    circuit.u(theta.sin(), -x[0] / theta, np.pi / 4, 1)
    circuit.rzz(2 ** x[1] - theta**2, 0, 1)
    back = to_qiskit(opened(from_qiskit(circuit), Opening.EVERYTHING))
    values = {"x[0]": 0.3, "x[1]": -1.1, "θ": 0.8}
    assert Operator(back.assign_parameters(values)) == Operator(circuit.assign_parameters(values))


def random_integer(rng, depth):
    if not depth:
        row = of_bits(rng.choice([(0, 1), (2, 3), (1, 2, 3)]))
        signed = cast(row, Type("int", row.type.width))
        return rng.choice([row, signed, of_bit(rng.randrange(4)), constant(rng.randint(-3, 5))])
    left, right = random_integer(rng, depth - 1), random_integer(rng, rng.randrange(depth))
    value = operate(rng.choice("+-*&|^"), left, right)
    return cast(value, Type(rng.choice(["int", "uint"]), 3)) if rng.random() < 0.3 else value


def random_test(rng):
    sides = random_integer(rng, rng.randrange(3)), random_integer(rng, rng.randrange(2))
    return cast(operate(rng.choice(["==", "!=", "<", ">="]), *sides), BOOL)


def test_signed_and_widening_formulas_mean_the_same_in_qiskit():
    """Qiskit's integers are unsigned and wrap, where OpenQASM's are neither."""
    rng = random.Random(0)
    registers = (Register("q", 1),), (Register("a", 2), Register("b", 2))
    for test in (random_test(rng) for _ in range(150)):
        circuit = Circuit(*registers, [enclosed("while", test, [[Gate("x", (0,))]])])
        (loop,) = from_qiskit(to_qiskit(circuit)).gates
        for bits in itertools.product((0, 1), repeat=4):
            memory = dict(enumerate(bits))
            assert evaluate(loop.control.subject, memory) == evaluate(test, memory), test


@pytest.mark.parametrize("value", range(4))
def test_aer_takes_the_branch_that_a_formula_names(value):
    test = operate("<", cast(of_bits((0, 1)), Type("uint", 2)), constant(2))
    gates = [Gate("x", (q,)) for q in range(2) if value >> q & 1]
    gates += [Gate("measure", (q,), bits=(q,)) for q in range(2)]
    gates += [enclosed("if", test, [[Gate("x", (2,))], []]), Gate("measure", (2,), bits=(2,))]
    circuit = Circuit((Register("q", 3),), (Register("a", 2), Register("b", 1)), gates)
    (outcome,) = AerSimulator().run(to_qiskit(circuit), shots=1).result().get_counts()
    assert outcome == f"{value < 2:d} {value:02b}"
