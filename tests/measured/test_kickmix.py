"""Kickmix, read and written, against its own package."""

import json
import random
from fractions import Fraction
from pathlib import Path

import kickmix
import pytest

import alphatq
from alphatq.circuits.counts import count
from alphatq.errors import InputError
from alphatq.formats import Format, parse, render
from tests.measured import experts

HEAD = "".join(f"APPEND_TO_REGISTER q{q} r0\n" for q in range(3))
INCREMENT = "CCX q0 q1 q2\nCX q0 q1\nX q0\n"
RECIPES = [
    (experts.adder, 5),
    (experts.controlled_adder, 4),
    (experts.constant_adder, 7),
    (experts.classical_adder, 5),
    (experts.comparator, 4),
    (experts.modular_adder, 4),
    (experts.lookup, 4, 3),
    (experts.field_inverse, 3),
]
every_recipe = pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe[0].__name__)


def _random_lines(rng, instructions):
    lines = [
        f"APPEND_TO_REGISTER {wire} r{k // 3}"
        for k, wire in enumerate(["q4", "q1", "b2", "q0", "b0", "b5"])
    ]
    for _ in range(30):
        name = rng.choice(instructions)
        qubits = rng.sample(["q0", "q1", "q4"], 3)
        bit, tested = (rng.choice(["b0", "b2", "b5", "b7"]) for _ in range(2))
        operands = qubits[: name.count("C") + 1 + name.count("SWAP")]
        if name.startswith("BIT"):
            operands = [bit]
        elif name in ("NEG", "PUSH_CONDITION", "POP_CONDITION"):
            operands = []
        elif name in ("Z_POW", "HMR"):
            powers = ["0.25", "-1.75", "0.5", "0.125", "0.1", "0.25000000000000000000000000001"]
            operands.append(bit if name == "HMR" else rng.choice(powers))
        has_test = name == "PUSH_CONDITION" or (name != "POP_CONDITION" and rng.random() < 0.4)
        lines.append(" ".join([name, *operands, *(["if", tested] if has_test else [])]))
    return "\n".join(lines) + "\n"


CERTAIN = [
    "X",
    "CX",
    "CCX",
    "Z",
    "CZ",
    "CCZ",
    "SWAP",
    "CSWAP",
    "NEG",
    "Z_POW",
    "BIT_INVERT",
    "BIT_STORE0",
    "BIT_STORE1",
]
CERTAIN += ["PUSH_CONDITION", "POP_CONDITION", "POP_CONDITION"]


@pytest.mark.parametrize("seed", range(60))
def test_any_instructions_come_back_with_their_values_and_exact_phases(seed):
    text = _random_lines(random.Random(seed), CERTAIN)
    assert experts.simulates_alike(text, render(parse(text, exact=True), Format.KMX))
    if seed % 3 == 0:
        result = alphatq.optimize(text, format="kmx", effort=20)
        assert experts.simulates_alike(text, result.text())


@pytest.mark.parametrize("seed", range(20))
def test_measurements_under_any_conditions_come_back_with_their_outcomes(seed):
    text = _random_lines(random.Random(seed), [*CERTAIN, "HMR", "HMR", "R"])
    again = render(parse(text, exact=True), Format.KMX)
    assert experts.behavior(text) == experts.behavior(again)
    assert alphatq.optimize(text, format="kmx", effort=20).verified == "proved"


@every_recipe
def test_an_experts_circuit_is_counted_as_kickmix_does_and_gets_no_dearer(cli, recipe):
    Path("in.kmx").write_text(text := experts.built(*recipe))
    ran = cli("optimize", "in.kmx", "-o", "out.kmx", "--effort", 300, "--json", "--proof", "p")
    summary, written = json.loads(ran.out), Path("out.kmx").read_text()
    assert summary["verified"] == "proved"
    assert summary["after"]["expected_ccz"] <= summary["before"]["expected_ccz"]
    for side, own in (("before", kickmix.Circuit(text)), ("after", kickmix.Circuit(written))):
        assert summary[side]["reaction_depth"] == own.reaction_depth()
        assert summary[side]["ccz"] == own.operation_statistics().num_toffoli_like
    assert summary["after"]["qubits"] == kickmix.Circuit(written).num_qubits
    assert kickmix.Circuit(written).register_data == kickmix.Circuit(text).register_data
    assert experts.simulates_alike(text, written)
    assert cli("verify", "in.kmx", "out.kmx", "--proof", "p").status == 0
    assert cli("verify", "in.kmx", "out.kmx").status == 0


@pytest.mark.parametrize("gadgets", ["none", "jones", "factory"])
def test_kickmix_becomes_openqasm_in_any_mode(cli, gadgets):
    Path("in.kmx").write_text(experts.built(experts.lookup, 4, 3))
    options = "--gadgets", gadgets, "--effort", 300, "--json", "--proof", "p"
    summary = json.loads(cli("optimize", "in.kmx", "-o", "out.qasm", *options).out)
    assert 2 * summary["after"]["cost"] < summary["before"]["cost"]
    assert cli("verify", "in.kmx", "out.qasm", "--proof", "p").status == 0


def test_a_conditioned_toffoli_counts_by_its_chance():
    lines = "HMR q0 b0; HMR q1 b1; CCZ q0 q1 q2 if b0; PUSH_CONDITION if b0; CCZ q0 q1 q2 if b1"
    lines += "; Z_POW q0 0.25; POP_CONDITION"
    lines += "; BIT_INVERT b2 if b0; BIT_INVERT b2 if b0; CCZ q0 q1 q2 if b2"
    counts = count(parse(HEAD + lines.replace("; ", "\n")))
    assert (counts.ccz, counts.expected_ccz, counts.t, counts.expected_t) == (3, 0.75, 1, 0.5)


def test_a_result_is_never_dearer_on_average_and_volume_is_by_the_mean(cli):
    """The erasure of a product of four takes its Toffolis half of the time."""
    head = HEAD + "".join(f"APPEND_TO_REGISTER q{q} r1\n" for q in (3, 4))
    chain = "CCX q0 q1 q5\nCCX q5 q2 q6\nHMR q5 b1\nCZ q0 q1 if b1\n"
    text = f"{head}{chain}CCX q6 q3 q4\nHMR q6 b0\nCCZ q0 q1 q2 if b0\n"
    Path("in.kmx").write_text(text)
    ran = cli("optimize", "in.kmx", "-o", "out.kmx", "--volume", "--effort", 100)
    rows = {line[:14].strip(): line[14:].split() for line in ran.out.splitlines()}
    assert rows["expected CCZ"] == ["3.5", "3"]
    assert rows["volume"] == ["49", "42"]
    assert rows["reaction depth"][0] == str(kickmix.Circuit(text).reaction_depth())


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        ("CX q0 q3\n" + INCREMENT, "a basis state"),
        ("CCX q0 q1 q2\nX q0\nCX q0 q1\n", "a basis state"),
        ("CX q0 q3\n" + INCREMENT + "HMR q3 b0\n", "a superposition"),
        ("CX q0 q3\n" + INCREMENT + "HMR q3 b0\nZ q0 if b0\n", "only the phase of a branch"),
    ],
)
def test_verify_tells_a_wrong_incrementer(wrong, reason):
    found = alphatq.verify(HEAD + INCREMENT, HEAD + wrong)
    assert (found.verdict, reason in found.reason) == ("different", True)
    assert alphatq.verify(HEAD + wrong, HEAD + wrong)


def test_the_phase_of_a_branch_is_kept_though_it_is_wrong():
    text = HEAD + "CX q0 q3\n" + INCREMENT + "HMR q3 b0\nZ q0 if b0\n"
    assert alphatq.verify(HEAD + INCREMENT, text + "NEG if b0\n")
    written = alphatq.optimize(text, gadgets="factory", effort=20).text("kmx")
    assert experts.behavior(written) == experts.behavior(text)


def test_no_mutant_that_differs_is_called_equivalent():
    rng, sources = random.Random(0), [experts.built(*recipe) for recipe in RECIPES]
    verdicts = []
    for _ in range(120):
        mutant = experts.mutant(source := rng.choice(sources), rng)
        verdicts.append(alphatq.verify(source, mutant).verdict)
        assert verdicts[-1] == (
            "equivalent" if experts.simulates_alike(source, mutant) else "different"
        )
    assert len(set(verdicts)) == 2


def test_registers_of_other_sizes_are_not_compared():
    fewer = "APPEND_TO_REGISTER q0 r0\nAPPEND_TO_REGISTER q1 r0\nCX q0 q1\nX q0\nR q2\n"
    assert alphatq.verify(HEAD + INCREMENT, fewer).verdict == "undecided"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cx q0 q1", "upper case"),
        ("H q0", "no instruction of kickmix"),
        ("CX q0", "takes a qubit, a qubit, but has 1"),
        ("CX q0 q0", "one qubit twice"),
        ("X b0", "expected a qubit"),
        ("X q-1", "expected a qubit"),
        ("X q\u0663", "expected a qubit"),
        ("X q99999999999999999999", "past the limit of 1,000,000 qubits"),
        ("X q" + "9" * 9000, "past the limit"),
        ("HMR q0 b4000000", "classical bits"),
        ("X q0 if", "followed by one bit"),
        ("X q0 if q1", "expected a bit"),
        ("Z_POW q0 1e-3", "expected an exponent"),
        ("PUSH_CONDITION", "needs a condition"),
        ("POP_CONDITION if b0", "takes no condition"),
        ('REGISTER r0 "a#b"', "does not end"),
        ('REGISTER r0 "a\\t"', "is no escape"),
        ('REGISTER r1 "same"', "the same name as r0"),
        ('X q0 "text"', "no quoted text"),
    ],
)
def test_a_malformed_line_is_refused_with_its_number(line, cause):
    with pytest.raises(InputError, match=f"bad.kmx:3: .*{cause}"):
        parse(f'REGISTER r0 "same"\n\n{line}\nX q0\n', Path("bad.kmx"))


def test_other_line_ends_and_spacing_are_read_alike(cli):
    text = experts.built(experts.comparator, 3)
    Path("plain.kmx").write_text(text)
    spaced = "\t " + text.replace(" q", "  \tq").replace("\n", "  # é;\n\n ")
    for ending, encoding in (("\r\n", "utf-8-sig"), ("\r", "utf-16"), ("\n", "latin-1")):
        Path("other.txt").write_bytes(spaced.rstrip().replace("\n", ending).encode(encoding))
        assert cli("verify", "plain.kmx", "other.txt").out.startswith("equivalent (proved)")


def test_a_registers_name_stays_text(cli):
    name = '<script>"#\\\n; qreg x[9]; OPENQASM'
    builder = kickmix.CircuitBuilder()
    builder.ccx(*builder.create_quantum_register(3, name))
    Path("in.kmx").write_text(str(builder.finish_circuit()))
    assert cli("optimize", "in.kmx", "-o", "out.kmx", "--report", "r.html", "--zero", 2).status == 0
    assert list(kickmix.Circuit(Path("out.kmx").read_text()).register_data) == [name]
    assert "<script>" not in Path("r.html").read_text()
    assert cli("optimize", "in.kmx", "-o", "out.qasm", "--effort", 0).status == 0
    assert cli("verify", "in.kmx", "out.qasm").status == 0


def test_an_exponent_keeps_all_its_digits_and_is_a_rotation_elsewhere():
    exponent = "0.2500000000000000000000000000000000000058774717541114375"
    text = f"{HEAD}CCX q0 q1 q2\nZ_POW q0 {exponent}\nZ_POW q1 0.1\nCCX q0 q1 q2\n"
    result = alphatq.optimize(text, gadgets="factory", effort=20)
    assert (result.after.ccz, f"Z_POW q0 {exponent}\n" in result.text("kmx")) == (0, True)
    assert not alphatq.verify(text, text.replace(exponent, "0.25"))
    assert alphatq.verify(text, result.text("qasm3"))
    phases = experts.behavior(result.text("kmx"))[2]
    assert abs(max(phases) - Fraction(exponent) - Fraction(1, 10)) < 2**-120


QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[5]; creg c[1]; '


@pytest.mark.parametrize(
    "gates",
    [
        "y q[0]; cs q[0],q[1]; x q[1]; t q[1]; x q[1]; t q[1]; u1(0.3) q[2]; rz(1e-30) q[3];",
        "h q[2]; ccx q[0],q[1],q[2]; h q[2]; c4x q[0],q[1],q[2],q[3],q[4]; barrier q;",
        "h q[0]; measure q[0] -> c[0]; if(c==0) cz q[1],q[2]; cx q[0],q[1];",
    ],
)
def test_openqasm_that_makes_no_superposition_becomes_kickmix(cli, gates):
    Path("in.qasm").write_text(QASM + gates)
    assert cli("optimize", "in.qasm", "-o", "out.kmx", "--effort", 50, "--proof", "p").status == 0
    assert kickmix.Circuit(Path("out.kmx").read_text()).num_qubits >= 5
    assert cli("verify", "in.qasm", "out.kmx", "--proof", "p").status == 0


@pytest.mark.parametrize(
    ("gates", "options", "cause"),
    [
        ("h q[0]; cx q[0],q[1];", [], "cannot hold a superposition"),
        ("measure q[0] -> c[0];", [], "in the Z basis"),
        ("rx(0.3) q[0];", [], "this 'rx'"),
        ("x q[0];", ["--gadgets", "jones"], "use --gadgets factory"),
        ("x q[0];", ["--epsilon", "1e-3"], "leave out --epsilon"),
    ],
)
def test_what_it_cannot_hold_is_refused_before_the_search(cli, monkeypatch, gates, options, cause):
    monkeypatch.setattr("alphatq.pipeline.walking.resynthesize", None)
    Path("in.qasm").write_text(QASM + "ccx q[0],q[1],q[2]; ccx q[2],q[3],q[4];" + gates)
    ran = cli("optimize", "in.qasm", "-o", "out.kmx", *options)
    assert (ran.status, cause in ran.err, Path("out.kmx").exists()) == (2, True, False)


def test_a_table_becomes_kickmix_with_no_phase_on_any_branch():
    rows = [f"{x:04b} {(7 * x * x + 3) % 16:04b}" for x in range(16)]
    table = "\n".join([".i 4", ".o 4", *rows, ".e"])
    written = alphatq.optimize(table, format="kmx", effort=300).text()
    _, garbage, phases = experts.behavior(written)
    assert (garbage, set(phases)) == (0, {0})
    assert alphatq.verify(table, written).method == "proved"
