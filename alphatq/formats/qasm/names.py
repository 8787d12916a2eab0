"""The names under which a circuit's registers, variables and opaque gates are written."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain, count

from alphatq.circuits.arithmetic import FUNCTIONS
from alphatq.circuits.circuit import Circuit

_RESERVED_IN_BOTH = """u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz
    barrier creg gate if include measure qreg reset pi sin cos tan exp sqrt"""
_RESERVED = {
    2: frozenset(f"{_RESERVED_IN_BOTH} cu1 cu3 ln opaque".split()),
    3: frozenset(
        f"""{_RESERVED_IN_BOTH} p sx cp crx cry swap cswap cu phase cphase U CX OPENQASM angle
        array bit bool box break cal case complex const continue ctrl def default defcal
        defcalgrammar delay duration durationof else end euler extern false float for gphase im in
        input int inv let mutable negctrl nop output pow pragma qubit readonly return stretch switch
        tau true uint void while π τ \N{EULER CONSTANT}""".split()
    ),
}
_FUNCTION_NAMES = frozenset({*FUNCTIONS, "mod", "sizeof", "real", "imag"})
_LETTERS = ("Lu", "Ll", "Lt", "Lm", "Lo", "Nl")


def _with_letters_only(name: str) -> str:
    """A variable's name may have any alphabet's letters, as `θ` has."""
    kept = (c in "0123456789" or unicodedata.category(c) in _LETTERS for c in name)
    return "".join(c if is_kept else "_" for c, is_kept in zip(name, kept, strict=True))


class Names:
    """Keeps each name that the language allows, and mends the others."""

    def __init__(
        self, circuit: Circuit, version: int, opaque: Iterable[str], defined: Iterable[str]
    ) -> None:
        self._taken = {*_RESERVED[version], *defined}
        pattern = r"[a-z][A-Za-z0-9_]*" if version == 2 else r"[A-Za-z_][A-Za-z0-9_]*"
        variables = [variable.name for variable in circuit.variables]
        plain = [*opaque, *(register.name for register in circuit.qregs + circuit.cregs)]
        # An input's name is what its value is bound to, so variables have the first choice.
        kept = [self._claim(name, self._suits_variable(name)) for name in variables]
        kept += [self._claim(name, bool(re.fullmatch(pattern, name))) for name in plain]
        mended = ["_" + _with_letters_only(name) for name in variables]
        mended += ["r_" + re.sub(r"[^A-Za-z0-9_]", "_", name) for name in plain]
        legal = iter([name or self.fresh(other) for name, other in zip(kept, mended, strict=True)])
        self.variables = {name: next(legal) for name in variables}
        self.opaque = {name: next(legal) for name in opaque}
        self.qregs = [register._replace(name=next(legal)) for register in circuit.qregs]
        self.cregs = [register._replace(name=next(legal)) for register in circuit.cregs]

    @staticmethod
    def _suits_variable(name: str) -> bool:
        is_legal = name == _with_letters_only(name) and name[:1] not in "0123456789"
        return is_legal and name not in _FUNCTION_NAMES

    def _claim(self, name: str, is_legal: bool) -> str | None:
        if not is_legal or name in self._taken:
            return None
        self._taken.add(name)
        return name

    def for_routine(self, name: str) -> str:
        """With a prefix, so that no reader takes it for one of the gates that it knows."""
        wanted = "opt_" + re.sub(r"[^A-Za-z0-9_]", "_", name.removeprefix("opt_"))
        numbered = (f"{wanted}_{k}" for k in count(2))
        return self.fresh(next(n for n in chain([wanted], numbered) if n not in self._taken))

    def fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
