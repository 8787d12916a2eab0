"""The cluster's first process. It shuts the machine out, and keeps each daemon running."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

from tests.kubernetes import cgroups, control_plane, layout, node

_KUBELETS_SYSCTLS = {
    "vm/overcommit_memory": 1,
    "vm/panic_on_oom": 0,
    "kernel/panic": 10,
    "kernel/panic_on_oops": 1,
    "kernel/keys/root_maxkeys": 1_000_000,
    "kernel/keys/root_maxbytes": 25_000_000,
}
"""A kubelet wants these on the whole machine. It is shown files that say so."""


def _call(*command):
    subprocess.check_call(command)


def _bind(source, target, access="rw"):
    _call("mount", "--bind", source, target)
    _call("mount", "-o", f"remount,bind,{access}", target)


def _shut_out_the_machine(folder, has_node):
    """All that stays writable is the folder, and the kernel's settings for this network."""
    socket.sethostname(layout.NODE)
    _call("mount", "-t", "proc", "proc", "/proc")
    _bind("/proc/sys", "/proc/sys", "ro")
    _bind("/proc/sys/net", "/proc/sys/net")
    _bind(folder, folder)
    for name, value in _KUBELETS_SYSCTLS.items():
        (file := folder / name.replace("/", ".")).write_text(f"{value}\n")
        _bind(file, f"/proc/sys/{name}", "ro")
    if has_node:
        hierarchies = cgroups.mounted()
        _call("umount", "--lazy", "/sys")
        _call("mount", "-t", "sysfs", "-o", "ro", "sysfs", "/sys")
        cgroups.mount_own(hierarchies)
    for place in ("var/lib", "var/log", "run"):
        (folder / place).mkdir(parents=True)
        _bind(folder / place, f"/{place}")
    _call("mount", "-o", "remount,bind,ro", "/")
    _call("mount", "--make-rshared", "/")
    os.environ["TMPDIR"] = "/run"


def _make_network():
    """A bridge for the pods, and no route to anywhere else."""
    _call("ip", "link", "set", "lo", "up")
    _call("ip", "link", "add", layout.BRIDGE, "address", "02:00:00:00:00:01", "type", "bridge")
    _call("ip", "address", "add", f"{layout.ADDRESS}/16", "dev", layout.BRIDGE)
    _call("ip", "link", "set", layout.BRIDGE, "up")
    _call("ip", "route", "add", layout.SERVICE_RANGE, "dev", layout.BRIDGE)


def _start(folder, name, command):
    with (folder / f"{name}.log").open("a") as log:
        return subprocess.Popen(command, stdout=log, stderr=log)


def main(folder, parts):
    assert os.getpid() == 1, "this would change the machine: the keeper gives it its namespaces"
    _shut_out_the_machine(folder, parts == "node")
    _make_network()
    commands = control_plane.daemons(folder) | (node.daemons(folder) if parts == "node" else {})
    (folder / "started").touch()
    running = {name: _start(folder, name, command) for name, command in commands.items()}
    while True:
        ended, _ = os.wait()  # of orphans too
        for name in [name for name, process in running.items() if process.pid == ended]:
            time.sleep(0.5)
            running[name].returncode = 1
            running[name] = _start(folder, name, commands[name])


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
