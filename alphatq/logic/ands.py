"""Writes out `compute` and `uncompute` as the cost model would have them, and drops `clean`."""

from collections.abc import Sequence

from alphatq.circuits.builders import inverted, measured_in_x
from alphatq.circuits.circuit import Condition, Gate
from alphatq.circuits.derivation import ProofStep
from alphatq.circuits.gate_table import CCZ_GATES, CLAIMS
from alphatq.circuits.identities import in_clifford_t
from alphatq.compilation import and_gates
from alphatq.tensors import CostModel


def _erasure(qubits: Sequence[int], bit: int) -> list[Gate]:
    """Outcome 1 leaves a sign wherever the product was 1."""
    a, b, product = qubits
    return [*measured_in_x(product, bit), Gate("cz", (a, b), condition=Condition((bit,), 1))]


def _sign_on_four(first: Sequence[int], second: Sequence[int], clean: int, bit: int) -> list[Gate]:
    """In six T gates (Gidney and Jones, arXiv 2106.11513).

    The clean qubit takes the sum of two products, and `i^(p ⊕ q)` is `i^p · i^q · (-1)^(pq)`.
    """
    gates = [Gate("h", (clean,))]
    for (a, b), (odd, even) in ((first, ("tdg", "t")), (second, ("t", "tdg"))):
        for control, name in ((a, odd), (b, even), (a, odd)):
            gates += [Gate("cx", (control, clean)), Gate(name, (clean,))]
        gates.append(Gate("cx", (b, clean)))
    gates += [Gate("h", (clean,)), Gate("sdg", (clean,)), *measured_in_x(clean, bit)]
    pairs = enumerate((first, second))
    return gates + [Gate("cz", tuple(pair), condition=Condition((bit,), k)) for k, pair in pairs]


def _used_once(gates: Sequence[Gate], bit: int) -> list[Gate] | None:
    """For an AND, one Toffoli or CCZ that it controls, and its erasure."""
    if len(gates) < 3 or gates[1].name not in CCZ_GATES or gates[1].condition:
        return None
    (*pair, product), use, last = gates[0].qubits, gates[1], gates[2]
    others = [q for q in use.qubits if q != product]
    if last.name != "uncompute" or last.qubits[2] != product or set(last.qubits[:2]) != set(pair):
        return None
    if (
        len({*pair, *others}) < 4
        or len(others) > 2
        or (use.name, use.qubits[2]) == ("ccx", product)
    ):
        return None
    frame = [Gate("h", use.qubits[2:])] if use.name == "ccx" else []
    return [*frame, *_sign_on_four(pair, others, product, bit), *frame]


def _as_a_toffoli(gates: Sequence[Gate]) -> Gate | None:
    """For an AND, one CNOT or CZ that it controls, and its erasure."""
    if [gate.name for gate in gates[::2]] != ["compute", "uncompute"] or gates[1].condition:
        return None
    (*pair, product), use, last = gates[0].qubits, gates[1], gates[2]
    others = [q for q in use.qubits if q not in (*pair, product)]
    is_control = product in (use.qubits if use.name == "cz" else use.qubits[:1])
    if (
        use.name not in ("cx", "cz")
        or not is_control
        or not others
        or last.qubits != gates[0].qubits
    ):
        return None
    return Gate("c" + use.name, (*pair, *others))


def _fused(gates: Sequence[Gate], bit: int) -> tuple[list[Gate], int] | None:
    """New gates for the first few, and how many those are."""
    if toffoli := _as_a_toffoli(gates[1:4]):
        new, length = _used_once([gates[0], toffoli, *gates[4:5]], bit), 5
    else:
        new, length = _used_once(gates[:3], bit), 3
    return (new, length) if new else None


def written_out(
    gates: Sequence[Gate], model: CostModel, first_bit: int | None
) -> tuple[ProofStep | None, int]:
    """The step that writes the ANDs, and the bits that it takes: none without a `first_bit`."""
    changes, position, bits = [], 0, 0
    while position < len(gates):
        gate, length = gates[position], 1
        if gate.name not in CLAIMS:
            position += 1
            continue
        bit = None if first_bit is None else first_bit + bits
        ahead, may_fuse = gates[position : position + 5], gate.name == "compute"
        if gate.name == "clean":
            new = []
        elif bit is not None and not may_fuse:
            new, bits = _erasure(gate.qubits, bit), bits + 1
        elif bit is not None and model is CostModel.JONES and (fused := _fused(ahead, bit)):
            (new, length), bits = fused, bits + 1
        elif model is CostModel.FACTORY:
            new = [Gate("ccx", gate.qubits)]
        else:
            new = and_gates(*gate.qubits) if may_fuse else inverted(and_gates(*gate.qubits))
        changes.append((range(position, position + length), new))
        position += length
    return ProofStep.of("matrix", gates, changes), bits


def toffolis_as_ands(gates: Sequence[Gate], clean: int) -> ProofStep | None:
    """The Jones gadget for each Toffoli and CCZ: an AND on the clean qubit, used and erased."""
    changes = []
    for place, gate in enumerate(gates):
        if gate.name in CCZ_GATES and not gate.condition:
            a, b, last = gate.qubits
            ands = Gate("compute", (a, b, clean)), Gate("uncompute", (a, b, clean))
            use = Gate(gate.name[1:], (clean, last))
            changes.append((range(place, place + 1), [ands[0], use, ands[1]]))
    return ProofStep.of("logic", gates, changes)


def toffolis_in_t_gates(gates: Sequence[Gate]) -> ProofStep | None:
    changes = (
        (range(place, place + 1), in_clifford_t(gate))
        for place, gate in enumerate(gates)
        if gate.name in CCZ_GATES and not gate.condition
    )
    return ProofStep.of("matrix", gates, changes)
