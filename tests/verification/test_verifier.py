"""The verifier is judged by mutants, and by plain matrices."""

import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from alphatq.circuits import Gate
from alphatq.circuits.families import generate
from alphatq.compilation import CompileOptions, compile_circuit, finish
from alphatq.errors import VerificationError
from alphatq.formats.text import parse
from alphatq.pipeline.outputs import certify
from alphatq.search import Budget, search
from alphatq.tensors import CostModel
from alphatq.verification import verify
from alphatq.verification.interface import Interface
from alphatq.verification.pathsum.basis_samples import compare_on_basis_states
from alphatq.verification.pathsum.encoding import Tape
from alphatq.verification.pathsum.path_sum import PathSum
from alphatq.verification.simulation.state_vectors import compare_on_random_states
from alphatq.verification.verdict import InconclusiveError
from tests.support import ARITY, random_circuit, same_channel, seeds, unitary


def optimized(circuit, model=CostModel.NONE, **options):
    program = compile_circuit(circuit, CompileOptions(model, **options))
    found = search(program.blocks, model, Budget(effort=100, jobs=1))
    return finish(program, [[each.decomposition] for each in found])


def mutant(circuit, rng):
    """One gate dropped, or changed for another."""
    at = rng.randrange(len(circuit.gates))
    gate = circuit.gates[at]
    others = [
        name for name, arity in ARITY.items() if arity == len(gate.qubits) and name != gate.name
    ]
    changed = (
        [gate._replace(name=rng.choice(others))]
        if gate.name in ARITY and rng.random() < 0.5
        else []
    )
    return replace(circuit, gates=[*circuit.gates[:at], *changed, *circuit.gates[at + 1 :]])


@given(seeds)
def test_a_reduced_sum_is_the_circuits_state(seed):
    circuit, tape, total = random_circuit(seed, 4, 14), Tape(), PathSum([0] * 4)
    for gate in circuit.gates:
        tape.gate(gate.name, gate.qubits)
    total.apply(tape.operations())
    total.reduce()
    state = np.array([total.state().get(i, 0) for i in range(16)]) * 2 ** (total.scale / 2)
    assert np.allclose(state, unitary(circuit).data[:, 0])


@settings(max_examples=150)
@given(seeds, st.sampled_from(CostModel), st.sampled_from([0, 0.15]))
def test_verdicts_on_mutants_agree_with_the_channel(seed, model, fences):
    circuit = random_circuit(seed, 3, 10, fences)
    result = optimized(circuit, model, max_qubits=5)
    assume(result.gates and result.num_qubits <= 5)
    changed = mutant(result, random.Random(seed))
    assert bool(verify(circuit, changed)) == same_channel(circuit, changed)


@pytest.mark.parametrize("model", CostModel)
def test_wide_mutants_are_never_proved_or_certified(model):
    circuit, rng = generate("cuccaro-adder", [12]), random.Random(0)
    result = optimized(circuit, model)
    assert verify(circuit, result).method == "proved"
    for _ in range(25):
        changed = mutant(result, rng)
        difference = next(
            a for a, b in zip(result.gates, [*changed.gates, None], strict=False) if a != b
        )
        if difference.qubits[0] < circuit.num_qubits:  # an ancilla may end in any state
            assert verify(circuit, changed).verdict == "different"
            with pytest.raises(VerificationError):
                certify(circuit, changed)


def test_a_difference_on_one_input_in_a_billion_is_not_certified():
    circuit = generate("mcx", [30])
    without = replace(circuit, gates=circuit.gates[:28] + circuit.gates[29:])
    assert verify(circuit, without).verdict == "different"


@pytest.mark.parametrize("method", [compare_on_basis_states, compare_on_random_states])
def test_each_sampling_method_sees_a_missing_correction(method):
    circuit = generate("mcx", [3])
    result = optimized(circuit)
    rest = result.num_qubits, Interface(circuit.num_qubits, 0)
    with suppress(InconclusiveError):  # all that basis states can say of an equal pair
        assert method(circuit.gates, result.gates, *rest)
    for gate in result.gates:
        if gate.condition and max(gate.qubits) < circuit.num_qubits:
            assert not method(circuit.gates, [g for g in result.gates if g is not gate], *rest)


@pytest.mark.parametrize(
    ("first", "second", "verdict", "method"),
    [
        ("measure q -> c;", "measure q[1] -> c[1]; measure q[0] -> c[0];", "equivalent", "proved"),
        ("measure q -> c;", "measure q[0] -> c[1]; measure q[1] -> c[0];", "different", "sampled"),
        ("measure q -> c;", "measure q[0] -> c[0];", "different", "sampled"),
        ("rz(0.1) q; rz(0.2) q;", "rz(0.3) q;", "equivalent", "sampled"),
        ("rz(0.3) q;", "rz(0.30000001) q;", "different", "sampled"),
        ("x q; reset q;", "reset q;", "equivalent", "sampled"),
        ("t q[0]; box q[0];", "box q[0]; t q[0];", "different", "sampled"),
        ("t q[1]; box q[0];", "box q[0]; t q[1];", "equivalent", "proved"),
    ],
)
def test_fences(first, second, verdict, method):
    head = "opaque box a; qreg q[2]; creg c[2];"
    found = verify(parse(head + first), parse(head + second))
    assert (found.verdict, found.method) == (verdict, method)


def test_wide_circuits_whose_rotations_differ_are_undecided():
    first, second = (
        parse(f"qreg q[30]; {body}") for body in ("rz(0.2) q;", "rz(0.1) q; rz(0.1) q;")
    )
    assert verify(first, second).verdict == "undecided"


def test_a_wrong_global_phase_is_withheld_when_it_matters():
    circuit = parse("qreg q[1]; t q;")
    shifted = replace(circuit, gates=[*circuit.gates, *[Gate("x", (0,)), Gate("z", (0,))] * 2])
    assert certify(circuit, shifted).method == "proved"
    with pytest.raises(VerificationError, match="global phase"):
        certify(circuit, shifted, exact_phase=True)
