"""Rule *approximation*: the gates that stand for a rotation are at a known distance from it."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Approximation, Circuit, Condition, Fallback, Gate
from alphatq.circuits.control import bits_used, phase_repetitions, trip_count, walk
from alphatq.verification.sequences import error_of
from alphatq.verification.verdict import Difference, UnsupportedError


def _sequence(names: Sequence[str], qubit: int, condition: Condition | None = None) -> list[Gate]:
    gates = {name: Gate(name, (qubit,), condition=condition) for name in set(names)}
    return [gates[name] for name in names]


def _gates_for(rotation: Gate, names: Sequence[str], fallback: Fallback | None) -> list[Gate]:
    (qubit,) = rotation.qubits
    gates = _sequence(names, qubit, rotation.condition)
    if fallback is None:
        return gates
    place, projection, correction, ancilla, bit = fallback
    if rotation.condition:
        raise UnsupportedError("a rotation with a condition has a fallback")
    copy = Gate("cx", (qubit, ancilla))
    middle = [Gate("reset", (ancilla,)), copy, *_sequence(projection, ancilla), copy]
    middle += [Gate("measure", (ancilla,), bits=(bit,))]
    middle += _sequence(correction, qubit, Condition((bit,), 1))
    return gates[:place] + middle + gates[place:]


class _Restorer:
    def __init__(self, approximations: Iterable[Approximation]) -> None:
        self.approximations = deque(approximations)
        fallbacks = [each.fallback for each in self.approximations if each.fallback]
        self.ancillas = {fallback.ancilla for fallback in fallbacks}
        self.bits = {fallback.bit for fallback in fallbacks}
        self._spelt: dict[object, list[Gate]] = {}

    def _found(self, gates: Sequence[Gate], position: int, approximation: Approximation) -> int:
        """The length of its gates, if they are here, and otherwise 0."""
        rotation, names, _, fallback = approximation
        if (spelt := self._spelt.get(key := (rotation, id(names), id(fallback)))) is None:
            spelt = self._spelt[key] = _gates_for(rotation, names, fallback)
        if gates[position] != spelt[0]:
            return 0
        return len(spelt) * (list(gates[position : position + len(spelt)]) == spelt)

    def restored(self, gates: Sequence[Gate]) -> tuple[list[Gate], Difference]:
        result: list[Gate] = []
        parts, position, gap = [], 0, 0
        while position < len(gates):
            gate, approximation = (
                gates[position],
                self.approximations[0] if self.approximations else None,
            )
            if (
                approximation
                and gap >= approximation.gap
                and (length := self._found(gates, position, approximation))
            ):
                rotation = self.approximations.popleft().rotation
                phase, distance = error_of(approximation)
                parts.append(Difference(0.0 if rotation.condition else phase, distance))
                result.append(rotation)
                position, gap = position + length, 0
                continue
            if gate.payload is not None and gate.bodies:
                gate, inside = self._control_flow(gate)
                parts.append(inside)
                gap = -1
            result.append(gate)
            position, gap = position + 1, gap + 1
        return result, Difference.total(parts)

    def _control_flow(self, gate: Gate) -> tuple[Gate, Difference]:
        """All branches count, since a state may be in each with some chance."""
        bodies = [self.restored(body) for body in gate.bodies]
        phase, distance = Difference.total(difference for _, difference in bodies)
        if distance and gate.name == "while":
            raise UnsupportedError("the errors in a `while` have no bound")
        difference = Difference(phase * phase_repetitions(gate), distance * trip_count(gate))
        qubits = tuple(q for q in gate.qubits if q not in self.ancillas)
        gate = gate._replace(qubits=qubits, bits=tuple(b for b in gate.bits if b not in self.bits))
        return gate.with_bodies(body for body, _ in bodies), difference


def _require_own_wires(restorer: _Restorer, gates: Sequence[Gate], original: Circuit) -> None:
    """The fallbacks' ancillas and bits are not the original's, and no other gate has them."""
    is_taken = (
        min(restorer.ancillas) < original.num_qubits or min(restorer.bits) < original.num_bits
    )
    is_taken |= any(not restorer.ancillas.isdisjoint(gate.qubits) for gate in walk(gates))
    if is_taken or any(not restorer.bits.isdisjoint(bits_used(gate)) for gate in gates):
        raise UnsupportedError("the ancilla or the bit of a fallback has another use")


def with_rotations_restored(
    circuit: Circuit, approximations: Sequence[Approximation], original: Circuit
) -> tuple[Circuit, float]:
    """The circuit with the rotations in the place of their gates, and its distance.

    It is to be compared with the `original`.
    """
    restorer = _Restorer(approximations)
    gates, (phase, distance) = restorer.restored(circuit.gates)
    if restorer.approximations:
        raise UnsupportedError("a rotation's sequence is not in the circuit")
    if restorer.ancillas:
        _require_own_wires(restorer, gates, original)
    return replace(circuit, gates=gates, phase=circuit.phase - phase, approximations=()), distance
