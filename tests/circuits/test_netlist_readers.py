"""What AIGER, BLIF, PLA and Bristol Fashion files read as."""

import io
import random
import sys
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.circuits.builders import oracle_of
from alphatq.circuits.counts import count
from alphatq.circuits.netlist import Netlist
from alphatq.cli import streams
from alphatq.cost_model import CostModel
from alphatq.errors import InputError
from alphatq.formats import Format, parse, parse_bytes, read_circuit
from tests.circuits import netlists
from tests.circuits.netlists import evaluate, random_netlist, truth_table, unspecified_table
from tests.circuits.test_users_files import SAVED
from tests.support import ROOT, seeds

WRITERS = {
    "aag": lambda netlist, rng: netlists.ascii_aiger(netlist, rng).encode(),
    "aig": lambda netlist, rng: netlists.binary_aiger(netlist),
    "blif": lambda netlist, rng: netlists.blif(netlist, rng).encode(),
    "pla": lambda netlist, rng: netlists.pla(netlist).encode(),
    "bristol": lambda netlist, rng: netlists.bristol(netlist).encode(),
}
SAMPLES = {
    "aag": "aag 9 2 0 2 3\n4\n2\n18\n6\n18 7 11\n10 3 5\n6 2 4\ni0 a\no1 déjà vu\nc\n1 2 3\n",
    "blif": (
        "# déjà vu\n.model half\n.inputs a \\\n b\n.outputs sum\n.outputs carry\n"
        ".default_input_arrival 0 0\n.names a b sum # off-set\n00 0\n1\\\n1 0\n"
        ".names a b one carry\n111 1\n.names one\n1\n.names nothing unread\n1 1\n.end\n"
    ),
    "pla": "# déjà vu\n.i 2\n.o 2\n.ilb a b\n.ob s c\n.phase 11\n.p 3\n10|43\n0 1 1 0\n11 ~1\n.e\n",
    "bristol": "3 6\n2 1 1\n1 2\n\n1 1 1 2 EQ\n2 1 0 1 3 XOR\n4 2 3 0 2 1 4 5 MAND\n",
    "txt": "2 4\n1 1 2\n\n2 1 0 1 2 XOR\n2 1 0 1 3 AND\n",
}
"""Each is a half adder."""
HALF_ADDER = [0, 1, 1, 2]


def read(text):
    return parse(text).netlist


def one_cover(inputs, rows):
    names = " ".join(f"x{i}" for i in range(inputs))
    return read("\n".join([f".inputs {names}\n.outputs y\n.names {names} y", *rows, ".end"]))


def covered(cube, x):
    return all(sign in ("-", str(x >> i & 1)) for i, sign in enumerate(cube))


def assert_tidy(netlist):
    """No gate is constant, repeated, unneeded or ahead of its operands."""
    read = {literal // 2 for _, *operands in netlist.gates for literal in operands}
    assert 0 not in read
    read |= {literal // 2 for literal in netlist.outputs + netlist.unspecified}
    for node, (_, a, b) in enumerate(netlist.gates, netlist.inputs + 1):
        assert a // 2 < b // 2 < node and node in read
    assert len(set(netlist.gates)) == len(netlist.gates)


@pytest.mark.parametrize("kind", SAMPLES)
def test_any_way_of_saving_gives_the_same_oracle(tmp_path, kind):
    circuit = parse(SAMPLES[kind])
    assert truth_table(circuit.netlist) == HALF_ADDER
    assert (circuit, circuit.notes) == (oracle_of(circuit.netlist), ())
    for saved, name in product(SAVED.values(), (f"a.{kind}", "b.qasm", "c.pla", "d")):
        (tmp_path / name).write_bytes(saved(SAMPLES[kind]))
        assert read_circuit(tmp_path / name) == circuit


@settings(max_examples=200)
@given(st.sampled_from(list(WRITERS)), seeds)
def test_a_random_function_reads_back(kind, seed):
    rng = random.Random(seed)
    written = random_netlist(rng, rng.randrange(7), rng.randrange(60), rng.randint(1, 4))
    netlist = parse_bytes(WRITERS[kind](written, rng), "f").netlist
    assert truth_table(netlist) == truth_table(written)
    assert netlist.unspecified == ()
    assert_tidy(netlist)


@pytest.mark.parametrize("kind", ["aag", "aig", "blif", "bristol"])
def test_a_chain_deeper_than_pythons_stack(kind):
    n = 3000
    gates = [("and", 2, 4), *(("and", 2 * (n + i - 1), 2 * i + 2) for i in range(2, n))]
    chain = Netlist(n, tuple(gates), (2 * (2 * n - 1),))
    netlist = parse_bytes(WRITERS[kind](chain, random.Random(0)), "f").netlist
    assert netlist.ands == len(netlist.gates) == n - 1
    assert [evaluate(netlist, 2**n - k) for k in (1, 2, 1 + 2**1500)] == [1, 0, 0]


@pytest.mark.parametrize("tail", [b"", b"i0 a\no1 c\nc\ntop\0\xff\n", b"cn\0\0\0\4top\0\n"])
@pytest.mark.parametrize("head", [b"aig 5 2 0 2 3\n10\n6\n", b"aig 5 2 0 2 3 0 0\r\n10\r\n6\r\n"])
def test_binary_aiger_from_standard_input(monkeypatch, head, tail):
    data = head + bytes([2, 2, 3, 2, 1, 2]) + tail
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert truth_table(streams.read(streams.STANDARD).netlist) == HALF_ADDER


@pytest.mark.parametrize(("inputs", "value"), list(product([2, 3, 9], "01")))
def test_a_cover_of_a_parity_becomes_xors(inputs, value):
    odd = [bits for bits in product("01", repeat=inputs) if bits.count("1") % 2]
    netlist = one_cover(inputs, [f"{''.join(bits)} {value}" for bits in odd])
    assert [operation for operation, _, _ in netlist.gates] == ["xor"] * (inputs - 1)
    assert truth_table(netlist) == [(x.bit_count() + (value == "0")) % 2 for x in range(2**inputs)]


@pytest.mark.parametrize(
    ("cubes", "ands", "gates"),
    [
        ("1-0 -11", 1, 3),
        ("01- 1-1", 1, 3),
        ("11- 1-1 -11", 1, 4),
        ("1- -1", 1, 1),
        ("1--- -1-- --1- ---1", 3, 3),
        ("1010", 3, 3),
    ],
)
def test_small_covers_take_few_gates(cubes, ands, gates):
    cubes = cubes.split()
    netlist = one_cover(len(cubes[0]), [f"{cube} 1" for cube in cubes])
    assert netlist.ands == ands
    assert len(netlist.gates) <= gates
    for x, y in enumerate(truth_table(netlist)):
        assert y == any(covered(cube, x) for cube in cubes)


def test_subcircuits_are_flattened():
    netlist = read(
        ".model full\n.inputs a b c\n.outputs s carry\n.subckt half y=c x=t s=s c=v\n"
        ".subckt half x=a y=b s=t c=u\n.names u v carry\n00 0\n.end\n"
        ".model half\n.inputs x y\n.outputs s c\n.subckt both x=x y=y z=c\n"
        ".names x y s\n10 1\n01 1\n"
        ".model both\n.inputs x y\n.outputs z spare\n.names x y z\n11 1\n.conn x spare\n.end\n"
    )
    assert truth_table(netlist) == [x.bit_count() for x in range(8)]


@pytest.mark.parametrize("ports", ["", ".inputs b a\n.outputs z\n"])
def test_external_dont_cares_are_unspecified_outputs(ports):
    model = ".inputs a b\n.outputs a z\n.names a b z\n11 1\n"
    circuit = parse(f"{model}.exdc\n{ports}.names a b z\n01 1\n.end")
    assert truth_table(circuit.netlist) == [0, 1, 0, 3]
    assert unspecified_table(circuit.netlist) == [0, 0, 2, 0]
    assert "free to choose" in circuit.notes[0]


def test_the_example_that_yosys_wrote_compares():
    netlist, rng = read_circuit(ROOT / "examples" / "comparator.blif").netlist, random.Random(0)
    for a in range(256):
        for b in (a, (a + 1) % 256, rng.randrange(256)):
            assert evaluate(netlist, a + 256 * b) == (a < b)


def _meaning(kind, signs):
    """An output's value, or None if it has none, from its signs in the rows that cover a point."""
    if kind == "esop":
        return signs.count("1") % 2
    if kind == "fd" and "-" in signs:
        return None
    if kind in ("fr", "fdr") and {"0", "1"}.isdisjoint(signs):
        return None
    return int("1" in signs)


@settings(max_examples=200)
@given(st.sampled_from(["f", "fd", "fr", "fdr", "esop"]), st.sampled_from([0, 17]), seeds)
def test_each_type_of_table_means_what_espresso_says(kind, idle, seed):
    rng = random.Random(seed)
    inputs, outputs, signs = rng.randint(1, 5), rng.randint(1, 3), rng.choice(["01", "01-"])
    rows = [
        ("".join(rng.choices(signs, k=inputs)), "".join(rng.choices("011-~", k=outputs)))
        for _ in range(rng.randrange(7))
    ]
    lines = [f".i {inputs + idle}", f".o {outputs}", "" if kind == "fd" else f".type {kind}"]
    text = "\n".join([*lines, *(f"{cube}{'-' * idle} {values}" for cube, values in rows), ".e"])
    points = {
        (x, k): [values[k] for cube, values in rows if covered(cube, x)]
        for x, k in product(range(2**inputs), range(outputs))
    }
    if "r" in kind and any({"0", "1"} <= set(signs) for signs in points.values()):
        with pytest.raises(InputError, match="the on-set and the off-set overlap"):
            parse(text)
        return
    circuit = parse(text)
    netlist, meanings = circuit.netlist, {at: _meaning(kind, points[at]) for at in points}
    for (x, k), meaning in meanings.items():
        is_free = evaluate(netlist._replace(outputs=netlist.unspecified), x) >> k & 1
        assert meaning == (None if is_free else evaluate(netlist, x) >> k & 1)
    assert bool(circuit.notes) == bool(netlist.unspecified)
    assert idle or bool(netlist.unspecified) == (None in meanings.values())
    assert_tidy(netlist)


def test_a_full_table_with_structure_stays_small():
    rows = [f"{x:012b} {x // 64 + x % 64:07b}" for x in range(2**12)]
    netlist = read("\n".join([".i 12", ".o 7", ".type fr", *rows]))
    assert netlist.ands < 300
    assert netlist.unspecified == ()
    assert evaluate(netlist, 0b100000_100000) == 0b0100000


def test_a_wide_row_may_be_broken():
    netlist = read(f".i 70\n.o 1\n{'1' * 40}\n{'-' * 29}0\n1\n")
    assert [evaluate(netlist, x) for x in (2**40 - 1, 2**70 - 1, 2**39 - 1)] == [1, 0, 0]


def test_an_oracle_is_counted_as_computing_copying_and_uncomputing():
    gates = ("and", 2, 5), ("xor", 8, 6), ("and", 11, 2), ("and", 12, 4)
    counts = count(oracle_of(Netlist(3, gates, (13, 8), (14, 0))), CostModel.JONES)
    assert (counts.ccz, counts.cost, counts.two_qubit, counts.qubits) == (4, 16, 6, 8)
    assert (counts.depth, counts.t_depth) == (9, 4)


def test_a_folder_gives_its_netlists_and_no_other_text(tmp_path):
    for kind, text in SAMPLES.items():
        (tmp_path / f"{kind}.{kind}").write_text(text, "utf-16")
    (tmp_path / "aig.AIG").write_bytes(b"aig 0 0 0 1 0\n1\n")
    (tmp_path / "notes.txt").write_text("Half adders.\n")
    (tmp_path / "points.txt").write_text("1 2\n3 4\n5 6\n7 8\n")
    (tmp_path / "zeros.txt").write_bytes(bytes(9))
    assert {path.stem for path in streams.expand([tmp_path], False)} == {*SAMPLES, "aig"}


def test_the_content_of_another_format_wins_over_a_netlists_name():
    for text in ("OPENQASM 2.0; qreg q[2];", "qubit[2] q;", ".i a\n.v a b\nBEGIN\nEND"):
        assert parse(text, Path("a.pla")) == parse(text)


@pytest.mark.parametrize("suffix", ["aag", "aig", "blif", "pla", "bristol"])
def test_a_netlist_is_not_written(suffix):
    with pytest.raises(InputError, match=f"in .{suffix} is only read"):
        Format.for_path(Path(f"out.{suffix}"))
