"""Times the refusal of programs that pass a limit, as whole processes under a memory cap.

python -m benchmarks.refusals
"""

import sys
import tempfile
import time
from pathlib import Path

from tests.circuits.oversized import PROGRAMS, optimize_under_cap


def main() -> int:
    wrong = 0
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.qasm"), Path(folder, "out.qasm")
        for name, (text, _) in PROGRAMS.items():
            source.write_text(text)
            start = time.monotonic()
            done = optimize_under_cap(source, target)
            seconds, cause = time.monotonic() - start, done.stderr.strip().rpartition(": ")[2]
            wrong += done.returncode != 2 or target.exists()
            print(f"{name:30} exit {done.returncode} {seconds:5.1f} s  {cause[:80]}", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
