"""The reader's short cut for OpenQASM 2 must do just what the parser does."""

import gc

import pytest

from alphatq.errors import InputError
from alphatq.formats import parse
from alphatq.formats.qasm.plain import PlainStatements
from tests.support import HEADER


def outcome(text):
    try:
        return parse(text, "f")
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    "body",
    [
        "creg e[1];\nmeasure q[2] -> e[0];\nif(e==1) cz q[0],q[1];\nif(e==0) x q[2];",
        "measure q[0]->c[1];\nmeasure q -> c;",
        "measure q[0] -> c[3];",
        "measure q[3] -> c[0];",
        "measure q[0] -> q[1];",
        "measure c[0] -> c[1];",
        "measure q[0] -> e[0];",
        "creg c[1];",
        "creg q[1];",
        "creg if[1];",
        "creg tau[1];",
        "creg h[1];\nh q[0];",
        "creg e[0];",
        "creg e[999998];",
        "barrier q[2],q[0], q[2];\nbarrier q;",
        "barrier q[0],q[3];",
        "if(c==1) barrier q[0];",
        "gate cs a,b { cx b,a; }\ncs q[0],q[1];\nif(c==2) cs q[1],q[2];",
        "ccx q[0],q[1],q[0];",
    ],
)
def test_the_short_cut_agrees_with_the_parser(monkeypatch, body):
    text = f"{HEADER}qreg q[3];\ncreg c[3];\n{body}\n"
    quickly = outcome(text)
    assert gc.isenabled()
    monkeypatch.setattr(PlainStatements, "take", lambda self, text: False)
    assert quickly == outcome(text)
