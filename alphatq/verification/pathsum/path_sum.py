"""A sum over paths that grows as gates arrive, and the questions that can be put to it."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from alphatq.tensors import gf2
from alphatq.verification.pathsum import reduction, sums
from alphatq.verification.pathsum.sums import EIGHTHS, LIVE, RETIRED, SCALE, TERMS, VANISHED, Sum
from alphatq.verification.verdict import UnsupportedError

_MOST_ENUMERATED = 16


def _zeros(rows: int, words: int) -> np.ndarray:
    return np.zeros((rows, words), np.uint64)


def _grown(array: np.ndarray, *shape: int) -> np.ndarray:
    grown = np.zeros(shape, array.dtype)
    grown[tuple(slice(size) for size in array.shape)] = array
    return grown


def _rank(rows: np.ndarray) -> int:
    return len(gf2.Span(row >> 1 for row in gf2.from_words(rows)))


class PathSum:
    """Starts with `wires[i]` as given: bit 0 is a constant, and bit `v` is variable `v`."""

    def __init__(self, wires: Sequence[int]) -> None:
        count = max([1, *(wire.bit_length() for wire in wires)])
        packed = gf2.to_words(wires, count)
        words = packed.shape[1]
        self._sum = Sum(
            wires=packed,
            terms=_zeros(0, words),
            retired=_zeros(0, words),
            edges=_zeros(64 * words, words),
            linear=np.zeros(64 * words, np.int64),
            rows=gf2.to_words([(1 << count) - 1, 0, 0, 0, 0], count),
            tally=np.zeros(5, np.int64),
        )
        self._probes = _zeros(0, 0)
        self._rng = np.random.default_rng(0)
        self.tensor_rank = 0
        """How many dimensions the non-Clifford phase had at the last `reduce`."""

    @property
    def variables(self) -> int:
        return int(np.bitwise_count(self._sum.rows[LIVE]).sum()) - 1

    @property
    def vanished(self) -> bool:
        return bool(self._sum.tally[VANISHED])

    @property
    def _terms(self) -> np.ndarray:
        return self._sum.terms[: self._sum.tally[TERMS]]

    @property
    def _retired(self) -> np.ndarray:
        return self._sum.retired[: self._sum.tally[RETIRED]]

    def apply(self, operations: np.ndarray) -> None:
        """Appends operations, as int64[count, 4]."""
        s, uses = self._sum, np.bincount(operations[:, 0], minlength=sums.RESET + 1).tolist()
        words = max(s.rows.shape[1], (self.variables + uses[sums.H]) // 64 + 1)
        terms = s.tally[TERMS] + uses[sums.PHASE] + 3 * uses[sums.CS] + 7 * uses[sums.CCZ]
        retired = s.tally[RETIRED] + uses[sums.RETIRE]
        if words > s.rows.shape[1] or terms > len(s.terms) or retired > len(s.retired):
            self._sum = s._replace(
                wires=_grown(s.wires, len(s.wires), words),
                terms=_grown(s.terms, max(2 * terms, len(s.terms)), words),
                retired=_grown(s.retired, max(2 * retired, len(s.retired)), words),
                edges=_grown(s.edges, 64 * words, words),
                linear=_grown(s.linear, 64 * words),
                rows=_grown(s.rows, len(s.rows), words),
            )
        sums.apply(self._sum, operations)

    def _kernel(self, images: np.ndarray, among: np.ndarray) -> np.ndarray:
        owner = np.full(64 * images.shape[1], -1, np.int64)
        found = np.empty_like(self._sum.edges)
        return found[: reduction.find_kernel(images, among, owner, np.zeros_like(found), found)]

    def _unseen_by(self, *observers: np.ndarray) -> np.ndarray:
        """A basis of the directions that change no term and none of these rows."""
        rows = np.concatenate([*observers, self._terms])
        images = _zeros(len(self._sum.edges), len(rows) // 64 + 1)
        reduction.transpose_into(images, rows, 0)
        return self._kernel(images, self._sum.rows)

    def _merge_terms(self) -> None:
        slots = 2 << len(self._terms).bit_length()
        reduction.merge_terms(self._sum, np.full(slots, -1, np.int64))

    def _sketch(self, size: int, within: np.ndarray | None = None) -> np.ndarray:
        """`T(v, l, r)` for each variable `v` and enough random pairs to tell `size` apart.

        With `within`, each `l` is a direction that none of these rows sees.
        """
        capacity, width = len(self._sum.edges), size // 32 + 2
        if self._probes.shape[0] < capacity or self._probes.shape[1] < 2 * width:
            self._probes = self._rng.integers(2**64, size=(capacity, 2 * width), dtype=np.uint64)
        probes = self._probes
        if within is not None:
            probes = probes.copy()
            for row in sorted(gf2.Span(row & ~1 for row in gf2.from_words(within)).echelon):
                *others, pivot = gf2.bits(row)
                probes[pivot, :width] = np.bitwise_xor.reduce(probes[others, :width], axis=0)
        images = _zeros(capacity, width)
        reduction.sketch_tensor(self._sum, probes, _zeros(1, 2 * width), images)
        return images

    def _hide_radical(self) -> None:
        self._merge_terms()
        s, self.tensor_rank = self._sum, 0
        if not len(self._terms):
            return
        support = np.bitwise_or.reduce(self._terms, axis=0, keepdims=True)
        size = int(np.bitwise_count(support).sum())
        radical = self._kernel(self._sketch(size), support)
        self.tensor_rank = size - len(radical)
        counts, seen = np.zeros(len(s.edges), np.int64), np.empty(len(s.terms), np.int64)
        reduction.hide_from_terms(s, radical, np.zeros_like(s.edges), counts, seen)
        self._merge_terms()

    def _cancel_branch_phases(self) -> bool:
        """Rule *branch phase*: adds terms to undo a non-Clifford phase on retired values alone.

        Each branch may have its own phase, so any such terms may be added.
        """
        s, values = self._sum, gf2.independent(r & ~1 for r in gf2.from_words(self._retired))
        seen = _zeros(len(s.edges), len(s.wires) // 64 + 1)
        reduction.transpose_into(seen, s.wires, 0)
        images = np.hstack([self._sketch(self.tensor_rank, self._retired), seen])
        directions = gf2.from_words(self._kernel(images, s.rows))
        pairing = [
            sum(gf2.dot(v, value) << j for j, value in enumerate(values)) for v in directions
        ]
        if not values or len(pairing) != len(values) or len(gf2.Span(pairing)) < len(values):
            return False
        duals = [gf2.combine(directions, row) for row in gf2.inverse(pairing)]
        size = len(s.edges)
        along = gf2.matmul(
            gf2.to_matrix(gf2.from_words(self._terms), size), gf2.to_matrix(duals, size).T
        )
        if not any(gf2.matmul(along[on].T, along[on]).any() for on in along.T.astype(bool)):
            return False
        odd = [row for row, times in Counter(gf2.from_matrix(along)).items() if row and times % 2]
        extra = gf2.to_words([gf2.combine(values, row) for row in odd], size)
        self._sum = s._replace(terms=np.concatenate([self._terms, extra]))
        s.tally[TERMS] = len(self._sum.terms)
        return True

    def _derivatives(self, directions: np.ndarray) -> list[tuple[int, int]]:
        slopes, quarters = np.empty_like(directions), np.empty(len(directions), np.int64)
        reduction.derivatives(self._sum, directions, slopes, quarters)
        return list(zip(quarters.tolist(), gf2.from_words(slopes), strict=True))

    def _retired_are_decoupled(self) -> bool:
        """Whether every branch of the retired values is one and the same sum, up to a phase."""
        values = gf2.Span(row >> 1 for row in gf2.from_words(self._retired))
        directions = self._unseen_by(self._sum.wires)
        return len(directions) == len(values) and all(
            slope >> 1 in values for _, slope in self._derivatives(directions)
        )

    def reduce(self) -> None:
        """Sums out all that can be, and forgets retired values that nothing depends on."""
        retry = True
        while not self.vanished:
            self._hide_radical()
            hidden = self._unseen_by(self._sum.wires, self._retired)
            if len(hidden):
                reduction.sum_out(self._sum, hidden, _zeros(1, hidden.shape[1]))
            elif not len(self._retired):
                return
            elif self._retired_are_decoupled():
                reduction.fix_retired(self._sum)
            elif retry and self._cancel_branch_phases():
                retry = False
            else:
                return

    def is_identity_on(self, outputs: Sequence[int], inputs: Sequence[int]) -> bool:
        """Whether a reduced sum joins these wires in pairs, apart from all else."""
        if not self.is_diagonal_on(outputs, inputs):
            return False
        others = np.delete(self._sum.wires, [*outputs, *inputs], axis=0)
        directions = self._unseen_by(others, self._retired)
        return len(directions) == len(outputs) and all(
            slope < 2 and (quarters + 2 * slope) % 4 == 0
            for quarters, slope in self._derivatives(directions)
        )

    def is_diagonal_on(self, outputs: Sequence[int], inputs: Sequence[int]) -> bool:
        """Whether these wires are equal in pairs on every path."""
        wires = self._sum.wires
        return not self.vanished and np.array_equal(wires[list(outputs)], wires[list(inputs)])

    def are_zero(self, wires: Sequence[int]) -> bool:
        return not self._sum.wires[list(wires)].any()

    def likely_identities(self, outputs: Sequence[int], inputs: Sequence[int]) -> list[int]:
        """The positions of the pairs of wires that `is_identity_on` should accept."""
        wires = self._sum.wires
        equal = np.flatnonzero((wires[list(outputs)] == wires[list(inputs)]).all(axis=1))
        ends = np.array([outputs, inputs], np.int64)[:, equal]
        directions = self._unseen_by(np.delete(wires, ends.ravel(), axis=0), self._retired)
        images = _zeros(len(self._sum.edges), len(equal) // 64 + 1)
        reduction.transpose_into(images, wires[ends[0]], 0)
        flips = gf2.from_words(images)
        moves = gf2.Span(  # the pairs that a direction flips, and above them the phase that it adds
            gf2.combine(flips, direction) | (slope ^ quarters >> 1) << len(equal)
            for direction, (quarters, slope) in zip(
                gf2.from_words(directions), self._derivatives(directions), strict=True
            )
        )
        return [int(position) for k, position in enumerate(equal) if 1 << k in moves]

    def add_wires(self, count: int) -> None:
        """Adds wires that start at 0."""
        wires = self._sum.wires
        self._sum = self._sum._replace(wires=_grown(wires, len(wires) + count, wires.shape[1]))

    def keep_wires(self, kept: Sequence[int]) -> None:
        """Forgets the other wires, which must be constant, and the room of dead variables."""
        s = self._sum
        live = list(gf2.bits(gf2.from_words(s.rows)[LIVE]))

        def packed(rows: np.ndarray) -> np.ndarray:
            columns = gf2.to_matrix(gf2.from_words(rows), len(s.edges))[:, live]
            return gf2.to_words(gf2.from_matrix(columns), len(live))

        rows = gf2.to_words([(1 << len(live)) - 1, 0, 0, 0, 0], len(live))
        words = rows.shape[1]
        self._sum = Sum(
            wires=packed(s.wires[list(kept)]),
            terms=packed(self._terms),
            retired=packed(self._retired),
            edges=_grown(packed(s.edges[live]), 64 * words, words),
            linear=_grown(s.linear[live], 64 * words),
            rows=rows,
            tally=s.tally,
        )
        self._probes = _zeros(0, 0)

    def path(self, ones: int) -> tuple[list[int], int]:
        """The wires' values and the phase in eighths, where the variables in `ones` are 1."""
        s = self._sum
        point = (ones | 1) & gf2.from_words(s.rows)[LIVE]
        chosen, edges = list(gf2.bits(point)), gf2.from_words(s.edges)
        eighths = s.tally[EIGHTHS] + 2 * s.linear[chosen].sum()
        eighths += 2 * sum((edges[v] & point).bit_count() for v in chosen)
        eighths += sum(gf2.dot(term, point) for term in gf2.from_words(self._terms))
        return [gf2.dot(wire, point) for wire in gf2.from_words(s.wires)], int(eighths % 8)

    @property
    def capacity(self) -> int:
        """No variable has a number as high as this."""
        return len(self._sum.edges)

    @property
    def is_explicit(self) -> bool:
        """Whether the wires' values tell every path apart, so that no amplitudes interfere."""
        return not len(self._retired) and _rank(self._sum.wires) == self.variables

    @property
    def eighths(self) -> int:
        """The phase of the path on which all variables are 0."""
        return int(self._sum.tally[EIGHTHS] + 2 * self._sum.linear[0]) % 8

    def state(self) -> dict[int, complex]:
        """The amplitudes of a reduced sum, by enumerating its paths."""
        s, count = self._sum, self.variables
        if count > _MOST_ENUMERATED:
            raise UnsupportedError(f"{count} path variables are left")
        live = list(gf2.bits(gf2.from_words(s.rows)[LIVE]))

        def columns(rows: np.ndarray) -> np.ndarray:
            return gf2.to_matrix(gf2.from_words(rows), len(s.edges))[:, live].T

        paths = gf2.to_matrix(range(1, 2 << count, 2), count + 1)
        pairs = (paths.astype(np.int64) @ np.triu(columns(s.edges[live])) * paths).sum(axis=1)
        eighths = s.tally[EIGHTHS] + 2 * (paths @ s.linear[live]) + 4 * pairs
        eighths += gf2.matmul(paths, columns(self._terms)).sum(axis=1, dtype=np.int64)
        amplitudes = np.exp(1j * np.pi / 4 * (eighths % 8))
        state: dict[int, complex] = {}
        ends = gf2.from_matrix(gf2.matmul(paths, columns(s.wires)))
        for end, amplitude in zip(ends, amplitudes.tolist(), strict=True):
            state[end] = state.get(end, 0) + amplitude
        return {end: amplitude for end, amplitude in state.items() if abs(amplitude) > 1e-7}

    @property
    def scale(self) -> int:
        """The power of √2 that `state` leaves out."""
        return int(self._sum.tally[SCALE])
