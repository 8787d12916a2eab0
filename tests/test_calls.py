"""Circuits with calls: each routine is optimised once, and the whole is what its inlining is."""

import json
import math
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

import alphatq
from alphatq.circuits.calls import (
    gates_run,
    has_calls,
    routines_from_json,
    routines_in,
    routines_to_json,
)
from alphatq.circuits.loops import Loops, has_loops, outline_of, unrolled
from alphatq.circuits.lowering import without_phases, written_out
from alphatq.formats.text import parse
from alphatq.verification import verify_by_proof
from tests.support import seeds
from tests.test_loops import HEAD, MODES, check_text, optimized

BODY = "ccx a, b, c; h a; t a; cx a, c; h b; t b; ccx b, c, a; h c; tdg c; " * 2


def random_calls(seed, has_rotations=False):
    """Each definition may call the earlier ones."""
    rng = random.Random(seed)
    names = {"h": 1, "t": 1, "s": 1, "cx": 2, "ccx": 3, "ctrl(3) @ z": 4, "gphase(0.4)": 0}
    names |= {"rz(0.3)": 1, "cp(0.6)": 2} if has_rotations else {}
    gates, subroutines, lines = {}, {}, []

    def statement(qubits, choices):
        name = rng.choice([name for name, size in choices.items() if size <= len(qubits)])
        operands = ", ".join(rng.sample(qubits, choices[name]))
        text = f"{name}({operands});" if name in subroutines else f"{name} {operands};"
        return f"for int i in [1:2] {{ {text} }}" if rng.random() < 0.1 else text

    def block(qubits, size, called):
        parts = [statement(qubits, names) for _ in range(size)]
        for _ in range(2 if called else 0):
            parts.insert(rng.randrange(len(parts)), statement(qubits, called))
        return " ".join(parts)

    for k, size in enumerate((3, 4, 4)):
        qubits = list("abcd"[:size])
        if subroutines or rng.random() < 0.4:
            arguments = ", ".join(f"qubit {q}" for q in qubits)
            lines.append(f"def f{k}({arguments}) {{ {block(qubits, 18, gates | subroutines)} }}")
            subroutines[f"f{k}"] = size
        else:
            lines.append(f"gate f{k} {', '.join(qubits)} {{ {block(qubits, 18, gates)} }}")
            gates |= {f"f{k}": size, f"inv @ f{k}": size}
    qubits = [f"q[{q}]" for q in range(5)]
    last = "f2({});" if "f2" in subroutines else "f2 {};"
    twice = [last.format(", ".join(operands)) for operands in (qubits[:4], qubits[:0:-1])]
    return "\n".join(["qubit[5] q;", *lines, block(qubits, 3, gates | subroutines), *twice])


@settings(max_examples=15)
@given(seeds)
def test_calls_written_out_are_what_a_plain_reading_gives(seed):
    text = HEAD + random_calls(seed, has_rotations=True)
    called, flat = parse(text, loops=Loops.REPEATED), parse(text)
    assert has_calls(called) and written_out(called).gates == flat.gates
    assert abs(math.remainder(written_out(called).phase - flat.phase, math.tau)) < 1e-9
    assert without_phases(unrolled(outline_of(called, True, keeps_calls=True)))[0] == flat.gates
    stored = routines_from_json(json.loads(json.dumps(routines_to_json(called))))
    assert written_out(stored).gates == flat.gates


@pytest.mark.parametrize("seed", range(len(MODES)))
def test_random_programs_agree_with_their_inlining(seed):
    mode = MODES[seed % len(MODES)]
    assert check_text(random_calls(seed, "epsilon" in mode), mode, seed).proof.loops.keeps_calls


def tower(levels, kind):
    """Each level calls the one below twice, and never twice alike in a row."""
    if kind == "gate":
        define, call = "gate g{} a, b, c {{ {} }}\n".format, "g{} {};".format
    else:
        define, call = "def g{}(qubit a, qubit b, qubit c) {{ {} }}\n".format, "g{}({});".format
    steps = (f"{call(k, 'a, b, c')} h a; {call(k, 'c, a, b')}" for k in range(levels))
    definitions = "".join(define(k, body) for k, body in enumerate([BODY, *steps]))
    return f"{HEAD}{definitions}qubit[3] q;\n{call(levels, 'q[0], q[1], q[2]')}"


@pytest.fixture
def small_limits(monkeypatch):
    for module in ("circuits.inlining", "circuits.loops", "pipeline.loops"):
        monkeypatch.setattr(f"alphatq.{module}.SMALL", 100)


@pytest.mark.parametrize("kind", ["gate", "def"])
def test_a_tower_of_calls_is_never_written_out(cli, small_limits, kind):
    Path("in.qasm").write_text(tower(40, kind))
    flags = "--gadgets", "jones", "--effort", "0", "--proof", "proof", "--json"
    summary = json.loads(cli("optimize", "in.qasm", "-o", "out.qasm", *flags).out)
    assert summary["after"]["t"] <= summary["before"]["cost"] == 22 * 2**40
    assert summary["verified"] == "proved" and "across calls" in "".join(summary["warnings"])
    written = Path("out.qasm").read_text()
    assert len(written) < 30_000 and json.loads(Path("proof").read_text())["version"] == 4
    assert cli("verify", "in.qasm", "out.qasm", "--proof", "proof").status == 0
    for old, new in [("  t q", "  tdg q"), ("(q2,q0,q1", "(q2,q1,q0"), ("  if(m", "  if(!m")]:
        assert old in written
        Path("wrong.qasm").write_text(written.replace(old, new, 1))
        assert cli("verify", "in.qasm", "wrong.qasm", "--proof", "proof").status


def test_qiskit_holds_a_tower_of_unitary_gates_alone(small_limits):
    result = alphatq.optimize(tower(30, "gate"), unitary=True, effort=0)
    assert len(result.circuit.data) < 9 and result.after.t > 2**30
    assert result.text().count("gate opt_g") > 20
    with pytest.raises(alphatq.InputError, match="can write it as OpenQASM 3"):
        alphatq.optimize(tower(30, "gate"), gadgets="jones", effort=0)


def test_counts_past_the_exact_ones_are_refused_by_line():
    for kind in ("gate", "def"):
        with pytest.raises(alphatq.InputError, match=r"<text>:\d+: .*in all the turns"):
            alphatq.optimize(tower(60, kind))


def test_subroutines_that_double_each_other_are_a_loop():
    text = tower(40, "def").replace(" h a; g", " g").replace("(c, a, b)", "(a, b, c)")
    result = alphatq.optimize(text, effort=0)
    assert result.before.ccz == 4 * 2**40 and "def " not in result.text()


def test_a_recursion_that_ends_is_read_by_its_calls():
    step = "if (n > 0) { f(n - 1, a, b); h a; f(n - 1, b, a); }"
    text = f"{HEAD} def f(int n, qubit a, qubit b) {{ t a; {step} }} qubit[2] q; f(45, q[0], q[1]);"
    assert gates_run(parse(text, loops=Loops.LONG).gates) == 3 * 2**45 - 2


def test_inlining_wins_where_a_call_meets_its_inverse(small_limits):
    turn = "f q[0], q[1], q[2]; cz q[3], q[{}]; inv @ f q[0], q[1], q[2]; t q[4]; h q[4];"
    text = f"{HEAD} gate f a, b, c {{ {BODY} }} qubit[5] q; {turn.format(4) * 20}"
    assert has_calls(parse(text, loops=Loops.LONG))
    kept, free = (alphatq.optimize(text, effort=0, keep_calls=flag) for flag in (True, False))
    assert free.after.t <= 20 < kept.after.t


@pytest.mark.parametrize(("copies", "is_kept"), [(1, False), (8, True)])
def test_short_routines_of_a_long_circuit_are_inlined(monkeypatch, small_limits, copies, is_kept):
    monkeypatch.setattr("alphatq.circuits.loops.LONGEST_COMPETING", 1000)
    text = f"OPENQASM 2.0; gate f a, b, c {{ {BODY * copies} }} qreg q[3];"
    text += "f q[0], q[1], q[2]; f q[1], q[2], q[0];" * 100
    assert has_calls(parse(text, loops=Loops.LONG)) == is_kept


def test_a_routine_relies_only_on_the_zeros_of_each_call():
    ladder = "ccx a, b, w; cx w, c; ccx a, b, w; " + "h a; s b; h b; cx a, b; h c; " * 3
    text = f"gate f a, b, c, w {{ {ladder} }} qubit[3] q; qubit w; qubit v;"
    text += "f q[0], q[1], q[2], w; f q[1], q[2], q[0], w; f q[2], q[0], q[1], v;"
    circuit, found = optimized(text, "w", gadgets="factory")
    both, hopeful = optimized(text, "w,v", gadgets="factory")
    assert hopeful.summary.after.ccz == 3
    assert verify_by_proof(circuit, found.circuit, found.proof, None)
    assert verify_by_proof(both, hopeful.circuit, hopeful.proof, None)
    assert not verify_by_proof(circuit, hopeful.circuit, hopeful.proof, None)


def test_a_routine_borrows_an_idle_qubit_of_its_caller():
    text = (
        f"gate f a, b, c, d {{ ctrl(3) @ x a, b, c, d; {'h a; s b; cx d, c; ' * 6} }} qubit[5] q;"
    )
    _, found = optimized(
        f"{text} f q[0], q[1], q[2], q[3]; f q[4], q[0], q[2], q[1];", unitary=True
    )
    assert has_calls(found.circuit) and found.summary.after.rotations == 0


@pytest.mark.parametrize(
    "extra", ["cx a, q[0];", "barrier;", "bit m = measure a;", "rz(theta) a;", "end;"]
)
def test_a_subroutine_that_is_not_self_contained_is_written_out(extra):
    text = f"""{HEAD} qubit[4] q; def f(qubit a, qubit b, qubit c, float theta) {{ {BODY} {extra} }}
    input float free; f(q[1], q[2], q[3], free * 0); f(q[3], q[2], q[1], free);"""
    text = text if "theta" in extra else text.replace("free * 0", "0").replace("free);", "0);")
    read = parse(text, loops=Loops.REPEATED)
    assert written_out(read).gates == parse(text).gates if has_calls(read) else read == parse(text)
    assert gates_run(read.gates) < 50 and ("theta" in extra or not has_calls(read))


def test_a_call_under_a_condition_is_written_out():
    text = f"OPENQASM 2.0; gate f a, b, c {{ {BODY} }} qreg q[3]; creg m[1];\n"
    text += "f q[0],q[1],q[2];\nmeasure q[0] -> m[0];\nif(m==1) f q[0],q[1],q[2];\n"
    text += "if (m == 1)\nf q[2], q[1], q[0];\n"
    read = parse(text, loops=Loops.REPEATED)
    assert sum(routines_in(read.gates).values()) == 1 and written_out(read) == parse(text)


def test_a_long_definition_with_an_unbound_angle_is_refused_at_once():
    text = tower(40, "gate").replace(
        "gate g0 a, b, c {", "input float x; gate g0 a, b, c { rz(x) a;"
    )
    with pytest.raises(alphatq.InputError, match="expanded gates"):
        parse(text, loops=Loops.LONG)


def test_qiskits_repeated_instructions_are_optimized_once_and_run():
    body = qasm3.loads(f"{HEAD} qubit[3] q; gate f a, b, c {{ {BODY} }} f q[0], q[1], q[2];")
    step, circuit = body.to_gate(), QuantumCircuit(4)
    for qubits in [(0, 1, 2), (3, 1, 0), (2, 3, 1)]:
        circuit.append(step, qubits)
    result = alphatq.optimize(circuit, unitary=True, keep_calls=True, effort=100)
    assert "gate opt_" in result.text()
    assert Operator(result.circuit) == Operator(circuit) == Operator(qasm3.loads(result.text()))
    circuit.append(step.repeat(9), (0, 1, 2))
    circuit.measure_all()
    result = alphatq.optimize(circuit, gadgets="jones", keep_calls=True, effort=100)
    for written in (result.circuit, qasm3.loads(result.text())):
        assert "for_loop" in written.count_ops()
        assert AerSimulator().run(written, shots=2).result().success


def test_an_openqasm_loop_may_measure():
    """The first turn's outcome flips a control in the second, for the Toffoli of the third."""
    text = f"""{HEAD} qubit[4] q; bit[2] c = "00"; x q[0];
    for int i in [1:3] {{ ccx q[0], q[2], q[3]; if (c[0]) x q[2]; x q[1]; c[0] = measure q[1]; }}
    c[1] = measure q[3];"""
    assert has_loops(parse(text, loops=Loops.REPEATED))
    result = alphatq.optimize(text, gadgets="jones", keep_calls=True, effort=100)
    counts = AerSimulator().run(result.circuit, shots=20).result().get_counts()
    assert {key[-2:] for key in counts} == {"11"} and "for_loop" in result.circuit.count_ops()
