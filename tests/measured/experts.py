"""Circuits from kickmix's own builder, and its simulator as the judge of ours."""

import random

import kickmix

SHOTS = 256


def built(recipe, *arguments):
    builder = kickmix.CircuitBuilder()
    recipe(builder, *arguments)
    return str(builder.finish_circuit()) + "\n"


def _registers(builder, **sizes):
    return [builder.create_quantum_register(size, name) for name, size in sizes.items()]


def adder(builder, n):
    a, b = _registers(builder, a=n, b=n)
    builder.iadd(a, target=b)


def controlled_adder(builder, n):
    a, b, (control,) = _registers(builder, a=n, b=n, control=1)
    builder.iadd(a, target=b, control=control)


def constant_adder(builder, n):
    (a,) = _registers(builder, a=n)
    builder.iadd(random.Random(n).getrandbits(n) | 1, target=a)


def classical_adder(builder, n):
    (a,) = _registers(builder, a=n)
    builder.iadd(builder.create_classical_register(n, "offset"), target=a)


def comparator(builder, n):
    a, b, (less,) = _registers(builder, a=n, b=n, less=1)
    builder.flip_if_less_than(a, b, target=less)


def lookup(builder, n, width):
    """The entry is copied out, and then erased by a phase fix-up."""
    address, result = _registers(builder, address=n, result=width)
    rng, entry = random.Random(n), builder.alloc_qubits(width)
    table = [rng.getrandbits(width) for _ in range(2**n)]
    builder.init_lookup(table=table, address=address, target=entry)
    builder.cx(entry, result)
    builder.del_lookup(table=table, address=address, target=entry)


def field_inverse(builder, n):
    a, result = _registers(builder, a=n, result=n)
    inverse = builder.init_gf2_inverse(a)
    builder.cx(inverse, result)
    builder.del_gf2_inverse(a, target=inverse)


def add_modulo(builder, a, b, modulus):
    """`b += a`, for numbers below the modulus. The flag is erased right only for those."""
    high, zero = builder.alloc_qubits(2)
    builder.reset([high, zero])
    wide_a, wide_b = kickmix.array([*a, zero]), kickmix.array([*b, high])
    builder.iadd(wide_a, target=wide_b)
    builder.isub(modulus, target=wide_b)
    builder.iadd(modulus, target=b, control=high)
    builder.x(high)
    builder.flip_if_less_than(b, a, target=high)
    builder.free([high, zero])


def modular_adder(builder, n):
    a, b = _registers(builder, a=n, b=n)
    add_modulo(builder, a, b, 2**n - 3)


def modular_arithmetic(builder, n, registers, additions, seed=0):
    """Additions between random registers, and of random constants, modulo one odd number."""
    rng = random.Random(seed)
    numbers = _registers(builder, **{f"x{k}": n for k in range(registers)})
    modulus = rng.getrandbits(n) | 1 << n - 1 | 1
    for _ in range(additions):
        a, b = rng.sample(numbers, 2)
        if rng.random() < 0.1:
            builder.iadd(rng.getrandbits(n), target=b)
        else:
            add_modulo(builder, a, b, modulus)


def behavior(text, seed=0, outcomes=0):
    """For each of some seeded inputs: the registers' last values, whether any other qubit is left
    at 1, and the phase. The outcomes are random."""
    circuit, rng = kickmix.Circuit(text), random.Random(seed)
    simulator = kickmix.Simulator(SHOTS, seed=outcomes, debug_print=False)
    simulator.use_same_registers_as(circuit)
    simulator.clear_for_shot()
    wires = [wire for register in circuit.register_data.values() for wire in register]
    for wire in dict.fromkeys(wires):
        few = (
            rng.getrandbits(SHOTS // 2) & rng.getrandbits(SHOTS // 2) & rng.getrandbits(SHOTS // 2)
        )
        simulator.write_across_shots(wire, rng.getrandbits(SHOTS) | few << SHOTS // 4)
    simulator.do(circuit)
    others = set(map(kickmix.q, range(circuit.num_qubits))) - set(wires)
    garbage = 0
    for qubit in others:
        garbage |= simulator.read_across_shots(qubit, out=int)
    values = [simulator.read_across_shots(wire, out=int) for wire in wires]
    return values, garbage, [simulator.read_shot_phase(shot) for shot in range(SHOTS)]


def simulates_alike(first, second, batches=2):
    """For a first circuit whose phase depends on no outcome."""
    return all(
        behavior(first, k, 2 * k + 1) == behavior(second, k, 2 * k + 2) for k in range(batches)
    )


def mutant(text, rng):
    """The circuit with one correction dropped, or moved among its lines."""
    lines, depth, corrections = text.splitlines(), 0, []
    for place, line in enumerate(lines):
        depth += line.startswith("PUSH") - line.startswith("POP")
        if line.split()[0] in ("Z", "CZ", "CCZ", "NEG") and (depth or " if " in line):
            corrections.append(place)
    line = lines.pop(place := rng.choice(corrections))
    if rng.random() < 0.5:
        lines.insert(max(place + rng.choice([-1, 1]) * rng.randint(1, 12), 0), line)
    return "\n".join(lines) + "\n"
