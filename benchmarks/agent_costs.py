"""Trains from random weights until the agent's own games reach the given costs, or time runs out.

    python benchmarks/agent_costs.py RUN tof_3.qasm=4 mod5_4.qasm=2 -- --agent-only --time 900

What follows `--` goes to `alphatq train`. Times count from its launch, compilation included.
"""

import subprocess
import sys
import time
from pathlib import Path

from alphatq.experiments import run_directory
from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import status


def main() -> None:
    split = sys.argv.index("--")
    path, pairs = Path(sys.argv[1]), [goal.rsplit("=", 1) for goal in sys.argv[2:split]]
    if path.exists():
        sys.exit(f"{path} exists: the weights would not be random")
    goals = {Path(file).stem: int(cost) for file, cost in pairs}
    command = [sys.executable, "-c", "from alphatq.cli import main; main()", "train"]
    command += [*(file for file, _ in pairs), "--run-dir", str(path), *sys.argv[split + 1 :]]
    bests: dict[str, int] = {}
    began = time.monotonic()
    with subprocess.Popen(command) as training:
        while training.poll() is None:
            time.sleep(1)
            if not run_directory.exists(path):
                continue
            for name, target in status(Run.open(path))["targets"].items():
                if (best := target["agent_best"]) not in (None, bests.get(name)):
                    bests[name] = best
                    print(f"{time.monotonic() - began:6.0f} s  {name}: {best}", flush=True)
            if all(name in bests and bests[name] <= goal for name, goal in goals.items()):
                training.terminate()
                break


if __name__ == "__main__":
    main()
