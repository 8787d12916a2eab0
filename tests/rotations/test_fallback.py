"""Projective rotations: their number theory, their channel, and their counts."""

import itertools
import json
import math
import random
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import alphatq
from alphatq.circuits import Gate, Register
from alphatq.circuits.assumptions import within
from alphatq.circuits.counts import count
from alphatq.circuits.gate_table import gate_matrix
from alphatq.errors import VerificationError
from alphatq.formats.text import render
from alphatq.options import Options
from alphatq.pipeline import certify, optimize_circuit
from alphatq.rotations.fallback import cheaper_within
from alphatq.rotations.projective.exact_synthesis import preparation
from alphatq.rotations.projective.lattice import PRECISION, Lattice
from alphatq.rotations.projective.norm_equation import with_squared_modulus
from alphatq.rotations.projective.ring import Cyclotomic
from alphatq.search import Engines
from tests.rotations.circuits import ising, of
from tests.support import seeds, unitary

numbers = st.builds(Cyclotomic, *[st.integers(-300, 300)] * 4)


@given(numbers, numbers.filter(bool))
def test_the_ring_is_the_complex_numbers_own(x, y):
    assert complex(x * y) == pytest.approx(complex(x) * complex(y), abs=1e-6)
    assert complex(x.conjugate()) == pytest.approx(complex(x).conjugate())
    quotient, rest = divmod(x, y)
    assert quotient * y + rest == x
    assert abs(complex(rest) * complex(rest.galois())) < abs(complex(y) * complex(y.galois()))


@given(numbers.filter(bool))
def test_every_norm_equation_that_has_a_solution_is_solved(x):
    assert with_squared_modulus(x.squared_modulus()).squared_modulus() == x.squared_modulus()


def test_no_other_norm_equation_is():
    small = itertools.product(range(-5, 6), repeat=4)
    moduli = {Cyclotomic(*parts).squared_modulus() for parts in small if any(parts)}
    for a, b in itertools.product(range(-3, 30), range(-22, 22)):
        wanted = Cyclotomic(a, b, 0, -b)
        assert (with_squared_modulus(wanted) is not None) == (wanted in moduli)


@given(st.lists(st.integers(0, 7), max_size=40))
def test_a_state_is_prepared_in_no_more_t_gates_than_made_it(turns):
    top, low = Cyclotomic(1), Cyclotomic(0)
    for eighths in turns:
        for _ in range(eighths):
            low = low.times_omega()
        top, low = top + low, top - low
    names = preparation(top, low, len(turns))
    state = reduce(lambda v, name: gate_matrix(name) @ v, names, np.array([1, 0]))
    assert abs(np.vdot(state, [complex(top), complex(low)])) == pytest.approx(2 ** (len(turns) / 2))
    odd_runs = sum(len(list(run)) % 2 for name, run in itertools.groupby(names) if name == "tdg")
    assert odd_runs <= sum(eighths % 2 for eighths in turns)


@given(seeds)
def test_a_lattice_gives_just_the_points_in_a_ball(seed):
    rng = np.random.default_rng(seed)
    basis, center = (
        np.triu(rng.integers(-1, 2, (3, 3)), 1) + 2 * np.eye(3, dtype=int),
        rng.random(3),
    )
    lattice = Lattice([[int(x) << PRECISION for x in row] for row in basis])
    found = sorted(lattice.in_first_basis(point) for point in lattice.within(center, 3))
    box = map(list, itertools.product(range(-5, 6), repeat=3))
    assert found == [point for point in box if np.linalg.norm(point @ basis - center) <= 3]


def test_a_rotation_takes_under_half_the_t_gates():
    rng = random.Random(0)
    options = [cheaper_within(rng.uniform(0, math.pi / 4), 5e-6) for _ in range(20)]
    assert max(option.error for option in options) <= 5e-6
    assert np.mean([option.t_gates for option in options]) < 24


@pytest.mark.parametrize("angle", [3e-6, 1e-3, math.pi / 8, math.atan(0.5), math.pi / 4 - 1e-5])
@pytest.mark.parametrize("error", [0.5, 1e-6, 1e-13])
def test_angles_with_lopsided_lattices(angle, error):
    assert cheaper_within(angle, error).error <= error


def chain(seed, qubits, rotations):
    rng, gates = random.Random(seed), []
    for _ in range(rotations):
        name = rng.choice(["rx", "ry", "rz", "u1"])
        gates.append(Gate(name, (rng.randrange(qubits),), (rng.uniform(-7, 7),)))
        for q in range(qubits):
            gates += [Gate("h", (q,)), Gate("cx", (q, (q + 1) % qubits))][:qubits]
    return of(qubits, gates)


def optimized(circuit, epsilon, **options):
    options = Options(epsilon=epsilon, fallback=True, effort=0, **options)
    return optimize_circuit(within(circuit, epsilon), options, Engines())


def applied(matrix, qubits, operator):
    """The operator has an axis for each qubit, the last one first, and one for its input."""
    axes, k = [operator.ndim - 2 - q for q in reversed(qubits)], len(qubits)
    product = np.tensordot(matrix.reshape([2] * 2 * k), operator, (range(k, 2 * k), axes))
    return np.moveaxis(product, range(k), axes)


def branches(circuit, inputs):
    """The Kraus operators on the first qubits, each with the T gates that ran."""
    start = np.eye(2**circuit.num_qubits, 2**inputs).reshape([2] * circuit.num_qubits + [-1])
    states = [(start, {}, 0)]
    for gate in circuit.gates:
        later = []
        for operator, memory, t in states:
            if gate.condition and not gate.condition.holds(memory):
                later.append((operator, memory, t))
            elif gate.name in ("measure", "reset"):
                for outcome in (0, 1):
                    jump = np.outer(np.eye(2)[outcome * len(gate.bits)], np.eye(2)[outcome])
                    if (after := applied(jump, gate.qubits, operator)).any():
                        later.append((after, memory | dict.fromkeys(gate.bits, outcome), t))
            else:
                after = applied(gate_matrix(gate.name), gate.qubits, operator)
                later.append((after, memory, t + (gate.name in ("t", "tdg"))))
        states = later
    parts = ((operator.reshape(-1, 2**inputs, 2**inputs), t) for operator, _, t in states)
    return [(kraus, t) for stack, t in parts for kraus in stack if kraus.any()]


def diamond_distance(operators, ideal):
    """By an ascent over the inputs that are entangled with as many qubits again."""
    operators, signs = np.array([*operators, ideal]), np.array([1] * len(operators) + [-1])
    state, best = np.random.default_rng(0).normal(size=ideal.shape), 0
    for _ in range(30):
        state = state / np.linalg.norm(state)
        basis, outputs = np.linalg.qr((operators @ state).reshape(len(operators), -1).T)
        values, vectors = np.linalg.eigh(outputs * signs @ outputs.conj().T)
        best = max(best, abs(values).sum())
        observed = basis @ (vectors * np.sign(values) @ vectors.conj().T @ outputs * signs)
        pulled = operators.conj().transpose(0, 2, 1) @ observed.T.reshape(operators.shape)
        state = state + pulled.sum(0) / best
    return best


@pytest.mark.parametrize("digits", range(2, 11))
def test_the_true_distance_is_within_the_bound_and_the_expected_t_is_the_mean(digits):
    qubits = 6 - digits % 6
    found = optimized(circuit := chain(digits, qubits, 4), 10.0**-digits)
    summary, own = found.summary, branches(found.output.circuit, qubits)
    assert summary.fallbacks and summary.verified == "proved"
    distance = diamond_distance([kraus for kraus, _ in own], unitary(circuit).data)
    assert summary.distance / 4 < distance <= summary.distance <= 10.0**-digits
    mean = sum(t * np.linalg.norm(kraus) ** 2 for kraus, t in own) / 2**qubits
    assert summary.after.expected_t == pytest.approx(mean)
    assert summary.logical_counts["tCount"] == math.ceil(summary.after.expected_t)


def test_one_wrong_gate_anywhere_is_caught():
    found = optimized(chain(0, 2, 1), 1e-3)
    gates, (approximation,) = found.circuit.gates, found.circuit.approximations
    assert any(gate.condition for gate in gates)
    for k, gate in enumerate(gates):
        other = gate._replace(
            name="s" if gate.name == "h" else "h", qubits=gate.qubits[:1], bits=()
        )
        wrong = replace(found.circuit, gates=[*gates[:k], other, *gates[k + 1 :]])
        with pytest.raises(VerificationError):
            certify(found.reference, wrong)
    k = next(k for k, gate in enumerate(gates) if gate.condition)
    claim = approximation.fallback._replace(correction=approximation.fallback.correction[1:])
    claims = (approximation._replace(fallback=claim),)
    wrong = replace(found.circuit, gates=gates[:k] + gates[k + 1 :], approximations=claims)
    with pytest.raises(VerificationError, match="above its bound"):
        certify(found.reference, wrong)


def test_a_fallback_cannot_take_a_wire_of_the_input_or_leak_its_outcome():
    found = optimized(chain(0, 2, 1), 1e-3)
    result, reference = found.circuit, found.reference
    leak = Gate("x", (0,), condition=next(g.condition for g in result.gates if g.condition))
    for original, candidate in [
        (replace(reference, qregs=(*reference.qregs, Register("idle", 1))), result),
        (replace(reference, cregs=(Register("idle", 1),)), result),
        (reference, replace(result, gates=[*result.gates, leak])),
    ]:
        with pytest.raises(VerificationError, match="another use"):
            certify(original, candidate)


@pytest.mark.parametrize("options", [(), ("--gadgets", "jones", "--ancillas", "5")])
def test_an_output_is_verified_with_its_proof_and_with_none(cli, options):
    Path("in.qasm").write_text(render(ising(6, 3)))
    flags = "--epsilon", "1e-3", "--effort", "0", "--json", *options
    plain = json.loads(cli("optimize", "in.qasm", "-o", "plain.qasm", *flags).out)
    done = cli("optimize", "in.qasm", "-o", "out.qasm", "--fallback", "--proof", "p", *flags)
    after = json.loads(done.out)["after"]
    assert after["expected_t"] < 0.8 * plain["after"]["expected_t"]
    assert not options or after["qubits"] <= 11
    for proof in ((), ("--proof", "p")):
        assert "(proved)" in cli("verify", "in.qasm", "out.qasm", "--epsilon", "1e-3", *proof).out
    assert cli("verify", "in.qasm", "out.qasm", "--epsilon", "1e-4", "--proof", "p").status


def test_qiskit_runs_fallbacks_in_loops_and_beside_conditions():
    circuit = QuantumCircuit(2, 2)
    circuit.measure(1, 1)
    with circuit.for_loop(range(5)):
        circuit.ry(0.3, 0)
    with circuit.if_test((1, 0)):
        circuit.ry(math.pi - 1.5, 0)
    circuit.measure(0, 0)
    result = alphatq.optimize(circuit, epsilon=1e-3, fallback=True, effort=0)
    assert result.after.expected_t < result.after.t
    counts = AerSimulator().run(result.circuit, shots=100, seed_simulator=0).result().get_counts()
    assert {key[-2:] for key in counts} == {"01"}


def test_dear_two_qubit_gates_keep_the_plain_sequences():
    found = optimized(chain(0, 2, 2), 1e-3, two_qubit_cost=100)
    assert not found.summary.fallbacks and count(found.circuit).qubits == 2


@pytest.mark.parametrize("options", [{}, {"epsilon": 0.1, "unitary": True}])
def test_options_that_rule_it_out(options):
    with pytest.raises(alphatq.InputError, match="--fallback"):
        Options(fallback=True, **options)
