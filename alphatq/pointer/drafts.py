"""How a gate is built: the choices at each step, and their features.

The first steps point at a *pivot* for each factor, and the very first also says the gate's rank.
The pivots of a CS or a Toffoli are a monomial of the position. Each later step adds one entry at
another variable, or stops. A gate that has gone far astray of the position must stop.
"""

from typing import NamedTuple

import numpy as np

from alphatq.pointer import effects as fx
from alphatq.pointer import tuning
from alphatq.pointer.effects import OpenGate
from alphatq.pointer.gates import CS, TOFFOLI, T, unpack_gate
from alphatq.pointer.residuals import fibres_of
from alphatq.pointer.survey import (
    CUBIC,
    QUADRATIC,
    SLICE_RANK,
    PositionSurvey,
    cubic_weight,
    traces_of,
)
from alphatq.tensors import bitpack
from alphatq.tensors.kernels import inlined_subkernel, kernel, subkernel

STOP = -1
"""Any other action is `3·variable + factor`, or at the first step `3·variable + rank − 1`."""
CHOICE_FEATURES = 24
STOP_PRIOR = 0
"""The feature that is added to the logit. With it, untrained weights stop half of the time."""
_IS_STOP, _IS_PIVOT, _RANKS, _OF_THE_ENTRY, _OF_THE_GATE = 1, 2, 3, 6, 20


class Drafts(NamedTuple):
    """Gates under construction."""

    games: np.ndarray
    """The position of each."""
    ranks: np.ndarray
    """0 before the first step."""
    pivots: np.ndarray
    """int64[drafts, 3], with -1 for those to come."""
    columns: np.ndarray
    """uint8[drafts, N]"""


class NextChoices(NamedTuple):
    """All that some drafts may do next, one draft after another."""

    starts: np.ndarray
    actions: np.ndarray
    variables: np.ndarray
    """What each points at, among those of the whole batch."""
    features: np.ndarray


def blank_drafts(games: np.ndarray, width: int) -> Drafts:
    ranks, pivots = np.zeros(len(games), np.int64), np.full((len(games), 3), -1)
    return Drafts(games, ranks, pivots, np.zeros((len(games), width), np.uint8))


@subkernel
def take_action(drafts: Drafts, draft: int, action: int) -> None:
    variable, factor = action // 3, action % 3
    if not drafts.ranks[draft]:
        drafts.ranks[draft], factor = factor + 1, 0
    if drafts.pivots[draft, factor] < 0:
        drafts.pivots[draft, factor] = variable
    drafts.columns[draft, variable] |= 1 << factor


@inlined_subkernel
def _root(count: int) -> float:
    """A count on the network's scale."""
    return np.sqrt(np.float32(count)) / 2 if count >= 0 else -np.sqrt(np.float32(-count)) / 2


@inlined_subkernel
def _offer(choices: NextChoices, place: int, action: int, variable: int, rank: int) -> None:
    choices.actions[place], choices.variables[place] = action, variable
    for feature in range(CHOICE_FEATURES):
        choices.features[place, feature] = 0
    choices.features[place, _RANKS + rank - 1] = 1


@subkernel
def _first_choices(
    survey: PositionSurvey, game: int, toffolis_from: int, choices: NextChoices, place: int
) -> int:
    first, size, live = survey.firsts[game], survey.residuals.sizes[game], 0
    for i in range(size):
        live += survey.counts[first + i, SLICE_RANK] > 0
    only_toffolis = survey.is_alternating[game] and live >= toffolis_from
    for i in range(size):
        for rank, needed in ((T, SLICE_RANK), (CS, QUADRATIC), (TOFFOLI, CUBIC)):
            if survey.counts[first + i, needed] and (rank == TOFFOLI or not only_toffolis):
                _offer(choices, place, 3 * i + rank - 1, first + i, rank)
                choices.features[place, _IS_PIVOT] = 2
                place += 1
    return place


@inlined_subkernel
def _is_on_the_cross(gate: OpenGate, pivots: np.ndarray, i: int, f: int) -> bool:
    """If the gate alone made the fibres through its pivots, factor `f` would be one of them."""
    j, k = pivots[(f + 1) % gate.rank], pivots[(f + gate.rank - 1) % gate.rank]
    return min(j, k) >= 0 and bitpack.get(gate.fibres, j * len(gate.columns) + k, i)


@inlined_subkernel
def _describe_entry(
    gate: OpenGate, pivots: np.ndarray, i: int, f: int, effect: np.ndarray, features: np.ndarray
) -> None:
    size, beside_own, beside_others = len(gate.columns), 0, 0
    for other in range(gate.rank):
        if pivots[other] >= 0:
            weight = cubic_weight(gate.fibres, size, pivots[other], i)
            beside_own += weight if other == f else 0
            beside_others += 0 if other == f else weight
    removed, flipped = effect[fx.CUBIC_REMOVED], effect[fx.CUBIC_FLIPPED]
    features[0] = _root(removed)
    features[1] = _root(flipped - removed)
    features[2] = np.float32(2 * removed - flipped) / np.float32(max(flipped, 1))
    features[3] = _root(effect[fx.LOWER_REMOVED])
    features[4] = _root(effect[fx.LOWER_FLIPPED] - effect[fx.LOWER_REMOVED])
    features[5] = _root(effect[fx.FIBRES])
    features[6] = _root(effect[fx.RANKS_FALL])
    features[7] = _root(effect[fx.RANKS_RISE])
    features[8] = np.float32(effect[fx.OWN_RANK]) / 2
    features[9] = _root(effect[fx.RANKS_RISE] - effect[fx.RANKS_FALL] + effect[fx.OWN_RANK])
    features[10] = _is_on_the_cross(gate, pivots, i, f)
    features[11] = gate.columns[i] != 0
    features[12] = _root(beside_own)
    features[13] = _root(beside_others)


@inlined_subkernel
def _may_point_at(gate: OpenGate, pivots: np.ndarray, i: int, f: int) -> bool:
    if i == pivots[0] or i == pivots[1] or i == pivots[2] or gate.columns[i] >> f & 1:
        return False
    if pivots[gate.rank - 1] >= 0:
        return True
    if pivots[f] >= 0 or pivots[f - 1] < 0:
        return False
    if f == gate.rank - 1:
        return _is_on_the_cross(gate, pivots, i, f)
    return cubic_weight(gate.fibres, len(gate.columns), pivots[0], i) > 0


@subkernel
def _later_choices(
    gate: OpenGate,
    pivots: np.ndarray,
    effects: np.ndarray,
    first: int,
    choices: NextChoices,
    start: int,
) -> int:
    """`effects` is scratch, with a row for each variable and one more."""
    size, is_whole = len(gate.columns), pivots[gate.rank - 1] >= 0
    for i in gate.nearby:
        for f in range(3):
            for effect in range(fx.EFFECTS):
                effects[i, f, effect] = 0
    rank_change = lowered = crossed = 0
    entries, matches = fx.count_matches(gate)
    is_astray = entries > tuning.ENTRIES_PER_MATCH * matches + tuning.UNMATCHED_ENTRIES
    has_effects = gate.rank != TOFFOLI or pivots[1] >= 0  # two empty factors leave it zero
    if has_effects and not is_astray:
        fx.count_monomials(gate, effects, effects[size])
        fx.count_own_fibres(gate, effects)
        fx.trace_points(gate)
        rank_change, lowered = fx.count_ranks(gate, effects)
    place = start
    for i in gate.nearby[:0] if is_astray else gate.nearby:
        for f in range(gate.rank):
            if _may_point_at(gate, pivots, i, f):
                _offer(choices, place, 3 * i + f, first + i, gate.rank)
                features = choices.features[place, _OF_THE_ENTRY:]
                _describe_entry(gate, pivots, i, f, effects[i, f], features)
                crossed += _is_on_the_cross(gate, pivots, i, f)
                place += 1
    if is_whole:
        _offer(choices, place, STOP, first + pivots[0], gate.rank)
        choices.features[place, _IS_STOP] = 1
        choices.features[place, STOP_PRIOR] = np.log(np.float32(max(place - start, 1)))
        place += 1
    count = len(gate.support)
    of_the_gate = _root(count), _root(rank_change), _root(count - lowered), _root(crossed)
    for choice in range(start, place):
        choices.features[choice, _IS_PIVOT] = not is_whole
        for feature in range(4):
            choices.features[choice, _OF_THE_GATE + feature] = of_the_gate[feature]
    return place


@subkernel
def _list_nearby(
    survey: PositionSurvey, game: int, rank: int, support: np.ndarray, nearby: np.ndarray
) -> int:
    """A T may take any live variable, and a gadget those that share a monomial with its own."""
    first, count = survey.firsts[game], 0
    for word in range(survey.neighbors.shape[1]):
        variables = bitpack.ZERO
        for j in range(survey.residuals.sizes[game] if rank == T else len(support)):
            variables |= survey.neighbors[first + (j if rank == T else support[j]), word]
        while variables:
            nearby[count] = 64 * word + bitpack.lowest_bit(variables)
            variables &= variables - bitpack.ONE
            count += 1
    return count


@kernel
def _list_choices(
    survey: PositionSurvey,
    drafts: Drafts,
    wanted: np.ndarray,
    toffolis_from: int,
    choices: NextChoices,
) -> None:
    most = drafts.columns.shape[1]
    support, nearby = np.empty(most, np.int64), np.empty(most, np.int64)
    effects = np.empty((most + 1, 3, fx.EFFECTS), np.int64)
    scratch = np.empty(8 * (most + 1) * ((most >> 6) + 2), np.uint64)
    for number, draft in enumerate(wanted):
        game, start = drafts.games[draft], choices.starts[number]
        if not drafts.ranks[draft]:
            choices.starts[number + 1] = _first_choices(survey, game, toffolis_from, choices, start)
            continue
        size, fibres = survey.residuals.sizes[game], fibres_of(survey.residuals, game)
        width, columns = fibres.shape[1], drafts.columns[draft, :size]
        points = scratch[: 8 * width].reshape(8, width)
        sums = scratch[8 * width : 8 * width + 8 * size * (width + 1)].reshape(8 * size, width + 1)
        variables = support[: unpack_gate(columns, support, points)]
        traces, rank = traces_of(survey, game), drafts.ranks[draft]
        others = nearby[: _list_nearby(survey, game, rank, variables, nearby)]
        gate = OpenGate(fibres, traces, rank, columns, variables, others, points, sums)
        choices.starts[number + 1] = _later_choices(
            gate, drafts.pivots[draft], effects, survey.firsts[game], choices, start
        )


def choices_of(
    survey: PositionSurvey, drafts: Drafts, wanted: np.ndarray, toffolis_from: int
) -> NextChoices:
    """Those of the `wanted` drafts. A position that is zero has none.

    One with `toffolis_from` variables that Toffolis alone can make is offered no T or CS.
    """
    most = 3 * int(survey.residuals.sizes[drafts.games[wanted]].sum()) + len(wanted)
    starts, features = np.zeros(len(wanted) + 1, np.int64), np.empty((most, CHOICE_FEATURES), "f4")
    choices = NextChoices(starts, np.empty(most, np.int64), np.empty(most, np.int32), features)
    _list_choices(survey, drafts, wanted, toffolis_from, choices)
    return NextChoices(starts, *(rows[: starts[-1]] for rows in choices[1:]))
