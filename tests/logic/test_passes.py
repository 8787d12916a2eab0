"""Every rewriting keeps the circuit, is proved, and gains what it should."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import C3XGate, C4XGate, RC3XGate, RCCXGate
from qiskit.synthesis import (
    synth_mcx_1_clean_kg24,
    synth_mcx_1_dirty_kg24,
    synth_mcx_n_clean_m15,
    synth_mcx_n_dirty_i15,
)

from alphatq.circuits import Gate
from alphatq.circuits.builders import flip, sign
from alphatq.circuits.circuit import Assumptions
from alphatq.circuits.counts import count
from alphatq.circuits.families import generate
from alphatq.circuits.ladders import barenco_ladder
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.compilation import fold_circuit
from alphatq.deadline import Deadline
from alphatq.formats.qiskit.reader import from_qiskit
from alphatq.formats.qiskit.writer import to_qiskit
from alphatq.logic import tuning, xor_and
from alphatq.logic.passes import rewrite_logic
from alphatq.tensors import CostModel, gf2
from alphatq.verification import proved_rewriting
from alphatq.verification.boolean import functions
from tests.logic.logic import MODES, act_alike, circuit_of, random_logic, without_zeros
from tests.support import random_circuit, same_channel, seeds

NONE, FACTORY, JONES = CostModel.NONE, CostModel.FACTORY, CostModel.JONES
CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "z"]


def rewritten(circuit, model=FACTORY, unitary=False):
    return proved_rewriting(circuit, rewrite_logic(circuit, model, unitary))


def folded(circuit, model=FACTORY, unitary=False):
    return count(fold_circuit(rewritten(circuit, model, unitary), model), model)


def barenco(k):
    return circuit_of(2 * k - 1, barenco_ladder(range(k), k, range(k + 1, 2 * k - 1)))


def check(circuit, model, unitary):
    result = rewritten(circuit, model, unitary)
    assert act_alike(circuit, result, exact_phase=not result.num_bits)
    assert not unitary or (result.qregs, result.cregs) == (circuit.qregs, circuit.cregs)
    assert model is not NONE or not result.num_bits


@settings(max_examples=120)
@given(seeds, st.sampled_from(MODES), st.integers(0, 3), st.sampled_from([0, 0.2]))
def test_random_logic_keeps_its_truth_table_and_phases(seed, mode, zeros, phases):
    check(random_logic(seed, phases=phases, zeros=zeros), *mode)


@settings(max_examples=80)
@given(seeds, st.sampled_from(MODES), st.integers(0, 2))
def test_logic_among_other_gates(seed, mode, zeros):
    check(random_logic(seed, qubits=5, phases=0.15, others=0.2, zeros=zeros), *mode)


@settings(max_examples=40)
@given(seeds, st.sampled_from(MODES), st.integers(0, 2))
def test_in_short_windows_and_by_the_solver(seed, mode, zeros):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "WINDOW", 16)
        patch.setattr(xor_and, "_MOST_TABULATED", 0)
        patch.setattr(functions, "_MOST_TABULATED", 0)
        check(random_logic(seed, phases=0.1, others=0.05, zeros=zeros), *mode)


@settings(max_examples=40)
@given(seeds, st.sampled_from(MODES), st.integers(0, 3))
def test_lowered_logic(seed, mode, level):
    source = to_qiskit(random_logic(seed, qubits=6, length=4, phases=0.1, others=0))
    check(from_qiskit(transpile(source, basis_gates=CLIFFORD_T, optimization_level=level)), *mode)


@settings(max_examples=40)
@given(seeds, st.sampled_from(MODES))
def test_measurements_resets_and_conditions(seed, mode):
    names = ["ccx", "ccx", "cx", "x", "t", "h"]
    half = random_circuit(seed, qubits=3, gates=8, fences=0.3, names=names)
    circuit = replace(half, gates=half.gates + half.gates[::-1])
    result = rewritten(circuit, *mode)
    assert result.num_qubits > 7 or same_channel(circuit, result)


@settings(max_examples=60)
@given(seeds, st.sampled_from([0, 20]))
def test_the_graph_agrees_with_truth_tables(seed, tabulated):
    rng, graph = random.Random(seed), xor_and.XorAndGraph()
    known = [(1, 0xFFFF)] + [(graph.variable(), t) for t in (0xAAAA, 0xCCCC, 0xF0F0, 0xFF00)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(xor_and, "_MOST_TABULATED", tabulated)
        for _ in range(30):
            (u, a), (v, b) = rng.choices(known, k=2)
            function, table = rng.choice([(u ^ v, a ^ b), (graph.product(u, v), a & b)])
            known.append((function, table))
            ones = graph.satisfy(function, 1000)
            assert table == 0 if ones is None else table >> (ones >> 1) & 1
            assert ones is None or gf2.dot(function, graph.evaluate(ones))


def test_an_and_of_sixty_survives_though_no_random_pattern_sets_it():
    controls = list(range(60))
    negations = [Gate("x", (q,)) for q in controls[::2]]
    circuit = circuit_of(61, [*negations, flip(controls, 60), *negations])
    fires = sum(1 << q for q in controls[1::2])
    for model in CostModel:
        result = rewritten(circuit, model)
        assert act_alike(circuit, result, inputs=[0, fires, fires ^ 1, fires ^ 1 << 59])
    assert folded(circuit).ccz == 59


@pytest.mark.parametrize("k", [3, 4, 7, 20])
def test_a_ladder_on_borrowed_qubits(k):
    assert folded(barenco(k)).ccz == k - 1
    assert folded(barenco(k), JONES).cost == 4 * k - 6
    assert folded(barenco(k), NONE, unitary=True).t == 8 * k - 8


@pytest.mark.parametrize("k", [3, 4, 5, 6, 9])
@pytest.mark.parametrize("wide", [lambda on: flip(on[1:], on[0]), sign])
def test_a_wide_gate_suits_the_qubits_at_hand(k, wide):
    def toffolis(spare, clean, unitary=True):
        circuit = circuit_of(k + 1 + spare, [wide(range(k + 1))], range(k + 1, k + 1 + clean))
        assert k > 5 or act_alike(circuit, rewritten(circuit, FACTORY, unitary))
        return folded(circuit, FACTORY, unitary).ccz

    assert toffolis(0, 0, unitary=False) == k - 1
    assert toffolis(1, 1) == toffolis(k, k) == 2 * k - 3
    assert toffolis(1, 0) == toffolis(k, 0) == 4 * k - 8


def test_equal_wide_gates_cancel_whatever_the_order_of_their_controls():
    between = [Gate("t", (1,)), Gate("cx", (0, 4)), sign([0, 1, 2, 3])]
    gates = [flip([0, 1, 2, 3], 4), *between, flip([3, 1, 0, 2], 4), sign([3, 2, 1, 0])]
    assert rewritten(circuit_of(5, gates), NONE, unitary=True).gates == between[:2]


def test_zeros_are_used_only_if_assumed_or_reset():
    toffoli = flip([0, 1], 2)
    assert folded(circuit_of(3, [toffoli])).ccz == 1
    assert folded(circuit_of(3, [toffoli], zeros=[1])).ccz == 0
    after_reset = [Gate("reset", (1,)), Gate("barrier", (0, 1)), toffoli]
    assert folded(circuit_of(3, after_reset)).ccz == 0
    assert folded(circuit_of(3, [toffoli], zeros=[2]), NONE, unitary=True).t == 4


def test_a_product_is_erased_across_a_rotation_and_a_hadamard():
    mark = flip([0, 1], 2)
    between = [Gate("rz", (2,), (0.3,)), Gate("h", (3,)), Gate("cx", (2, 3)), Gate("h", (3,))]
    circuit = circuit_of(4, [mark, *between, mark], zeros=[2])
    assert (folded(circuit).ccz, folded(circuit).qubits) == (1, 4)
    assert (folded(without_zeros(circuit)).ccz, folded(without_zeros(circuit)).qubits) == (1, 5)


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize("basis", [CLIFFORD_T, ["u", "cx"], ["rz", "sx", "x", "cz"]])
def test_lifting_recovers_the_toffolis(basis, level):
    adder = decompose_multi_controlled(generate("cuccaro-adder", [4]))
    lowered = from_qiskit(transpile(to_qiskit(adder), basis_gates=basis, optimization_level=level))
    wanted = folded(adder).cost
    assert wanted < count(adder, FACTORY).cost
    if level < 3 or basis is CLIFFORD_T:  # otherwise it resynthesises pairs of qubits numerically
        assert folded(lowered).cost == wanted
    assert act_alike(lowered, rewritten(lowered), inputs=list(range(0, 512, 37)))


@pytest.mark.parametrize(
    ("construction", "k", "clean"),
    [
        (synth_mcx_n_dirty_i15, 7, False),
        (synth_mcx_1_dirty_kg24, 6, False),
        (synth_mcx_n_clean_m15, 6, True),
        (synth_mcx_1_clean_kg24, 7, True),
        (lambda _: C3XGate().definition, 3, False),
        (lambda _: C4XGate().definition, 4, False),
    ],
)
def test_qiskits_multi_controlled_gates_are_lifted(construction, k, clean):
    source = transpile(construction(k), basis_gates=[*CLIFFORD_T, "p"], optimization_level=0)
    zeros = range(k + 1, source.num_qubits) if clean else ()
    circuit = replace(from_qiskit(source), assumed=Assumptions(frozenset(zeros)))
    counts = folded(circuit)
    assert (counts.cost, counts.rotations) == (2 * (k - 1), 0)


@pytest.mark.parametrize(("gate", "products"), [(RCCXGate(), 2), (RC3XGate(), 3)])
def test_relative_phase_toffolis_are_lifted(gate, products):
    n = gate.num_qubits
    source = QuantumCircuit(n + 2)
    source.append(gate, range(n))
    source.ccx(n - 1, n, n + 1)
    source.append(gate.inverse(), range(n))
    assert folded(from_qiskit(source)).cost == 2 * products


def test_a_run_keeps_the_order_on_a_wire_that_joins_it_through_an_earlier_gate():
    """What precedes a gate on one wire brings in another, which has gates before it too."""
    wires = (5, 0), (2, 0, 4), (5, 0, 3), (3, 5, 2), (1, 2, 5), (2,), (5, 4, 0), (5, 3, 0, 4)
    wires += (2, 5, 4, 3), (4, 3, 2), (1, 0), (4, 3, 1), (4,), (4, 3, 5)
    gates = [Gate("h", (4,)), *(flip(on[:-1], on[-1]) for on in wires), Gate("h", (5,))]
    assert act_alike(circuit_of(6, gates), rewritten(circuit_of(6, gates)))


def test_when_it_is_late_wide_gates_are_still_lowered():
    circuit = circuit_of(5, [flip(range(4), 4)])
    counts = count(proved_rewriting(circuit, rewrite_logic(circuit, FACTORY, False, Deadline(-1))))
    assert (counts.ccz, counts.rotations) == (3, 0)
    assert rewrite_logic(barenco(5), FACTORY, False, Deadline(-1)) is None
