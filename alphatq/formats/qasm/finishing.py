"""From a program that has been run to its circuit."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from alphatq.circuits.circuit import Circuit, ConstantBits, Gate, Register
from alphatq.circuits.control import bits_used, renamed, variables_used, with_bits
from alphatq.circuits.expressions import Expression, Variable
from alphatq.circuits.faults import check_size
from alphatq.circuits.lowering import without_phases
from alphatq.formats.qasm.machine import Global, Machine
from alphatq.formats.qasm.memory import FIRST_LOCAL_BIT, SLOT_MARK, cells_of


def _is_classical(gate: Gate) -> bool:
    return bool(gate.bits or gate.condition or gate.payload or gate.params)


def _free_name(wanted: str, taken: set[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        name, number = f"{wanted}_{number}", number + 1
    taken.add(name)
    return name


def _is_left_out(variable: Global, bits: set[int], variables: set[Variable]) -> bool:
    """Whether the variable was known throughout, so that it only served to spell the circuit."""
    cells = cells_of(variable.symbol)
    if variable.is_output or not cells or not all(cell.value for cell in cells):
        return False
    homes = [cell.home for cell in cells]
    return not any(home.bits() & bits or home.variables() & variables for home in homes)


def _uses(gates: Iterable[Gate], with_bits: bool) -> tuple[set[int], set[Variable]]:
    bits: set[int] = set()
    variables: set[Variable] = set()
    for gate in gates:
        if gate.payload or (gate.params and any(isinstance(a, Expression) for a in gate.params)):
            variables |= variables_used(gate)
        if with_bits and _is_classical(gate):
            bits |= bits_used(gate)
    return bits, variables


def _last_stores(machine: Machine, kept: list[Global]) -> list[Gate]:
    """Brings the variables that stay up to date."""
    machine.draft.levels[0].clear()
    for variable in kept:
        for cell in cells_of(variable.symbol):
            machine.memory.forget(cell)
    return machine.draft.gates()


def _constant_bits(declared: list[Global], kept: set[str]) -> Iterator[ConstantBits]:
    place = 0
    for each in declared:
        if each.is_register and each.name in kept:
            place += 1
        elif each.is_register:
            values = [cell.value for cell in cells_of(each.symbol) if cell.value]
            number = sum(int(v.detail) << i for i, v in enumerate(values) if v.is_constant)
            yield ConstantBits(place, Register(each.name, len(values)), number)


def finished(machine: Machine) -> Circuit:
    gates, phase = without_phases(machine.draft.gates())
    remembered = (cell.value for each in machine.globals for cell in cells_of(each.symbol))
    may_renumber = machine.memory.has_locals or any(remembered)
    bits, variables = _uses(gates, may_renumber)
    kept = [each for each in machine.globals if not _is_left_out(each, bits, variables)]
    stores = _last_stores(machine, kept)
    names = {each.name for each in kept}
    constants = tuple(_constant_bits(machine.globals, names))
    more_bits, more_variables = _uses(stores, may_renumber)
    gates, bits, variables = gates + stores, bits | more_bits, variables | more_variables

    unlisted = sorted(variables - set(machine.interface), key=lambda each: (each.name, str(each)))
    listed = (*machine.interface, *unlisted)
    taken = {each.name for each in machine.qregs} | {each.name for each in machine.globals}
    taken |= {each.name for each in listed}
    qregs = tuple(machine.qregs)
    if machine.num_qubits and not qregs:
        qregs = (Register(_free_name("q", taken), machine.num_qubits),)
    registers = [(each.name, cells_of(each.symbol)) for each in kept if each.is_register]
    cregs = [Register(name, len(cells)) for name, cells in registers]
    order = [cell.home.detail[0] for _, cells in registers for cell in cells]
    if local := sorted(bit for bit in bits if bit >= FIRST_LOCAL_BIT):
        cregs.append(Register(_free_name("local", taken), len(local)))
        check_size("classical bits", len(order) + len(local))
    zero_bits = frozenset(machine.memory.zero_bits)
    if local or len(order) < machine.num_bits:
        numbers = {bit: number for number, bit in enumerate(order + local)}
        gates = [with_bits(gate, numbers) if _is_classical(gate) else gate for gate in gates]

        zero_bits = frozenset(numbers[bit] for bit in zero_bits if bit in numbers)
    circuit = Circuit(
        qregs,
        tuple(cregs),
        gates,
        phase,
        listed,
        zero_bits=zero_bits,
        local_bits=len(local),
        constant_bits=constants,
    )
    marked = [each.name for each in listed if SLOT_MARK in each.name]
    circuit = renamed(circuit, {n: _free_name(n.partition(SLOT_MARK)[0], taken) for n in marked})
    notes = [f"{place.source}:{place.line}: {text}" for text, place in machine.notes.items()]
    if unused := ", ".join(each.register.name for each in constants):
        notes.append(f"Bits that depend on no measurement are left out: {unused}.")
    return replace(circuit, notes=tuple(notes))
