"""Seeded checks of the way to graphs and back. `benchmarks/random_logic.py` runs many."""

import random
from collections import Counter
from dataclasses import replace

from alphatq.circuits import Gate
from alphatq.circuits.builders import flip, oracle_of, sign
from alphatq.circuits.circuit import Assumptions
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.options import Options
from alphatq.phases.pauli_phases import derived
from alphatq.pipeline import optimize_circuit
from alphatq.pipeline.optimization import derivations_by_walking
from alphatq.search import Engines
from alphatq.verification import proved_rewriting
from tests.circuits.netlists import evaluate, random_netlist
from tests.logic.logic import MODES, act_alike, circuit_of, random_logic


def optimized(circuit, **options):
    result = optimize_circuit(circuit, Options(**{"effort": 300, "jobs": 1} | options), Engines())
    assert result.summary.verified == "proved"
    assert not any("withheld" in warning for warning in result.summary.warnings)
    return result


def comparator(bits):
    """Whether the low half of the inputs is less than the high, with four ANDs for each bit."""
    gates, less = [], 0

    def both(a, b):
        gates.append(("and", a, b))
        return 2 * (2 * bits + len(gates))

    for i in range(1, bits + 1):
        x, y = 2 * i, 2 * (bits + i)
        less = both(both(x ^ 1, y) ^ 1, both(both(x, y ^ 1) ^ 1, less) ^ 1) ^ 1
    return Netlist(2 * bits, tuple(gates), (less,))


def priority_encoder(inputs):
    """The number of the lowest input that is 1, by a chain of multiplexers."""
    gates, outputs = [], [0] * (inputs - 1).bit_length()
    for i in reversed(range(inputs)):
        for k, output in enumerate(outputs):
            gates.append(("and", 2 * (i + 1) ^ 1, output ^ i >> k & 1))
            outputs[k] = 2 * (inputs + len(gates)) ^ i >> k & 1
    return Netlist(inputs, tuple(gates), tuple(outputs))


def adder(bits):
    """`b += a`, as an increment for each bit of `a`, so that no carry is in sight."""
    gates = [
        flip([i, *range(bits + i, bits + top)], bits + top)
        for i in range(bits)
        for top in reversed(range(i, bits))
    ]
    return circuit_of(2 * bits, gates)


def _any_options(rng):
    model, unitary = rng.choice(MODES)
    return Options(
        gadgets=model,
        unitary=unitary,
        ancillas=None if unitary else rng.choice([None, None, None, 1, 2, 3, 4, 6, 9]),
        two_qubit_cost=rng.choice([0, 0, 0, 0.1]),
        volume=rng.random() < 0.2,
        effort=200,
        seed=rng.randrange(100),
        jobs=1,
    )


def _wasteful_logic(rng):
    """Few wires and many Toffolis, some of them onto zeros, so that other products are shorter."""
    qubits, gates = rng.randint(4, 7), []
    for _ in range(rng.randint(5, 30)):
        on, kind = rng.sample(range(qubits), 4), rng.random()
        if kind < 0.15:
            phase = Gate("rz", (on[0],), (rng.random(),)), Gate("t", (on[0],)), sign(on[:3])
            gates.append(rng.choice([*phase, sign(on[:1]), sign(on[:2]), Gate("swap", (*on[:2],))]))
        else:
            gates.append(flip(on[1 : rng.choice([1, 2, 3, 3, 3, 4])], on[0]))
        if kind > 0.98:
            gates.append(Gate("h", (on[0],)))
    return circuit_of(qubits + 2, gates, rng.sample(range(qubits + 2), rng.randint(0, 4)))


def _checked_variants(circuit, options, reference):
    """Each that the walk offers is proved, keeps to its budget, and passes the simulator."""
    derivations = derivations_by_walking(circuit, options)
    for derivation in derivations:
        result = derived(circuit, derivation)
        assert proved_rewriting(circuit, derivation).num_qubits == result.num_qubits
        most = 0 if options.unitary else options.ancillas
        assert most is None or result.num_qubits <= circuit.num_qubits + most
        assert not (options.unitary and result.num_bits)
        assert act_alike(reference, result, exact_phase=options.unitary)
    return Counter(circuits=len(derivations))


def check_reversible(seed):
    rng = random.Random(seed)
    if seed % 3:
        circuit = _wasteful_logic(rng)
    else:
        circuit = random_logic(seed, 7, 14, phases=0.1, others=0.02, zeros=rng.randint(0, 3))
    return _checked_variants(circuit, _any_options(rng), circuit)


def oracle_gates(netlist, rows=None):
    """An X with all controls for each 1 of the truth table, or of these rows of it."""
    n, gates = netlist.inputs, []
    for x in range(2**n) if rows is None else rows:
        negations = [Gate("x", (i,)) for i in range(n) if not x >> i & 1]
        ones = [k for k in range(len(netlist.outputs)) if evaluate(netlist, x) >> k & 1]
        gates += [*negations, *(flip(range(n), n + k) for k in ones), *negations]
    return gates


def check_netlist(seed):
    rng = random.Random(seed)
    netlist = random_netlist(rng, rng.randint(2, 6), rng.randint(1, 70), rng.randint(1, 3))
    n, qubits = netlist.inputs, netlist.inputs + len(netlist.outputs)
    zeros = frozenset(rng.choice([(), (), range(n, qubits), rng.sample(range(qubits), 2)]))
    circuit = replace(oracle_of(netlist), assumed=Assumptions(zeros))
    try:
        return _checked_variants(
            circuit, _any_options(rng), circuit_of(qubits, oracle_gates(netlist), zeros)
        )
    except InputError as error:
        assert "allow more with --ancillas" in str(error)
        return Counter(refused=1)
