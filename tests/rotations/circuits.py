"""Circuits with rotations, and their true distances."""

import math
import random
from functools import partial

import numpy as np
from qiskit.quantum_info import Operator

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.assumptions import within
from alphatq.formats.qiskit.definitions import STANDARD_GATES
from alphatq.options import Options
from alphatq.pipeline.context import Hooks
from alphatq.pipeline.optimization import optimize_circuit
from alphatq.pipeline.outputs import certify_in_any_format
from alphatq.search import Engines
from alphatq.tensors import CostModel
from tests.support import random_circuit

_NAMES = ["h", "h", "s", "sdg", "x", "y", "cx", "cx", "cx", "cx", "cz", "swap", "t", "tdg", "ccx"]


def of(qubits, gates, bits=0):
    return Circuit((Register("q", qubits),), (Register("c", bits),) * bool(bits), list(gates))


def zz(a, b, angle):
    return [Gate("cx", (a, b)), Gate("rz", (b,), (angle,)), Gate("cx", (a, b))]


def random_rotations(seed, qubits=4, gates=30, fences=0.0):
    """Few angles, so that they merge and cancel: any, dyadic, tiny and near the grid."""
    rng = random.Random(seed)
    names = [name for name in _NAMES if qubits > 2 or name != "ccx"]
    circuit, result = random_circuit(seed, qubits, gates, fences, names), []
    some = rng.uniform(-3, 3)
    kinds = [some, 2 * some, rng.uniform(-9, 9), math.pi / 2 ** rng.randrange(3, 7)]
    kinds += [10.0 ** -rng.randrange(2, 12), math.pi / 4 + 10.0 ** -rng.randrange(2, 12)]
    angles = rng.sample(kinds, rng.randrange(1, 4))
    for gate in circuit.gates:
        result.append(gate)
        name = rng.choice(["rz", "u1", "rx", "ry", "u3", "layer", "", "", ""])
        drawn = [rng.choice(angles) * rng.choice([1, -1]) for _ in range(3 if name == "u3" else 1)]
        if name == "layer" and rng.random() < 0.5:
            for _ in range(2 * qubits):
                result += zz(*rng.sample(range(qubits), 2), drawn[0])
        elif name not in ("", "layer"):
            on = (rng.randrange(qubits),)
            result.append(Gate(name, on, tuple(drawn), condition=gate.condition))
    return Circuit(circuit.qregs, circuit.cregs, result)


def ising(qubits, steps, coupling=0.4, field=0.23):
    """On a ring, with each field as early in the file as it can be."""
    gates = []
    for _ in range(steps):
        gates += zz(qubits - 1, 0, coupling)
        for q in range(qubits - 1):
            gates += [*zz(q, q + 1, coupling), Gate("rx", (q,), (field,))]
        gates.append(Gate("rx", (qubits - 1,), (field,)))
    return of(qubits, gates)


def fourier(qubits):
    gates = []
    for a in range(qubits):
        for b in range(a):
            half = math.pi / 2 ** (a - b + 1)
            gates += [Gate("u1", (a,), (half,)), Gate("u1", (b,), (half,)), *zz(a, b, -half)]
        gates.append(Gate("h", (a,)))
    return of(qubits, gates)


def optimized(circuit, epsilon=None, gadgets="none", unitary=False):
    options = Options(gadgets=CostModel(gadgets), unitary=unitary, effort=100, jobs=1)
    hooks = Hooks(partial(certify_in_any_format, exact_phase=unitary))
    return optimize_circuit(within(circuit, epsilon), options, Engines(), hooks)


def _matrix(gate):
    standard = STANDARD_GATES[gate.name]
    return Operator(standard.base_class(*gate.params) if gate.params else standard).data


def _applied(keys, rows, matrix, qubits):
    """`rows[k]` has the amplitude of the basis state `keys[k]`, for each input."""
    column = sum((keys >> q & 1) << i for i, q in enumerate(qubits))
    spread = np.array([sum((r >> i & 1) << q for i, q in enumerate(qubits)) for r in range(8)])
    rest = keys & ~spread[len(matrix) - 1]
    if np.count_nonzero(matrix) == len(matrix):
        row = abs(matrix).argmax(0)[column]
        return rest | spread[row], rows * matrix[row, column][:, None]
    groups, group = np.unique(rest, return_inverse=True)
    table = np.zeros((len(groups), len(matrix), rows.shape[1]), complex)
    table[group, column] = rows
    rows, keys = (
        (matrix @ table).reshape(-1, rows.shape[1]),
        groups[:, None] | spread[: len(matrix)],
    )
    kept = abs(rows).max(1) > 1e-14
    return keys.ravel()[kept], rows[kept]


def branch(circuit, inputs, rng):
    """Its matrix on one branch of its measurements, which are of ancillas, as [rest, out, in]."""
    keys, rows, memory, pending = np.arange(2**inputs), np.eye(2**inputs, dtype=complex), {}, {}
    for gate in [*circuit.gates, Gate("barrier", tuple(range(circuit.num_qubits)))]:
        if gate.condition and not gate.condition.holds(memory):
            continue
        if len(gate.qubits) == 1 and gate.name not in ("measure", "barrier"):
            pending[gate.qubits] = _matrix(gate) @ pending.get(gate.qubits, np.eye(2))
            continue
        for on in [(q,) for q in gate.qubits if (q,) in pending]:
            keys, rows = _applied(keys, rows, pending.pop(on), on)
        if gate.name == "measure":
            ones = keys >> gate.qubits[0] & 1
            chance = np.linalg.norm(rows[ones == 1]) ** 2 / 2**inputs
            outcome = memory[gate.bits[0]] = int(rng.random() < chance)
            keys, rows = keys[ones == outcome], rows[ones == outcome]
            rows /= math.sqrt(chance if outcome else 1 - chance)
        elif gate.name != "barrier":
            keys, rows = _applied(keys, rows, _matrix(gate), gate.qubits)
    ancillas, group = np.unique(keys >> inputs, return_inverse=True)
    result = np.zeros((len(ancillas), 2**inputs, 2**inputs), complex)
    result[group, keys % 2**inputs] = rows
    return result


def true_distance(original, result, rng):
    """Exact for a unitary result. On a branch, twice the distance between the two isometries."""
    n = original.num_qubits
    (wanted,), found = branch(original, n, rng), branch(result, n, rng)
    overlaps = np.tensordot(found, wanted.conj(), 2)
    ideal = overlaps[:, None, None] / np.linalg.norm(overlaps) * wanted
    if len(found) == 1:
        shifts = np.angle(1 + np.linalg.eigvals(ideal[0].conj().T @ (found[0] - ideal[0])))
        if result.num_qubits == n:
            return 2 * math.sin(min(np.ptp(shifts), math.pi) / 2)
        ideal = ideal * np.exp(0.5j * (shifts.max() + shifts.min()))
    return 2 * np.linalg.norm((found - ideal).reshape(-1, 2**n), 2)
