"""Terms with a common factor `z` are `z ∧ ω` for a 2-form `ω`: half its rank will do."""

from collections import defaultdict
from collections.abc import Sequence

from alphatq.tensors import Decomposition, gf2
from alphatq.tensors.decomposition import points_of


def _cofactors(term: Sequence[int], z: int) -> tuple[int, int]:
    """Two factors that span the term together with `z`, free of the top bit of `z`."""
    top = 1 << z.bit_length() - 1
    a, b = gf2.independent(factor ^ z if factor & top else factor for factor in term)
    return a, b


def add_wedge(rows: dict[int, int], a: int, b: int) -> None:
    """Adds `a bᵀ + b aᵀ` to a matrix that is held by its rows."""
    for u, v in ((a, b), (b, a)):
        for i in gf2.bits(u):
            rows[i] = rows.get(i, 0) ^ v


def darboux(rows: dict[int, int]) -> list[tuple[int, int]]:
    """Uses up an alternating matrix, as `Σ a ∧ b` in the fewest terms."""
    pairs = []
    for i in list(rows):
        if rows[i]:
            pairs.append((rows[i], rows[rows[i].bit_length() - 1]))
            add_wedge(rows, *pairs[-1])
    return pairs


def merge_shared_factors(scheme: Decomposition) -> Decomposition:
    """Shortens each group of CCZ terms with a common point, until none can be."""
    terms = dict(enumerate(scheme.ccz))
    changed = True
    while changed:
        changed, groups, spent = False, defaultdict(list), set[int]()
        for k, term in terms.items():
            for point in points_of(term):
                groups[point].append(k)
        for z, group in sorted(groups.items(), key=lambda item: -len(item[1])):
            group = [k for k in group if k not in spent]
            if len(group) < 2:
                continue
            pairs = [_cofactors(terms[k], z) for k in group]
            if len(gf2.Span(factor for pair in pairs for factor in pair)) < 2 * len(group):
                form: dict[int, int] = {}
                for k, pair in zip(group, pairs, strict=True):
                    add_wedge(form, *pair)
                    del terms[k]
                terms.update((k, (z, *pair)) for k, pair in zip(group, darboux(form), strict=False))
                spent.update(group)
                changed = True
    return Decomposition(scheme.dimension, scheme.t, scheme.cs, tuple(terms.values()))
