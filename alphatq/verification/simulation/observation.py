"""Brings two circuits' bits into line, and gives the simulators what is observable of a run."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from alphatq.circuits.arithmetic import BIT
from alphatq.circuits.circuit import Circuit, ConstantBits, Gate, Register
from alphatq.circuits.control import bits_used, store, variables_used, walk, with_bits
from alphatq.circuits.expressions import constant, of_bit
from alphatq.verification.interface import Interface
from alphatq.verification.simulation.branches import Branch


def _with_register(circuit: Circuit, place: int, register: Register) -> tuple[Circuit, range]:
    """The circuit with one more register at this place among its others, and the new bits."""
    start = sum(size for _, size in circuit.cregs[:place])
    numbers = {bit: bit + register.size * (bit >= start) for bit in range(circuit.num_bits)}
    widened = replace(
        circuit,
        cregs=(*circuit.cregs[:place], register, *circuit.cregs[place:]),
        gates=[with_bits(gate, numbers) if gate.is_fence else gate for gate in circuit.gates],
        zero_bits=frozenset(numbers[bit] for bit in circuit.zero_bits),
        assumed=circuit.assumed._replace(
            discarded=frozenset(numbers[bit] for bit in circuit.assumed.discarded)
        ),
    )
    return widened, range(start, start + register.size)


def with_constants_of(circuit: Circuit, other: Circuit) -> Circuit:
    """Puts back each register that the reader left out as constant, if the other circuit has one
    of that name and size that may hold something else."""
    theirs = {each.register: each.value for each in other.constant_bits}

    def is_wanted(bits: ConstantBits) -> bool:
        return bits.register in other.cregs or theirs.get(bits.register, bits.value) != bits.value

    wanted = list(filter(is_wanted, circuit.constant_bits))
    circuit = replace(circuit, constant_bits=())
    for place, register, value in reversed(wanted):
        circuit, bits = _with_register(circuit, place, register)
        stores = [store(of_bit(bit), constant(value >> i & 1, BIT)) for i, bit in enumerate(bits)]
        circuit = replace(circuit, gates=circuit.gates + stores)
    return circuit


def _with_locals(circuit: Circuit, discarded: frozenset[int]) -> Circuit:
    """The circuit with these bits among its local ones."""
    kept = [bit for bit in range(circuit.declared_bits) if bit not in discarded]
    order = dict.fromkeys([*kept, *range(circuit.num_bits)])
    numbers, local = {bit: k for k, bit in enumerate(order)}, circuit.num_bits - len(kept)
    return replace(
        circuit,
        cregs=(Register("kept", len(kept)), Register("local", local)),
        gates=[with_bits(gate, numbers) if gate.is_fence else gate for gate in circuit.gates],
        zero_bits=frozenset(numbers[bit] for bit in circuit.zero_bits),
        local_bits=local,
        assumed=circuit.assumed._replace(discarded=frozenset()),
    )


def with_locals_last(first: Circuit, second: Circuit) -> tuple[Circuit, Circuit]:
    """Numbers the local and discarded bits of each circuit beyond the other's that count."""
    if discarded := first.assumed.discarded | second.assumed.discarded:
        first, second = _with_locals(first, discarded), _with_locals(second, discarded)

    def padded(circuit: Circuit, missing: int) -> Circuit:
        if not circuit.local_bits or missing <= 0:
            return circuit
        wider, _ = _with_register(circuit, len(circuit.cregs) - 1, Register("", missing))
        return replace(wider, local_bits=circuit.local_bits + missing)

    gap = second.declared_bits - first.declared_bits
    return padded(first, gap), padded(second, -gap)


def _last_uses(gates: Sequence[Gate], shared: Interface) -> dict[int, int]:
    """The place of the last gate that uses each bit that is not shared."""
    used = ((i, bits_used(gate)) for i, gate in enumerate(gates) if gate.is_fence)
    return {bit: i for i, bits in used for bit in bits if bit >= shared.bits}


class Observation:
    """Prepares two circuits for a simulator, and tells which of their branches look alike."""

    def __init__(self, first: list[Gate], second: list[Gate], shared: Interface) -> None:
        self._shared = shared
        self._private_bits = {*_last_uses(first, shared), *_last_uses(second, shared)}
        stores = (gate for gate in walk(first + second) if gate.name == "store")
        variables = {variable for gate in stores for variable in variables_used(gate)}
        self._observed = {variable.name for variable in variables if shared.observes(variable)}

    def with_discards(self, gates: list[Gate], local: dict[int, int]) -> list[Gate]:
        """The gates on the local qubits, with what is not shared discarded after its last use.

        An ancilla that should be |0> is first measured into a bit beyond all, which is observed.
        """
        shared, last_read = self._shared, _last_uses(gates, self._shared)
        last_use = {q: i for i, gate in enumerate(gates) for q in gate.qubits if q >= shared.qubits}
        spare_bit = max([shared.bits, *self._private_bits]) + 1
        after: dict[int, list[Gate]] = defaultdict(list)
        for q, i in last_use.items():
            if q in shared.clean:
                after[i].append(Gate("measure", (q,), bits=(spare_bit + local[q],)))
            after[i].append(Gate("reset", (q,)))
        for bit, i in last_read.items():
            after[i].append(Gate("forget", (), bits=(bit,)))
        unused = tuple(sorted(self._private_bits - last_read.keys()))
        steps = [Gate("forget", (), bits=unused)] if unused else []
        for i, gate in enumerate(gates):
            steps += [step.on(local) for step in (gate, *after.get(i, ()))]
        return steps

    def record(self, branch: Branch, ignored_bits: int = 0) -> Hashable:
        """The classical part of what a run of `with_discards` leaves."""
        variables = frozenset(pair for pair in branch.variables if pair[0] in self._observed)
        return branch.memory & ~ignored_bits, variables
