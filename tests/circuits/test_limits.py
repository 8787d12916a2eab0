"""`benchmarks/refusals.py` times these."""

import re

import pytest

from alphatq.errors import InputError
from alphatq.formats.text import parse
from tests.circuits.oversized import PROGRAMS, optimize_under_cap


@pytest.mark.parametrize("name", PROGRAMS)
def test_an_oversized_program_is_refused_with_its_line(name):
    text, cause = PROGRAMS[name]
    with pytest.raises(InputError, match=f"^big.qasm:4: .*({cause})"):
        parse(text, "big.qasm")


@pytest.mark.parametrize("name", ["long loop", "doubling gates", "huge array"])
def test_the_command_refuses_under_a_memory_cap_and_writes_nothing(tmp_path, name):
    (source := tmp_path / "big.qasm").write_text(PROGRAMS[name][0])
    done = optimize_under_cap(source, tmp_path / "out.qasm")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [source])
    assert re.fullmatch(r"error: .*big.qasm:4: past the limit of .*\n", done.stderr)
