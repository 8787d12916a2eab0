"""The T-counts that other installed tools reach. Each runs in a process of its own.

They add no ancillas and use no gadgets, and their outputs are counted but not verified. With an
`epsilon`, each shares it evenly among the rotations that it has left.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from alphatq.circuits import Circuit, Gate
from alphatq.circuits.counts import count
from alphatq.circuits.identities import in_clifford_t
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.circuits.single_rotations import in_single_rotations
from alphatq.formats import parse, render
from alphatq.phases.pauli_phases import expand_pauli_phase, pauli_phases
from alphatq.rotations import is_off_grid
from alphatq.verification import Interface, without_readout

_BASIS = ["cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"]


def _pyzx(source: Path, epsilon: float) -> int | None:
    import pyzx

    if epsilon:
        return None
    graph = pyzx.Circuit.from_qasm(source.read_text()).to_graph()
    pyzx.full_reduce(graph)
    return int(pyzx.tcount(graph))


def _tzap(source: Path, epsilon: float) -> int:
    """TZAP's error is for one rotation, and the diamond distance is at most a quarter of it."""
    import tzap

    folded = count(parse(tzap.optimize_qasm(source.read_text(), level="O3").qasm))
    if not folded.rotations:
        return folded.cost
    each = 4 * epsilon / folded.rotations
    found = tzap.optimize_qasm(
        source.read_text(), level="O3", decompose_rotations=True, rz_epsilon=each
    )
    return count(parse(found.qasm)).cost


def _qiskit(source: Path, epsilon: float) -> int:
    """A first run, at a coarse error, tells how many rotations are to share the error."""
    from qiskit import qasm2
    from qiskit.transpiler import generate_preset_clifford_t_pass_manager

    circuit, rotations = qasm2.load(source), [0]

    def note(pass_: Any, dag: Any, **_: Any) -> None:
        if number := dag.count_ops().get("rz"):
            rotations.append(number)

    def t_gates(error: float) -> int:
        errors = {"rz_synthesis_error": 0.999 * error, "rz_cache_error": 0.001 * error}
        manager = generate_preset_clifford_t_pass_manager(
            3,
            None,
            _BASIS,
            seed_transpiler=0,
            qubits_initially_zero=False,
            rz_synthesis_config=errors,
        )
        names = manager.run(circuit, callback=note).count_ops()
        return names.get("t", 0) + names.get("tdg", 0)

    coarse = t_gates(0.1)
    return t_gates(epsilon / rotations[-1]) if epsilon and rotations[-1] else coarse


_PEERS = {"pyzx": _pyzx, "tzap": _tzap, "qiskit": _qiskit}


def installed() -> list[str]:
    return [name for name in _PEERS if find_spec(name)]


def _plain_gates(circuit: Circuit, epsilon: float | None) -> list[Gate] | None:
    """Clifford+T, and with an `epsilon` also `rz`. It then loses its barriers and its readout."""
    gates = decompose_multi_controlled(circuit).gates
    if epsilon:
        gates = [gate for gate in in_single_rotations(circuit).gates if gate.name != "barrier"]
        gates = without_readout(gates, Interface(circuit.num_qubits, circuit.num_bits))[0]
    plain = []
    for gate in gates:
        if not gate.is_fence:
            plain += in_clifford_t(gate)
        elif epsilon and is_off_grid(gate):
            plain += [
                g._replace(name="rz") if g.params else g
                for g in expand_pauli_phase(*pauli_phases(gate))
            ]
        else:
            return None
    return plain


def t_count(
    name: str, circuit: Circuit, seconds: float, epsilon: float | None = None
) -> int | None:
    """The peer's T-count. None if the circuit has other gates, or the peer fails or is slow."""
    if (gates := _plain_gates(circuit, epsilon)) is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "input.qasm")
        source.write_text(render(replace(circuit, gates=gates, phase=0.0)))
        command = [sys.executable, "-m", __name__, name, str(source), repr(epsilon or 0.0)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=seconds, check=True)
        except subprocess.SubprocessError:
            return None
    return json.loads(done.stdout.split()[-1])


if __name__ == "__main__":
    print(json.dumps(_PEERS[sys.argv[1]](Path(sys.argv[2]), float(sys.argv[3]))))
