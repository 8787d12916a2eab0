"""Checks the OpenQASM 3 reader, the writer and the optimiser on generated programs.

    python -m benchmarks.generated_programs --count 10000

The generator works out each program's operation by itself. A program that alphatq refuses or gets
wrong is cut down and printed, and the exit status is then 1.
"""

import argparse
import sys
import time
from collections import Counter

from tests.circuits.generator import comparison
from tests.circuits.generator.programs import generate


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first program's seed")
    parser.add_argument("--optimize-every", type=int, default=20, metavar="N", help="0 for none")
    options = parser.parse_args()

    constructs: Counter[str] = Counter()
    stages: Counter[str] = Counter()
    every, wrong = options.optimize_every, 0
    for seed in range(options.first, options.first + options.count):
        program, operation, seen = generate(seed)
        gadgets = comparison.GADGETS[seed // every % 3] if every and seed % every == 0 else None
        if comparison.disagreement(program, operation, gadgets, passed := []):
            wrong += 1
            print(f"seed {seed}, {comparison.reduced(program, gadgets)}", flush=True)
        constructs.update(seen)
        stages.update(passed)

    print(f"{options.count - wrong} of {options.count} programs agree.")
    for stage, programs in stages.items():
        print(f"{programs:7} {stage}")
    if constructs:
        rarest, programs = constructs.most_common()[-1]
        print(
            f"{len(constructs)} constructs ran. The rarest, '{rarest}', ran in {programs} programs."
        )
    print(f"{time.process_time():.0f} s of CPU.")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
