"""Circuits that erase by measurement, ciphers, and a million Toffolis.

python -m benchmarks.cryptography experts [--time S]
python -m benchmarks.cryptography mutants [--count N]
python -m benchmarks.cryptography ciphers FOLDER NETLIST...
python -m benchmarks.cryptography adders FOLDER
python -m benchmarks.cryptography million FOLDER [--count ADDITIONS]
"""

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import alphatq
from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Circuit, Gate, Register
from alphatq.circuits.derivation import Derivation
from alphatq.circuits.families import generate
from alphatq.circuits.kickmix import without_branch_phases
from alphatq.formats import Format, parse, read_circuit, render
from alphatq.formats.cirq import from_cirq_or_qualtran
from alphatq.logic.erasures import unitary_form
from alphatq.verification import Interface, survey_erasures
from tests.measured import experts


def _of_kickmix() -> Iterator[tuple[str, str]]:
    for recipe, *sizes in (
        (experts.adder, 32),
        (experts.controlled_adder, 16),
        (experts.constant_adder, 32),
        (experts.comparator, 32),
        (experts.modular_adder, 8),
        (experts.lookup, 6, 8),
        (experts.lookup, 8, 8),
        (experts.field_inverse, 4),
        (experts.field_inverse, 8),
    ):
        yield f"kickmix {recipe.__name__} {sizes}", experts.built(recipe, *sizes)


def _of_qualtran() -> Iterator[tuple[str, Any]]:
    from qualtran import QGF, QUInt
    from qualtran.bloqs import arithmetic, gf_arithmetic, mod_arithmetic
    from qualtran.bloqs.data_loading import QROM

    rng = random.Random(0)
    yield "Add(32)", arithmetic.Add(QUInt(32))
    yield "AddK(16)", arithmetic.AddK(QUInt(16), 40_503)
    yield "LessThanEqual(32)", arithmetic.LessThanEqual(32, 32)
    yield "GreaterThan(16)", arithmetic.GreaterThan(16, 16)
    yield "LessThanConstant(16)", arithmetic.LessThanConstant(16, 40_503)
    yield "ModAdd(8)", mod_arithmetic.ModAdd(8, 251)
    yield "ModDbl(8)", mod_arithmetic.ModDbl(QUInt(8), 251)
    yield "QROM(64)", QROM.build_from_data([rng.randrange(256) for _ in range(64)])
    yield "GF2Inverse(4)", gf_arithmetic.GF2Inverse(QGF(2, 4))


def _unitary_form(circuit: Circuit) -> tuple[str, list[int]]:
    """Its text, with Toffolis in the place of each right erasure, and its zeros."""
    interface = Interface.of(circuit)
    survey = survey_erasures(circuit.gates, interface)
    step, ancillas = unitary_form(circuit.gates, interface, survey, 10**6, simple_only=False)
    gates = [gate for gate in (step.gates if step else circuit.gates) if gate.name != "clean"]
    wider = Derivation(ancillas=ancillas).with_gates(circuit, gates)
    zeros = [*circuit.assumed.zeros, *range(circuit.num_qubits, wider.num_qubits)]
    return render(without_branch_phases(wider), Format.QASM3), zeros


def _row(name: str, source: Any, circuit: Circuit, seconds: float, own: float | None) -> float:
    options: dict[str, Any] = {"gadgets": "factory", "time": seconds, "jobs": 1}
    ours = alphatq.optimize(source, discard_outcomes=True, **options)
    text, zeros = _unitary_form(circuit)
    unitary = alphatq.optimize(text, zero=zeros, discard_outcomes=True, **options)
    own = ours.before.expected_ccz if own is None else own
    is_alike = experts.simulates_alike(source, ours.text("kmx")) if isinstance(source, str) else ""
    counts = f"{own:g} | {unitary.after.expected_ccz:g} | {ours.after.expected_ccz:g}"
    qubits = f"{ours.before.qubits} | {ours.after.qubits}"
    print(f"| {name} | {counts} | {qubits} |", ours.after.t, ours.verified, is_alike, flush=True)
    return ours.after.expected_ccz / own


def table(seconds: float) -> None:
    """The source's Toffolis, ours of its unitary form, ours, and the qubits before and after."""
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    ratios = [_row(name, text, parse(text), seconds, None) for name, text in _of_kickmix()]
    for name, bloq in _of_qualtran():
        own = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()["n_ccz"]
        circuit = from_cirq_or_qualtran(bloq)
        assert circuit is not None
        ratios.append(_row(f"Qualtran {name}", bloq, circuit, seconds, int(own)))
    print(f"geometric mean: {statistics.geometric_mean(ratios):.3f}")


def mutants(count: int) -> None:
    sources = [text for _, text in _of_kickmix()]
    rng, verdicts = random.Random(0), Counter[tuple[str, str]]()
    for _ in range(count):
        changed = experts.mutant(source := rng.choice(sources), rng)
        simulated = "alike" if experts.simulates_alike(source, changed, batches=40) else "unlike"
        verdicts[simulated, alphatq.verify(source, changed).verdict] += 1
    print(dict(verdicts))


def _timed(source: Path, output: Path, *options: str) -> None:
    command = [sys.executable, "-m", "alphatq", "optimize", str(source), "-o", str(output)]
    began = time.monotonic()
    process = subprocess.Popen(
        [*command, "--gadgets", "factory", "--json", *options], stdout=subprocess.PIPE
    )
    assert process.stdout is not None
    summary = json.load(process.stdout)
    memory = os.wait4(process.pid, 0)[2].ru_maxrss / 2**20
    sides = [f"{summary[s]['ccz']:,} CCZ on {summary[s]['qubits']:,}" for s in ("before", "after")]
    took = f"{time.monotonic() - began:.0f} s, {memory:.1f} GB"
    print(f"{source.name}: {' to '.join(sides)}, {summary['verified']}, {took}", flush=True)


def _with_a_qubit_for_each_gate(oracle: Circuit) -> Circuit:
    """Computes, copies and uncomputes."""
    netlist, n = oracle.netlist, oracle.num_qubits
    assert netlist is not None

    def qubit(literal: int) -> int:
        node = literal // 2 - 1
        return node if node < netlist.inputs else node + len(netlist.outputs)

    def added(literals: tuple[int, ...], target: int) -> list[Gate]:
        around = [flip([], qubit(literal)) for literal in literals if literal % 2]
        return [*around, flip([qubit(literal) for literal in literals], target), *around]

    forward: list[Gate] = []
    for target, (operation, u, v) in enumerate(netlist.gates, n):
        forward += (
            added((u, v), target)
            if operation == "and"
            else added((u,), target) + added((v,), target)
        )
    copies = [g for k, u in enumerate(netlist.outputs, netlist.inputs) for g in added((u,), k)]
    qregs = (*oracle.qregs, Register("work", len(netlist.gates)))
    return replace(oracle, qregs=qregs, gates=forward + copies + forward[::-1])


def ciphers(folder: Path, netlists: list[Path]) -> None:
    for path in netlists:
        _timed(path, folder / f"{path.stem}.out.qasm", "--time", "60")
        plain = folder / f"{path.stem}.plain.qasm"
        plain.write_text(render(_with_a_qubit_for_each_gate(read_circuit(path))))
        _timed(plain, plain.with_suffix(".out.qasm"), "--time", "60", "--zero", "work")


def adders(folder: Path) -> None:
    for n in (2048, 20_480):
        (path := folder / f"adder_{n}.qasm").write_text(render(generate("gidney-adder", [n])))
        _timed(path, path.with_suffix(".out.qasm"), "--zero", "work")


def million(folder: Path, additions: int) -> None:
    text = experts.built(experts.modular_arithmetic, 128, 6, additions)
    (path := folder / "modular.kmx").write_text(text)
    _timed(path, output := folder / "modular.out.kmx", "--time", "60")
    (*ours, _), (*theirs, _) = (experts.behavior(each) for each in (text, output.read_text()))
    print("the simulator gives the same values:", ours == theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["experts", "mutants", "ciphers", "adders", "million"])
    parser.add_argument("paths", type=Path, nargs="*")
    parser.add_argument("--time", type=float, default=5)
    parser.add_argument("--count", type=int)
    options = parser.parse_args()
    folder, *netlists = options.paths or [Path()]
    folder.mkdir(exist_ok=True)
    {
        "experts": lambda: table(options.time),
        "mutants": lambda: mutants(options.count or 1000),
        "ciphers": lambda: ciphers(folder, netlists),
        "adders": lambda: adders(folder),
        "million": lambda: million(folder, options.count or 2130),
    }[options.what]()


if __name__ == "__main__":
    main()
