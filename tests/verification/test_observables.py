"""What counts as observable is the same for every check, and a bound is never above `epsilon`."""

from collections import Counter

import pytest

import alphatq
from tests.support import EULER_TWINS
from tests.verification.verdict_check import check


def program(body):
    return f'OPENQASM 3.0;\ninclude "stdgates.inc";\n{body}\n'


def test_verdicts_on_dynamic_circuits_agree_with_an_independent_oracle():
    verdicts = sum(map(check, range(300)), Counter())
    for verdict in ("equivalent", "different"):
        assert min(verdicts[f"{verdict} {how} epsilon"] for how in ("with", "without")) > 50


MEASURED = "qubit[2] q; bit c; c = measure q[0];"
PAIRS = {
    "a further bit that is read before it is written": (
        "qubit q; s q;",
        "qubit q; qubit[2] a; bit[2] m; s q; if (m[1]) h q;",
        "different",
    ),
    "the same, but the bit is given 0": (
        "qubit q; s q;",
        'qubit q; qubit a; bit[2] m = "00"; s q; m[0] = measure a; if (m == 2) h q;',
        "equivalent",
    ),
    "a further bit that is only sometimes written": (
        MEASURED,
        "qubit[3] q; bit c; bit m; c = measure q[0]; h q[2]; if (!c) m = measure q[2];",
        "equivalent",
    ),
    "a local variable": (
        f"{MEASURED} int[4] n = 0; if (c) n = 3; if (n == 3) z q[1];",
        f"{MEASURED} if (c) z q[1];",
        "equivalent",
    ),
    "an output variable": (
        f"output bool k; {MEASURED} k = c;",
        f"output bool k; {MEASURED} k = !c;",
        "different",
    ),
    "bits of a block, which hold opposite outcomes": (
        "qubit q; if (true) { bit b = measure q; }",
        "qubit q; x q; if (true) { bit b = measure q; } x q;",
        "equivalent",
    ),
    "a block's bit in the place of a declared one": (
        MEASURED,
        "qubit[3] q; if (true) { bit b = measure q[0]; }",
        "different",
    ),
    "constant bits that differ": ("qubit q; bit c = 1;", "qubit q; bit c = 0;", "different"),
    "a constant bit that only one reader can tell from a measured one": (
        "qubit q; bit k = 1; bit c; c = measure q;",
        "qubit q; bit k = 1; bit c; c = measure q; if (c) k = c;",
        "equivalent",
    ),
    "a bit that is read, and then cleared": (
        "qubit q; bit c; if (c) x q; c = 0;",
        "qubit q; bit c; if (c) x q;",
        "different",
    ),
}


@pytest.mark.parametrize("epsilon", [None, 1e-4])
@pytest.mark.parametrize("name", PAIRS)
def test_both_kinds_of_check_observe_the_same(name, epsilon):
    first, second, verdict = PAIRS[name]
    for pair in ((first, second), (second, first)):
        assert alphatq.verify(*map(program, pair), epsilon=epsilon).verdict == verdict


def test_an_output_keeps_the_zeros_that_its_bits_start_with():
    source = program('qubit[2] q; bit[2] c = "00"; c[0] = measure q[0]; if (c == 1) t q[1];')
    text = alphatq.optimize(source, effort=10).text("qasm3")
    assert 'bit[2] c = "00";' in text
    assert alphatq.verify(source, text).method == "proved"


@pytest.mark.parametrize("qubits", [1, 14])
@pytest.mark.parametrize(
    "body",
    ["p(3.1415926535901932) q[0];", "rx(0.25) q[0]; rx(-0.2499999999998) q[0];"],
    ids=["off the grid", "almost cancelling"],
)
def test_what_counts_as_exact_is_in_the_bound(body, qubits):
    """Each turn is 2e-13 or more from a sign, or from nothing."""
    idle = f"qubit[{qubits}] q; h q; h q;"
    first, second = program(f"{idle} for int i in [1:2000] {{ {body} }}"), program(idle)
    assert alphatq.verify(first, second)
    assert not alphatq.verify(first, second, epsilon=2e-10)
    assert 3.9e-10 < alphatq.verify(first, second, epsilon=1e-6).distance <= 1e-6


def test_sampling_gives_a_bound_and_no_verdict_below_it():
    first, second = (program(f"qubit[13] q; {gates}") for gates in EULER_TWINS)
    assert alphatq.verify(first, second).method == "sampled"
    close = alphatq.verify(first, second, epsilon=1e-3)
    assert (close.method, close.error_bound, 0 < close.distance <= 1e-3) == ("sampled", 1e-6, True)
    assert alphatq.verify(first, second, epsilon=1e-10).verdict == "undecided"
