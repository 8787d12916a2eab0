"""A tensor in as few variables as it needs, and the way back."""

from collections.abc import Sequence
from dataclasses import dataclass

from alphatq.tensors import gf2
from alphatq.tensors.decomposition import Decomposition


@dataclass(frozen=True)
class Embedding:
    """A tensor `inner` whose variables are parities of `dimension` outer variables."""

    inner: Decomposition
    images: tuple[int, ...]
    """The outer parity that each inner variable stands for."""
    dimension: int

    def lift(self, decomposition: Decomposition) -> Decomposition:
        """Turns a decomposition of the inner tensor into one of the outer, at the same cost."""
        return decomposition.mapped(self.images, self.dimension)

    def project(self, decomposition: Decomposition, others: Sequence[int] = ()) -> Decomposition:
        """The way back, at no more cost. `others` span the outer tensor's other summands."""
        units, inner = [1 << i for i in range(self.dimension)], len(self.images)
        span = gf2.Span([*self.images, *others, *units])
        return decomposition.mapped([span.coordinates(u) % (1 << inner) for u in units], inner)


def in_own_basis(tensor: Decomposition) -> Embedding:
    """Takes independent factors as the variables, which makes most other factors sparse."""
    basis = gf2.independent(factor for term in reversed(tensor.terms) for factor in term)
    span = gf2.Span(basis)
    terms = ([span.coordinates(factor) for factor in term] for term in tensor.terms)
    return Embedding(Decomposition.of(len(basis), terms), tuple(basis), tensor.dimension)


def essential(tensor: Decomposition) -> Embedding:
    """Divides out the radical: the directions `v` with `T(v, ·, ·) = 0`."""
    spanned = in_own_basis(tensor)
    images = dict(enumerate(spanned.images))
    for direction in gf2.Span(spanned.inner.slices()).relations:
        *others, dependent = gf2.bits(direction)
        dropped = images.pop(dependent)
        for i in others:
            images[i] ^= dropped
    restriction = [0] * spanned.inner.dimension
    for new, old in enumerate(images):
        restriction[old] = 1 << new
    inner = spanned.inner.mapped(restriction, len(images))
    return Embedding(inner, tuple(images.values()), tensor.dimension)
