"""Namespaces: a network in which Ray and Reverb reach nothing else, and a disk that can be filled.

Only root may make a namespace, but on most Linux systems anybody may be root in a user namespace of
their own. `python tests/namespaces.py COMMAND...` runs the command as such a root, with loopback as
its only network. For the real root, and where the kernel refuses, the command is run as it is.
"""

import ctypes
import fcntl
import os
import socket
import struct
import subprocess
import sys

_CLONE_NEWNET = 0x40000000
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1
_AS_OWN_ROOT = ["unshare", "--map-root-user", "--net"]


def _call(name, *arguments):
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _start_loopback():
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sh22x", b"lo", _IFF_UP))


def current():
    """A handle on this thread's network namespace."""
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def enter(namespace):
    """Moves this thread, and all that it goes on to start."""
    _call("setns", namespace, _CLONE_NEWNET)


def create():
    """A new namespace that has nothing but loopback. Raises OSError if that is not allowed."""
    outer = current()
    enter(outer)  # fails now if there would be no way back
    _call("unshare", _CLONE_NEWNET)
    try:
        _start_loopback()
        return current()
    finally:
        enter(outer)


def with_small_disk(folder, size):
    """What to put before a command, so that it alone finds an empty disk of `size` bytes there.

    It is None if this user may not mount one.
    """
    own_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    mount = f'mount -t tmpfs -o size={size} tmpfs "$0" && exec "$@"'
    prefix = ["unshare", "--mount", *own_root, "sh", "-c", mount, folder]
    return prefix if _works(prefix) else None


def _works(prefix):
    try:
        return subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


if __name__ == "__main__":
    command = sys.argv[1:]
    if command[0] == "--inside":
        _start_loopback()
        command = command[1:]
    elif os.geteuid() != 0 and _works(_AS_OWN_ROOT):
        command = [*_AS_OWN_ROOT, sys.executable, __file__, "--inside", *command]
    os.execvp(command[0], command)
