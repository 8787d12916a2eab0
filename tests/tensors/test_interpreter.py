"""A kernel that is interpreted gives what it gives when compiled."""

import os

import pytest

import alphatq
from alphatq.formats import render
from alphatq.tensors import interpreter
from tests.support import EXAMPLE, random_circuit, run


@pytest.mark.parametrize("seed", range(6))
def test_outputs_and_verdicts_are_the_same(monkeypatch, seed):
    text, other = (render(random_circuit(k, 4, 12)) for k in (seed, seed + 1))
    options = [{"gadgets": "jones"}, {"unitary": True}, {}][seed % 3]

    def results(call):
        monkeypatch.setattr(interpreter.LazyKernel, "__call__", call)
        found = alphatq.optimize(text, effort=20, jobs=1, **options)
        return found.text(), alphatq.verify(text, found.text()), alphatq.verify(text, other)

    assert results(lambda self, *given: self.interpreted(*given)) == results(
        lambda self, *given: self.compiled(*given)
    )


def test_the_readmes_first_example_compiles_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    result = run("optimize", EXAMPLE, "--gadgets", "jones", "-o", "-", env=environment)
    assert "Verified (proved)" in result.stderr
    assert not list(tmp_path.rglob("*.nbi"))
