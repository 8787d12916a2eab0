"""The T-counts that other installed tools reach. Each runs in a process of its own.

They add no ancillas and use no gadgets, and their outputs are counted but not verified.
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from alphatq.circuits import Circuit, count, parse, render
from alphatq.circuits.identities import in_clifford_t
from alphatq.circuits.multi_controlled import spelt_out


def _pyzx(source: Path) -> int:
    import pyzx

    graph = pyzx.Circuit.from_qasm(source.read_text()).to_graph()
    pyzx.full_reduce(graph)
    return int(pyzx.tcount(graph))


def _tzap(source: Path) -> int:
    import tzap

    return count(parse(tzap.optimize_qasm(source.read_text(), level="O3").qasm)).cost


def _qiskit(source: Path) -> int:
    from qiskit import qasm2, transpile

    basis = ["cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"]
    result = transpile(
        qasm2.load(source), basis_gates=basis, optimization_level=3, seed_transpiler=0
    )
    return sum(result.count_ops().get(name, 0) for name in ("t", "tdg"))


_PEERS = {"pyzx": _pyzx, "tzap": _tzap, "qiskit": _qiskit}


def installed() -> list[str]:
    return [name for name in _PEERS if find_spec(name)]


def t_count(name: str, circuit: Circuit, seconds: float) -> int | None:
    """None if the circuit is not Clifford+T, or the peer fails on it or takes too long."""
    circuit = spelt_out(circuit)
    if any(gate.is_fence for gate in circuit.gates):
        return None
    gates = [part for gate in circuit.gates for part in in_clifford_t(gate)]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "input.qasm")
        source.write_text(render(replace(circuit, gates=gates, phase=0.0)))
        command = [sys.executable, "-m", __name__, name, str(source)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=seconds, check=True)
        except subprocess.SubprocessError:
            return None
    return int(done.stdout.split()[-1])


if __name__ == "__main__":
    print(_PEERS[sys.argv[1]](Path(sys.argv[2])))
