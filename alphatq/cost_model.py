"""What T, CS and CCZ gates cost."""

from enum import StrEnum


class CostModel(StrEnum):
    """The values of `--gadgets`."""

    NONE = "none"
    """Clifford+T only: a CS is 3 T gates and a CCZ 7."""
    FACTORY = "factory"
    """A magic-state factory makes a CS or a CCZ for the price of 2 T gates."""
    JONES = "jones"
    """A CCZ is 4 T gates, an ancilla and a measurement."""

    def cost(self, t: int = 0, cs: int = 0, ccz: int = 0) -> int:
        """The cost of that many gates."""
        per_cs, per_ccz = {"none": (3, 7), "factory": (2, 2), "jones": (3, 4)}[self.value]
        return t + per_cs * cs + per_ccz * ccz
