"""Seeded random logic keeps its truth table and its phases, in every mode and within its budget."""

import random

import pytest

from alphatq.circuits import Gate
from alphatq.circuits.builders import flip, oracle_of
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.search.graphs.window_growth import WindowShape
from alphatq.tensors import CostModel
from tests.logic.logic import act_alike, circuit_of
from tests.resynthesis.checks import (
    adder,
    check_netlist,
    check_reversible,
    comparator,
    optimized,
    oracle_gates,
    priority_encoder,
)

FACTORY = CostModel.FACTORY


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_reversible_circuits_keep_their_values_and_phases(first):
    assert sum(check_reversible(seed)["circuits"] for seed in range(first, first + 40)) > 5


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_netlists_keep_their_truth_tables(first):
    assert sum(check_netlist(seed)["circuits"] for seed in range(first, first + 40)) > 30


def test_long_sums_on_ancillas_and_graphs_in_parts_keep_their_truth_tables(monkeypatch):
    """These are the ways of a huge netlist, with several rounds of cutting."""
    for name, value in {"WEIGHT_OF_XORS": -(10**9), "LARGEST_WHOLE": 6, "PART": 4}.items():
        monkeypatch.setattr(f"alphatq.resynthesis.tuning.{name}", value)
    monkeypatch.setattr("alphatq.search.graphs.tuning.ROUND_WORK_PER_GATE", 1)
    monkeypatch.setattr("alphatq.resynthesis.tuning.longest_sum", lambda ands: 3)
    assert sum(check_netlist(seed)["circuits"] for seed in range(200, 240)) > 20


def test_the_plain_wiring_of_a_deep_graph_keeps_its_truth_table(monkeypatch):
    monkeypatch.setattr("alphatq.resynthesis.tuning.most_wiring_work", lambda summands: -1)
    assert sum(check_netlist(seed)["circuits"] for seed in range(300, 320)) > 10
    assert sum(check_reversible(seed)["circuits"] for seed in range(300, 330)) > 2


def agrees_on(netlist, result, rows):
    qubits = netlist.inputs + len(netlist.outputs)
    return act_alike(circuit_of(qubits, oracle_gates(netlist, rows)), result, inputs=rows)


@pytest.mark.parametrize(
    ("options", "most"),
    [({}, 59), ({"ancillas": 7}, 200), ({"ancillas": 1}, 240), ({"unitary": True}, 240)],
)
def test_an_and_of_60_inputs_survives(options, most):
    """The second output is a copy of an input, and gives the unitary circuit a qubit to borrow."""
    gates = [("and", 2, 4), *(("and", 2 * (59 + i), 2 * (i + 1)) for i in range(2, 60))]
    netlist, ones = Netlist(60, tuple(gates), (2 * 119, 2)), 2**60 - 1
    result = optimized(oracle_of(netlist), gadgets=FACTORY, **options)
    assert 59 <= result.summary.after.ccz <= most
    assert agrees_on(netlist, result.circuit, [0, ones, *(ones ^ 1 << i for i in range(0, 60, 7))])


def test_a_comparator_takes_one_toffoli_for_each_bit():
    netlist, rng = comparator(32), random.Random(0)
    result = optimized(oracle_of(netlist), gadgets=FACTORY, effort=5000)
    assert result.summary.after.ccz <= 32
    assert "logic walk" in result.summary.engines
    close = [(x := rng.getrandbits(32)) << 32 | x ^ rng.getrandbits(k) for k in range(1, 33)]
    assert agrees_on(netlist, result.circuit, close)


def test_strides_on_samples_are_proved(monkeypatch):
    """Windows of one gate gain nothing, so the walk soon turns to samples."""
    for name in ("FIRST_WINDOW_SHAPE", "WINDOW_SHAPE"):
        monkeypatch.setattr(f"alphatq.search.graphs.tuning.{name}", WindowShape(2, 1, 1.0))
    netlist = priority_encoder(48)
    result = optimized(oracle_of(netlist), gadgets=FACTORY, effort=10_000)
    graphs = [each.graph for step in result.proof.derivation.steps for each in step.replacements]
    assert any(len(lemma.leaves) > 40 for each in filter(None, graphs) for lemma in each.lemmas)
    rows = [
        0,
        *(random.Random(k).getrandbits(48) << k & 2**48 - 1 | 1 << k for k in range(0, 48, 5)),
    ]
    assert agrees_on(netlist, result.reference, rows)  # the tensors may add many Hadamard gadgets


def test_fewer_ancillas_cost_more_toffolis():
    netlist = comparator(6)
    found = [optimized(oracle_of(netlist), gadgets=FACTORY, ancillas=n) for n in (8, 3, 0)]
    counts = [each.summary.after for each in found]
    assert all(each.qubits <= 13 + n for each, n in zip(counts, (8, 3, 0), strict=True))
    assert counts[0].ccz < counts[1].ccz < counts[2].ccz
    assert all(agrees_on(netlist, each.circuit, range(0, 4096, 61)) for each in found)


def test_a_netlist_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="allow more with --ancillas"):
        optimized(oracle_of(comparator(40)), gadgets=FACTORY, ancillas=1)


def test_an_adder_in_place_erases_its_inputs_by_measurement():
    circuit = adder(5)
    result = optimized(circuit, gadgets=FACTORY)
    assert (result.summary.after.ccz, result.summary.engines) == (4, ["logic walk", "rewriting"])
    assert act_alike(circuit, result.circuit)


def test_a_phase_takes_no_toffoli_for_the_last_level_of_its_graph():
    """The sign of `a·b·c + a·b·d + a·c·d + b·c·d`, by way of a borrowed qubit."""
    triples = [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
    halves = [[flip((a, b), 4), Gate("cz", (4, c))] for a, b, c in triples]
    circuit = circuit_of(5, [gate for half in halves for gate in 2 * half])
    result = optimized(circuit, gadgets=FACTORY)
    assert result.summary.after.ccz == 1
    assert act_alike(circuit, result.circuit)
