"""Pairs at any distance, and parts that are solved once. The thresholds are made small."""

import json
import random
from pathlib import Path

import pytest

import alphatq
from alphatq.circuits.assumptions import assuming
from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Circuit, Register
from alphatq.circuits.counts import count
from alphatq.circuits.families import generate
from alphatq.compilation import CompileOptions, compile_circuit, finish
from alphatq.cost_model import CostModel
from alphatq.deadline import NO_DEADLINE, Deadline
from alphatq.formats import parse
from alphatq.logic import cut_into_parts, rewrite_logic
from alphatq.pipeline import parts
from alphatq.verification import proved_rewriting, verify
from tests.measured import experts
from tests.measured.channels import same_channel


@pytest.mark.parametrize("family", ["gidney-adder", "cuccaro-adder"])
def test_an_adder_that_is_wider_than_a_window_takes_a_toffoli_for_each_carry(family):
    adder = assuming(generate(family, [2500]), "work")
    derivation = rewrite_logic(adder, CostModel.FACTORY, unitary=False)
    assert count(proved_rewriting(adder, derivation)).ccz == 2499


@pytest.mark.parametrize("seed", range(40))
def test_pairing_keeps_the_channel_and_the_limit_on_ancillas(monkeypatch, seed):
    monkeypatch.setattr("alphatq.logic.tuning.WINDOW", 5)
    rng, gates = random.Random(seed), []
    for _ in range(6):
        target, *controls = rng.sample(range(5), rng.choice([1, 2, 3, 3]))
        gates.append(flip(controls, target))
    gates += [flip([rng.randrange(5)], 5), *gates[::-1]]
    circuit = assuming(Circuit((Register("q", 6),), gates=gates), "3-5")
    derivation = rewrite_logic(circuit, CostModel.FACTORY, unitary=False, ancillas=seed % 3)
    result = proved_rewriting(circuit, derivation)
    assert same_channel(circuit, result)
    assert result.num_qubits <= 6 + seed % 3


def _additions(builder, times):
    rng, (control,) = random.Random(0), builder.create_quantum_register(1, "control")
    numbers = [builder.create_quantum_register(16, f"x{k}") for k in range(4)]
    for _ in range(times):
        a, b = rng.sample(numbers, 2)
        builder.iadd(a, target=b, control=control)
        builder.flip_if_less_than(a, b, target=control)


@pytest.fixture
def solved(monkeypatch):
    """The parts that go through the passes, where 100 Toffolis are a long circuit."""
    monkeypatch.setattr("alphatq.pipeline.context._LONG", 100)
    monkeypatch.setattr("alphatq.logic.tuning.SMALLEST_PART", 8)
    kinds, solve = [], parts._solved
    monkeypatch.setattr(
        parts, "_solved", lambda kind, *rest: kinds.append(kind) or solve(kind, *rest)
    )
    return kinds


@pytest.mark.parametrize("output", ["out.kmx", "out.qasm"])
def test_a_repeated_part_is_solved_once(cli, solved, output):
    Path("in.kmx").write_text(text := experts.built(_additions, 30))
    options = "--gadgets", "factory", "--effort", 500, "--json", "--proof", "p"
    summary = json.loads(cli("optimize", "in.kmx", "-o", output, *options).out)
    assert summary["after"]["ccz"] <= summary["before"]["ccz"] - 30
    assert sum(len(kind.uses) for kind in solved) >= 60 > 3 * len(solved)
    assert cli("verify", "in.kmx", output, "--proof", "p").status == 0
    if output == "out.kmx":
        assert experts.simulates_alike(text, Path(output).read_text())


@pytest.mark.parametrize("options", [{"gadgets": "jones"}, {"volume": True}, {"ancillas": 0}])
def test_parts_keep_to_the_goal(solved, options):
    options = {"gadgets": "factory", "effort": 100} | options
    result = alphatq.optimize(experts.built(_additions, 4), **options)
    assert (bool(solved), result.verified) == (True, "proved")
    assert result.after.cost <= result.before.cost
    before, after = result.before, result.after
    if "volume" in options:
        assert after.cost * after.qubits < before.cost * before.qubits
    else:
        assert after.qubits <= before.qubits if "ancillas" in options else not after.ccz


def test_the_cuts_keep_every_gate_whatever_the_time():
    circuit = parse(experts.built(experts.modular_arithmetic, 32, 3, 10))
    for deadline, least in ((NO_DEADLINE, 10), (Deadline(-1), 1)):
        runs = cut_into_parts(circuit.gates, circuit.assumed.zeros, deadline)
        assert [gate for run in runs for gate in run] == circuit.gates
        assert len(runs) >= least


def test_no_tensor_is_compiled_past_the_deadline():
    circuit = generate("cuccaro-adder", [500])
    program = compile_circuit(circuit, CompileOptions(), Deadline(-1))
    assert program.blocks == []
    assert verify(circuit, result := finish(program, [])).method == "proved"
    assert count(result).t == program.folded_cost < count(circuit).cost
