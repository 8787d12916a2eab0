"""Holds what alphatq makes of a generated circuit against Qiskit's `Operator`."""

import random
import warnings
from collections import Counter

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

import alphatq
from tests.qiskit_library.generator import circuits

TOLERANCE = 1e-9
EPSILONS = [1e-2, 1e-4, 1e-7]
MOST_ANCILLAS = 4
MOST_ROTATIONS = 400
"""A circuit with more is not given an `epsilon`, since `Operator` would take minutes on it."""


def diamond_distance(first, second):
    """The chord of the least arc that holds the eigenvalues of their ratio."""
    ratio = second.conj().T @ first
    turned = np.linalg.eigvals(ratio * np.exp(-1j * np.angle(np.trace(ratio))))
    phases = np.sort(np.angle(turned))
    arc = 2 * np.pi - np.diff(phases, append=phases[0] + 2 * np.pi).max()
    return 2 * np.sin(min(arc, np.pi) / 2)


def along_one_branch(circuit, inputs, rng):
    """What it does to its first qubits if each measurement has one random outcome. Its other
    qubits start in 0, and must end in one basis state."""
    n = circuit.num_qubits
    tensor = np.eye(2**n, 2**inputs, dtype=complex).reshape([2] * n + [-1])
    outcomes = {}

    def apply(matrix, qubits):
        axes, k = [n - 1 - q for q in reversed(qubits)], len(qubits)
        moved = np.tensordot(matrix.reshape([2] * 2 * k), tensor, (range(k, 2 * k), axes))
        return np.moveaxis(moved, range(k), axes)

    for item in circuit.data:
        gate, qubits = item.operation, [circuit.find_bit(q).index for q in item.qubits]
        if gate.name == "measure":
            parts = [apply(np.diag(keep), qubits) for keep in np.eye(2)]
            weights = [np.linalg.norm(part) ** 2 / 2**inputs for part in parts]
            (outcome,) = rng.choices([0, 1], weights)
            tensor, outcomes[item.clbits[0]] = parts[outcome] / weights[outcome] ** 0.5, outcome
        elif gate.name == "if_else":
            subject, wanted = gate.condition
            if outcomes[subject if subject in outcomes else subject[0]] == wanted:
                body = QuantumCircuit(len(qubits))
                for step in gate.blocks[0].data:
                    body.append(
                        step.operation, [gate.blocks[0].find_bit(q).index for q in step.qubits]
                    )
                tensor = apply(Operator(body).data, qubits)
        else:
            alone = QuantumCircuit(len(qubits))
            alone.append(gate, range(len(qubits)))
            tensor = apply(Operator(alone).data, qubits)
    return max(tensor.reshape(-1, 2**inputs, 2**inputs), key=np.linalg.norm)


def laid_out(circuit, rng):
    """Routed on a line, or None where Qiskit's own synthesis fails."""
    line = CouplingMap.from_line(circuit.num_qubits)
    order = rng.sample(range(circuit.num_qubits), circuit.num_qubits)
    options = {"optimization_level": rng.randrange(3), "seed_transpiler": 0}
    try:
        routed = transpile(
            circuit, basis_gates=["cx", "u"], coupling_map=line, initial_layout=order, **options
        )
    except Exception:
        return None
    return routed if len(routed) < 300 else None


def _check_verdict(circuit, routed, gap, epsilon):
    verdict = alphatq.verify(circuit, routed, epsilon=epsilon)
    assert not verdict or verdict.assumptions or gap <= (epsilon or 0) + TOLERANCE, verdict
    assert verdict.verdict != "different" or gap > (epsilon or 1e-12), verdict
    return verdict.verdict


def check(number):
    """Raises AssertionError if a result is wrong. Tells what was tried."""
    rng, (circuit, by_formula), tried = random.Random(-number), circuits(number), Counter()
    with warnings.catch_warnings(action="ignore"):
        exact, approximate = Operator(circuit).data, Operator(by_formula).data
        routed = laid_out(circuit, rng) if rng.random() < 0.15 else None
    if routed is not None:
        gap = diamond_distance(exact, Operator.from_circuit(routed).data)
        tried[f"layout: {_check_verdict(circuit, routed, gap, rng.choice([None, 1e-3]))}"] += 1
        circuit, exact = routed, Operator.from_circuit(routed).data

    def optimized(**options):
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            result = alphatq.optimize(circuit, effort=50, jobs=1, **options)
        names_a_formula = any("product formula" in sentence for sentence in result.assumptions)
        tried["product formula"] += names_a_formula
        tried[result.verified] += 1
        return result, approximate if names_a_formula else exact

    result, wanted = optimized(unitary=True)
    assert abs(Operator.from_circuit(result.circuit).data - wanted).max() <= TOLERANCE
    tried["exact"] += 1
    if rng.random() < 0.5 and routed is None:
        gadgets = rng.choice(["none", "jones", "factory"])
        cheaper, wanted = optimized(gadgets=gadgets, ancillas=rng.randint(1, MOST_ANCILLAS))
        found = along_one_branch(cheaper.circuit, circuit.num_qubits, rng)
        assert (
            abs(found * np.exp(1j * np.angle(np.vdot(found, wanted))) - wanted).max() <= TOLERANCE
        )
        tried["with ancillas"] += 1
    if result.text("qasm3").count("(") <= MOST_ROTATIONS:
        epsilon = rng.choice(EPSILONS)
        result, wanted = optimized(unitary=True, epsilon=epsilon)
        gap = diamond_distance(Operator.from_circuit(result.circuit).data, wanted)
        assert gap - 1e-11 <= result.distance <= epsilon, (gap, result.distance)
        assert not result.uncounted["opaque"]
        tried["with epsilon"] += 1
    return tried
