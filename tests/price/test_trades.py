"""Two-qubit gates have their price, and the ancillas their limit."""

import json
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import alphatq
from alphatq.circuits import Gate
from alphatq.circuits.assumptions import within
from alphatq.circuits.builders import flip
from alphatq.circuits.counts import count
from alphatq.formats.text import read_circuit, render
from alphatq.options import Options
from alphatq.pipeline.optimization import optimize_circuit
from alphatq.search import Engines
from alphatq.tensors import CostModel
from tests.logic.logic import act_alike, circuit_of, random_logic
from tests.rotations.circuits import ising, true_distance
from tests.support import EXAMPLE, random_circuit, seeds

models = st.sampled_from(CostModel)


def optimized(circuit, model=CostModel.NONE, **options):
    found = optimize_circuit(
        circuit, Options(gadgets=model, effort=60, jobs=1, **options), Engines()
    )
    assert found.summary.verified == "proved"
    assert not any("withheld" in warning for warning in found.summary.warnings)
    return found


def ladder(controls):
    """Toffolis up a row of work qubits, and down again."""
    carries = [0, *range(controls, 2 * controls - 1)]
    up = [flip([carries[i], i + 1], carries[i + 1]) for i in range(controls - 1)]
    return circuit_of(2 * controls - 1, up + up[-2::-1])


def fan(width):
    """Swaps under one control."""
    pairs = [(1 + i, 1 + width + i) for i in range(width)]
    gates = [g for a, b in pairs for g in (flip([b], a), flip([0, a], b), flip([b], a))]
    return circuit_of(1 + 2 * width, gates)


def any_circuit(seed):
    if seed % 2:
        return random_logic(seed, qubits=6, phases=0.1, others=0.05, zeros=seed % 3)
    return random_circuit(seed, 5, 40, fences=0.1 * (seed % 4 == 0))


@settings(max_examples=60)
@given(seeds, models, st.integers(0, 4), st.sampled_from([0, 0.3]))
def test_the_budget_is_never_passed(seed, model, ancillas, price):
    circuit, ancillas = any_circuit(seed), max(ancillas, model is CostModel.JONES)
    found = optimized(circuit, model, ancillas=ancillas, two_qubit_cost=price)
    assert found.output.circuit.num_qubits <= circuit.num_qubits + ancillas
    assert all(each.qubits <= circuit.num_qubits + ancillas for each in found.summary.candidates)
    assert seed % 2 == 0 or act_alike(circuit, found.output.circuit)


@settings(max_examples=40)
@given(seeds, models, st.sampled_from([0.1, 1, 30]))
def test_the_result_is_the_cheapest_and_no_dearer_than_the_input(seed, model, price):
    summary = optimized(any_circuit(seed), model, two_qubit_cost=price).summary
    prices = [each.cost + price * each.two_qubit for each in summary.all_tried]
    assert [p for p, each in zip(prices, summary.all_tried, strict=True) if each.chosen] == [
        pytest.approx(min(prices))
    ]


def test_a_higher_price_buys_fewer_two_qubit_gates():
    free, dear = (optimized(ladder(6), two_qubit_cost=price).summary.after for price in (0, 5))
    assert free.t < dear.t
    assert free.two_qubit > dear.two_qubit


@pytest.mark.parametrize("model", [CostModel.NONE, CostModel.JONES])
def test_more_ancillas_buy_fewer_t_gates(model):
    costs = [optimized(ladder(10), model, ancillas=n).summary.after.t for n in (1, 4, 9)]
    assert costs[0] > costs[1] > costs[2]
    assert costs[2] <= {CostModel.NONE: 62, CostModel.JONES: 36}[model]


def test_no_ancillas_are_as_good_as_unitary():
    circuit = random_circuit(1, 6, 60)
    assert (
        optimized(circuit, ancillas=0).summary.after
        == optimized(circuit, unitary=True).summary.after
    )


def test_one_ancilla_makes_a_gate_on_every_qubit_exact():
    after = optimized(circuit_of(5, [flip(range(4), 4)]), CostModel.JONES, ancillas=1).summary.after
    assert (after.rotations, after.qubits) == (0, 6)


def test_sums_keep_to_the_budget_and_to_the_bound():
    circuit, costs = ising(6, 2), []
    for ancillas in (0, 3, 6):
        found = optimized(within(circuit, 1e-3), ancillas=ancillas)
        assert found.circuit.num_qubits <= 6 + ancillas
        assert true_distance(circuit, found.circuit, random.Random(0)) <= found.summary.distance
        costs.append(found.summary.after.t)
    assert costs[0] > costs[1] > costs[2]


def test_a_fan_of_swaps_grows_linearly():
    narrow, wide = (optimized(fan(width)).summary.after for width in (15, 60))
    assert (narrow.t, wide.t) == (63, 243)
    assert wide.two_qubit <= min(659, 4.4 * narrow.two_qubit)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--ancillas", -1], "at least 0, not -1"),
        (["--ancillas", 2, "--unitary"], "has no ancillas"),
        (["--ancillas", 0, "--gadgets", "jones"], "at least 1"),
        (["--two-qubit-cost", -0.5], "not -0.5"),
        (["--two-qubit-cost", "nan"], "not nan"),
        (["--two-qubit-cost", "inf"], "not inf"),
    ],
)
@pytest.mark.parametrize("command", [["optimize", "-o", "out.qasm"], ["bench"]])
def test_bad_values_are_refused_before_the_input_is_read(cli, command, options, cause):
    result = cli(*command, "missing.qasm", *options)
    assert (result.status, cause in result.err) == (2, True)


@pytest.mark.parametrize("options", [[], ["--epsilon", 1e-3]])
def test_verify_follows_a_rewriting_that_was_short_of_ancillas(cli, options):
    circuit = ising(14, 1) if options else ladder(14)
    Path("in.qasm").write_text(render(circuit))
    limits = "--gadgets", "jones", "--ancillas", 7, "--effort", 50
    assert cli("optimize", "in.qasm", "-o", "out.qasm", *limits, *options).status == 0
    assert read_circuit(Path("out.qasm")).num_qubits in range(
        circuit.num_qubits + 2, circuit.num_qubits + 8
    )
    verdict = json.loads(cli("verify", "in.qasm", "out.qasm", "--json", *options).out)
    assert (verdict["verdict"], verdict["method"]) == ("equivalent", "proved")


def test_the_json_has_the_price_and_the_logical_counts(cli):
    arguments = EXAMPLE, "-o", "out.qasm", "--two-qubit-cost", 0.5, "--gadgets", "factory", "--json"
    summary = json.loads(cli("optimize", *arguments).out)
    after = count(read_circuit(Path("out.qasm")), CostModel.FACTORY)
    assert summary["price"] == {"before": 6, "after": after.cost + after.two_qubit / 2}
    assert summary["logical_counts"] == {
        "numQubits": after.qubits,
        "tCount": 0,
        "cczCount": after.ccz,
        "rotationCount": 0,
        "rotationDepth": 0,
        "measurementCount": after.measurements,
    }


def test_the_rotation_depth_is_the_most_on_one_path():
    turn = Gate("rz", (0,), (0.3,))
    gates = [turn, turn.on([1]), turn.on([2]), flip([0], 1), Gate("u3", (1,), (0.1, 0.2, 0.0))]
    counts = count(circuit_of(3, gates))
    assert (counts.rotations, counts.rotation_depth) == (5, 3)


def test_the_api_and_bench_take_both_options(cli):
    result = alphatq.optimize(EXAMPLE, gadgets="jones", ancillas=1, two_qubit_cost=0.1, effort=50)
    assert result.circuit.num_qubits == 6
    limits = "--gadgets", "jones", "--ancillas", 1, "--two-qubit-cost", 0.1, "--effort", 50
    total = json.loads(cli("bench", EXAMPLE, *limits, "--peer-time", 0, "--json").out)["total"]
    assert total["ancillas"] == 1
    assert total["price"] == pytest.approx(result.after.t + result.after.two_qubit / 10)
