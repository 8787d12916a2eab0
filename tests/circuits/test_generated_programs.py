"""Generated OpenQASM 3 programs mean to alphatq what they mean to the generator."""

import subprocess
import sys
from dataclasses import replace

import pytest

from alphatq.circuits import Gate
from alphatq.formats.text import parse
from tests.circuits.generator import comparison, matrices
from tests.circuits.generator.programs import generate
from tests.support import ROOT

PROGRAMS, OPTIMIZED = 200, 10
CONSTRUCTS = {
    "definitions": """definition, nested definition, loop in a gate, name cg, name g_dg,
        parameters out of alphabetical order, library's name redefined""",
    "modifiers": """ctrl, ctrl(n), negctrl, negctrl(n), inv, integer pow, negative pow,
        fractional pow, pow of a formula, stacked modifiers""",
    "operands": """broadcast, broadcast with a single qubit, slice, open slice, slice with a step,
        slice backwards, negative index, index set, alias of qubits, alias of bits, concatenation,
        index by a loop's variable""",
    "values": """constant, input, int variable, uint variable, float variable, bool variable,
        angle variable, array element, integer /, integer %, integer **, float arithmetic,
        built-in function, integer as an angle, assignment, compound assignment, shadowing,
        arithmetic that wraps, assignment under a measured condition""",
    "loops": """for over a range, for over a falling range, for up to a variable, for over a set,
        for over an array, while, while on a measured value, break, continue,
        break on a measured value, continue on a measured value""",
    "subroutines": """qubit argument, bit argument, int argument, float argument, returned bit,
        returned int, early return, call in an expression, measurement in a subroutine""",
    "bits": """measurement, measurement of a register, reset, local bits, initialised bits,
        assignment to bits""",
    "conditions": """else, else if, test of a bit, test of a register, test through int,
        test through uint, test through bool, comparison <, comparison >=, comparison !=, &&, ||, !,
        test that cannot hold, body that overwrites the tested bit, switch,
        switch on a measured value, case, default""",
    "gates": ", ".join(f"gate {name}" for name in matrices.BUILT_IN | matrices.LIBRARY),
}


@pytest.fixture(scope="module")
def generated():
    return [generate(seed) for seed in range(PROGRAMS)]


@pytest.mark.parametrize("kind", CONSTRUCTS)
def test_every_construct_runs_in_some_program(generated, kind):
    seen = set().union(*(constructs for _, _, constructs in generated))
    assert {name.strip() for name in CONSTRUCTS[kind].split(",")} <= seen


def test_programs_are_read_written_and_optimized_as_they_mean(generated):
    passed = []
    for seed, (program, operation, _) in enumerate(generated):
        gadgets = comparison.GADGETS[seed % 3] if seed < OPTIMIZED else None
        if comparison.disagreement(program, operation, gadgets, passed):
            pytest.fail(f"seed {seed}, {comparison.reduced(program, gadgets)}")
    assert passed.count("written and read again") == PROGRAMS
    assert "optimised with ancillas" in passed


def test_the_comparison_sees_a_further_gate_a_wrong_bit_and_a_global_phase(generated):
    for program, operation, _ in generated[:8]:
        circuit = parse(program.text)
        further = Gate("measure", (0,), bits=(0,)) if program.measures else Gate("t", (0,))
        changed = replace(circuit, gates=[Gate("ry", (0,), (1.0,)), *circuit.gates, further])
        assert comparison.difference(program, operation, changed)
        turned = replace(circuit, phase=circuit.phase + 1e-3)
        assert bool(comparison.difference(program, operation, turned)) != program.measures


def test_the_generator_loads_nothing_of_alphatq():
    code = "import sys, tests.circuits.generator.programs; sys.exit('alphatq' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
