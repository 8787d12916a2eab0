"""The counts that depend on outcomes: how often each gate runs, and how long the waits are."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence

from alphatq.circuits.bit_logic import bit_assignment
from alphatq.circuits.circuit import Circuit, Condition, Gate
from alphatq.circuits.control import can_hold, expressions_of, tests_of, trip_count
from alphatq.circuits.gate_table import (
    CS_GATES,
    FLIPS,
    IDLE,
    NON_CLIFFORDS,
    ROTATIONS,
    SIGNS,
    T_GATES,
    axes_of,
)
from alphatq.circuits.projections import chance_of_failure, projection_before


class _Coins:
    """Each bit as a sum of fair coins and perhaps 1, which is its lowest bit. A coin is a random
    number, so that a sum takes no more room than one coin."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._rng = circuit, random.Random(0)
        self._sums: dict[int, int] = {}
        self._biases: dict[int, float] = {}
        """For the coins that are not fair, the chance of a 1."""

    def _new_coin(self) -> int:
        return self._rng.getrandbits(127) << 1

    def _sum(self, bit: int) -> int:
        if bit not in self._sums:
            is_zero = self._circuit.bits_start_at_zero or bit in self._circuit.zero_bits
            self._sums[bit] = 0 if is_zero else self._new_coin()
        return self._sums[bit]

    def write(self, gate: Gate) -> None:
        assignment = bit_assignment(gate)
        if assignment and all(len(term) < 2 for term in assignment.value):
            total = 0
            for term in assignment.value:
                total ^= self._sum(*term) if term else 1
            self._sums[assignment.bit] = total
        else:
            self.toss(gate.bits)

    def toss(self, bits: Sequence[int]) -> None:
        self._sums.update((bit, self._new_coin()) for bit in bits)

    def bias(self, bit: int, chance: float) -> None:
        self._biases[self._sum(bit)] = chance

    def chance(self, condition: Condition) -> float:
        """Each independent equation on the coins halves it."""
        if len(condition.bits) == 1 and can_hold(condition):
            bias = self._biases.get(self._sum(*condition.bits))
            if bias is not None:
                return bias if condition.value else 1 - bias
        equations: dict[int, int] = {}
        for bit, wanted in tests_of(condition):
            rest = self._sum(bit) ^ wanted
            while rest.bit_length() in equations:
                rest ^= equations[rest.bit_length()]
            if rest == 1:
                return 0
            if rest:
                equations[rest.bit_length()] = rest
        return 0.5 ** len(equations) if can_hold(condition) else 0


def _runs(
    gates: Sequence[Gate], coins: _Coins, times: float, is_enclosed: bool
) -> Iterator[tuple[Gate, float, bool]]:
    for place, gate in enumerate(gates):
        if gate.name in NON_CLIFFORDS:
            chance = coins.chance(gate.condition) if gate.condition else 1
            yield gate, times * chance, is_enclosed or gate.condition is not None
        elif gate.payload is not None and gate.bodies:
            share = 1 / len(gate.bodies) if len(gate.bodies) > 1 else trip_count(gate)
            for body in gate.bodies:
                coins.toss(gate.bits)
                yield from _runs(body, coins, times * share, True)
            coins.toss(gate.bits)
        elif gate.bits:
            coins.write(gate)
            if site := projection_before(gates, place):
                coins.bias(gate.bits[0], chance_of_failure(site.names))


def expected_runs(circuit: Circuit) -> Iterator[tuple[Gate, float, bool]]:
    """Each T, CS and CCZ gate, the mean number of its runs, and whether it is controlled
    classically. Every input bit is taken for a fair coin, and every outcome but a projective
    rotation's."""
    return _runs(circuit.gates, _Coins(circuit), 1, False)


class _Frame:
    """How many reactions it takes to know the X and the Z of each qubit's Pauli frame, and each
    bit. A Clifford passes the frame on, and a magic state's measurement waits for it."""

    def __init__(self, s_reacts: bool) -> None:
        self.x: dict[int, int] = defaultdict(int)
        self.z: dict[int, int] = defaultdict(int)
        self.bits: dict[int, int] = defaultdict(int)
        self._s_reacts = s_reacts
        self._measured: Gate | None = None

    @property
    def depth(self) -> int:
        return max(max(each.values(), default=0) for each in (self.x, self.z, self.bits))

    def follow(self, gates: Sequence[Gate]) -> "_Frame":
        x, z, bits = self.x, self.z, self.bits
        for gate in gates:
            name, qubits, _, _, condition, _ = gate
            known = max([bits[bit] for bit in condition.bits]) if condition else 0
            if name == "cx":
                control, target = qubits
                x[target] = max(x[target], x[control], known)
                z[control] = max(z[control], z[target], known)
            elif name == "x":
                self._flip(gate, known)
            elif name in FLIPS or name in SIGNS or name in CS_GATES:
                self._controlled(gate, known)
            elif name == "h" and not condition:
                x[qubits[0]], z[qubits[0]] = z[qubits[0]], x[qubits[0]]
            elif name == "measure":
                self._measure(gate, known)
            else:
                self._other(gate, known)
        return self

    def _flip(self, gate: Gate, known: int) -> None:
        """One that undoes the outcome just measured is a reset."""
        (qubit,), last = gate.qubits, self._measured
        if last and last.qubits == gate.qubits and gate.condition == (last.bits, 1):
            self.x[qubit] = self.z[qubit] = 0
        else:
            self.x[qubit] = max(self.x[qubit], known)
        self._measured = None

    def _controlled(self, gate: Gate, known: int) -> None:
        """Each qubit's frame along its own axis waits for the others' frames against theirs."""
        *controls, target = gate.qubits
        along, against = (self.x, self.z) if gate.name in FLIPS else (self.z, self.x)
        awaited = [*[self.x[q] for q in controls], against[target], known]
        steps = gate.name in NON_CLIFFORDS
        for k, q in enumerate(gate.qubits):
            frame, others = along if q == target else self.z, awaited.copy()
            if gate.name not in CS_GATES:
                del others[k]
            frame[q] = max(frame[q], max(others) + steps)

    def _measure(self, gate: Gate, known: int) -> None:
        (qubit,), (bit,) = gate.qubits, gate.bits
        earlier = max(self.bits[bit], known) if gate.condition else 0
        self.bits[bit], self._measured = max(self.x[qubit] + 1, earlier), gate

    def _other(self, gate: Gate, known: int) -> None:
        x, z, name, qubits = self.x, self.z, gate.name, gate.qubits
        if name == "swap" and not gate.condition:
            for frame in (x, z):
                frame[qubits[0]], frame[qubits[1]] = frame[qubits[1]], frame[qubits[0]]
        elif name == "reset" and not gate.condition:
            x[qubits[0]] = z[qubits[0]] = 0
        elif assignment := bit_assignment(gate):
            read = (self.bits[bit] for term in assignment.value for bit in term)
            self.bits[assignment.bit] = max(read, default=0)
        elif len(qubits) == 1 and axes_of(name, 1) == "Z":
            steps = name in T_GATES or name in ROTATIONS or self._s_reacts
            z[qubits[0]] = max(z[qubits[0]], max(x[qubits[0]], known) + steps)
        elif name not in IDLE:
            self._anything(gate, known)

    def _anything(self, gate: Gate, known: int) -> None:
        """It waits for all its wires, and they all wait for it."""
        read = (bit for value in expressions_of(gate) for bit in value.bits())
        frames = (frame[q] for frame in (self.x, self.z) for q in gate.qubits)
        end = max([known, *frames, *(self.bits[bit] for bit in read)]) + (gate.name in ROTATIONS)
        if gate.bodies:
            deepest = max(_Frame(self._s_reacts).follow(body).depth for body in gate.bodies)
            end += trip_count(gate) * deepest
        for q in gate.qubits:
            self.x[q] = self.z[q] = end
        self.bits.update(dict.fromkeys(gate.bits, end))


def reaction_depth(gates: Sequence[Gate], s_reacts: bool = False) -> int:
    """As kickmix defines it. That also takes an S gate for a reaction."""
    return _Frame(s_reacts).follow(gates).depth
