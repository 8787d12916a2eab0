"""A malformed netlist is refused with its file, its line and the cause."""

import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphatq.circuits.limits import LIMITS
from alphatq.errors import InputError
from alphatq.formats import parse, parse_bytes
from tests.circuits.netlists import random_netlist
from tests.circuits.test_netlist_readers import SAMPLES, WRITERS, assert_tidy
from tests.support import seeds

_MODEL = ".model m/.inputs a b/.outputs y/"
_BUFFER = "/.end/.model n/.inputs i/.outputs o/.names i o/1 1/.end"
_TABLE = ".i 2/.o 1/"
_WIRES = "/1 2/1 1/"
REFUSALS = {
    "aag": [
        ("aag 2 1 1 1 0/2/4 2/4", "3: a latch"),
        ("aag 3 1 0 1 2/2/4/4 6 2/6 5 2", "4: the literal 4 depends on itself"),
        ("aag 3 1 0 1 1/2/4/4 7 2", "4: the literal 6 is undriven"),
        ("aag 3 1 0 1 0/2/5", "3: the literal 4 is undriven"),
        ("aag 2 1 0 1 1/2/2/2 1 1", "4: the literal 2 is driven twice, first on line 2"),
        ("aag 2 1 0 1 1/2/4/5 2 2", "4: the literal 5 is constant or negated"),
        ("aag 2 1 0 1 1/2/4/4 2 6", "4: the literal 6 is past the header's 2"),
        ("aag 2 1 0 1 1/2/4/", "3: the file ends before gate 1"),
        ("aag 2 1 0 1 1/2/4 2 2", "3: expected 1 literal(s) for output 1"),
        ("aag 2 1 0 1 0/2/2/4 2 2", "4: expected a symbol or a comment"),
        ("aag 1 1 0 1 0/2/2/o1 y", "4: the symbol 'o1' names nothing"),
        ("aag 1 2 0 1 0", "1: the header's M is 1"),
        ("aag 1 1 0 0 0/2", "1: the netlist has no outputs"),
        ("aag 1 1 0 0 0 1/2/2", "1: bad states"),
        ("aag 1 1 0 1", "1: expected AIGER's header"),
        ("hello", "1: expected AIGER's header"),
        ("aag 1 1 0 1 0/2/-2", "3: expected 1 literal(s)"),
        ("aag 9999999999 9999999999 0 1 0", "1: past the limit of"),
        ("aag 9999999999 1 0 1 999999999", "1: past the limit of 2,000,000 netlist gates"),
        (f"aag {'9' * 5000} 1 0 1 0", "1: the number '999"),
    ],
    "aig": [
        ("aig 2 1 1 1 0/2/4/", "2: a latch"),
        ("aig 4 2 0 1 2/8/\2\2\2", "3: the file ends within gate 2 of the header's 2, at byte 18"),
        ("aig 3 2 0 1 1/6/\0\2", "3: no earlier literal is the operand of gate 1"),
        ("aig 3 2 0 1 1/6/\2\5", "3: no earlier literal is the operand of gate 1"),
        ("aig 3 2 0 1 1/6/" + "\xff" * 9, "3: no earlier literal is the operand of gate 1"),
        ("aig 3 2 0 1 1/6/\2\2\2\2", "3: expected a symbol or a comment"),
        ("aig 4 2 0 1 1/6/\2\2", "1: the header's M is 4"),
        ("aig 3 2 0 1 1/8/\2\2", "2: the literal 8 is past"),
        ("aig 12 11 0 1 1\r/24\r/\2\r/", "3: the line ends were changed"),
        ("\xef\xbb\xbfaig 3 2 0 1 1/6/\2\2", "1: binary AIGER cannot be read as text"),
    ],
    "blif": [
        (_MODEL + ".latch a y re b 0/.end", "4: a latch"),
        (_MODEL + ".subckt $_DFFE_PP_ C=a D=b E=a Q=y/.end", "4: a latch"),
        (_MODEL + ".names a t y/11 1/.names y t/0 1/.end", "4: the wire 'y' depends on itself"),
        (_MODEL + ".names a t y/11 1/.end", "4: the wire 't' is undriven"),
        (_MODEL + ".names t y/1 1/.end", "4: the wire 't' is undriven"),
        (_MODEL + ".end", "3: the wire 'y' is undriven"),
        (_MODEL + ".names y/.names a y/1 1/.end", "5: the wire 'y' is driven twice"),
        (_MODEL + ".names y/.names a/.end", "5: the wire 'a' is driven twice, first on line 2"),
        (_MODEL + ".names a b y/1 1/.end", "5: expected 2 of 0, 1 and -"),
        (_MODEL + ".names a b y/1x 1/.end", "5: expected 2 of 0, 1 and -"),
        (_MODEL + ".names a b y/11 1/00 0/.end", "6: a cover lists its on-set or its off-set"),
        (_MODEL + ".names a b y/11 1/", "5: '.end' is missing"),
        (_MODEL + ".names y/.end/.names z", "6: expected '.model' after '.end'"),
        (_MODEL + "11 1/.end", "4: expected a command"),
        (_MODEL + ".names/.end", "4: '.names' cannot have 0"),
        (_MODEL + ".gate nand2 a=a b=b O=y/.end", "4: a '.gate' needs a cell library"),
        (_MODEL + ".name a y/.end", "4: unknown command '.name'"),
        (_MODEL + ".subckt k i=a o=y" + _BUFFER, "4: the model 'k' is not in this file"),
        (_MODEL + ".subckt m a=a b=b y=y/.end", "4: the first model is the design"),
        (_MODEL + ".subckt n i=a p=y" + _BUFFER, "4: the model 'n' has no port 'p'"),
        (_MODEL + ".subckt n o=y" + _BUFFER, "4: the input 'i' of 'n' is undriven"),
        (_MODEL + ".subckt n i=a i=b o=y" + _BUFFER, "4: the port 'i' is joined twice"),
        (_MODEL + ".subckt n a y" + _BUFFER, "4: expected port=wire"),
        (_MODEL + ".end/.model n/.subckt n/.end", "5: the model 'n' depends on itself"),
        (_MODEL + ".end/.model m/.end", "5: the model 'm' is defined twice"),
        (_MODEL + ".names y/.exdc/.outputs z/.end", "6: '.exdc' has the port 'z'"),
        (".model m/.inputs a/.end", "1: the netlist has no outputs"),
    ],
    "pla": [
        (_TABLE + ".type fr/1- 1/00 0/-1 0", "6: the on-set and the off-set overlap"),
        (_TABLE + ".type fdr/11 1/11 0", "5: the on-set and the off-set overlap"),
        (_TABLE + ".p 2/11 1/.e", "5: '.p' counts 2 row(s), and the table has 1"),
        (_TABLE + "11/1", "3: expected 2 input(s) and 1 output(s), found 2 column(s)"),
        (_TABLE + "1 11", "3: expected 2 input(s) and 1 output(s), found 1 and 2"),
        (_TABLE + "1x 1", "3: a row cannot hold 'x'"),
        (_TABLE + ".ilb a/11 1", "3: '.ilb' lists 1, and '.i' counts 2"),
        (_TABLE + ".phase 0/11 1", "3: tools differ on what a '.phase'"),
        (_TABLE + "11 1/.type fr", "4: '.type' must come before"),
        (_TABLE + ".type dr", "3: the type 'dr' is none of"),
        (_TABLE + ".i 3", "3: '.i' was 2 before"),
        (_TABLE + ".e/11 1", "4: a file holds one table"),
        (_TABLE, "2: the file ends before the first row"),
        (".mv 3 1 4 2", "1: the keyword '.mv' is not supported"),
        (".i 2/11 1", "2: a table must start with"),
        (".i 2/.o 0", "2: the netlist has no outputs"),
        (".i 2/.o 99999999999", "2: past the limit of"),
    ],
    "bristol": [
        ("2 4" + _WIRES + "2 1 0 3 2 AND/1 1 2 3 INV", "4: the wire 2 depends on itself"),
        ("1 4" + _WIRES + "2 1 0 2 3 AND", "4: the wire 2 is undriven"),
        ("1 4" + _WIRES + "2 1 0 1 2 AND", "3: the wire 3 is undriven"),
        ("2 3" + _WIRES + "2 1 0 1 2 AND/1 1 0 2 INV", "5: the wire 2 is driven twice"),
        ("2 4" + _WIRES + "2 1 0 1 3 AND/", "4: the file ends after 1 of the header's 2"),
        ("1 4" + _WIRES + "2 1 0 1 2 AND/1 1 2 3 INV", "5: there are more gates"),
        ("1 3" + _WIRES + "2 1 0 1 3 AND", "4: the wire 3 is past the header's 3"),
        ("1 3" + _WIRES + "2 1 0 1 2 OR", "4: unknown gate 'OR'"),
        ("1 3" + _WIRES + "2 1 0 1 2", "4: the gate's name is missing"),
        ("1 3" + _WIRES + "1 1 0 2 XOR", "4: expected '2 1' and 3 wires before XOR"),
        ("1 3" + _WIRES + "1 1 2 2 EQ", "4: EQ assigns 0 or 1"),
        ("1 3/2 2/1 1/2 1 0 1 2 AND", "2: the header counts 2 input value(s)"),
        ("1 3/2 1 1/2 1 0 1 2 AND", "1: 3 wires do not fit 3 inputs"),
        ("1 3/1 2/0/2 1 0 1 2 AND", "3: the netlist has no outputs"),
        ("1 3/1 2", "2: the file ends within its header"),
        ("99999999999 3" + _WIRES, "1: past the limit of 2,000,000 netlist gates"),
        ("1 99999999999/1 9999999999/1 1", "3: past the limit of"),
    ],
}
"""A slash stands for a new line."""


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        pytest.param(kind, text, message, id=f"{kind} {message}")
        for kind, cases in REFUSALS.items()
        for text, message in cases
    ],
)
def test_the_refusal_names_the_line_and_the_cause(kind, text, message):
    with pytest.raises(InputError, match="^" + re.escape(f"f.{kind}:{message}")):
        parse_bytes(text.replace("/", "\n").encode("latin-1"), Path(f"f.{kind}"))


def test_covers_and_subcircuits_keep_to_the_limit_on_gates(monkeypatch):
    monkeypatch.setitem(LIMITS, "netlist gates", 100)
    doubling = [
        f".model m{i}\n.inputs a b\n.outputs y\n"
        f".subckt m{i + 1} a=a b=b y=t\n.subckt m{i + 1} a=b b=t y=y\n.end\n"
        for i in range(60)
    ]
    last = ".model m60\n.inputs a b\n.outputs y\n.names a b y\n11 0\n.end\n"
    for text in ("".join(doubling) + last, f".i 200\n.o 1\n{'1' * 200} 1\n"):
        with pytest.raises(InputError, match=r"^f:\d+: past the limit of 100 netlist gates"):
            parse(text, "f")


@settings(max_examples=500)
@given(st.sampled_from(list(WRITERS)), seeds)
def test_a_damaged_file_gives_a_netlist_or_a_clear_error(kind, seed):
    rng = random.Random(seed)
    data = WRITERS[kind](random_netlist(rng, 3, 6, 2), rng)
    if kind in SAMPLES and rng.random() < 0.5:
        data = SAMPLES[kind].encode()
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        signs = [sign.encode() for sign in "0123-~|\\.# \n\0²"]
        insert = rng.choice([b"", data[other : other + 9], b"9" * 25, *signs])
        data = data[:at] + insert + data[at + rng.choice([0, 1, 1, 2, 3, 999]) :]
    try:
        netlist = parse_bytes(data, Path(f"f.{kind}")).netlist
    except InputError as error:
        assert re.match(rf"f\.{kind}:\d+: ", str(error))
    else:
        assert_tidy(netlist)
