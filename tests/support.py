"""Random circuits and tensors, and plain statements of what they mean."""

import random
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from qiskit.quantum_info import Operator

from alphatq.circuits import Circuit, Condition, Gate, Register
from alphatq.circuits.from_qiskit import STANDARD_GATES
from alphatq.circuits.to_qiskit import to_qiskit
from alphatq.tensors import Decomposition, gf2

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "toffoli_chain.qasm"
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
ARITY = dict.fromkeys(["h", "t", "tdg", "s", "sdg", "x", "y", "z"], 1)
ARITY |= dict.fromkeys(["cx", "cz", "swap", "cs", "csdg"], 2) | {"ccx": 3, "ccz": 3}
NAMES = [*ARITY, "h", "h", "t", "cx", "cx", "ccx", "ccx", "ccx"]

seeds = st.integers(0, 2**32)


def run(*arguments, **options):
    """The command line, as a process."""
    command = [sys.executable, "-m", "alphatq", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def random_circuit(seed, qubits=4, gates=20, fences=0.0, names=NAMES):
    rng, result = random.Random(seed), []
    for _ in range(gates):
        name = rng.choice(names)
        gate = Gate(name, tuple(rng.sample(range(qubits), ARITY[name])))
        if rng.random() < fences:
            one = gate.qubits[:1]
            gate = rng.choice(
                [
                    Gate(rng.choice(["rz", "rx", "u1"]), one, (rng.uniform(-3, 3),)),
                    Gate("measure", one, bits=(rng.randrange(2),)),
                    Gate("reset", one),
                    Gate("barrier", gate.qubits),
                    gate._replace(condition=Condition((0, 1), rng.randrange(3))),
                ]
            )
        result.append(gate)
    return Circuit((Register("q", qubits),), (Register("c", 2),) if fences else (), result)


def unitary(circuit):
    return Operator(to_qiskit(circuit))


def _apply(matrix, qubits, rho):
    """`matrix · rho · matrix†` on a density tensor."""
    n, k = rho.ndim // 2, len(qubits)
    for factor, offset in ((matrix, 0), (matrix.conj(), n)):
        axes = [offset + q for q in qubits[::-1]]
        rho = np.tensordot(factor.reshape([2] * 2 * k), rho, (range(k, 2 * k), axes))
        rho = np.moveaxis(rho, range(k), axes)
    return rho


def channel(circuit, qubits, bits):
    """What a fixed random state becomes, over all branches: a matrix for each value of the bits."""
    rng, n = np.random.default_rng(0), circuit.num_qubits
    state = np.zeros([2] * n, complex)
    shape = [2] * qubits
    state[(..., *[0] * (n - qubits))] = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    branches = {(0,) * circuit.num_bits: np.multiply.outer(state, state.conj())}
    last_read = {b: i for i, g in enumerate(circuit.gates) if g.condition for b in g.condition.bits}
    for position, gate in enumerate(circuit.gates):
        following = defaultdict(int)
        for memory, rho in branches.items():
            if gate.name == "barrier" or (
                gate.condition and not gate.condition.holds(dict(enumerate(memory)))
            ):
                steps = [(np.eye(2 ** len(gate.qubits)), None)]
            elif gate.name in ("measure", "reset"):
                keep = gate.name == "measure"
                steps = [(np.outer(np.eye(2)[v * keep], np.eye(2)[v]), v) for v in (0, 1)]
            else:
                steps = [(STANDARD_GATES[gate.name].base_class(*gate.params).to_matrix(), None)]
            for matrix, outcome in steps:
                key = [
                    outcome if (b,) == gate.bits and outcome is not None else v
                    for b, v in enumerate(memory)
                ]
                key = [v * (b < bits or last_read.get(b, -1) > position) for b, v in enumerate(key)]
                following[tuple(key)] += _apply(matrix, gate.qubits, rho)
        branches = following
    result = np.zeros([2] * bits + [2**qubits] * 2, complex)
    for memory, rho in branches.items():
        blocks = rho.reshape(2**qubits, -1, 2**qubits, 2 ** (n - qubits))
        result[memory[:bits]] += np.einsum("iaja->ij", blocks)
    return result


def same_channel(original, other):
    shared = original.num_qubits, original.num_bits
    return np.allclose(channel(original, *shared), channel(other, *shared), atol=1e-9)


def random_decomposition(seed, dimension, t=0, cs=0, ccz=0):
    rng = random.Random(seed)
    sizes = [1] * t + [2] * cs + [3] * ccz
    return Decomposition.of(
        dimension, ([rng.getrandbits(dimension) for _ in range(k)] for k in sizes)
    )


def sparse_scheme(seed, dimension, terms):
    rng = random.Random(seed)
    return Decomposition.of(
        dimension, ([1 << i for i in rng.sample(range(dimension), 3)] for _ in range(terms))
    )


def plain_tensor(decomposition):
    points = gf2.to_matrix(decomposition.points, decomposition.dimension).astype(np.float32)
    return np.einsum("ri,rj,rk->ijk", points, points, points, optimize=True).astype(int) % 2


def same_plain_tensor(first, second):
    return np.array_equal(plain_tensor(first), plain_tensor(second))


def scrambled(tensor, seed):
    """The tensor in a random basis."""
    rng, d = random.Random(seed), tensor.dimension
    return tensor.mapped(gf2.independent(rng.getrandbits(d) for _ in range(d + 64)), d)
