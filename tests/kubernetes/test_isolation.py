"""The cluster reaches nothing, changes nothing, and leaves nothing behind."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.cluster.support import ROOT, descendants, until
from tests.kubernetes import cgroups
from tests.kubernetes.cluster import obstacle

WITH_A_POD = """
import time
from tests.kubernetes.api import is_ready
from tests.kubernetes.cluster import Cluster
from tests.kubernetes.node import PAUSE_IMAGE

with Cluster() as cluster:
    cluster.succeed("kubectl", "label", "ns", "alphatq", "pod-security.kubernetes.io/enforce-")
    pod = "kubectl", "run", "idle", "--image", PAUSE_IMAGE
    cluster.until(lambda: cluster.run(*pod).stdout, "a pod")
    cluster.until(lambda: is_ready(cluster.api.get("Pod", "idle")), "its start")
    print(cluster.folder, cluster.keeper.pid, cluster.init.pid, flush=True)
    time.sleep(1000)
"""
SYSCTLS = "vm/overcommit_memory", "kernel/panic", "kernel/panic_on_oops", "kernel/hostname"


def machine():
    """Other tests mount things too, so only a cluster's kinds of mount are listed."""
    mounts = re.findall(
        r".*(?:cluster-|kubelet|containerd|cgroup).*", Path("/proc/mounts").read_text()
    )
    settings = [Path("/proc/sys", name).read_text() for name in SYSCTLS]
    return settings, mounts, sorted(Path("/sys/class/net").iterdir())


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "killed"])
def test_all_goes_with_the_process_that_started_it(ending):
    if reason := obstacle(has_node=True):
        pytest.skip(f"a Kubernetes cannot be started: {reason}")
    before, pipes = machine(), {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", WITH_A_POD], cwd=ROOT, text=True, **pipes) as user:
        try:
            folder, keeper, init = user.stdout.readline().split()
            processes, groups = descendants(user), cgroups.of(keeper)
            assert descendants(user, "/pause") and all(map(Path.exists, groups))
            routes = Path(f"/proc/{init}/net/route").read_text().splitlines()[1:]
            assert routes and "00000000" not in [route.split()[1] for route in routes]
            assert machine() == before
        finally:
            user.send_signal(ending)
    until(lambda: not Path(folder).exists(), "the folder to go")
    _, alive = psutil.wait_procs([each for each in processes if each.pid != int(keeper)], 0)
    assert not alive and not any(map(Path.exists, groups))
    assert machine() == before
