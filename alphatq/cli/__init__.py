"""The command line. Heavy imports wait until a command runs."""

import atexit
import gc
import os
import signal
import sys

from alphatq.errors import InputError, VerificationError

__all__ = ["main"]


def main() -> None:
    """Exit status: 0 done, 1 different or failed, 2 bad input or usage, 3 undecided, 130 Ctrl-C."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # `--jobs` says how many cores are used
    gc.set_threshold(100_000)  # imports and gate lists make many objects, and few cycles
    atexit.register(gc.freeze)  # collecting Numba's and Qiskit's objects would delay the exit
    atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)  # the work is done by then
    from alphatq.cli.app import app

    try:
        app(prog_name="alphatq")
    except (InputError, VerificationError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("error: out of memory; --max-qubits makes the tensors smaller", file=sys.stderr)
        sys.exit(1)
