"""The proof file. `docs/formats.md` specifies it.

It may come from anywhere, so each part of it is checked for its shape as it is read.
"""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast, get_args

from alphatq._files import read_text
from alphatq.circuits.arithmetic import Type
from alphatq.circuits.circuit import (
    Approximation,
    Assumptions,
    Circuit,
    Control,
    Fallback,
    Gate,
    Store,
)
from alphatq.circuits.control import foreign_operations
from alphatq.circuits.derivation import Derivation, LoopProof, Part, Proof, Rule, SolvedSegment
from alphatq.circuits.expressions import Expression, Variable
from alphatq.circuits.gate_table import AXES, CONTROL_FLOW, GATES, INTERMEDIATES, UNITARIES
from alphatq.circuits.lemmas import GraphProof
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError

PROOF_SUFFIX = ".proof"
_KIND, _VERSION = "alphatq proof", 4
"""2 adds the rule `graph`, and 3 the rules `trace` and `parts`, fallbacks, loops, and what is
assumed for kickmix or of outcomes. 4 adds calls. A proof is written in the lowest version that
holds it."""
_PAYLOADS: dict[str, type] = dict.fromkeys(CONTROL_FLOW, Control)
_PAYLOADS |= {
    "store": Store,
    "opaque": str,
    "pragma": str,
    "pauli": str,
    "zpow": str,
    "oracle": Netlist,
}


def require_storable(circuit: Circuit) -> None:
    for operation in foreign_operations(circuit.gates):
        raise InputError(f"no proof file can hold Qiskit's operation '{operation.name}'")


def _version_of(proof: Proof) -> int:
    if proof.loops and proof.loops.keeps_calls:
        return _VERSION
    if proof.derivation.has_traces or proof.assumed.discarded or proof.assumed.keeps_branch_phases:
        return 3
    if proof.loops or any(each.fallback for each in proof.approximations):
        return 3
    return 2 if proof.derivation.has_graphs else 1


def _entry(approximation: Approximation) -> list[Any]:
    rotation, names, gap, fallback = approximation
    entry = [rotation.to_json(), " ".join(names), gap]
    if fallback is None:
        return entry
    place, projection, correction, ancilla, bit = fallback
    return [*entry, [place, " ".join(projection), " ".join(correction), ancilla, bit]]


def _segment_entry(segment: SolvedSegment) -> list[Any]:
    derivation, approximations, qubits, bits, gates = segment
    entries = [_entry(each) for each in approximations]
    return [derivation.to_json(), entries, qubits, bits, [gate.to_json() for gate in gates]]


def _loops_entry(loops: LoopProof) -> dict[str, Any]:
    segments = [each and _segment_entry(each) for each in loops.segments]
    return loops._asdict() | {"segments": segments}


def proof_text(proof: Proof) -> str:
    data = {
        "format": _KIND,
        "version": _version_of(proof),
        "zeros": sorted(proof.assumed.zeros),
        "epsilon": proof.assumed.epsilon,
        **({"discarded": sorted(proof.assumed.discarded)} if proof.assumed.discarded else {}),
        "derivation": proof.derivation.to_json(),
        "approximations": [_entry(each) for each in proof.approximations],
        **({"loops": _loops_entry(proof.loops)} if proof.loops else {}),
    }
    return json.dumps(data, separators=(",", ":")) + "\n"


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(what)


def _are_indices(numbers: Iterable[object]) -> bool:
    return all(type(number) is int and number >= 0 for number in numbers)


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and math.isfinite(cast(float, value))


def _is_formula(value: object) -> bool:
    if not isinstance(value, Expression) or not isinstance(value.type, Type):
        return False
    names_a_variable = value.operator in ("variable", "call")
    return isinstance(value.detail, Variable) == names_a_variable and all(
        map(_is_formula, value.operands)
    )


def _check_gate(gate: Gate) -> None:
    _require(isinstance(gate, Gate) and gate.name in GATES, "a gate is unknown")
    name, qubits, params, bits, condition, payload = gate
    kind, problem = GATES[name], f"a '{name}' is malformed"
    _require(_are_indices(qubits) and len(set(qubits)) == len(qubits), problem)
    _require(kind.qubits in (None, len(qubits)) and kind.angles in (None, len(params)), problem)
    _require(qubits or name not in UNITARIES | INTERMEDIATES, problem)
    _require(all(_is_number(angle) or _is_formula(angle) for angle in params), problem)
    _require(isinstance(payload, _PAYLOADS.get(name, type(None))), problem)
    _require(_are_indices(bits), problem)
    if not isinstance(payload, Control | Store):
        _require(len(bits) == (name == "measure"), problem)
    if condition is not None:
        _require(condition.bits and _are_indices((*condition.bits, condition.value)), problem)
        _require(name not in INTERMEDIATES, problem)
    if name == "pauli":
        _require(len(gate.text) == len(qubits) and set(gate.text) <= set("XYZ"), problem)
    if isinstance(payload, Store):
        _require(all(part is None or _is_formula(part) for part in payload), problem)
    if isinstance(payload, Control):
        _require(payload.subject is None or _is_formula(payload.subject), problem)
        for body in payload.bodies:
            for inner in body:
                _check_gate(inner)


def _check_graph_proof(proof: GraphProof) -> None:
    numbers = (
        *proof.zeros,
        proof.longest_sum or 0,
        *(n for pair in proof.respellings for n in pair),
    )
    _require(_are_indices(numbers), "a graph's proof is malformed")
    for leaves, old_nodes, old, first_new_node, new in proof.lemmas:
        masks = (
            mask for graph in (old, new) for each in (*graph.gates, graph.outputs) for mask in each
        )
        is_whole = len(old.gates) == len(old_nodes) and len(old.outputs) == len(new.outputs)
        is_whole &= all(type(node) is int for leaf in leaves for node in leaf)
        _require(
            is_whole and _are_indices((*old_nodes, first_new_node, *masks)), "a lemma is malformed"
        )


def _check_part(part: Part) -> None:
    _require(not any(step.parts for step in part.derivation.steps), "a part has parts")
    _check_derivation(part.derivation)
    for circuit in (part.circuit, part.result):
        sizes = (size for _, size in circuit.qregs + circuit.cregs)
        _require(
            _are_indices((*sizes, *circuit.assumed.zeros, *circuit.assumed.discarded)),
            "a part is malformed",
        )
        _require(circuit.num_qubits <= LIMITS["qubits"], "a part's qubits are past the limit")
        _require(circuit.num_bits <= LIMITS["classical bits"], "a part's bits are past the limit")
        for gate in circuit.gates:
            _check_gate(gate)


def _check_derivation(derivation: Derivation) -> None:
    for ancillas in (derivation.ancillas, derivation.returned):
        _require(0 <= ancillas <= LIMITS["qubits"], "its ancillas are past the limit")
    _require(0 <= derivation.bits <= LIMITS["classical bits"], "its bits are past the limit")
    _require(all(map(_is_number, derivation.catalysts)), "a catalyst's angle is no number")
    checked: set[Gate] = set()
    for rule, replacements, phase, parts in derivation.steps:
        _require(rule in get_args(Rule), "a rule is unknown")
        _require(_is_number(phase), "a global phase is no number")
        for part in parts:
            _check_part(part)
        for old, new, rest, hints, graph, erased, use in replacements:
            numbers = (*erased, *((use.number, use.first_bit, *use.ancillas) if use else ()))
            _require(_are_indices(numbers), "a replacement is malformed")
            if graph is not None:
                _check_graph_proof(graph)
            _require(all(type(position) is int for position, _ in hints), "a hint is malformed")
            for gate in (*old, *(new or ()), *rest):
                if gate.is_fence or gate not in checked or not _are_indices(gate.qubits):
                    _check_gate(gate)
                    checked.add(gate)
    if derivation.then:
        _require(not derivation.then.then, "it has more than two parts")
        _check_derivation(derivation.then)


def _fallback(place: int, projection: str, correction: str, ancilla: int, bit: int) -> Fallback:
    _require(_are_indices([place, ancilla, bit]), "a fallback is malformed")
    return Fallback(place, tuple(projection.split()), tuple(correction.split()), ancilla, bit)


def _approximation(
    rotation: list[Any], names: str, gap: int, fallback: list[Any] | None = None
) -> Approximation:
    _check_gate(gate := Gate.from_json(rotation))
    _require(gate.name in AXES and _is_number(gate.params[0]), "a rotation is malformed")
    _require((names.split() or fallback) and _are_indices([gap]), "an approximation is malformed")
    return Approximation(
        gate, tuple(names.split()), gap, _fallback(*fallback) if fallback else None
    )


def _segment(
    steps: dict[str, Any], entries: list[Any], qubits: int, bits: int, gates: list[Any]
) -> SolvedSegment:
    _check_derivation(derivation := Derivation.from_json(steps))
    _require(_are_indices([qubits, bits]), "a segment is malformed")
    _require(qubits <= LIMITS["qubits"], "a segment's qubits are past the limit")
    _require(bits <= LIMITS["classical bits"], "a segment's bits are past the limit")
    for gate in (own := tuple(map(Gate.from_json, gates))):
        _check_gate(gate)
    approximations = tuple(_approximation(*each) for each in entries)
    return SolvedSegment(derivation, approximations, qubits, bits, own)


def _loops(data: dict[str, Any]) -> LoopProof:
    turnings = tuple((cut, factor) for cut, factor in data["turnings"])
    _require(all(map(_are_indices, turnings)), "a loop's turning is malformed")
    segments = tuple(_segment(*each) if each else None for each in data["segments"])
    return LoopProof(bool(data["keeps_all"]), turnings, segments, bool(data.get("keeps_calls")))


def _proof_from(data: dict[str, Any]) -> Proof:
    _check_derivation(derivation := Derivation.from_json(data["derivation"]))
    approximations = tuple(_approximation(*each) for each in data["approximations"])
    zeros, epsilon = frozenset(data["zeros"]), data["epsilon"]
    discarded = frozenset(data.get("discarded", ()))
    _require(_are_indices(zeros), "its zeros are malformed")
    _require(_are_indices(discarded), "its discarded bits are malformed")
    _require(epsilon is None or _is_number(epsilon), "its epsilon is no number")
    loops = _loops(data["loops"]) if "loops" in data else None
    return Proof(derivation, approximations, Assumptions(zeros, epsilon, discarded), loops)


def read_proof(path: Path) -> Proof:
    """Raises InputError unless the file is a whole proof. Whether it holds is not checked here."""
    text = read_text(path)
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"this is no proof, or it is cut short: {error.msg}"
        raise InputError(cause, path, error.lineno) from None
    except (ValueError, RecursionError):
        raise InputError("this is no proof", path, 1) from None
    if not isinstance(data, dict) or data.get("format") != _KIND:
        raise InputError("this is no proof: 'optimize --proof' and 'export' write one", path, 1)
    if data.get("version") not in range(1, _VERSION + 1):
        raise InputError(
            f"this proof is not in a format up to {_VERSION}: upgrade alphatq", path, 1
        )
    try:
        return _proof_from(data)
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as e:
        cause = f"'{e.args[0]}' is missing" if isinstance(e, KeyError) else str(e)[:200]
        raise InputError(f"this proof is damaged: {cause}", path, 1) from None
