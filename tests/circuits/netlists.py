"""Random netlists, what they compute, and their files."""

from alphatq.circuits.netlist import Netlist


def evaluate(netlist, x: int) -> int:
    """Input `i` is bit `i` of `x`, and output `k` is bit `k` of the result."""
    nodes = [0, *(x >> i & 1 for i in range(netlist.inputs))]

    def value(literal):
        return nodes[literal // 2] ^ literal % 2

    for operation, a, b in netlist.gates:
        nodes.append(value(a) & value(b) if operation == "and" else value(a) ^ value(b))
    return sum(value(literal) << k for k, literal in enumerate(netlist.outputs))


def truth_table(netlist):
    return [evaluate(netlist, x) for x in range(2**netlist.inputs)]


def unspecified_table(netlist):
    """For each input, the outputs that may have either value, as bits."""
    return truth_table(netlist._replace(outputs=netlist.unspecified))


def random_netlist(rng, inputs, gates, outputs):
    """Its outputs are mostly late gates. It may have constants, and gates that nothing needs."""

    def literal(nodes):
        if nodes == 1 or rng.random() < 0.02:
            return rng.randrange(2)
        return max(rng.randrange(2, 2 * nodes) for _ in range(2))

    rows = [
        (rng.choice(["and", "xor"]), literal(nodes), literal(nodes))
        for nodes in range(1 + inputs, 1 + inputs + gates)
    ]
    return Netlist(inputs, tuple(rows), tuple(literal(1 + inputs + gates) for _ in range(outputs)))


def _in_ands(netlist):
    """The ANDs as triples of literals, with three for each XOR, and the outputs."""
    nodes, ands = list(range(0, 2 * netlist.inputs + 2, 2)), []

    def add(a, b):
        ands.append((2 * (netlist.inputs + len(ands) + 1), max(a, b), min(a, b)))
        return ands[-1][0]

    def moved(literal):
        return nodes[literal // 2] ^ literal % 2

    for operation, *operands in netlist.gates:
        a, b = map(moved, operands)
        nodes.append(add(a, b) if operation == "and" else add(add(a, b) ^ 1, add(a ^ 1, b ^ 1) ^ 1))
    return ands, [moved(literal) for literal in netlist.outputs]


def _aiger_header(word, netlist, ands):
    return (
        f"{word} {netlist.inputs + len(ands)} {netlist.inputs} 0 {len(netlist.outputs)} {len(ands)}"
    )


def ascii_aiger(netlist, rng=None):
    """With `rng`, the gates are shuffled."""
    ands, outputs = _in_ands(netlist)
    if rng:
        rng.shuffle(ands)
    lines = [_aiger_header("aag", netlist, ands), *range(2, 2 * netlist.inputs + 2, 2), *outputs]
    lines += [f"{literal} {a} {b}" for literal, a, b in ands]
    return "".join(f"{line}\n" for line in lines)


def binary_aiger(netlist):
    ands, outputs = _in_ands(netlist)
    lines = [_aiger_header("aig", netlist, ands), *outputs]
    data = bytearray("".join(f"{line}\n" for line in lines).encode())
    for literal, a, b in ands:
        for delta in (literal - a, a - b):
            while delta >= 128:
                data.append(128 + delta % 128)
                delta //= 128
            data.append(delta)
    return bytes(data)


def bristol(netlist):
    """Bristol Fashion, with one input value and one output value."""
    lines = []

    def add(name, *operands):
        wire = netlist.inputs + len(lines)
        lines.append(" ".join(map(str, [len(operands), 1, *operands, wire, name])))
        return wire

    nodes = [add("EQ", 0), *range(netlist.inputs)]

    def wire_of(literal):
        return add("INV", nodes[literal // 2]) if literal % 2 else nodes[literal // 2]

    for operation, a, b in netlist.gates:
        nodes.append(add(operation.upper(), wire_of(a), wire_of(b)))
    for literal in netlist.outputs:
        add("INV" if literal % 2 else "EQW", nodes[literal // 2])
    counts = f"{len(lines)} {netlist.inputs + len(lines)}"
    return "\n".join([counts, f"1 {netlist.inputs}", f"1 {len(netlist.outputs)}", "", *lines, ""])


def blif(netlist, rng=None):
    """With `rng`, the covers are shuffled."""
    covers = [".names n0"]
    for node, (operation, a, b) in enumerate(netlist.gates, netlist.inputs + 1):
        points = [(1, 1)] if operation == "and" else [(0, 1), (1, 0)]
        rows = "".join(f"\n{x ^ a % 2}{y ^ b % 2} 1" for x, y in points)
        covers.append(f".names n{a // 2} n{b // 2} n{node}{rows}")
    for k, literal in enumerate(netlist.outputs):
        covers.append(f".names n{literal // 2} y{k}\n1 {1 - literal % 2}")
    if rng:
        rng.shuffle(covers)
    inputs = [".inputs", *(f"n{i + 1}" for i in range(netlist.inputs))]
    outputs = [".outputs", *(f"y{k}" for k in range(len(netlist.outputs)))]
    return "\n".join([".model random", " ".join(inputs), " ".join(outputs), *covers, ".end", ""])


def pla(netlist):
    """A row for every input."""

    def columns(value, width):
        return "".join(str(value >> i & 1) for i in range(width))

    inputs, outputs = netlist.inputs, len(netlist.outputs)
    rows = [
        f"{columns(x, inputs)} {columns(y, outputs)}" for x, y in enumerate(truth_table(netlist))
    ]
    return "\n".join([f".i {inputs}", f".o {outputs}", f".p {len(rows)}", *rows, ".e", ""])
