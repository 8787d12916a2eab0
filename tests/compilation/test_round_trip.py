"""Compiling, searching and synthesising, judged by plain matrices."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from alphatq.circuits.counts import count
from alphatq.circuits.families import generate
from alphatq.compilation import CompileOptions, Program, compile_circuit, finish, fold_circuit
from alphatq.compilation.blocks import Layering, Rotations, gadgetize
from alphatq.compilation.parity_network import parity_network
from alphatq.compilation.peephole import cancel_neighbors
from alphatq.compilation.steps import to_steps
from alphatq.errors import InputError
from alphatq.formats.text import parse
from alphatq.search import Budget, search
from alphatq.tensors import CostModel, gf2
from alphatq.verification import verify
from tests.support import random_circuit, random_decomposition, same_channel, seeds, unitary

models = st.sampled_from(CostModel)


def rebuilt(circuit, options, forced=False):
    """With `forced`, the blocks are synthesised even where they gain nothing."""
    program = compile_circuit(circuit, options)
    if forced:
        program = replace(program, stages=[replace(s, in_place_cost=10**9) for s in program.stages])
    found = search(program.blocks, options.model, Budget(effort=30, jobs=1))
    return finish(program, [[each.decomposition] for each in found])


@given(seeds, st.booleans(), st.builds(Layering, st.booleans(), st.booleans(), st.none() | seeds))
def test_unitary_results_have_the_same_matrix(seed, gadgets, layering):
    circuit = random_circuit(seed, 5, 30)
    model = CostModel.FACTORY if gadgets else CostModel.NONE
    result = rebuilt(circuit, CompileOptions(model, True, layering=layering), forced=seed % 2)
    assert unitary(result) == unitary(circuit)


@settings(max_examples=60)
@given(seeds, models, st.sampled_from([0, 0.15]))
def test_results_with_feed_forward_are_the_same_channel(seed, model, fences):
    circuit = random_circuit(seed, 3, 14, fences)
    result = rebuilt(circuit, CompileOptions(model, max_qubits=6), forced=True)
    assume(result.num_qubits <= 6)
    assert same_channel(circuit, result)


@given(seeds, models, st.sampled_from([0, 0.1]), st.none() | st.integers(3, 12))
def test_results_are_proved_and_never_costlier(seed, model, fences, max_qubits):
    circuit = random_circuit(seed, 6, 50, fences)
    options = CompileOptions(model, max_qubits=max_qubits)
    assert all(b.dimension <= (max_qubits or 640) for b in compile_circuit(circuit, options).blocks)
    result = rebuilt(circuit, options)
    verdict, counts = verify(circuit, result), count(result, model)
    assert (verdict.verdict, verdict.method) == ("equivalent", "proved")
    assert counts.cost <= count(circuit, model).cost
    assert model is CostModel.FACTORY or counts.cs == counts.ccz == 0
    assert counts.rotations == count(circuit).rotations


@given(seeds)
def test_folding_and_cancelling_keep_the_matrix(seed):
    circuit = random_circuit(seed, 3, 60)
    assert unitary(fold_circuit(circuit, CostModel.NONE)) == unitary(circuit)
    assert unitary(replace(circuit, gates=cancel_neighbors(circuit.gates))) == unitary(circuit)


@pytest.mark.parametrize(
    ("between", "t"),
    [
        ("h q[0]; s q[1]; h q[0];", 0),
        ("measure q[1] -> c[0];", 0),
        ("h q[0]; t q[0]; t q[0]; t q[0]; t q[0]; h q[0];", 0),
        ("h q[0];", 2),
        ("barrier q[0];", 2),
        ("measure q[0] -> c[0];", 2),
    ],
)
def test_what_stops_two_t_gates_from_folding(between, t):
    circuit = parse(f"qreg q[2]; creg c[1]; t q[0]; {between} t q[0];")
    assert count(fold_circuit(circuit, CostModel.NONE)).t == t


@given(seeds)
def test_internal_hadamards_are_the_rank_of_the_commutation_matrix(seed):
    rotations = Rotations(to_steps(random_circuit(seed, 5, 40).gates), 5)
    x, z = (
        gf2.to_matrix(p, len(rotations.eighths)).T for p in (rotations.paulis.x, rotations.paulis.z)
    )
    clashes = np.triu(gf2.matmul(x, z.T) ^ gf2.matmul(z, x.T))
    assert len(gadgetize(rotations).hadamards) == len(gf2.Span(gf2.from_matrix(clashes)))


@given(seeds, st.integers(3, 70))
def test_a_parity_network_shows_every_term_and_restores_the_wires(seed, size):
    terms = random_decomposition(seed, size, 9, 2, 2).terms
    wires, shown = [1 << i for i in range(size)], {}
    for term, on in parity_network(terms, wires[:], size, tries=2):
        if term is None:
            wires[on[1]] ^= wires[on[0]]
        else:
            shown[term] = tuple(wires[w] for w in on)
    assert shown == dict(enumerate(terms))
    assert wires == [1 << i for i in range(size)]


def test_a_wide_circuit_is_cut_between_its_additions():
    circuit = generate("basis-change", [12, 24])
    program = compile_circuit(circuit, CompileOptions(CostModel.FACTORY))
    found = search(program.blocks, CostModel.FACTORY, Budget())
    assert program.cuts > 0
    assert sum(len(each.decomposition.ccz) for each in found) == 2 * 10 * 23


def test_a_stored_program_opens_and_a_later_format_is_refused():
    program = compile_circuit(random_circuit(0, 5, 60, 0.2), CompileOptions(CostModel.FACTORY))
    data = json.loads(json.dumps(program.to_json()))
    assert Program.from_json(data) == program
    with pytest.raises(InputError, match="later alphatq"):
        Program.from_json(data | {"version": 99})
