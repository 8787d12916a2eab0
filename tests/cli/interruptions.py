"""Presses Ctrl-C on the real commands, while they work on logic that keeps the SAT solver busy.

Run as a program, this is the command line, but that it tells on a pipe when its start-up is over,
and when it enters and leaves the solver.
"""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

READY, ENTERED, LEFT = b"r", b"e", b"l"


def product_added(bits, first, second):
    """Adds the product of two registers to `c`, one bit of it at a time, with carries on `w`."""
    lines = []
    for i in range(bits):
        for j in range(bits - i):
            carries = [f"ccx {first}[{i}],{second}[{j}],w[{i + j}];"]
            carries += [f"ccx c[{k}],w[{k}],w[{k + 1}];" for k in range(i + j, bits - 1)]
            lines += carries
            for k, carry in reversed(list(enumerate(carries, i + j))):
                lines += [f"cx w[{k}],c[{k}];", carry]
    return lines


def write_inputs(folder, bits=9):
    """`ab` and `ba` are equal only because multiplication commutes. `both` is the identity."""
    ab, ba = product_added(bits, "a", "b"), product_added(bits, "b", "a")
    registers = [f"qreg {name}[{bits}];" for name in "abcw"]
    for name, lines in {"ab": ab, "ba": ba, "both": ab + ba[::-1]}.items():
        Path(folder, f"{name}.qasm").write_text("\n".join(["OPENQASM 2.0;", *registers, *lines]))


OPTIMIZE = "optimize both.qasm -o out.qasm --zero w --gadgets factory --effort 300 --jobs 1"
VERIFY = "verify ab.qasm ba.qasm --zero w"


class Interrupted(NamedTuple):
    status: int
    out: str
    err: str
    in_solver: bool
    seconds: float
    """From the end of its start-up to its own end."""


def interrupt(command, folder, delay):
    """Presses Ctrl-C so many seconds after the start-up, or with None inside the solver."""
    news, pipe = os.pipe()
    words = [sys.executable, __file__, str(pipe), *command.split()]
    captured = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, cwd=folder, pass_fds=[pipe], **captured) as process:
        os.close(pipe)
        last, began = os.read(news, 1), time.monotonic()
        while last:
            if delay is None:
                wait = 0.05 if last == ENTERED else None
            else:
                wait = max(began + delay - time.monotonic(), 0)
            if not select.select([news], [], [], wait)[0]:
                break
            last = os.read(news, 1)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=600)
    os.close(news)
    return Interrupted(process.returncode, out, err, last == ENTERED, time.monotonic() - began)


def _run_command_line(pipe):
    from contextlib import contextmanager

    from alphatq.cli import main, terminal
    from alphatq.tensors.sat import SatSolver

    on_ctrl_c, solve = terminal._on_ctrl_c, SatSolver.solve

    @contextmanager
    def announced(handler):
        with on_ctrl_c(handler):
            os.write(pipe, READY)
            yield

    def watched(*arguments):
        os.write(pipe, ENTERED)
        try:
            return solve(*arguments)
        finally:
            os.write(pipe, LEFT)

    terminal._on_ctrl_c, SatSolver.solve = announced, watched
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main()


if __name__ == "__main__":
    _run_command_line(int(sys.argv.pop(1)))
