"""Small random circuits that erase by measurement, and their channels by plain matrices."""

import math

import numpy as np

from alphatq.circuits.bit_logic import inversion, overwriting
from alphatq.circuits.builders import flip, sign
from alphatq.circuits.circuit import Assumptions, Circuit, Condition, Gate, Register
from alphatq.circuits.expressions import constant, substituted
from alphatq.circuits.gate_table import gate_matrix

DATA, WORK, BITS = 3, 3, 4


def _applied(state, matrix, qubits):
    k = len(qubits)
    result = np.tensordot(matrix.reshape([2] * 2 * k), state, (range(k, 2 * k), qubits[::-1]))
    return np.moveaxis(result, range(k), qubits[::-1])


def _stored(gate, memory):
    target, value = gate.store

    def leaf(old):
        return constant(memory[old.detail[0]], old.type) if old.operator == "bits" else old

    return memory | {target.detail[0]: int(substituted(value, leaf).detail)}


def _after(gate, state, memory):
    if gate.condition and not gate.condition.holds(memory):
        yield state, memory
    elif gate.name == "store":
        yield state, _stored(gate, memory)
    elif gate.name in ("measure", "reset"):
        for outcome in (0, 1):
            matrix = np.zeros((2, 2))
            matrix[outcome if gate.bits else 0, outcome] = 1
            if abs(kept := _applied(state, matrix, gate.qubits)).max() > 1e-9:
                yield kept, memory | dict.fromkeys(gate.bits, outcome)
    elif gate.name == "gphase":
        yield state * np.exp(1j * gate.params[0]), memory
    else:
        matrix = gate_matrix(gate.name, *gate.params, qubits=len(gate.qubits))
        yield _applied(state, matrix, gate.qubits), memory


def channel(circuit, like):
    """For each value of the bits that `like` keeps, the state of its qubits and of a reference."""
    n, free = like.num_qubits, sorted(set(range(like.num_qubits)) - like.assumed.zeros)
    state = np.zeros([2] * circuit.num_qubits + [2 ** len(free)], complex)
    for column in range(2 ** len(free)):
        ones = {q for k, q in enumerate(free) if column >> k & 1}
        state[(*(int(q in ones) for q in range(circuit.num_qubits)), column)] = 1
    branches = [(state, dict.fromkeys(range(circuit.num_bits), 0))]
    for gate in circuit.gates:
        branches = [each for branch in branches for each in _after(gate, *branch)]
    kept, probe = sorted(set(range(like.num_bits)) - like.assumed.discarded), {}
    vector = np.random.default_rng(0).normal(size=2 ** (n + len(free)))
    for state, memory in branches:
        columns = np.moveaxis(state, -1, n).reshape(len(vector), -1)
        key = tuple(memory[bit] for bit in kept)
        probe[key] = probe.get(key, 0) + columns @ (columns.conj().T @ vector)
    return probe


def same_channel(first, second):
    ours, theirs = channel(first, first), channel(second, first)
    return all(np.allclose(ours.get(key, 0), theirs.get(key, 0)) for key in {*ours, *theirs})


def _if(gates, *bits):
    tests = [sorted({*bits, *(gate.condition.bits if gate.condition else ())}) for gate in gates]
    return [
        gate._replace(condition=Condition(tuple(own), 2 ** len(own) - 1))
        for gate, own in zip(gates, tests, strict=True)
    ]


def _measured(rng, qubit, bit):
    reset = rng.choice([[Gate("reset", (qubit,))], _if([flip([], qubit)], bit)])
    return [Gate("h", (qubit,)), Gate("measure", (qubit,), bits=(bit,)), *reset]


def _use(rng, work):
    """It leaves the data qubits 0 and 1 as they are."""
    choices = [flip([work], 2), sign([work, 2]), flip([work, rng.randrange(2)], 2)]
    return [
        rng.choice([*choices, Gate("t", (work,)), Gate("h", (2,)), Gate("u1", (work,), (0.3,))])
    ]


def _an_and(rng, work, bit):
    negation = [flip([], work)] if rng.random() < 0.3 else []
    made = [flip([0, 1], work), *negation]
    if rng.random() < 0.3:
        steps = ["h", "t", "0", "tdg", "1", "t", "0", "tdg", "1", "h", "s"]
        made[:1] = [flip([int(s)], work) if s.isdigit() else Gate(s, (work,)) for s in steps]
    phase = [Gate("gphase", (), (math.pi,))] if negation else []
    return [*made, *_use(rng, work), *_measured(rng, work, bit), *_if([sign([0, 1]), *phase], bit)]


def _a_fix_up(rng, work, bit):
    """Two products are measured, and their corrections go through a third bit."""
    other, second, third = DATA + (work + 1) % WORK, (bit + 1) % BITS, (bit + 2) % BITS
    gates = [flip([0, 1], work), flip([0], work), flip([0, 1], other), *_use(rng, work)]
    gates += [overwriting(third, 0, ()), *_measured(rng, work, bit), *_measured(rng, other, second)]
    gates += [inversion(third, [bit]), inversion(third, [second]), flip([0], work)]
    return [*gates, *_if([sign([work])], bit), *_if([sign([work, 1])], third), flip([0], work)]


def _a_block(rng, work, bit):
    """The correction computes the product again, under the outcome."""
    inner = (bit + 1) % BITS
    again = [flip([0, 1], work), sign([work]), *_measured(rng, work, inner)]
    again += _if([sign([0, 1])], inner)
    return [flip([0, 1], work), *_use(rng, work), *_measured(rng, work, bit), *_if(again, bit)]


def random_circuit(rng):
    gates = []
    for _ in range(rng.randint(1, 2)):
        block = rng.choice([_an_and, _an_and, _a_fix_up, _a_block])
        gates += block(rng, DATA + rng.randrange(WORK), rng.randrange(BITS))
        target, *controls = rng.sample(range(DATA), rng.randint(1, 3))
        gates.append(flip(controls, target))
    discarded = frozenset(bit for bit in range(BITS) if rng.random() < 0.8)
    return Circuit(
        (Register("q", DATA), Register("work", WORK)),
        tuple(Register(f"m{bit}", 1) for bit in range(BITS)),
        gates,
        assumed=Assumptions(frozenset(range(DATA, DATA + WORK)), None, discarded),
    )


def changed(rng, gates):
    """With one gate dropped, moved, or put under the opposite condition."""
    gates = list(gates)
    gate = gates.pop(place := rng.randrange(len(gates)))
    if gate.condition and rng.random() < 0.3:
        gates.insert(place, gate._replace(condition=gate.condition._replace(value=0)))
    elif rng.random() < 0.6:
        gates.insert(max(place + rng.randint(-4, 4), 0), gate)
    return gates
