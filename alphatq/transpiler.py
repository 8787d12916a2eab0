"""A Qiskit transpiler pass, and the plug-in behind `optimization_method="alphatq"`."""

import copy
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, WorkflowStatus
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    PassManagerConfig,
    PropertySet,
    Target,
    TransformationPass,
    TranspilerError,
)
from qiskit.transpiler.passes import Optimize1qGatesDecomposition
from qiskit.transpiler.preset_passmanagers import common
from qiskit.transpiler.preset_passmanagers.builtin_plugins import (
    OptimizationPassManager,
    OptimizeCliffordTPassManager,
)
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from alphatq.api import Built, optimize
from alphatq.circuits import Circuit
from alphatq.circuits.control import walk
from alphatq.circuits.counts import count
from alphatq.circuits.loops import has_loops
from alphatq.circuits.price import Price
from alphatq.errors import InputError, VerificationError
from alphatq.formats.qiskit import from_qiskit, opened_within, to_qiskit
from alphatq.options import Options, check_epsilon
from alphatq.pipeline import IN_PLACE_PASSES, Hooks, optimize_circuit
from alphatq.search import Engines
from alphatq.tensors import CostModel
from alphatq.verification import require_equivalent

_DEFAULT_EFFORT = 10_000
"""About a second. A bound on steps, unlike one on time, keeps transpilation reproducible."""
_DEFAULT_LEVEL = 2
"""Qiskit's."""


def _links(circuit: Circuit) -> set[frozenset[int]]:
    gates = (g for g in walk(circuit.gates) if g.name not in ("barrier", "opaque") and not g.bodies)
    return {frozenset(gate.qubits) for gate in gates if len(gate.qubits) > 1}


class AlphaTQPass(TransformationPass):
    """Lowers the T-count of a circuit, with no ancillas, and with its exact global phase.

    The result is in the gates of `target` or `basis_gates`, if one is given. In a routed circuit,
    or under a coupling map, it joins no qubits that were not joined: where the search would need
    to, the pass only folds phases. A circuit that it cannot improve is returned as it came.
    A `PassManager` does not tell its passes that a circuit was routed before, so give such a pass
    the `target` or `coupling_map`.

    With an `epsilon`, every rotation becomes Clifford+T gates, and the property `alphatq_distance`
    bounds the result's diamond distance from the input. `alphatq_assumptions` has sentences on what
    the result relies on.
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
        epsilon: float | None = None,
    ) -> None:
        super().__init__()
        check_epsilon(epsilon)
        self._epsilon, self._native = epsilon, False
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

    def _verified(
        self, circuit: QuantumCircuit, original: Circuit
    ) -> Iterator[tuple[QuantumCircuit, float | None, list[str]]]:
        """The search's result, and then folding's, each with its distance and its assumptions."""
        found = optimize(
            circuit,
            gadgets=self._gadgets,
            unitary=True,
            time=self._time,
            effort=self._effort,
            seed=self._seed,
            epsilon=self._epsilon,
            keep_calls=has_loops(original),
        )
        yield found.circuit, found.distance, found.assumptions

        def verified(reference: Circuit, candidate: Circuit) -> Built:
            built = to_qiskit(candidate, circuit)
            return Built(built, require_equivalent(reference, from_qiskit(built), 0.0, candidate))

        folded = optimize_circuit(
            opened_within(original, self._epsilon),
            Options(gadgets=CostModel(self._gadgets), unitary=True),
            Engines(),
            Hooks(check=verified),
            IN_PLACE_PASSES,
        )
        yield folded.output.circuit, folded.summary.distance, folded.summary.assumptions

    def _candidates(self, circuit: QuantumCircuit) -> Iterator[QuantumCircuit]:
        """The results that are cheaper and keep to the coupling, in the wanted gates."""
        original, price = from_qiskit(circuit), Price(CostModel(self._gadgets))
        allowed, before = self._allowed_links(original), count(original, price.model)
        is_hopeful = before.cost or (before.rotations and not self._native) or self._epsilon
        if not is_hopeful:
            return
        for candidate, distance, assumptions in self._verified(circuit, original):
            if allowed is None or _links(from_qiskit(candidate)) <= allowed:
                try:
                    result = self._in_basis(candidate)
                except TranspilerError:  # as in a basis of Toffolis, which has no T gate
                    continue
                self.property_set["alphatq_assumptions"] = assumptions
                if distance is not None:
                    self.property_set["alphatq_distance"] = distance
                    yield result
                elif price.of_circuit(from_qiskit(result)) < price.of_counts(before):
                    yield result

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        result = next(self._candidates(dag_to_circuit(dag)), None)
        if result is None and self._epsilon is not None:
            raise InputError(
                "its gates cannot be written in this basis, or within the coupling map"
            )
        return dag if result is None else circuit_to_dag(result)


def _qiskits_stage(config: PassManagerConfig, level: int) -> PassManager:
    """The optimisation stage that `transpile` runs when it is given no `optimization_method`."""
    if common.is_clifford_t_basis(config.basis_gates, config.target):
        # Its own kind of configuration has the same names for all that this stage reads.
        return OptimizeCliffordTPassManager().pass_manager(config, level)
    return OptimizationPassManager().pass_manager(config, level) or PassManager()


def _operations(circuit: QuantumCircuit) -> Counter[str]:
    """The operations by name, those inside control flow too."""
    names = Counter(circuit.count_ops())
    for item in circuit.data if circuit.has_control_flow_op() else ():
        for block in item.operation.blocks if item.is_control_flow() else ():
            names += _operations(block)
    return names


class _BeforeQiskitsStage(AlphaTQPass):
    """Changes a circuit only if Qiskit's own stage, which runs next, then ends better off."""

    def __init__(self, config: PassManagerConfig, level: int) -> None:
        super().__init__(
            target=config.target,
            basis_gates=config.basis_gates,
            coupling_map=config.coupling_map,
            seed=config.seed_transpiler or 0,
        )
        trial = copy.copy(config)
        trial.layout_method = "trivial"  # the stage then moves no qubit, which changes no count
        self._trial = _qiskits_stage(trial, level)
        names = set(self._target.operation_names if self._target else self._basis or ())
        self._native = bool(names) and names.isdisjoint({"t", "tdg"})
        """With no T gate in the basis, it is a device's, and a T gate is no dearer than others."""

    def _in_basis(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Our Hadamards take several of a device's gates each, and level 0 would not merge them."""
        result = super()._in_basis(circuit)
        merge = Optimize1qGatesDecomposition(self._basis, self._target)
        return merge(result) if self._native else result

    def _measures(self, dag: DAGCircuit) -> Counter[str]:
        """What the circuit costs after Qiskit's stage, in each way that must not get worse."""
        state = PassManagerState(WorkflowStatus(), PropertySet())
        circuit = dag_to_circuit(self._trial.to_flow_controller().execute(dag, state)[0])
        counts = count(from_qiskit(circuit))
        measures = Counter({"T cost": counts.cost, "off the grid": counts.rotations})
        if self._native:
            measures += _operations(circuit) + Counter({"the depth": circuit.depth()})
        return measures

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        own = None
        try:
            for candidate in self._candidates(dag_to_circuit(dag)):
                own = own or self._measures(copy.deepcopy(dag))
                # As multisets: less of something, and more of nothing.
                if self._measures(circuit_to_dag(candidate)) < own:
                    return circuit_to_dag(candidate)
        except (InputError, VerificationError) as error:
            warnings.warn(f"alphatq left this circuit to Qiskit: {error}", stacklevel=1)
        return dag


class AlphaTQPlugin(PassManagerStagePlugin):
    """The optimisation stage of `transpile(..., optimization_method="alphatq")`."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        level = _DEFAULT_LEVEL if optimization_level is None else optimization_level
        ours = PassManager([_BeforeQiskitsStage(pass_manager_config, level)])
        return ours + _qiskits_stage(pass_manager_config, level)
