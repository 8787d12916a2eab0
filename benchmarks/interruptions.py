"""Presses Ctrl-C at random moments of `optimize` and of `verify`.

python -m benchmarks.interruptions [--count 50] [--keep FOLDER]
"""

import argparse
import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.cli.interruptions import OPTIMIZE, VERIFY, Interrupted, interrupt, write_inputs

_NEVER = 3600.0


def _outcome(command: str, run: Interrupted, output: Path) -> str:
    if "Traceback" in run.err:
        return "FAULT: a traceback"
    if command == OPTIMIZE:
        is_whole = run.status == 0 and output.exists() and "Verified (proved)" in run.out
        return "a proved output" if is_whole else f"FAULT: status {run.status}"
    if run.out:
        return "done before Ctrl-C"
    return "no verdict" if run.status == 130 else f"FAULT: status {run.status}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--keep", type=Path, help="a folder for the inputs and the outputs")
    arguments, rng, outcomes = parser.parse_args(), random.Random(0), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(folder)
        output = Path(folder, "out.qasm")
        for command in (OPTIMIZE, VERIFY):
            seconds = interrupt(command, folder, _NEVER).seconds
            for number in range(arguments.count):
                output.unlink(missing_ok=True)
                run = interrupt(command, folder, rng.uniform(0, seconds))
                place = "in the solver" if run.in_solver else "elsewhere"
                outcomes[f"{command.split()[0]}, {place}: {_outcome(command, run, output)}"] += 1
                if output.exists():
                    output.rename(Path(folder, f"out{number}.qasm"))
        if arguments.keep:
            shutil.copytree(folder, arguments.keep, dirs_exist_ok=True)
    for outcome, count in sorted(outcomes.items()):
        print(count, outcome)
    sys.exit(any("FAULT" in outcome for outcome in outcomes))


if __name__ == "__main__":
    main()
