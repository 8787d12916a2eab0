"""`make cluster-soak`: a release on the one-node cluster and the real images, under random faults.

Give it `SOAK_FLAGS="MINUTES SEED"`. It prints each fault with the time until training went on.
"""

import json
import os
import random
import statistics
import sys
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import psutil

from alphatq.experiments.run_directory import Run
from tests.kubernetes import images
from tests.kubernetes.cluster import Cluster
from tests.kubernetes.release import Release

CHANGES = {
    "experiment": {
        "steps": 10**8,
        "targets": [{"family": "gf-mult", "sizes": [k]} for k in (2, 4)],
        "loop": {"report_seconds": 1, "checkpoint_seconds": 10},
    },
    "cluster": {
        "retries": 100,
        "storage": {"size": "256Mi"},
        "actors": {"perPod": 1},
        "reverb": {"checkpointSeconds": 10, "storageSize": "256Mi"},
    },
}
_LONGEST_PAUSE, _LEAST_FAULTS = 10, 15
_PODS = "head", "learner", "actor", "reverb", "tensorboard", "submitter"


def _tear(files):
    for file in filter(Path.is_file, files):
        with suppress(FileNotFoundError):
            os.truncate(file, file.stat().st_size // 2)


class Soak:
    def __init__(self, release, seed):
        self.release, self.cluster, self.rng = release, release.cluster, random.Random(seed)
        self.path, self.replay = release.path, release.volume(f"replay-{release.name}-reverb-0")
        self.histories, self.memory = [], []

    def progress(self):
        return json.loads((self.path / "progress.json").read_text())

    def checkpoints(self):
        found = (path for path in (self.path / "checkpoints").glob("*") if path.name.isdecimal())
        return sorted(found, key=lambda path: int(path.name))

    def await_training(self):
        """Both counters rise twice, since the first rise may be of work from before the fault."""
        self.release.until(lambda: all(map(self.release.ready, _PODS)), "every pod")
        for _ in range(2):
            low = self.progress()

            def has_risen(low=low):
                assert self.release.state != "Complete", "the fault has ended the job"
                now = self.progress()
                low["step"] = min(low["step"], now["step"])
                return all(now[key] > low[key] for key in ("step", "simulations"))

            self.release.until(has_risen, "training")

    def _pod(self, component):
        return self.release.until(lambda: self.release.ready(component), component)[0]

    def _kill_process(self, component, title):
        found = self.release.until(lambda: self.release.processes(component, title), title)
        self.rng.choice(found).kill()

    def actor_killed(self):
        self._kill_process("actor", "ray::Worker")

    def actor_pod_evicted(self):
        self.cluster.api.evict(self._pod("actor"))

    def learner_killed(self):
        self._kill_process("learner", "ray::LearnerHost")

    def learner_pod_deleted(self):
        self.cluster.api.delete(self._pod("learner"))

    def reverb_evicted(self):
        self.cluster.api.evict(self._pod("reverb"))

    def reverb_killed_and_torn(self):
        self._kill_process("reverb", "reverb_server")
        _tear(self.replay.glob("checkpoints/*/*.tfrecord"))

    def submitter_deleted(self):
        self.cluster.api.delete(self._pod("submitter"))

    def head_evicted(self):
        self.cluster.api.evict(self._pod("head"))

    def head_killed_and_torn(self):
        self.release.until(lambda: len(self.checkpoints()) > 1, "two checkpoints")
        self.release.kill("head")
        _tear([*self.checkpoints()[-1].rglob("*"), self.path / "archive/1-0.json"])

    def api_server_killed(self):
        (server := self.cluster.daemon("kube-apiserver")).kill()
        server.wait()

    def disk_full(self):
        """For a minute, under the run and under Reverb. A request to save must outlast it."""
        ballasts = [self.path.parent / "ballast", self.replay / "ballast"]
        for second in range(60):
            for ballast in ballasts:
                with suppress(OSError), ballast.open("ab", 0) as file:
                    while file.write(bytes(2**16)):
                        pass
            if second == 10:
                (self.path / "save-now").touch()
            time.sleep(1)
        assert (self.path / "save-now").exists()
        assert "No space left" in self.cluster.succeed(
            "kubectl", "logs", f"job/{self.release.name}"
        )
        for ballast in ballasts:
            ballast.unlink()

    def audit(self):
        """No result is lost or worse, and an export verifies."""
        histories = [entry.history for entry in Run.open(self.path).archive.entries]
        assert all(
            new[: len(old)] == old for old, new in zip(self.histories, histories, strict=False)
        )
        self.histories, exported = histories, self.release.export(self.cluster.folder / "out")
        assert {each["verified"] for each in exported.values()} == {"proved"}
        self.release.until(lambda: not (self.path / "save-now").exists(), "the request to go")
        used = 0
        for process in self.release.processes(None):
            with suppress(psutil.Error):
                used += process.memory_full_info().pss
        self.memory.append(used / 2**30)

    def faults(self):
        usual = [self.actor_killed, self.actor_pod_evicted, self.learner_killed, self.head_evicted]
        usual += [self.learner_pod_deleted, self.reverb_evicted, self.reverb_killed_and_torn]
        usual += [self.submitter_deleted, self.head_killed_and_torn, self.api_server_killed]
        yield from self.rng.sample([*usual, self.disk_full], len(usual) + 1)
        while True:
            yield from self.rng.sample(usual, len(usual))

    def run(self, minutes):
        self.release.until(self.checkpoints, "the first checkpoint")
        self.await_training()
        end, recoveries = time.monotonic() + 60 * minutes, defaultdict(list)
        for done, fault in enumerate(self.faults()):
            self.audit()
            if time.monotonic() > end and done >= _LEAST_FAULTS * minutes / 30:
                break
            time.sleep(self.rng.uniform(0, _LONGEST_PAUSE))
            fault()
            began = time.monotonic()
            self.await_training()
            recoveries[fault.__name__].append(took := round(time.monotonic() - began))
            state = f"step {self.progress()['step']}, {self.release.failures} retries"
            print(f"{fault.__name__}: {took} s; {state}, {self.memory[-1]:.2f} GiB", flush=True)
        third = max(1, len(self.memory) // 3)
        early, late = (
            statistics.median(part) for part in (self.memory[:third], self.memory[-third:])
        )
        print(f"{sum(map(len, recoveries.values()))} faults: {dict(recoveries)}")
        print(f"All pods held {early:.2f} GiB in the first third, and {late:.2f} in the last.")
        assert late < 1.15 * early


def main(minutes="30", seed="0"):
    with Cluster() as cluster:
        cluster.load(*images.archives())
        (release := Release(cluster, "gf", changes=CHANGES)).helm("install")
        release.until(lambda: release.ready("head"), "the head")
        Soak(release, int(seed)).run(float(minutes))
        began = time.monotonic()
        release.uninstall()
        print(f"After `helm uninstall`, the last pod went in {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    main(*sys.argv[1:])
