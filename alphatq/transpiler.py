"""A Qiskit transpiler pass, and the plug-in behind `optimization_method="alphatq"`."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    PassManagerConfig,
    PropertySet,
    Target,
    TransformationPass,
)
from qiskit.transpiler.preset_passmanagers import common
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from alphatq.api import optimize
from alphatq.circuits import Circuit, count
from alphatq.circuits.from_qiskit import from_qiskit
from alphatq.circuits.to_qiskit import to_qiskit
from alphatq.compilation import fold_circuit
from alphatq.tensors import CostModel
from alphatq.verification.certificate import require_equivalent

_DEFAULT_EFFORT = 10_000
"""About a second. A bound on steps, unlike one on time, keeps transpilation reproducible."""


def _links(circuit: Circuit) -> set[frozenset[int]]:
    gates = (gate for gate in circuit.gates if gate.name not in ("barrier", "opaque"))
    return {frozenset(gate.qubits) for gate in gates if len(gate.qubits) > 1}


class AlphaTQPass(TransformationPass):
    """Lowers the T-count of a circuit, with no ancillas, and with its exact global phase.

    The result is in the gates of `target` or `basis_gates`, if one is given. In a routed circuit,
    or under a coupling map, it joins no qubits that were not joined: where the search would need
    to, the pass only folds phases. A circuit that it cannot improve is returned as it came.
    A `PassManager` does not tell its passes that a circuit was routed before, so give such a pass
    the `target` or `coupling_map`.
    """

    def __init__(
        self,
        *,
        target: Target | None = None,
        basis_gates: Sequence[str] | None = None,
        coupling_map: CouplingMap | None = None,
        gadgets: Literal["none", "factory"] = "none",
        time: float | None = None,
        effort: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._target = target if target is not None and target.operation_names else None
        self._basis = list(basis_gates) if basis_gates else None
        from_target = None if target is None else target.build_coupling_map()
        self._coupling = from_target if coupling_map is None else coupling_map
        self._gadgets, self._time, self._seed = gadgets, time, seed
        self._effort = _DEFAULT_EFFORT if time is None and effort is None else effort

    def __call__(self, circuit: QuantumCircuit, property_set: Any = None) -> QuantumCircuit:
        """Tells the pass of the circuit's layout, which Qiskit leaves out of the DAG."""
        properties = PropertySet() if property_set is None else property_set
        if circuit.layout is not None and not properties.get("layout"):
            circuit.layout.write_into_property_set(properties)
        return super().__call__(circuit, properties)

    def _allowed_links(self, original: Circuit) -> set[frozenset[int]] | None:
        if self._coupling is not None:
            return _links(original) | {frozenset(edge) for edge in self._coupling.get_edges()}
        return None if self.property_set["layout"] is None else _links(original)

    def _in_basis(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self._target is None and self._basis is None:
            return circuit
        stage = common.generate_translation_passmanager(
            self._target, self._basis, coupling_map=self._coupling, qubits_initially_zero=False
        )
        return stage.run(circuit)

    def _candidates(self, circuit: QuantumCircuit, original: Circuit) -> Iterator[QuantumCircuit]:
        """The search's result, and then folding's. Each is verified."""
        yield optimize(
            circuit,
            gadgets=self._gadgets,
            unitary=True,
            time=self._time,
            effort=self._effort,
            seed=self._seed,
        ).circuit
        folded = to_qiskit(fold_circuit(original, CostModel(self._gadgets)), circuit)
        require_equivalent(original, from_qiskit(folded), 0.0)
        yield folded

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit, model = dag_to_circuit(dag), CostModel(self._gadgets)
        original = from_qiskit(circuit)
        allowed, cost = self._allowed_links(original), count(original, model).cost
        for candidate in self._candidates(circuit, original):
            links = _links(from_qiskit(candidate))
            if allowed is None or links <= allowed:
                result = self._in_basis(candidate)
                if count(from_qiskit(result), model).cost < cost:
                    return circuit_to_dag(result)
        return dag


class AlphaTQPlugin(PassManagerStagePlugin):
    """The optimisation stage of `transpile(..., optimization_method="alphatq")`."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config = pass_manager_config
        step = AlphaTQPass(
            target=config.target,
            basis_gates=config.basis_gates,
            coupling_map=config.coupling_map,
            seed=config.seed_transpiler or 0,
        )
        return PassManager([step])
