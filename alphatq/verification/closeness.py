"""Tells whether two circuits are within a diamond distance of each other."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from alphatq.circuits.circuit import Approximation, Circuit
from alphatq.circuits.grid import offsets_from_the_grid
from alphatq.circuits.single_rotations import rotations_among
from alphatq.verification.decomposition import decomposed, with_single_rotations
from alphatq.verification.equivalence import Rewritings, require_qubits, verify
from alphatq.verification.interface import Interface, width
from alphatq.verification.normal_form import Normal, normal_forms
from alphatq.verification.oracles import with_oracle_in_gates
from alphatq.verification.pathsum.miter import prove
from alphatq.verification.simulation.channels import distance_bounds
from alphatq.verification.simulation.observation import with_constants_of, with_locals_last
from alphatq.verification.simulation.state_vectors import sampled_distance
from alphatq.verification.steps.approximations import with_rotations_restored
from alphatq.verification.steps.derivations import follow, outline
from alphatq.verification.verdict import UnsupportedError, Verdict

Synthesis = Callable[[Circuit, Circuit], Sequence[Approximation]]
"""Suggests the sequences in its second circuit that may stand for the rotations of its first."""
_LONGEST_FOR_MATRICES = 500_000


def _unrolled(first: Circuit, second: Circuit) -> tuple[Normal, Normal, float]:
    """The circuits' normal forms, and how far those may be from what the user wrote."""
    if len(first.gates) + len(second.gates) > _LONGEST_FOR_MATRICES:
        raise UnsupportedError("they have too many gates for matrices")
    first, second = with_single_rotations(first), with_single_rotations(second)
    if first.netlist or second.netlist:
        raise UnsupportedError("")
    with offsets_from_the_grid() as offsets:
        ours, theirs = normal_forms(first, second, unroll=True)
    return ours, theirs, first.distance + second.distance + math.fsum(offsets)


def _by_matrices(first: Circuit, second: Circuit, epsilon: float) -> Verdict:
    first, second = with_locals_last(first, second)
    ours, theirs, read = _unrolled(first, second)
    shared = Interface.between(first, second)
    lower, upper, witness = distance_bounds(ours.gates, theirs.gates, shared, epsilon - read)
    if lower - read > epsilon:
        reason = f"their diamond distance is at least {lower - read:.4g}"
        return Verdict("different", "proved", reason, witness=witness)
    if upper + read > epsilon:
        least, most = max(lower - read, 0), upper + read
        raise UnsupportedError(f"their distance is between {least:.4g} and {most:.4g}")
    if ours.timing != theirs.timing:
        raise UnsupportedError("their gates are close, but their delays or durations differ")
    return Verdict("equivalent", "proved", distance=upper + read)


def _middles(start: Circuit, end: Circuit, rewritings: Rewritings) -> Iterator[Circuit]:
    """Proved circuits that `end` may have been made from."""
    seen = []
    for derivation in rewritings(start):
        middle = outline(start, derivation)
        sizes = [[size for _, size in each.qregs] for each in (middle, end)]
        fits = sizes[0] == sizes[1][: len(sizes[0])] and middle.num_bits <= end.num_bits
        if fits and middle.gates not in seen:
            seen.append(middle.gates)
            with suppress(UnsupportedError):
                yield follow(start, derivation)


def _by_derivation(
    start: Circuit, end: Circuit, epsilon: float, rewritings: Rewritings, synthesis: Synthesis
) -> Verdict:
    if any(rotations_among(end.gates)) or end.declared_bits < start.declared_bits:
        raise UnsupportedError("")
    for aim in dict.fromkeys(filter(None, (end.stated_epsilon, epsilon))):
        aiming = replace(start, assumed=start.assumed._replace(epsilon=aim))
        for middle in _middles(aiming, end, rewritings):
            with suppress(UnsupportedError):
                restored, distance = with_rotations_restored(end, synthesis(middle, end), middle)
                ours, theirs = normal_forms(decomposed(middle), restored, unroll=False)
                shared = Interface.between(middle, end, share_locals=True)
                if ours.timing != theirs.timing:
                    continue
                if prove(ours.gates, theirs.gates, end.num_qubits, shared):
                    distance += middle.distance + end.distance
                    return Verdict("equivalent", "proved", distance=distance)
    raise UnsupportedError("neither is what 'optimize --epsilon' makes of the other")


def _as_if_exact(first: Circuit, second: Circuit, rewritings: Rewritings) -> Verdict:
    """`verify`'s own verdict of `equivalent`, with the distance that its tolerances may hide."""
    if len(first.gates) + len(second.gates) > _LONGEST_FOR_MATRICES:
        raise UnsupportedError("")
    with offsets_from_the_grid() as offsets:
        exact = verify(first, second, rewritings=rewritings)
    if not exact:
        raise UnsupportedError("")
    if exact.method == "proved":
        return replace(exact, distance=first.distance + second.distance + math.fsum(offsets))
    ours, theirs, read = _unrolled(first, second)
    distance = sampled_distance(ours.gates, theirs.gates, Interface.between(first, second))
    reason = f"the chance that they are further apart is at most {exact.error_bound:g}"
    return replace(exact, reason=reason, distance=distance + read)


def verify_within(
    first: Circuit, second: Circuit, epsilon: float, rewritings: Rewritings, synthesis: Synthesis
) -> Verdict:
    """As `verify`, but `equivalent` means a diamond distance of at most `epsilon`.

    The `rewritings` and the `synthesis` are hints, and are not trusted.
    """
    require_qubits(first, "the first circuit")
    require_qubits(second, "the second circuit")
    first, second = with_constants_of(first, second), with_constants_of(second, first)
    narrow, wide = sorted((first, second), key=width)
    zeros = Interface.between(narrow, wide).zeros
    narrow = replace(narrow, assumed=narrow.assumed._replace(zeros=zeros, epsilon=None))
    methods = [
        lambda: _by_matrices(narrow, wide, epsilon),
        lambda: _by_derivation(narrow, wide, epsilon, rewritings, synthesis),
    ]
    if narrow.num_qubits < wide.num_qubits:
        methods.reverse()
    elif any(rotations_among(wide.gates)):
        other = replace(wide, assumed=narrow.assumed)
        methods[1] = lambda: _by_derivation(other, narrow, epsilon, rewritings, synthesis)
    if first.netlist or second.netlist:  # it has no rotation, and no matrix either
        methods = [
            lambda: _by_matrices(with_oracle_in_gates(narrow), with_oracle_in_gates(wide), epsilon)
        ]
        methods.insert(0, lambda: _as_if_exact(narrow, wide, rewritings))
    else:
        methods.append(lambda: _as_if_exact(narrow, wide, rewritings))
    problems = []
    for method in methods:
        try:
            found = method()
            if found.distance is None or found.distance <= epsilon:
                return replace(found, global_phase=None)
            problems.append(f"their distance is only shown to be at most {found.distance:.4g}")
        except UnsupportedError as problem:
            problems.append(str(problem))
    return Verdict("undecided", reason="; ".join(filter(None, problems)))
