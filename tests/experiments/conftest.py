import pytest

from alphatq.experiments import launch, run_directory
from tests.agent.tiny import SETTINGS

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
CIRCUITS = {
    "chain": HEADER + "qreg q[5];\nccx q[0],q[1],q[3];\nccx q[3],q[2],q[4];\nccx q[0],q[1],q[3];\n",
    "shared": HEADER + "qreg q[4];\nccx q[0],q[1],q[3];\nccx q[0],q[2],q[3];\n",
}


@pytest.fixture
def circuits(tmp_path):
    """Files for a chain that needs two of its three Toffolis, and a pair that needs one."""
    folder = tmp_path / "circuits é"
    folder.mkdir()
    for name, text in CIRCUITS.items():
        (folder / f"{name}.qasm").write_text(text)
    return sorted(folder.iterdir())


@pytest.fixture
def start(tmp_path, circuits):
    """Starts or resumes a run of the tiny agent in tmp_path/run."""

    def start(inputs=circuits, **changes):
        overrides = launch.merged({**SETTINGS, "gadgets": "factory"}, changes)
        experiment = run_directory.experiment_for(tmp_path / "run", inputs, overrides)
        return run_directory.start(tmp_path / "run", experiment)

    return start
