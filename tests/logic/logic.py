"""Random reversible circuits, and a plain simulator that shares nothing with the product."""

import cmath
import random
from collections import defaultdict
from dataclasses import replace

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.builders import flip, inverted, sign
from alphatq.circuits.circuit import Assumptions
from alphatq.circuits.ladders import barenco_ladder
from alphatq.formats.qiskit.definitions import STANDARD_GATES
from alphatq.tensors import CostModel

MODES = [(model, False) for model in CostModel] + [
    (CostModel.NONE, True),
    (CostModel.FACTORY, True),
]


def circuit_of(qubits, gates, zeros=()):
    return Circuit((Register("q", qubits),), (), gates, assumed=Assumptions(frozenset(zeros)))


def _stretch(rng, qubits, length, phases, others):
    gates = []
    for _ in range(length):
        on, kind = rng.sample(range(qubits), qubits), rng.random()
        if kind < others:
            gates.append(rng.choice([Gate("h", (on[0],)), Gate("rz", (on[0],), (0.3,))]))
        elif kind < others + phases:
            one = Gate(rng.choice(["t", "tdg", "s", "y"]), (on[0],))
            two = Gate(rng.choice(["cs", "csdg", "swap"]), tuple(on[:2]))
            gates.append(rng.choice([one, one, two, sign(on[: rng.randint(1, 5)])]))
        elif kind > 0.95 and qubits > 4:
            gates += barenco_ladder(on[:3], on[3], on[4:])
        else:
            gates.append(flip(on[1 : rng.choice([1, 2, 2, 3, 3, 3, 3, 4, 5])], on[0]))
    return gates


def random_logic(seed, qubits=6, length=8, phases=0.0, others=0.0, zeros=0):
    """It computes, acts and partly uncomputes, so that its products are related."""
    rng, gates = random.Random(seed), []
    for _ in range(rng.randint(1, 2)):
        first = _stretch(rng, qubits, length, phases, others / 2)
        undone = [g for g in inverted(first) if rng.random() < 0.9 and not g.params]
        gates += first + _stretch(rng, qubits, rng.randint(0, 3), 2 * phases, others) + undone
    return circuit_of(qubits, gates, rng.sample(range(qubits), zeros))


def _applied(gate, state):
    on, result = gate.qubits, defaultdict(complex)
    if gate.name in ("mcx", "mcz"):
        for x, amplitude in state.items():
            active = all(x >> q & 1 for q in on[:-1])
            if gate.name == "mcx":
                result[x ^ active << on[-1]] = amplitude
            else:
                result[x] = -amplitude if active and x >> on[-1] & 1 else amplitude
        return result
    matrix = STANDARD_GATES[gate.name].base_class(*gate.params).to_matrix()
    spread = [sum((k >> i & 1) << q for i, q in enumerate(on)) for k in range(len(matrix))]
    columns = {
        old: [(new, entry) for new, entry in zip(spread, column, strict=True) if abs(entry) > 1e-12]
        for old, column in zip(spread, matrix.T.tolist(), strict=True)
    }
    for x, amplitude in state.items():
        for new, entry in columns[x & spread[-1]]:
            result[x & ~spread[-1] | new] += entry * amplitude
    return {x: amplitude for x, amplitude in result.items() if abs(amplitude) > 1e-12}


def final_state(circuit, state, rng):
    """On one random branch of its measurements."""
    memory = {}
    for gate in circuit.gates:
        if gate.condition and not gate.condition.holds(memory):
            continue
        if gate.name != "measure":
            state = _applied(gate, state)
            assert len(state) <= 2**20, "too wide a superposition for this simulator"
            continue
        chance = sum(abs(a) ** 2 for x, a in state.items() if x >> gate.qubits[0] & 1)
        memory[gate.bits[0]] = seen = int(rng.random() < chance)
        scale = (chance if seen else 1 - chance) ** -0.5
        state = {x: a * scale for x, a in state.items() if x >> gate.qubits[0] & 1 == seen}
    return {x: a * cmath.exp(1j * circuit.phase) for x, a in state.items()}


def act_alike(original, other, exact_phase=False, inputs=None):
    """On a random superposition of all inputs with the zeros, so on the whole truth table."""
    rng, n = random.Random(0), original.num_qubits
    zeros = sum(1 << q for q in original.assumed.zeros)
    inputs = inputs or [x for x in range(1 << n) if not x & zeros]
    start = {x: cmath.exp(7j * rng.random()) / len(inputs) ** 0.5 for x in inputs}
    wanted, found = (final_state(each, start, rng) for each in (original, other))
    if len({x >> n for x in found}) > 1:
        return False
    overlap = sum(wanted.get(x % (1 << n), 0).conjugate() * a for x, a in found.items())
    return abs((overlap if exact_phase else abs(overlap)) - 1) < 1e-9


def without_zeros(circuit):
    return replace(circuit, assumed=Assumptions())
