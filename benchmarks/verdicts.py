"""Tries the verifier on mutants that differ rarely, and times it on long and wide circuits.

    python -m benchmarks.verdicts --trials 1000

The exit status is 1 if any verdict is wrong, or a `different` has no witness.
"""

import argparse
import sys
import time
from collections import Counter

from alphatq.formats.text import parse
from alphatq.verification import verify
from tests.support import HEADER
from tests.verification.rare_mutants import KINDS, trial


def _mutants(trials: int) -> int:
    tally: Counter[tuple[str, str, str]] = Counter()
    wrong = 0
    for seed in range(trials):
        original, equal, mutant = trial(seed)
        for name, other, ruled_out in (
            ("equal", equal, "different"),
            ("mutant", mutant, "equivalent"),
        ):
            found = verify(original, other)
            tally[
                KINDS[seed % len(KINDS)].__name__, name, f"{found.verdict} {found.method or ''}"
            ] += 1
            if found.verdict == ruled_out or (found.verdict == "different" and not found.witness):
                wrong += 1
                print(f"seed {seed}, {name}: {found}", flush=True)
    for (kind, name, verdict), number in sorted(tally.items()):
        print(f"{kind:30} {name:7} {verdict:20} {number:5}")
    return wrong


def _chain(qubits: int, decompose_multi_controlled: bool) -> str:
    link = "rz(0.1) q[{0}]; " + (
        "h q[{1}]; cx q[{0}],q[{1}]; h q[{1}];\n"
        if decompose_multi_controlled
        else "cz q[{0}],q[{1}];\n"
    )
    return f"{HEADER}qreg q[{qubits}];\n" + "".join(
        link.format(i, i + 1) for i in range(qubits - 1)
    )


def _timed(name: str, first: str, second: str) -> None:
    start = time.monotonic()
    found = verify(parse(first), parse(second))
    print(f"{name}: {found.verdict} ({found.method}), {time.monotonic() - start:.2f} s", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    wrong = _mutants(parser.parse_args().trials)
    for qubits in (30, 300, 3000, 30_000):
        pair = (
            _chain(qubits, decompose_multi_controlled)
            for decompose_multi_controlled in (False, True)
        )
        _timed(f"Rotations and CZs on {qubits:,} qubits", *pair)
    wide = f"{HEADER}qreg q[1]; creg c[100000];\n" + "if(c==1) x q[0];\n" * 20
    _timed("20 conditions on 100,000 bits", wide + "s q;", wide + "t q; t q;")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
