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
from alphatq.circuits.circuit import Control
from alphatq.circuits.control import bits_used, with_leaves
from alphatq.circuits.expressions import as_expression, cast, constant, evaluate
from alphatq.circuits.gate_table import COLLAPSING
from alphatq.formats.qiskit.definitions import STANDARD_GATES
from alphatq.formats.qiskit.writer import to_qiskit
from alphatq.guide.tensors import trilinear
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


def _assigned(gate, memory):
    """The memory after a store to bits."""
    target, value = gate.store
    number = int(evaluate(cast(value, target.type), dict(enumerate(memory))))
    new = {bit: number >> i & 1 for i, bit in enumerate(target.detail)}
    return tuple(new.get(bit, old) for bit, old in enumerate(memory))


def _chosen(gate, memory):
    """The gates that control flow runs, given the memory."""
    subject, bodies, values = gate.control
    if gate.name == "box":
        return bodies[0]
    if gate.name == "for":
        return [
            with_leaves(inner, lambda x, v=value: constant(v, x.type) if x == subject else x)
            for value in values
            for inner in bodies[0]
        ]
    value = evaluate(subject, dict(enumerate(memory)))
    if gate.name == "if":
        return bodies[0] if value else bodies[1]
    assert gate.name == "switch", f"cannot simulate {gate.name}"
    cases = list(zip(values, bodies, strict=True))
    return next((b for c, b in cases if value in c), next((b for c, b in cases if not c), ()))


def _outcomes(gate, memory, rho):
    """Each memory that a gate may leave, with its unnormalised state."""
    skipped = gate.condition and not gate.condition.holds(dict(enumerate(memory)))
    if skipped or gate.name in ("barrier", "gphase", "delay", "pragma"):
        return [(memory, rho)]
    if gate.name == "store":
        return [(_assigned(gate, memory), rho)]
    if isinstance(gate.payload, Control):
        branches = [(memory, rho)]
        for inner in _chosen(gate, memory):
            branches = [after for before in branches for after in _outcomes(inner, *before)]
        return branches
    if gate.name in COLLAPSING:
        keep, basis = gate.name == "measure", np.eye(2)
        return [
            (
                tuple(v if (bit,) == gate.bits else old for bit, old in enumerate(memory)),
                _apply(np.outer(basis[v * keep], basis[v]), gate.qubits, rho),
            )
            for v in (0, 1)
        ]
    angles = [evaluate(as_expression(angle), dict(enumerate(memory))) for angle in gate.params]
    matrix = STANDARD_GATES[gate.name].base_class(*angles).to_matrix()
    return [(memory, _apply(matrix, gate.qubits, rho))]


def channel(circuit, qubits, bits):
    """What a fixed random state becomes, over all branches: a matrix for each value of the bits."""
    rng, n = np.random.default_rng(0), circuit.num_qubits
    state = np.zeros([2] * n, complex)
    shape = [2] * qubits
    state[(..., *[0] * (n - qubits))] = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    branches = {(0,) * circuit.num_bits: np.multiply.outer(state, state.conj())}
    last_use = {bit: i for i, gate in enumerate(circuit.gates) for bit in bits_used(gate)}
    for position, gate in enumerate(circuit.gates):
        following = defaultdict(int)
        for before in branches.items():
            for memory, rho in _outcomes(gate, *before):
                kept = (
                    v * (b < bits or last_use.get(b, -1) > position) for b, v in enumerate(memory)
                )
                following[tuple(kept)] += rho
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


def polynomial_product(n, m):
    return trilinear((i, j, i + j) for i in range(n) for j in range(m))


def as_circuit(monomials):
    """The text of a CCZ gate for each."""
    operands = (",".join(f"q[{f.bit_length() - 1}]" for f in term) for term in monomials.ccz)
    return f"{HEADER}qreg q[{monomials.dimension}];" + "".join(f"ccz {on};" for on in operands)


def plain_tensor(decomposition):
    points = gf2.to_matrix(decomposition.points, decomposition.dimension).astype(np.float32)
    return np.einsum("ri,rj,rk->ijk", points, points, points, optimize=True).astype(int) % 2


def same_plain_tensor(first, second):
    return np.array_equal(plain_tensor(first), plain_tensor(second))


def scrambled(tensor, seed):
    """The tensor in a random basis."""
    rng, d = random.Random(seed), tensor.dimension
    return tensor.mapped(gf2.independent(rng.getrandbits(d) for _ in range(d + 64)), d)


EULER_TWINS = (
    "rx(0.3) q; rz(0.4) q; rx(0.5) q;",
    "rz(0.2675018482152114) q; rx(0.7842888025014818) q; rz(0.16365955446163594) q;",
)
"""Equal, though no rotation of one merges into the other's."""
