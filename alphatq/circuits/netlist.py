"""Combinational logic, as the `oracle` gate holds it.

A literal is twice a node's number, plus 1 for its negation, as in AIGER. Node 0 is the constant 0,
nodes 1 to `inputs` are the inputs, and each gate is the next node.
"""

from typing import Literal, NamedTuple

NetlistGate = tuple[Literal["and", "xor"], int, int]
"""An operation, and two literals of earlier nodes."""


class Netlist(NamedTuple):
    """A function `f`. Its oracle takes |x>|y> to |x>|y ⊕ f(x)>."""

    inputs: int
    gates: tuple[NetlistGate, ...]
    outputs: tuple[int, ...]
    """A literal for each bit of `f`."""
    unspecified: tuple[int, ...] = ()
    """Empty, or for each output a literal that is 1 where that output may have either value."""

    @property
    def ands(self) -> int:
        return sum(operation == "and" for operation, _, _ in self.gates)
