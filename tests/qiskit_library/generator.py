"""Seeded circuits from all of Qiskit's standard library, under nested modifiers."""

import math
import random
import warnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Gate, InverseModifier, PowerModifier
from qiskit.circuit import library as lib
from qiskit.quantum_info import (
    Pauli,
    SparseObservable,
    SparsePauliOp,
    random_clifford,
    random_hermitian,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis import LieTrotter, SuzukiTrotter

STANDARD = [g for g in lib.get_standard_gate_name_mapping().values() if isinstance(g, Gate)]
EXPONENTS = [-0.5, 0.5, 0.25, 1.5, -1.3, 0, 2, 3, -2, -1]
MOST_QUBITS = 6


def angle(rng):
    kind = rng.random()
    if kind < 0.4:
        return rng.randint(-8, 8) * math.pi / 4
    return rng.uniform(-7, 7) if kind < 0.9 else rng.choice([2e-5, -3e-7, math.pi - 1e-6])


def angles(rng, count):
    return [angle(rng) for _ in range(count)]


def seed(rng):
    return rng.getrandbits(31)


def standard_gate(rng):
    gate = rng.choice(STANDARD)
    return gate.base_class(*angles(rng, len(gate.params)))


def matrix(rng, qubits):
    """A random one, or one that is close to a simpler one, which Qiskit's synthesis rounds."""
    if rng.random() < 0.5:
        return random_unitary(2**qubits, seed=seed(rng)).data
    values, vectors = np.linalg.eigh(random_hermitian(2**qubits, seed=seed(rng)).data)
    near_one = vectors * np.exp(1j * rng.choice([0, 1e-5, 1e-7]) * values) @ vectors.conj().T
    return near_one @ random_clifford(qubits, seed=seed(rng)).to_matrix()


def word(rng, letters, length):
    return "".join(rng.choices(letters, k=length))


def commuting_evolution(rng):
    n = rng.randint(1, 3)
    bases = [rng.choice(["IX+-", "IYrl", "IZ01"]) for _ in range(n)]
    terms = [("".join(map(rng.choice, bases)), angle(rng)) for _ in range(rng.randint(1, 3))]
    synthesis = rng.choice([LieTrotter(), SuzukiTrotter(reps=2)])
    return lib.PauliEvolutionGate(SparseObservable.from_list(terms), 0.5, synthesis=synthesis)


def any_evolution(rng):
    n = rng.randint(1, 3)
    terms = [word(rng, "IXYZ", n) for _ in range(3)]
    return lib.PauliEvolutionGate(SparsePauliOp(terms, angles(rng, 3)), rng.uniform(0.1, 1))


def quadratic_form(rng):
    def number():
        return rng.choice([rng.randint(-3, 3)] * 9 + [0.5])

    table = [[number(), number()], [number(), number()]]
    return lib.QuadraticFormGate(rng.randint(1, 3), table, [number(), number()], number())


def linear_function(rng):
    circuit = QuantumCircuit(3)
    for _ in range(4):
        circuit.cx(*rng.sample(range(3), 2))
    return lib.LinearFunction(circuit)


def controls(rng, most):
    count = rng.randint(1, most)
    return {"num_ctrl_qubits": count, "ctrl_state": rng.getrandbits(count)}


def uniformly_controlled(kind):
    return lambda rng: kind(angles(rng, 2 ** rng.randint(0, 2)))


EXPRESSIONS = ["a & ~b", "(a | b) ^ c", "a & b & ~c | ~a & c"]

LIBRARY = {
    lib.MCXGate: lambda rng: lib.MCXGate(**controls(rng, 5)),
    lib.C3XGate: lambda rng: lib.C3XGate(ctrl_state=rng.getrandbits(3)),
    lib.C4XGate: lambda rng: lib.C4XGate(ctrl_state=rng.getrandbits(4)),
    lib.MCXGrayCode: lambda rng: lib.MCXGrayCode(rng.randint(3, 5)),
    lib.MCXRecursive: lambda rng: lib.MCXRecursive(rng.randint(3, 4)),
    lib.MCXVChain: lambda rng: lib.MCXVChain(3, dirty_ancillas=rng.random() < 0.5),
    lib.MCPhaseGate: lambda rng: lib.MCPhaseGate(angle(rng), **controls(rng, 4)),
    lib.MCU1Gate: lambda rng: lib.MCU1Gate(angle(rng), **controls(rng, 4)),
    lib.MCMTGate: lambda rng: lib.MCMTGate(
        rng.choice([lib.XGate(), lib.ZGate(), lib.HGate(), lib.RYGate(angle(rng))]),
        num_target_qubits=rng.randint(1, 3),
        **controls(rng, 3),
    ),
    lib.UnitaryGate: lambda rng: lib.UnitaryGate(matrix(rng, rng.choice([1, 1, 2, 2, 2, 3]))),
    lib.HamiltonianGate: lambda rng: lib.HamiltonianGate(
        random_hermitian(2 ** rng.randint(1, 2), seed=seed(rng)), angle(rng)
    ),
    lib.DiagonalGate: lambda rng: lib.DiagonalGate(list(np.exp(1j * np.array(angles(rng, 4))))),
    lib.Isometry: lambda rng: lib.Isometry(random_unitary(4, seed=seed(rng)).data[:, :2], 0, 0),
    lib.UCGate: lambda rng: lib.UCGate([random_unitary(2, seed=seed(rng)).data for _ in range(2)]),
    lib.MCGupDiag: lambda rng: lib.MCGupDiag(random_unitary(2, seed=seed(rng)).data, 1, 0, 0),
    lib.UCPauliRotGate: lambda rng: lib.UCPauliRotGate(angles(rng, 2), rng.choice("XYZ")),
    lib.UCRXGate: uniformly_controlled(lib.UCRXGate),
    lib.UCRYGate: uniformly_controlled(lib.UCRYGate),
    lib.UCRZGate: uniformly_controlled(lib.UCRZGate),
    lib.StatePreparation: lambda rng: lib.StatePreparation(random_statevector(4, seed=seed(rng))),
    lib.UniformSuperpositionGate: lambda rng: lib.UniformSuperpositionGate(rng.randint(2, 8)),
    lib.LinearFunction: linear_function,
    lib.PermutationGate: lambda rng: lib.PermutationGate(rng.sample(range(3), 3)),
    lib.PauliGate: lambda rng: lib.PauliGate(word(rng, "IXYZ", rng.randint(1, 3))),
    lib.PauliProductRotationGate: lambda rng: lib.PauliProductRotationGate(
        Pauli(word(rng, "XYZ", rng.randint(1, 3))), angle(rng)
    ),
    lib.PauliEvolutionGate: commuting_evolution,
    lib.MSGate: lambda rng: lib.MSGate(3, angle(rng)),
    lib.RVGate: lambda rng: lib.RVGate(*angles(rng, 3)),
    lib.QFTGate: lambda rng: lib.QFTGate(rng.randint(1, 4)),
    lib.GraphStateGate: lambda rng: lib.GraphStateGate([[0, 1, 1], [1, 0, 0], [1, 0, 0]]),
    lib.AndGate: lambda rng: lib.AndGate(3, [1, *rng.choices([-1, 0, 1], k=2)]),
    lib.OrGate: lambda rng: lib.OrGate(3, [-1, *rng.choices([-1, 0, 1], k=2)]),
    lib.BitwiseXorGate: lambda rng: lib.BitwiseXorGate(3, rng.getrandbits(3)),
    lib.InnerProductGate: lambda rng: lib.InnerProductGate(2),
    lib.PhaseOracleGate: lambda rng: lib.PhaseOracleGate(rng.choice(EXPRESSIONS)),
    lib.BitFlipOracleGate: lambda rng: lib.BitFlipOracleGate(rng.choice(EXPRESSIONS)),
    lib.HalfAdderGate: lambda rng: lib.HalfAdderGate(rng.randint(1, 2)),
    lib.FullAdderGate: lambda rng: lib.FullAdderGate(rng.randint(1, 2)),
    lib.ModularAdderGate: lambda rng: lib.ModularAdderGate(rng.randint(1, 3)),
    lib.MultiplierGate: lambda rng: lib.MultiplierGate(rng.randint(1, 2), 2),
    lib.IntegerComparatorGate: lambda rng: lib.IntegerComparatorGate(
        3, rng.randint(-1, 9), rng.random() < 0.5
    ),
    lib.QuadraticFormGate: quadratic_form,
    lib.ExactReciprocalGate: lambda rng: lib.ExactReciprocalGate(2, rng.uniform(0.05, 0.25)),
    lib.LinearPauliRotationsGate: lambda rng: lib.LinearPauliRotationsGate(2, *angles(rng, 2)),
    lib.PolynomialPauliRotationsGate: lambda rng: lib.PolynomialPauliRotationsGate(
        2, angles(rng, 3), rng.choice("XYZ")
    ),
    lib.PiecewiseLinearPauliRotationsGate: lambda rng: lib.PiecewiseLinearPauliRotationsGate(
        2, [0, 2], angles(rng, 2), angles(rng, 2)
    ),
    lib.PiecewisePolynomialPauliRotationsGate: lambda rng: (
        lib.PiecewisePolynomialPauliRotationsGate(2, [0, 2, 4], [angles(rng, 2), angles(rng, 2)])
    ),
    lib.PiecewiseChebyshevGate: lambda rng: lib.PiecewiseChebyshevGate(np.sin, 2, 1, [0, 2]),
    lib.LinearAmplitudeFunctionGate: lambda rng: lib.LinearAmplitudeFunctionGate(
        2, rng.random(), 0, (0, 1), (0, 1)
    ),
    "Clifford": lambda rng: random_clifford(rng.randint(1, 3), seed=seed(rng)),
}

WITHOUT_OPERATOR = {lib.Barrier, lib.Initialize, lib.PauliProductMeasurement, lib.WeightedSumGate}
"""The library's other operations are not unitary, or have no matrix and no definition."""


def block(rng, room, depth):
    """A gate of a user's own, which may compute and uncompute, and may have a global phase."""
    circuit = QuantumCircuit(rng.randint(1, min(room, 3)), global_phase=rng.choice([0, angle(rng)]))
    for _ in range(rng.randint(1, 3)):
        append(rng, circuit, operation(rng, circuit.num_qubits, depth + 1))
    if rng.random() < 0.4:
        first = circuit.data[0]
        circuit.append(AnnotatedOperation(first.operation, InverseModifier()), first.qubits)
    gate = Gate("block", circuit.num_qubits, [])
    gate.definition = circuit
    return gate


def modified(rng, gate, room):
    """Qiskit builds a plain control or power at once, and cannot always."""
    kind, annotated = rng.choice(["control", "control", "inverse", "power"]), rng.random() < 0.6
    if kind == "control" and gate.num_qubits < room:
        wanted = controls(rng, min(room - gate.num_qubits, 4))
        if annotated or not isinstance(gate, Gate):
            return AnnotatedOperation(gate, []).control(**wanted)
        return gate.control(**wanted, annotated=False)
    if kind == "power" and gate.num_qubits <= 3:
        if annotated or not isinstance(gate, Gate):
            return AnnotatedOperation(gate, PowerModifier(rng.choice(EXPONENTS)))
        return gate.power(rng.choice(EXPONENTS))
    if annotated or not isinstance(gate, Gate):
        return AnnotatedOperation(gate, InverseModifier())
    return gate.inverse()


def operation(rng, room, depth=0):
    """On at most `room` qubits."""
    while True:
        kind = rng.random()
        if kind < 0.2 and depth < 2:
            gate = block(rng, room, depth)
        elif kind < 0.6:
            gate = standard_gate(rng)
        else:
            gate = rng.choice(list(LIBRARY.values()))(rng)
        if gate.num_qubits > room:
            continue
        try:
            for _ in range(rng.choice([0, 1, 1, 2, 3]) if depth == 0 else rng.choice([0, 0, 1])):
                gate = modified(rng, gate, room)
        except Exception:  # whatever Qiskit raises, it has not built this one
            continue
        if gate.num_qubits <= room:
            return gate


def append(rng, circuit, gate):
    circuit.append(gate, rng.sample(range(circuit.num_qubits), gate.num_qubits))


def circuits(number):
    """The circuit with this seed, and the same with its product formulas written out."""
    rng = random.Random(number)
    circuit = QuantumCircuit(rng.randint(2, MOST_QUBITS), global_phase=angle(rng))
    with warnings.catch_warnings(action="ignore"):
        for _ in range(rng.randint(1, 3)):
            append(rng, circuit, operation(rng, circuit.num_qubits))
    by_formula = circuit.copy()
    if rng.random() < 0.08 and (gate := any_evolution(rng)).num_qubits <= circuit.num_qubits:
        circuit.append(gate, range(gate.num_qubits))
        by_formula.compose(gate.definition, range(gate.num_qubits), inplace=True)
    return circuit, by_formula
