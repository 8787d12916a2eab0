"""The verifier's own tableau, Boolean functions and ladder, against plain statements of them."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli

from alphatq.circuits.gate_table import CLIFFORDS
from alphatq.circuits.ladders import barenco_ladder
from alphatq.formats.qiskit import to_qiskit
from alphatq.verification.boolean import functions
from alphatq.verification.decomposition import toffoli_ladder
from alphatq.verification.steps.tableau import CommutationTable, Tableau, has_minus_sign
from tests.support import random_circuit, seeds


@given(seeds)
def test_the_tableau_and_the_commutation_test_agree_with_qiskit(seed):
    rng, circuit = random.Random(seed), random_circuit(seed, 3, 15, names=sorted(CLIFFORDS))
    early, late = ("".join(rng.choices("XYZ", k=3)) for _ in range(2))
    tableau, table = Tableau(range(3)), CommutationTable()
    table.add(0, range(3), early)
    for gate in circuit.gates:
        tableau.apply(gate)
        table.apply(gate)
    wanted = Pauli(late[::-1]).evolve(to_qiskit(circuit), frame="h")
    x, z, _ = found = tableau.at_start(range(3), late)
    letters = "".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in (2, 1, 0))
    assert Pauli(("-" if has_minus_sign(found) else "") + letters) == wanted
    assert table.anticommuting_with(range(3), late) == wanted.anticommutes(Pauli(early[::-1]))


@given(seeds, st.sampled_from([0, 20]))
def test_boolean_functions_agree_with_truth_tables(seed, tabulated):
    rng, algebra = random.Random(seed), functions.BooleanFunctions(10_000, lambda: False)
    known = [(1, 0xFF)] + [(algebra.variable(), table) for table in (0xAA, 0xCC, 0xF0)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(functions, "_MOST_TABULATED", tabulated)
        for _ in range(20):
            (u, a), (v, b) = rng.choices(known, k=2)
            assert algebra.is_zero(u ^ v) == (a == b)
            known.append((algebra.both(u, v), a & b) if rng.random() < 0.5 else (u ^ v, a ^ b))


@pytest.mark.parametrize("controls", range(3, 10))
def test_the_two_ladders_agree_gate_for_gate(controls):
    for spares in range(1, controls):
        operands = list(range(controls)), controls, list(range(20, 20 + spares))
        assert toffoli_ladder(*operands) == barenco_ladder(*operands)
