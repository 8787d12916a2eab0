"""The cluster's cgroups, which are made for it and removed after it."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

_MOUNT = Path("/sys/fs/cgroup")
_PREFIX = "alphatq-cluster-"
_NEEDED = {"cpu", "cpuset", "memory", "pids"}


def _is_version_2():
    return (_MOUNT / "cgroup.controllers").exists()


def _hierarchies():
    """For each that is mounted: its mount point, its controllers, and this process's cgroup."""
    mounts = [line.split() for line in Path("/proc/self/mounts").read_text().splitlines()]
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, own = line.split(":", 2)
        wanted = set(controllers.split(","))
        for _, point, kind, options, *_ in mounts:
            is_it = wanted <= set(options.split(",")) if controllers else kind == "cgroup2"
            if is_it and Path(point).is_relative_to(_MOUNT):
                yield Path(point), controllers, Path(point + own)
                break


def parents():
    """Where its cgroups go: below the caller's own. Raises OSError if there is no such place.

    Version 2 lets a cgroup that holds processes pass no controller on, so there it is the nearest
    one above that does.
    """
    found = list(_hierarchies())
    if _is_version_2():
        ((_, _, own),) = found
        for each in (own, *own.parents[: len(own.parts) - len(_MOUNT.parts)]):
            if set((each / "cgroup.subtree_control").read_text().split()) >= _NEEDED:
                return [each]
        raise OSError(f"no cgroup passes on the controllers {', '.join(sorted(_NEEDED))}")
    if missing := _NEEDED - {name for _, names, _ in found for name in names.split(",")}:
        raise OSError(f"the cgroup controller {min(missing)} is not mounted")
    if not all(os.access(own, os.W_OK) for _, _, own in found):
        raise OSError("the cgroups are read-only")
    return [own for _, _, own in found]


def of(keeper):
    """Those of the cluster that this process id keeps."""
    return [parent / f"{_PREFIX}{keeper}" for parent in parents()]


def create():
    """It also removes any whose keeper was killed outright."""
    for parent in parents():
        for stale in parent.glob(f"{_PREFIX}*"):
            if not psutil.pid_exists(int(stale.name.removeprefix(_PREFIX))):
                remove([stale])
    for group in (groups := of(os.getpid())):
        group.mkdir()
        for name in () if _is_version_2() else ("cpuset.cpus", "cpuset.mems"):
            if (group / name).exists():
                (group / name).write_text((group.parent / name).read_text())
        if (group / "cpu.shares").exists():  # or one busy process would weigh as much as all pods
            (group / "cpu.shares").write_text("4096")
    return groups


def join(groups):
    for group in groups:
        (group / "cgroup.procs").write_text("0")


def remove(groups):
    """Tells whether all are gone. One that still has a process stays."""
    for group in groups:
        for folder, _, _ in os.walk(group, topdown=False):
            with suppress(OSError):
                Path(folder).rmdir()
    return not any(group.exists() for group in groups)


def mounted():
    """The controllers of each hierarchy of version 1."""
    return [names for _, names, _ in _hierarchies() if names]


def mount_own(hierarchies):
    """In the cluster's namespaces, after a new /sys: shows its cgroups as the only ones."""
    if not hierarchies:
        subprocess.check_call(["mount", "-t", "cgroup2", "cgroup2", _MOUNT])
        (_MOUNT / "init").mkdir()
        join([_MOUNT / "init"])
        (_MOUNT / "cgroup.subtree_control").write_text(" ".join(f"+{name}" for name in _NEEDED))
        return
    subprocess.check_call(["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", _MOUNT])
    for names in hierarchies:
        (point := _MOUNT / names.removeprefix("name=")).mkdir()
        options = f"none,{names}" if names.startswith("name=") else names
        subprocess.check_call(["mount", "-t", "cgroup", "-o", options, "cgroup", point])
        for name in names.split(",") if "," in names else ():
            (_MOUNT / name).symlink_to(point.name)
