"""Holds what alphatq makes of a generated program against what the program does."""

import re
from itertools import compress
from operator import not_

import numpy as np

from alphatq.circuits.control import walk
from alphatq.formats.text import Format, parse, render
from alphatq.options import Options
from alphatq.pipeline.context import Hooks
from alphatq.pipeline.optimization import optimize_circuit
from alphatq.pipeline.outputs import certify
from alphatq.search import Engines
from tests.circuits.generator.machine import Unsuitable
from tests.circuits.generator.simulator import simulate

GADGETS = ("none", "jones", "factory")
_TOLERANCE = 1e-7
_MAX_FURTHER_MEASUREMENTS = 5
"""Each one doubles the cost of a simulation, so a result with more is not checked."""


def _mixture(states, size):
    rows = np.reshape(states, (-1, size))
    return rows.T @ rows.conj()


def difference(program, operation, circuit, exact_phase=True):
    """How the circuit differs, or None. The global phase counts if nothing is measured."""
    inputs = {symbol.name: value for symbol, value in program.inputs.items()}
    names = {register.name for register in circuit.cregs}
    kept = [symbol.name in names for symbol in program.registers for _ in symbol.slots]
    if len({tuple(compress(outcome, map(not_, kept))) for outcome in operation}) > 1:
        return "bits that vary are left out"
    operation = {tuple(compress(outcome, kept)): states for outcome, states in operation.items()}
    found = simulate(circuit, program.start, len(next(iter(operation))), inputs)
    for outcome in sorted({*operation, *found}):
        wanted, got = (
            _mixture(side.get(outcome, []), len(program.start)) for side in (operation, found)
        )
        if not np.allclose(wanted, got, rtol=0, atol=_TOLERANCE):
            return f"another state for the bits {outcome}"
    if exact_phase and not program.measures:
        overlap = np.vdot(operation[()][0], found[()][0])
        if abs(overlap - 1) > _TOLERANCE:
            return f"a global phase of {np.angle(overlap):.6f}"
    return None


def _optimized(circuit, **options):
    def check(reference, result):
        return certify(reference, result, Format.QASM3, options.get("unitary", False))

    result, *_ = optimize_circuit(
        circuit, Options(effort=200, jobs=1, **options), Engines(), Hooks(check)
    )
    return parse(render(result, Format.QASM3))


def _stages(text, gadgets):
    """Each circuit to check, and whether it keeps the global phase."""
    circuit = parse(text)
    yield "read", circuit, True
    yield "written and read again", parse(render(circuit, Format.QASM3)), True
    if gadgets:
        yield "optimised with no ancillas", _optimized(circuit, unitary=True), True
        wider = _optimized(circuit, gadgets=gadgets)
        further = sum(
            sign * (gate.name == "measure")
            for sign, side in ((1, wider), (-1, circuit))
            for gate in walk(side.gates)
        )
        if further <= _MAX_FURTHER_MEASUREMENTS:
            yield f"optimised with {'ancillas' if further > 0 else 'gadgets allowed'}", wider, False


def disagreement(program, operation, gadgets=None, passed=None):
    """How the program is got wrong or refused, or None. It is optimised if `gadgets` are named.

    The stages that agree are added to the list `passed`.
    """
    passed = [] if passed is None else passed
    try:
        for stage, circuit, exact_phase in _stages(program.text, gadgets):
            if fault := difference(program, operation, circuit, exact_phase):
                return f"{stage}: {fault}"
            passed.append(stage)
    except Exception as error:
        return f"after {passed[-1] if passed else 'no stage'}: {error!r}"
    return None


def _kind(program, gadgets):
    fault = disagreement(program, program.operation(), gadgets)
    return fault and re.sub(r"[\d.-]+", "", fault)


def reduced(program, gadgets):
    """A report on a program that disagrees, cut down for as long as it still does."""
    for shorter in program.shorter():
        try:
            if _kind(shorter, gadgets) == _kind(program, gadgets):
                return reduced(shorter, gadgets)
        except Unsuitable:
            continue
    inputs = "".join(f"// {symbol.name} = {value}\n" for symbol, value in program.inputs.items())
    return f"{disagreement(program, program.operation(), gadgets)}\n{program.text}{inputs}"
