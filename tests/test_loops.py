"""Circuits with loops: each body is optimised once, and the whole is what its unrolling is."""

import json
import math
import random
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, qasm3
from qiskit_aer import AerSimulator

import alphatq
from alphatq.circuits import Gate
from alphatq.circuits.assumptions import assuming, within
from alphatq.circuits.calls import inlined_size
from alphatq.circuits.counts import count
from alphatq.circuits.loops import (
    Loops,
    Repetition,
    Turning,
    has_loops,
    outline_of,
    unrolled,
    with_loops_turned,
)
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.circuits.repeats import repeats_in
from alphatq.cost_model import CostModel
from alphatq.formats.text import parse, render
from alphatq.options import Options
from alphatq.pipeline import Hooks, LoopsWanted, optimize_program
from alphatq.search import Engines
from alphatq.verification import verify_by_proof
from tests.rotations.circuits import _applied, _matrix, of
from tests.support import seeds

HEAD = 'OPENQASM 3.0; include "stdgates.inc";\n'
GROVER = """qubit[6] q;
for int i in [1:{}] {{
  x q[1]; ctrl(5) @ z q[0], q[1], q[2], q[3], q[4], q[5]; x q[1]; h q;
  negctrl(5) @ z q[0], q[1], q[2], q[3], q[4], q[5]; h q;
}}"""
TROTTER = """qubit[8] q;
gate zz(t) a, b {{ cx a, b; rz(t) b; cx a, b; }}
for int step in [1:{}] {{
  for int i in [0:7] {{ zz(0.1) q[i], q[(i + 1) % 8]; }}
  rx(0.07) q;
}}"""


def optimized(text, zero=None, **options):
    options = Options(**{"keep_calls": True, "effort": 100, "jobs": 1} | options)
    circuit = within(assuming(parse(HEAD + text, loops=Loops.REPEATED), zero), options.epsilon)
    return circuit, optimize_program(circuit, options, Engines(), Hooks(), LoopsWanted.IF_LONG)


def letters(text):
    return tuple(Gate("h", (ord(letter),)) for letter in text)


@given(
    st.text("abc", min_size=1, max_size=6), st.integers(1, 9), st.integers(0, 5), st.integers(1, 4)
)
def test_a_turned_loop_unrolls_to_the_same_gates(body, times, cut, factor):
    outline = (letters("a"), Repetition((Repetition((letters(body),), times), letters("b")), 2))
    turned = with_loops_turned(outline, lambda *_: Turning(cut % len(body), factor))
    assert unrolled(turned) == unrolled(outline)


@given(seeds)
def test_repeats_are_found_and_are_repeats(seed):
    rng = random.Random(seed)
    before, body, after = ("".join(rng.choices("abc", k=rng.randrange(1, 300))) for _ in range(3))
    gates = letters(before + body * (4000 // len(body)) + after)
    ((start, period, times),) = repeats_in(gates)
    assert gates[start : start + period * times] == gates[start : start + period] * times
    assert period * times > 3700


def random_program(seed, has_rotations):
    rng = random.Random(seed)
    names = {"h": 1, "t": 1, "s": 1, "cx": 2, "ccx": 3, "ctrl(3) @ z": 4, "called": 3, "run": 2}
    names |= {"rz(0.3)": 1, "cp(0.6)": 2, "layer": 0} if has_rotations else {}

    def statement(depth):
        if depth < 2 and rng.random() < 0.3:
            return f"for int i{depth} in [1:{rng.randint(0, 3)}] {{ {block(depth + 1)} }}"
        name = rng.choice(list(names))
        operands = ", ".join(f"q[{q}]" for q in rng.sample(range(5), names[name]))
        special = {"run": f"run({operands});", "layer": "rx(0.2) q;"}
        return special.get(name, f"{name} {operands};")

    def block(depth):
        return " ".join(statement(depth) for _ in range(rng.randint(1, 5)))

    return f"""qubit[5] q;
    gate called a, b, c {{ ccx a, b, c; h a; gphase(0.4); t c; }}
    def run(qubit a, qubit b) {{ for int k in [0:2] {{ h a; cx a, b; t b; }} }}
    {block(0)} for int n in [1:4] {{ {block(1)} }} {block(0)}"""


matrix_of = cache(_matrix)


def final_state(circuit, state, rng):
    """On one branch. It has a row for each value of the ancillas."""
    keys, rows, memory = np.arange(len(state)), state[:, None], {}
    for gate in circuit.gates:
        if gate.condition and not gate.condition.holds(memory):
            continue
        if gate.name not in ("measure", "reset"):
            keys, rows = _applied(
                keys, rows, matrix_of(gate._replace(qubits=(), condition=None)), gate.qubits
            )
            continue
        ones = keys >> gate.qubits[0] & 1
        outcome = int(rng.random() < np.linalg.norm(rows[ones == 1]) ** 2)
        keys, rows = keys[ones == outcome], rows[ones == outcome]
        rows, memory = rows / np.linalg.norm(rows), memory | dict.fromkeys(gate.bits, outcome)
        keys = keys if gate.bits else keys & ~(1 << gate.qubits[0])
    ancillas, group = np.unique(keys // len(state), return_inverse=True)
    result = np.zeros((len(ancillas), len(state)), complex)
    result[group, keys % len(state)] = rows[:, 0]
    return result * np.exp(1j * circuit.phase)


MODES = [
    {"unitary": True},
    {"gadgets": "jones"},
    {"gadgets": "factory", "zero": "q[4]"},
    {"ancillas": 2},
    {"gadgets": "jones", "epsilon": 1e-2, "ancillas": 7},
    {"gadgets": "factory", "epsilon": 1e-2, "ancillas": 4},
    {"unitary": True, "epsilon": 1e-2},
]


def check_text(text, mode, seed):
    circuit, found = optimized(text, **mode)
    summary, output = found.summary, parse(found.output.text)
    assert summary.verified == "proved"
    assert summary.after.qubits <= 5 + mode.get("ancillas", math.inf)
    counts = count(output, CostModel(summary.gadgets))
    for name in ("t", "cs", "ccz", "two_qubit", "measurements", "qubits", "expected_t"):
        assert getattr(summary.after, name) == getattr(counts, name)
    state = np.random.default_rng(seed).normal(size=(32, 2)) @ [1, 1j]
    state[16:] *= "zero" not in mode
    state, rng = state / np.linalg.norm(state), random.Random(seed)
    (wanted,) = final_state(decompose_multi_controlled(parse(HEAD + text)), state, rng)
    reached = final_state(output, state, rng)
    distance = 2 * np.linalg.norm(reached - np.outer(reached @ wanted.conj(), wanted))
    assert distance - 1e-12 <= (summary.distance or 1e-9) <= mode.get("epsilon", 1)
    if "unitary" in mode:
        assert np.vdot(wanted, reached) == pytest.approx(1, abs=mode.get("epsilon", 1e-9))
    literal = parse(found.output.text, loops=Loops.LITERAL)
    for written in (literal,) if output.local_bits else (literal, output):
        assert verify_by_proof(circuit, written, found.proof, mode.get("epsilon"))
    return found


@pytest.mark.parametrize("seed", range(14))
def test_random_programs_agree_with_their_unrolling(seed):
    mode = MODES[seed % len(MODES)]
    assert has_loops(check_text(random_program(seed, "epsilon" in mode), mode, seed).circuit)


def test_lent_catalysts_keep_the_distance_and_are_prepared_once():
    text = "qubit[5] q; for int i in [1:12] { rz(0.3) q; h q; cx q[0], q[1]; }"
    _, found = optimized(text, gadgets="jones", epsilon=1e-3)
    assert found.proof.loops.segments[0].catalysts
    state, rng = np.full(32, 32**-0.5, complex), random.Random(0)
    (wanted,) = final_state(parse(HEAD + text), state, rng)
    reached = final_state(parse(found.output.text), state, rng)
    assert 2 * np.linalg.norm(reached - np.outer(reached @ wanted.conj(), wanted)) <= 1e-3


@pytest.mark.parametrize(
    ("text", "options", "most"),
    [
        (GROVER.format(10_000), (), 28 * 10_000),
        (TROTTER.format(10**6), ("--epsilon", "1e-3"), 260 * 10**6),
    ],
)
def test_long_loops_are_optimized_once(cli, text, options, most):
    Path("in.qasm").write_text(HEAD + text)
    flags = "--gadgets", "jones", "--keep-calls", "--json", "--proof", "proof", *options
    summary = json.loads(cli("optimize", "in.qasm", "-o", "out.qasm", *flags).out)
    assert summary["after"]["t"] <= most and summary["verified"] == "proved"
    written = Path("out.qasm").read_text()
    assert len(written) < 100_000
    assert cli("verify", "in.qasm", "out.qasm", "--proof", "proof", *options).status == 0
    for old, new in (("9999]", "9998]"), ("  t work", "  tdg work")):
        Path("wrong.qasm").write_text(written.replace(old, new, 1))
        assert cli("verify", "in.qasm", "wrong.qasm", "--proof", "proof", *options).status


def test_with_no_flag_loops_are_unrolled_unless_that_is_too_long(cli):
    Path("in.qasm").write_text(HEAD + GROVER.format(1200))
    done = cli("optimize", "in.qasm", "-o", "out.qasm", "--gadgets", "factory", "--proof", "proof")
    assert done.status == 0 and Path("out.qasm").read_text().startswith("OPENQASM 2")
    assert cli("verify", "in.qasm", "out.qasm", "--proof", "proof").status == 0
    Path("in.qasm").write_text(HEAD + GROVER.format(10**9))
    assert "--keep-calls" in cli("optimize", "in.qasm", "-o", "out.qasm", "--effort", "0").out
    assert "--keep-calls" in cli("optimize", "in.qasm", "-o", "o.qasm2", "--effort", "0").err
    assert "OpenQASM 3" in cli("optimize", "in.qasm", "-o", "o.qasm2", "--keep-calls").err


def test_gates_that_were_written_out_again_and_again_become_a_loop():
    flat = parse(HEAD + TROTTER.format(100))
    circuit = replace(flat, gates=[Gate("h", (0,)), *flat.gates])
    assert [type(part) for part in outline_of(circuit, keeps_all=True)] == [tuple, Repetition]
    assert unrolled(outline_of(circuit, keeps_all=True)) == circuit.gates
    result = alphatq.optimize(render(circuit), keep_calls=True, effort=0)
    assert result.circuit.count_ops()["for_loop"] == 1 and result.after.rotations == 1600


def test_a_long_power_is_a_loop():
    text = "qubit[3] q; gate step a, b { cx a, b; t b; h a; }"
    text += "inv @ ctrl @ pow(%d) @ step q[2], q[0], q[1];"
    looped, flat = (
        parse(HEAD + text % 7001, loops=how) for how in (Loops.REPEATED, Loops.UNROLLED)
    )
    assert unrolled(outline_of(looped, keeps_all=True)) == flat.gates and has_loops(looped)
    _, found = optimized(text % 10**10, epsilon=1.0)
    assert found.summary.after.t > 10**9


def doubling(levels):
    gates = "".join(f"gate g{k + 1} a, b {{ g{k} a, b; g{k} a, b; }}" for k in range(levels))
    return f"gate g0 a, b {{ cx a, b; t b; h b; t a; h a; }} {gates} qreg q[3];"


@pytest.mark.parametrize(
    "text",
    [
        "OPENQASM 2.0;" + doubling(15) + "h q; g15 q[2], q[0];",
        HEAD + doubling(14) + "inv @ ctrl @ g14 q[1], q[2], q[0];",
        HEAD + "gate g a, b { h b; for int i in [1:9000] { rz(pi / 4) a; h a; cx a, b; } } "
        "gate f a, b { pow(2) @ g b, a; } qubit[2] q; f q[0], q[1];",
    ],
    ids=["doubling", "modified", "within a gate"],
)
def test_definitions_that_repeat_are_loops(text):
    looped, flat = parse(text, loops=Loops.REPEATED), parse(text)
    assert 2 * inlined_size(looped.gates) < len(flat.gates)
    assert looped.phase == pytest.approx(flat.phase)
    assert unrolled(outline_of(looped, keeps_all=True)) == flat.gates


def test_a_loop_within_a_definition_keeps_its_condition():
    text = f"OPENQASM 2.0; gate g a {{ {'t a;' * 20_001} }} qreg q[1]; creg c[1];\n"
    text += "g q[0];\nmeasure q[0] -> c[0];\nif(c==1) g q[0];\n"
    assert parse(text, loops=Loops.REPEATED) == parse(text)


def test_forty_doublings_are_optimized_with_no_unrolling():
    result = alphatq.optimize("OPENQASM 2.0;" + doubling(40) + "g40 q[0], q[1];", effort=0)
    assert result.after.t <= result.before.t == 2**41 and len(result.text()) < 10_000


def test_the_limit_on_the_sums_is_named(monkeypatch):
    options = {"epsilon": 1e-3, "gadgets": "jones", "effort": 0}
    assert not alphatq.optimize(HEAD + TROTTER.format(4), **options).warnings
    monkeypatch.setattr("alphatq.rotations.tuning.MOST_ANDS", 30)
    assert "limit on ANDs" in alphatq.optimize(HEAD + TROTTER.format(4), **options).warnings[0]


def test_a_loop_is_turned_where_its_ends_merge():
    body = "rz(0.1) q; cx q[0], q[1]; h q; cz q[0], q[1]; ry(0.2) q[0]; h q; rz(0.1) q;"
    text = f"qubit[2] q; for int i in [1:1000] {{ {body} }}"
    _, found = optimized(text)
    flat = alphatq.optimize(HEAD + text.replace("1000", "100"), effort=0)
    assert (
        found.summary.after.rotations < 10.3 * flat.after.rotations < found.summary.before.rotations
    )


@pytest.mark.parametrize(
    ("body", "options"),
    [("rz(0.1) q; cp(0.3) q[0], q[2];", {}), ("rz(0.1) q[0]; h q[0];", {"epsilon": 1e-3})],
)
def test_turns_that_all_merge_cost_what_a_few_do(body, options):
    text = HEAD + f"qubit[3] q; for int i in [1:{{}}] {{{{ {body} }}}}"
    few, many = (alphatq.optimize(text.format(n), effort=0, **options).after for n in (11, 10_001))
    assert many.rotations == few.rotations and many.t <= 1.2 * few.t


@pytest.mark.parametrize(
    ("inner", "is_kept"),
    [("rx(sin(0.1)) a;", True), ("bit b = measure a;", True), ("int n; n = 2; t a;", False)],
)
def test_a_loop_may_call_subroutines_that_assign_nothing(inner, is_kept):
    text = f"""{HEAD} qubit q; def inner(qubit a) {{ {inner} }}
    def outer(qubit a) {{ h a; inner(a); }}
    for int i in [1:5] {{ outer(q); }}"""
    looped = parse(text, loops=Loops.REPEATED)
    assert has_loops(looped) == is_kept
    assert unrolled(outline_of(looped, keeps_all=False)) == parse(text).gates


@pytest.mark.parametrize(("flip", "toffolis"), [("", 100), ("cx q[3], q[2];", 200)])
def test_a_zero_is_used_only_if_every_turn_restores_it(flip, toffolis):
    ladder = "ccx q[0], q[1], q[2]; cx q[2], q[3]; ccx q[0], q[1], q[2]; h q[0]; h q[1]; h q[3];"
    text = f"qubit[4] q; for int i in [1:100] {{ {ladder} {flip} }}"
    circuit, found = optimized(text, "q[2]", gadgets="factory")
    _, hopeful = optimized(text.replace(flip, ""), "q[2]", gadgets="factory")
    assert found.summary.after.ccz <= toffolis
    assert bool(verify_by_proof(circuit, hopeful.circuit, hopeful.proof, None)) == (not flip)


def test_a_forged_proof_of_loops_does_not_hold():
    circuit, found = optimized(TROTTER.format(1000), gadgets="jones", epsilon=1e-3)
    proof, (body, preparation) = found.proof.loops, found.proof.loops.segments
    then, found = body.derivation.then, found._replace(circuit=found.output.circuit)
    other = replace(body.derivation, then=replace(then, catalysts=then.catalysts[::-1]))
    for segments in [
        (body._replace(derivation=other), preparation),
        (body._replace(gates=body.gates[1:]), preparation),
        (body, None),
        (body,),
    ]:
        forged = found.proof._replace(loops=proof._replace(segments=segments))
        assert not verify_by_proof(circuit, found.circuit, forged, 1e-3)
    assert verify_by_proof(circuit, found.circuit, found.proof, 1e-3)
    assert not verify_by_proof(circuit, found.circuit, found.proof, 1e-4)
    alone = of(8, list(circuit.gates[0].bodies[0]))
    plain = found.proof._replace(derivation=body.derivation, loops=None)
    assert "nothing prepares" in verify_by_proof(alone, found.circuit, plain, 1e-3).reason


def test_a_qiskit_loop_costs_what_its_unrolling_does_and_runs():
    body = QuantumCircuit(6)
    body.mcx(list(range(5)), 5)
    body.x(range(5))
    body.t(5)
    looped, flat = body.copy_empty_like(), body.copy_empty_like()
    with looped.for_loop(range(11)):
        looped.compose(body, inplace=True)
    for _ in range(11):
        flat.compose(body, inplace=True)
    looped.add_register(ClassicalRegister(1))
    looped.measure(5, 0)
    ours, theirs = (alphatq.optimize(c, gadgets="jones", effort=200) for c in (looped, flat))
    assert ours.after.t <= 1.05 * theirs.after.t
    kept = alphatq.optimize(looped, gadgets="jones", effort=200, keep_calls=True)
    for circuit in (kept.circuit, qasm3.loads(kept.text())):
        assert circuit.count_ops()["for_loop"] == 1
        counts = AerSimulator().run(circuit, shots=20).result().get_counts()
        assert {key[-1] for key in counts} == {"1"}


@pytest.mark.parametrize("mode", [{"gadgets": "jones"}, {"epsilon": 1e-2, "fallback": True}])
def test_a_body_may_measure_and_use_its_outcomes(mode, tmp_path):
    """The first turn's outcome flips a control in the second, for the Toffoli of the third."""
    circuit = QuantumCircuit(4, 2)
    circuit.x(0)
    with circuit.for_loop(range(3)):
        circuit.ccx(0, 2, 3)
        with circuit.if_test((0, 1)):
            circuit.x(2)
        circuit.rz(0.3, 1)
        circuit.x(1)
        circuit.measure(1, 0)
    circuit.measure(3, 1)
    result = alphatq.optimize(circuit, keep_calls=True, effort=100, **mode)
    counts = AerSimulator().run(result.circuit, shots=20, seed_simulator=0).result().get_counts()
    assert {key[-2:] for key in counts} == {"11"} and "for_loop" in result.circuit.count_ops()
    result.write_proof(proof := tmp_path / "proof")
    for written in (result.circuit, result.text()):
        assert alphatq.verify(circuit, written, proof=proof, epsilon=mode.get("epsilon"))


def test_a_text_with_a_long_loop_gives_a_qiskit_loop_and_a_report(tmp_path):
    result = alphatq.optimize(HEAD + TROTTER.format(10**6), epsilon=1e-3, fallback=True, effort=0)
    assert result.circuit.count_ops()["for_loop"] == 1 and result.distance <= 1e-3
    assert result.logical_counts["tCount"] < 150 * 10**6 and "for " in result.text()
    result.write_report(tmp_path / "report.html")
    assert "no loop" in alphatq.optimize(HEAD + "qubit q; t q;", keep_calls=True).warnings[0]


def test_a_loop_that_uses_its_counter_says_what_that_costs():
    circuit = QuantumCircuit(3)
    with circuit.for_loop(range(3)) as turn:
        circuit.ccx(0, 1, 2)
        circuit.rx(turn, 0)
    assert any("Unrolling" in each for each in alphatq.optimize(circuit, effort=0).warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "for int i in [1:1000000000] {\nfor int j in [1:1000000000] { t q; } }",
            "in all the turns",
        ),
        ("def f(qubit a) { t a; f(a); } f(q);", "nesting"),
    ],
)
def test_recursion_and_counts_past_the_exact_ones_are_refused(text, cause):
    with pytest.raises(alphatq.InputError, match=f"<text>:3: .*{cause}"):
        alphatq.optimize(f"{HEAD}qubit q;\n{text}", keep_calls=True)


def test_an_error_that_so_many_turns_cannot_share_is_refused():
    with pytest.raises(alphatq.InputError, match=r"0\.001 is below .* 10,000,000,000,000 turns"):
        optimized(TROTTER.format(10**13), epsilon=1e-3)
