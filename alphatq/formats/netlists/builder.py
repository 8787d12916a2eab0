"""Builds a netlist with constant folding and structural hashing."""

from collections.abc import Sequence

from alphatq.circuits.limits import LIMITS
from alphatq.circuits.netlist import Netlist, NetlistGate

FALSE, TRUE = 0, 1


class TooManyGates(Exception):
    """A builder went past its budget of ANDs, or past the limit on a netlist's gates."""


class NetlistBuilder:
    """Each operation takes literals and gives a literal. `literal ^ 1` is the negation."""

    def __init__(self, inputs: int, most_ands: int | None = None) -> None:
        self.inputs = range(2, 2 * inputs + 2, 2)
        """The literals of the inputs."""
        self._literals: dict[NetlistGate, int] = {}
        self._most_gates = LIMITS["netlist gates"]
        self._ands_left = self._most_gates if most_ands is None else most_ands

    def _gate(self, gate: NetlistGate) -> int:
        literal = self._literals.get(gate)
        if literal is None:
            self._ands_left -= gate[0] == "and"
            if self._ands_left < 0 or len(self._literals) == self._most_gates:
                raise TooManyGates
            literal = self._literals[gate] = self.inputs.stop + 2 * len(self._literals)
        return literal

    def and_(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a in (TRUE, b):
            return b
        if a in (FALSE, b ^ 1):
            return FALSE
        return self._gate(("and", a, b))

    def or_(self, a: int, b: int) -> int:
        return self.and_(a ^ 1, b ^ 1) ^ 1

    def xor(self, a: int, b: int) -> int:
        """The gate's operands are never negated, so that an XOR and an XNOR share it."""
        if a > b:
            a, b = b, a
        if a <= TRUE:
            return b ^ a
        if a ^ b <= TRUE:
            return a ^ b
        return self._gate(("xor", a & ~1, b & ~1)) ^ ((a ^ b) & 1)

    def instantiate(self, netlist: Netlist, operands: Sequence[int]) -> list[int]:
        """The outputs of a copy of `netlist` whose inputs are `operands`."""
        nodes = [FALSE, *operands]
        for operation, a, b in netlist.gates:
            build = self.and_ if operation == "and" else self.xor
            nodes.append(build(nodes[a >> 1] ^ (a & 1), nodes[b >> 1] ^ (b & 1)))
        return [nodes[literal >> 1] ^ (literal & 1) for literal in netlist.outputs]

    def netlist(self, outputs: Sequence[int], unspecified: Sequence[int] = ()) -> Netlist:
        """The netlist of the gates that these literals need."""
        if not any(unspecified):
            unspecified = ()
        first = len(self.inputs) + 1
        needed = {literal >> 1 for literal in (*outputs, *unspecified)}
        for (_, a, b), literal in reversed(self._literals.items()):
            if literal >> 1 in needed:
                needed.update((a >> 1, b >> 1))
        moved = list(range(2 * first))  # from each old literal to its new one
        gates: list[NetlistGate] = []
        for (operation, a, b), literal in self._literals.items():
            new = 2 * (first + len(gates))
            moved += new, new + 1
            if literal >> 1 in needed:
                gates.append((operation, moved[a], moved[b]))
        return Netlist(
            len(self.inputs),
            tuple(gates),
            tuple(moved[literal] for literal in outputs),
            tuple(moved[literal] for literal in unspecified),
        )
