"""`make cluster-soak`: the rehearsal under random faults, on a busy machine. It needs root.

Give it `SOAK_FLAGS="MINUTES SEED"`. It prints each fault with the time until training went on.
"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import yaml

from alphatq.experiments.run_directory import Run
from tests import namespaces
from tests.cluster.rehearsal import Stage
from tests.cluster.support import ROOT, descendants, render, succeed

CHANGES = {
    "experiment": {
        "steps": 10**8,
        "targets": [{"family": "gf-mult", "sizes": [k]} for k in (2, 3)],
        "actor": {"batch": 8},
        "loop": {"report_seconds": 1, "checkpoint_seconds": 10},
    },
    "cluster": {"actors": {"perPod": 1}, "reverb": {"checkpointSeconds": 10}},
}
_LONGEST_PAUSE, _LEAST_FAULTS = 20, 21


class Soak:
    def __init__(self, stage, seed):
        self.stage, self.rng = stage, random.Random(seed)
        self.path = stage.folder / "claims/gf-run/gf"
        self.histories, self.memory = [], []

    def progress(self):
        return json.loads((self.path / "progress.json").read_text())

    def checkpoints(self):
        found = (path for path in (self.path / "checkpoints").glob("*") if path.name.isdecimal())
        return sorted(found, key=lambda path: int(path.name))

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.stage.until(lambda: time.monotonic() > end, "a pause")

    def await_training(self):
        """Both counters rise twice, since the first rise may be of work from before the fault."""
        for _ in range(2):
            low = self.progress()

            def has_risen(low=low):
                now = self.progress()
                low["step"] = min(low["step"], now["step"])
                return all(now[key] > low[key] for key in ("step", "simulations"))

            self.stage.until(has_risen, "training")
        self.stage.until(lambda: all(pod.healthy() for pod in self.stage.live("reverb")), "Reverb")

    def _kill_process(self, component, title):
        def found():
            return [
                p for pod in self.stage.live(component) for p in descendants(pod.process, title)
            ]

        self.rng.choice(self.stage.until(found, title)).kill()

    def _kill_pod(self, component):
        self.stage.until(lambda: self.stage.live(component), component)[0].kill()

    def _tear(self, files):
        for file in filter(Path.is_file, files):
            with suppress(FileNotFoundError):
                os.truncate(file, file.stat().st_size // 2)

    def actor(self):
        self._kill_process("actor", "ray::Worker")

    def actor_pod(self):
        self._kill_pod("actor")

    def learner(self):
        self._kill_process("learner", "ray::LearnerHost")

    def learner_pod(self):
        self._kill_pod("learner")

    def reverb(self):
        self._kill_pod("reverb")

    def submitter(self):
        self._kill_pod("submitter")

    def head(self):
        self._kill_pod("head")

    def head_with_torn_files(self):
        self.stage.until(lambda: len(self.checkpoints()) > 1, "two checkpoints")
        self.head()
        self._tear([*self.checkpoints()[-1].rglob("*"), self.path / "archive/1-0.json"])

    def reverb_with_torn_checkpoint(self):
        self.reverb()
        self._tear(self.stage.folder.glob("claims/replay/checkpoints/*/*.tfrecord"))

    def full_disk(self):
        """For a minute, under the run and under Reverb."""
        ballast = self.stage.folder / "claims/ballast"
        with ballast.open("ab", 0) as file:
            for _ in range(60):
                with suppress(OSError):
                    while file.write(bytes(2**16)):
                        pass
                self.pause(1)
        ballast.unlink()
        assert "No space left" in self.stage.operator.log

    def audit(self):
        """No result is lost or worse, and an export verifies."""
        histories = [entry.history for entry in Run.open(self.path).archive.entries]
        assert all(
            new[: len(old)] == old for old, new in zip(self.histories, histories, strict=False)
        )
        self.histories, out = histories, self.stage.folder / "out"
        exported = json.loads(succeed("alphatq", "export", self.path, "-o", out, "--json"))
        assert {each["verified"] for each in exported["targets"].values()} == {"proved"}
        used = 0
        for process in (
            p
            for pod in self.stage.pods
            if pod.process.poll() is None
            for p in descendants(pod.process)
        ):
            with suppress(psutil.Error):
                used += process.memory_full_info().pss
        self.memory.append(used / 2**30)

    def faults(self):
        usual = [self.actor, self.actor_pod, self.learner, self.learner_pod, self.reverb, self.head]
        rare = [self.submitter, self.head_with_torn_files, self.reverb_with_torn_checkpoint]
        first = [*usual, *rare, self.full_disk]
        yield from self.rng.sample(first, len(first))
        while True:
            yield from self.rng.sample(usual + rare, len(usual + rare))

    def run(self, minutes):
        self.stage.until(self.checkpoints, "the first checkpoint")
        end, recoveries = time.monotonic() + 60 * minutes, defaultdict(list)
        for done, fault in enumerate(self.faults()):
            self.audit()
            if time.monotonic() > end and done >= _LEAST_FAULTS * minutes / 30:
                break
            self.pause(self.rng.uniform(0, _LONGEST_PAUSE))
            fault()
            began = time.monotonic()
            self.await_training()
            recoveries[fault.__name__].append(took := round(time.monotonic() - began))
            state = f"step {self.progress()['step']}, {self.stage.operator.failures} retries"
            print(f"{fault.__name__}: {took} s; {state}, {self.memory[-1]:.2f} GiB", flush=True)
        third = max(1, len(self.memory) // 3)
        early, late = (
            statistics.median(part) for part in (self.memory[:third], self.memory[-third:])
        )
        print(f"{sum(map(len, recoveries.values()))} faults: {dict(recoveries)}")
        print(f"All pods held {early:.2f} GiB in the first third, and {late:.2f} in the last.")
        assert late < 1.15 * early


def main(minutes="30", seed="0"):
    namespaces.enter(namespaces.create())
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        del os.environ[name]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "claims").mkdir()
        succeed("mount", "-t", "tmpfs", "-o", "size=256m", "soak", folder / "claims")
        stack.callback(succeed, "umount", "--lazy", folder / "claims")
        stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        (folder / "changes.yaml").write_text(yaml.safe_dump(CHANGES))
        objects = render("-f", ROOT / "launch/cpu-small.yaml", "-f", folder / "changes.yaml")
        names = "JAX_COMPILATION_CACHE_DIR", "NUMBA_CACHE_DIR", "PYTHONPYCACHEPREFIX"
        caches = {name: os.environ.get(name) or str(folder / name) for name in names}
        for path in caches.values():
            Path(path).mkdir(parents=True, exist_ok=True)
        stack.callback((stage := Stage(folder, objects, {}, caches)).close)
        Soak(stage, int(seed)).run(float(minutes))


if __name__ == "__main__":
    main(*sys.argv[1:])
