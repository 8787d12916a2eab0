"""The Clifford+T sequence that prepares a state exactly (Kliuchnikov, Maslov and Mosca, arXiv
1206.5236)."""

from alphatq.rotations.projective.ring import Cyclotomic

_State = tuple[Cyclotomic, Cyclotomic, int]
"""Two entries, over this power of √2."""


def _in_lowest_terms(top: Cyclotomic, low: Cyclotomic, power: int) -> _State:
    while power:
        new_top, new_low = top.over_root_two(), low.over_root_two()
        if new_top is None or new_low is None:
            break
        top, low, power = new_top, new_low, power - 1
    return top, low, power


def _denominator_exponent(column: _State) -> int:
    """The least power of √2 that makes the first entry's squared modulus whole."""
    top, _, power = column
    return 2 * power - (power > 0 and (top.a + top.b + top.c + top.d) % 2 == 0)


def preparation(top: Cyclotomic, low: Cyclotomic, power: int) -> list[str]:
    """Takes |0> to the unit vector with these entries over `√2 ** power`, up to a phase."""
    column, names = _in_lowest_terms(top, low, power), list[str]()
    while column[2]:
        (top, low, power), steps = column, []
        for _ in range(4):
            steps.append(_in_lowest_terms(top + low, top - low, power + 1))
            low = low.times_omega()
        column = min(steps, key=_denominator_exponent)
        names += ["tdg"] * steps.index(column) + ["h"]
    return ([] if column[0] else ["x"]) + names[::-1]
