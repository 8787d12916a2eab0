"""Rule *minterms*: a small oracle is one multi-controlled X for each 1 in its truth table."""

from dataclasses import replace

from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.verification.verdict import UnsupportedError

_MOST_INPUTS = 8


def with_oracle_in_gates(circuit: Circuit) -> Circuit:
    """Any other circuit is left as it is. Raises UnsupportedError for a large or partial table."""
    if (netlist := circuit.netlist) is None:
        return circuit
    if netlist.inputs > _MOST_INPUTS or netlist.unspecified:
        raise UnsupportedError("a netlist is compared only as logic, or by its stored proof")
    inputs, gates = range(netlist.inputs), []
    for row in range(2**netlist.inputs):
        nodes = [0, *(row >> i & 1 for i in inputs)]
        for operation, u, v in netlist.gates:
            a, b = nodes[u >> 1] ^ u & 1, nodes[v >> 1] ^ v & 1
            nodes.append(a & b if operation == "and" else a ^ b)
        negations = [Gate("x", (i,)) for i in inputs if not row >> i & 1]
        ones = [k for k, literal in enumerate(netlist.outputs) if nodes[literal >> 1] ^ literal & 1]
        if ones:
            copies = [Gate("cx", (len(inputs) + ones[0], len(inputs) + k)) for k in ones[1:]]
            around = negations + copies
            gates += [*around, flip(inputs, len(inputs) + ones[0]), *around]
    return replace(circuit, gates=gates)
