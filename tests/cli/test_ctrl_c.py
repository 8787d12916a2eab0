"""Ctrl-C loses no result, and is never taken for a verdict."""

import signal

import pytest

from alphatq.cli import terminal
from tests.cli.interruptions import OPTIMIZE, VERIFY, interrupt, write_inputs


def test_optimize_writes_a_proved_circuit_when_the_solver_is_interrupted(tmp_path):
    write_inputs(tmp_path)
    run = interrupt(OPTIMIZE, tmp_path, None)
    assert (run.status, "Traceback" in run.err, "Stopping" in run.err) == (0, False, True)
    assert "Verified (proved)" in run.out
    assert (tmp_path / "out.qasm").exists()


def test_verify_gives_no_verdict_when_the_solver_is_interrupted(tmp_path):
    write_inputs(tmp_path)
    run = interrupt(VERIFY, tmp_path, None)
    assert (run.status, run.out, "Traceback" in run.err) == (130, "", False)


@pytest.mark.parametrize("instead", [None, ImportError])
def test_ctrl_c_still_quits_if_a_library_loses_it(instead):
    def library():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if instead:
                raise instead from None

    with pytest.raises(KeyboardInterrupt), terminal.quitting_on_ctrl_c():
        library()
