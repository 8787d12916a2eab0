"""The rules on measured traces, against plain matrices and truth tables."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from alphatq.circuits.builders import flip, measured_in_x
from alphatq.circuits.circuit import Assumptions, Circuit, Gate, Register
from alphatq.circuits.derivation import Derivation, Part, PartUse, ProofStep, Replacement
from alphatq.circuits.kickmix import for_kickmix, without_branch_phases
from alphatq.cost_model import CostModel
from alphatq.errors import VerificationError
from alphatq.logic import rewrite_logic
from alphatq.verification import Interface, UnsupportedError, proved_rewriting
from alphatq.verification.measured.comparison import compare_measured
from alphatq.verification.measured.cuts import CutProver
from alphatq.verification.measured.network import XorAndNetwork
from alphatq.verification.steps.same_trace import prove_same_trace
from tests.measured.channels import changed, random_circuit, same_channel


def _random_network(rng, variables):
    network, rows = XorAndNetwork(), 2**variables
    tables = {0: 0, 1: 2**rows - 1}
    for k in range(variables):
        tables[network.variable()] = sum((row >> k & 1) << row for row in range(rows))
    for _ in range(150):
        u, v = (rng.choice(list(tables)[-14:]) for _ in range(2))
        is_sum = rng.random() < 0.65
        literal = network.xor(u, v) if is_sum else network.both(u, v)
        table = tables[u] ^ tables[v] if is_sum else tables[u] & tables[v]
        assert tables.setdefault(literal, table) == table
        assert tables.setdefault(literal ^ 1, table ^ tables[1]) == table ^ tables[1]
    return network, tables


@pytest.mark.parametrize("seed", range(20))
def test_a_literal_has_one_function_and_is_called_constant_only_if_it_is(seed):
    network, tables = _random_network(random.Random(seed), 3 + seed % 4)
    prover = CutProver(network)
    for literal, table in tables.items():
        assert prover.constant(literal) in ({0: 0, tables[1]: 1}.get(table), None)
        assert (prover.solution(literal) is None) == (table == 0)


def test_a_collision_of_fingerprints_proves_nothing(monkeypatch):
    monkeypatch.setattr("alphatq.verification.measured.network._PRINT_BITS", 2)
    for seed in range(20):
        network, tables = _random_network(random.Random(seed), 5)
        prover = CutProver(network)
        assert all((prover.solution(u) is None) == (table == 0) for u, table in tables.items())


def test_a_function_that_is_1_on_one_input_in_a_trillion_is_not_constant():
    network = XorAndNetwork()
    rare = network.all(network.variable() ^ k % 2 for k in range(40))
    assert CutProver(network).constant(rare) is None
    assert len(CutProver(network).solution(rare)) == 20


def test_no_verdict_contradicts_the_matrices():
    verdicts = set()
    for seed in range(400):
        circuit = random_circuit(rng := random.Random(seed))
        other = replace(circuit, gates=changed(rng, circuit.gates))
        is_same, shared = same_channel(circuit, other), Interface.between(circuit, other)
        with suppress(UnsupportedError):
            found = compare_measured(circuit.gates, other.gates, other.num_qubits, shared)
            assert bool(found) == is_same, seed
            verdicts.add(found.verdict)
        with suppress(UnsupportedError):
            erased = [k for k in range(len(circuit.gates)) if seed % 2]
            prove_same_trace(Replacement(circuit.gates, other.gates, erased=erased), shared)
            assert is_same, seed
    assert verdicts == {"equivalent", "different"}


def test_each_rewriting_of_erasures_is_proved_and_has_the_same_channel():
    lifted = 0
    for seed in range(300):
        circuit = random_circuit(rng := random.Random(seed))
        if seed % 2:
            circuit = replace(circuit, gates=changed(rng, circuit.gates))
        circuit = without_branch_phases(for_kickmix(circuit)) if seed % 3 else for_kickmix(circuit)
        derivation = rewrite_logic(circuit, CostModel.FACTORY, unitary=seed % 7 == 0)
        assert same_channel(circuit, proved_rewriting(circuit, derivation)), seed
        lifted += bool(derivation and derivation.has_erasures)
    assert lifted > 150


def _with_a_part(before=(), after=(), **changes):
    """A Toffoli twice onto a clean qubit that is then measured, which a part does away with."""
    own = [flip([0, 1], 2), flip([0, 1], 2), *measured_in_x(2, 0)]
    assumed = Assumptions(frozenset({2}), None, frozenset({0}))
    local = Circuit((Register("q", 3),), (Register("c", 1),), own, assumed=assumed)
    steps = (ProofStep("trace", [Replacement(own, [], erased=[3])]),)
    part = Part(local, Derivation(steps), replace(local, gates=changes.get("result", [])))
    used = Replacement(own, changes.get("new", part.result.gates), use=PartUse(0, (), 1))
    step = ProofStep("parts", [Replacement(before), used, Replacement(after)], 0.0, [part])
    whole = replace(local, gates=[*before, *own, *after], assumed=changes.get("assumed", assumed))
    return proved_rewriting(whole, Derivation((step,)))


def test_a_part_serves_where_its_contract_holds():
    there_and_back = [flip([0], 2), flip([0], 2)]
    assert _with_a_part(there_and_back).gates == there_and_back


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"before": [flip([0], 2)]}, "takes to be 0 may not be"),
        ({"after": measured_in_x(1, 0)[2:]}, "discards a bit that is needed"),
        ({"assumed": Assumptions(frozenset({2}))}, "discards a bit that is needed"),
        ({"new": [flip([], 0)]}, "not the part's"),
        ({"result": [flip([], 0)]}, "not what its derivation leads to"),
        ({"result": [Gate("clean", (0,))]}, "stands only between steps"),
    ],
)
def test_a_part_is_refused_elsewhere(changes, cause):
    with pytest.raises(VerificationError, match=cause):
        _with_a_part(**changes)


@pytest.mark.parametrize("rule", ["trace", "logic", "matrix", "graph"])
def test_no_rule_takes_a_claim_of_zero_on_trust(rule):
    circuit = Circuit((Register("q", 2),), gates=[flip([0], 1)])
    step = ProofStep(rule, [Replacement(circuit.gates, [*circuit.gates, Gate("clean", (1,))])])
    with pytest.raises(VerificationError):
        proved_rewriting(circuit, Derivation((step,)))
