import csv
import io
import json
from pathlib import Path

import pytest

from alphatq.cli import files


@pytest.fixture
def folder(cli):
    Path("set").mkdir()
    for name, controls in (("=1+1", 2), ("tof_3", 3), ("tof_4", 5)):
        cli("generate", "mcx", controls, "-o", f"set/{name}.qasm")
    return "set"


def test_published_figures_stand_beside_matching_circuits_only(cli, folder):
    rows = list(csv.DictReader(io.StringIO(cli("bench", folder, "--csv", "--peer-time", 0).out)))
    figures = [(row["circuit"], row["alphatq"], row["record"]) for row in rows]
    assert figures == [("'=1+1", "7", ""), ("tof_3", "13", "13"), ("tof_4", "25", "")]
    assert "| total" in cli("bench", folder, "--peer-time", 0).out


def test_installed_peers_are_run(cli, folder):
    others = json.loads(cli("bench", "set/tof_3.qasm", "--json").out)["circuits"]["tof_3"]["others"]
    assert (others["pyzx"], others["tzap"]) == (15, 15)
    assert 15 <= others["qiskit"] <= 21


def test_an_interrupted_run_resumes(cli, folder, monkeypatch):
    honest, done = files.optimize_file, []

    def interrupted_once(source, *rest):
        done.append(source.stem)
        if len(done) == 3:
            raise KeyboardInterrupt
        return honest(source, *rest)

    monkeypatch.setattr(files, "optimize_file", interrupted_once)
    command = "bench", folder, "--json", "--peer-time", 0
    assert cli(*command).status != 0
    assert json.loads(cli(*command).out)["total"]["alphatq"] == 45
    assert done == ["=1+1", "tof_3", "tof_4", "tof_4"]
    cli(*command)
    assert len(done) == 7
