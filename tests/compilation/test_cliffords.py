"""The parts that save two-qubit gates each keep the operation."""

import random
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.circuits import Circuit, Gate, Register
from alphatq.circuits.grid import phase_gates
from alphatq.compilation.cz_placement import czs_in, place_czs
from alphatq.compilation.quadratic import quadratic_gates
from alphatq.compilation.sparsification import sparsify_parities
from alphatq.compilation.splitting import cuts_for
from alphatq.compilation.walks import walk_through
from alphatq.tensors import Decomposition, gf2
from tests.support import random_decomposition, seeds, unitary


def matrix(qubits, gates):
    return unitary(Circuit((Register("q", qubits),), (), list(gates))).data


@settings(max_examples=60)
@given(st.integers(1, 3).flatmap(lambda n: st.tuples(*[st.integers(0, 7)] * (2**n - 1))))
def test_a_walk_gives_the_phases_in_no_more_gates_than_a_toffoli(eighths):
    size, gates = len(eighths).bit_length(), walk_through(eighths)
    sums = [sum(k * gf2.dot(s, x) for s, k in enumerate(eighths, 1)) for x in range(2**size)]
    assert np.allclose(matrix(size, gates), np.diag(np.exp(1j * np.pi / 4 * np.array(sums))))
    assert sum(len(gate.qubits) == 2 for gate in gates) <= 2**size - 2
    assert sum(gate.name in ("t", "tdg") for gate in gates) == sum(k % 2 for k in eighths)


@settings(max_examples=40)
@given(seeds, st.integers(0, 25))
def test_a_slid_clifford_is_the_same_and_no_larger(seed, length):
    rng, form = random.Random(seed), np.random.default_rng(seed).integers(4, size=(6, 6))
    form = np.triu(form) + np.triu(form, 1).T
    cnots = [tuple(rng.sample(range(6), 2)) for _ in range(length)]
    placed, gates = place_czs(form, cnots, 3), []
    for k in range(length + 1):
        for a, b, quarters in placed.get(k, ()):
            gates += phase_gates(a, 2 * quarters) if a == b else [Gate("cz", (a, b))]
        gates += [Gate("cx", on) for on in cnots[k : k + 1]]
    plain = quadratic_gates(form, range(6)) + [Gate("cx", on) for on in cnots]
    assert np.allclose(matrix(6, gates), matrix(6, plain))
    assert czs_in(placed) <= np.triu(form % 2, 1).sum()


@given(seeds, st.integers(5, 40), st.integers(8, 30))
def test_lightening_keeps_the_tensor_and_adds_no_term(seed, size, pairs):
    rng, other = random.Random(seed), random_decomposition(seed, size, 3, 2, 2)
    k, halves = rng.getrandbits(size), [rng.getrandbits(size) for _ in range(pairs)]
    terms = other + Decomposition.of(size, [[u ^ s] for u in halves for s in (0, k)])
    light = sparsify_parities(terms)
    assert light.same_tensor(terms)
    assert (len(light.t), light.weight) <= (len(terms.t), terms.weight)
    assert (len(light.cs), len(light.ccz)) == (len(terms.cs), len(terms.ccz))


@given(st.lists(st.integers(1, 39), max_size=30), st.integers(0, 5))
def test_cuts_leave_few_hadamards_in_each_part(hadamards, most):
    bounds = [0, *cuts_for(sorted(hadamards), most, np.zeros(40, int)), 40]
    inside = [sum(a < h < b for h in hadamards) for a, b in pairwise(bounds)]
    assert max(inside) <= most
    assert len(inside) <= 2 * len(hadamards) // (most + 1) + 1
