"""What the learner reads of the replay's items: positions, and the steps that build a move."""

from typing import Any, NamedTuple

import numpy as np

from alphatq.agent.replay import Items
from alphatq.pointer import residuals
from alphatq.pointer.drafts import STOP, Drafts, blank_drafts, choices_of, take_action
from alphatq.pointer.gates import FIBRE, RANK, TOFFOLI, T, costs_by_rank, ranks_of
from alphatq.pointer.plan import PointerPlan
from alphatq.pointer.records import gates_in
from alphatq.pointer.residuals import fibres_of
from alphatq.pointer.survey import SLICE_RANK, PositionSurvey, VariableGraph, surveyed
from alphatq.tensors import bitpack
from alphatq.tensors.kernels import kernel, subkernel
from alphatq.tensors.random_words import random_below, random_stream


class Examples(NamedTuple):
    """A batch of positions. Each array is in the order of the positions."""

    graph: VariableGraph
    returns: Any
    """For each position, in Toffolis."""
    games: Any
    """The position of each step."""
    steps: Any
    """The step of each choice."""
    variables: Any
    features: Any
    is_right: Any
    """Whether each choice carries on with the move."""


@subkernel
def _draw_pivots(
    fibres: np.ndarray, columns: np.ndarray, rank: int, support: np.ndarray, rng: np.ndarray
) -> tuple[int, int, int]:
    """A random monomial of both the gate and the position, in a random order. Or -1 for none."""
    chosen, count = (-1, -1, -1), 0
    if rank == T:
        return (support[random_below(rng, len(support))], -1, -1) if len(support) else chosen
    for i in support:
        for j in support:
            selection = FIBRE[rank, columns[i], columns[j if rank == TOFFOLI else i]]
            for k in support if selection and i != j else support[:0]:
                if rank != TOFFOLI and k != j:
                    continue
                row = i * len(columns) + (j if rank == TOFFOLI else i)
                is_own = bitpack.popcount(np.uint64(selection & columns[k])) & 1
                if is_own and bitpack.get(fibres, row, k):
                    count += 1
                    if not random_below(rng, count):
                        chosen = i, j, (k if rank == TOFFOLI else -1)
    return chosen


@subkernel
def _reduce_at(columns: np.ndarray, pivots: tuple[int, int, int], rank: int) -> None:
    """Changes to the factors of the same gate of which each has its own pivot, and no other."""
    a, b = columns[pivots[0]], columns[pivots[1]] if rank > 1 else 0
    c = columns[pivots[2]] if rank > 2 else 0
    for i in range(len(columns)):
        for reduced, column in enumerate((0 * a, 0 + a, b, a ^ b, c, a ^ c, b ^ c, a ^ b ^ c)):
            if column == columns[i]:
                columns[i] = reduced
                break


@kernel
def _spell_out(survey: PositionSurvey, moves: np.ndarray, rng: np.ndarray, out: np.ndarray) -> int:
    """Lists the actions that build each move, as rows of its position and the action.

    It reduces the moves at their pivots. One that the policy cannot build is left out.
    """
    count, scratch = 0, np.empty(3 * moves.shape[1], np.int64)
    for game in range(len(moves)):
        size, fibres = survey.residuals.sizes[game], fibres_of(survey.residuals, game)
        columns, largest, weight = moves[game, :size], 0, 0
        for i in range(size):
            largest = max(largest, columns[i])
            if not survey.counts[survey.firsts[game] + i, SLICE_RANK]:
                columns[i] = 0
            if columns[i]:
                scratch[weight] = i
                weight += 1
        rank = RANK[largest]
        pivots = _draw_pivots(fibres, columns, rank, scratch[:weight], rng)
        if pivots[0] < 0:
            continue
        _reduce_at(columns, pivots, rank)
        for f in range(rank):
            out[count, 0], out[count, 1] = game, 3 * pivots[f] + (f or rank - 1)
            count += 1
        first = count
        for action in range(3 * size):
            if columns[action // 3] >> action % 3 & 1 and action // 3 != pivots[action % 3]:
                place = first + random_below(rng, count - first + 1)
                out[count, 0], out[count, 1] = game, out[place, 1]
                out[place, 1] = action
                count += 1
        out[count, 0], out[count, 1] = game, STOP
        count += 1
    return count


@kernel
def _retrace(drafts: Drafts, actions: np.ndarray) -> None:
    """Brings each draft to where its position's earlier actions lead."""
    for step in range(len(actions)):
        earlier = step
        while earlier and drafts.games[earlier - 1] == drafts.games[step]:
            earlier -= 1
        for action in actions[earlier:step]:
            take_action(drafts, step, action)


def examples_of(plan: PointerPlan, items: Items, rng: np.random.Generator) -> Examples:
    """One random position of each item. Past the pivots, any entry that the move lacks is right."""
    gates, owners, places = gates_in(items)
    played = rng.integers(items["moves"])[owners]
    positions, is_left = residuals.zeros(items["size"].astype(np.int64)), places >= played
    positions.add(gates[is_left], owners[is_left])
    costs = np.take(costs_by_rank(plan.model), ranks_of(gates))
    to_come = np.bincount(owners, costs * (is_left & (places < items["moves"][owners])))
    (survey, graph), moves = surveyed(positions), gates[places == played]

    listed = np.empty((3 * np.count_nonzero(moves) + len(moves), 2), np.int64)
    count = _spell_out(survey, moves, random_stream(int(rng.integers(2**63))), listed)
    games, actions = np.ascontiguousarray(listed[:count].T)
    _retrace(drafts := blank_drafts(games, moves.shape[1]), actions)
    choices = choices_of(survey, drafts, np.arange(count), plan.toffolis_from)

    steps = np.repeat(np.arange(count, dtype=np.int32), np.diff(choices.starts))
    has_pivots = (drafts.ranks > 0) & ((drafts.pivots >= 0).sum(1) == drafts.ranks)
    variable, factor = np.divmod(choices.actions, 3)
    is_entry = has_pivots[steps] & (choices.actions != STOP)
    is_right = is_entry & (moves[games[steps], variable] >> factor & 1 == 1)
    is_right |= choices.actions == actions[steps]
    returns = (-(to_come + items["rest"]) / plan.unit).astype(np.float32)
    arrays = games.astype(np.int32), steps, choices.variables, choices.features, is_right
    return Examples(graph, returns, *arrays)


class Capacity(NamedTuple):
    """The lengths of a pack's arrays."""

    positions: int
    variables: int
    edges: int
    steps: int
    choices: int


def lengths_of(examples: Examples) -> np.ndarray:
    """int64[5, positions + 1]: what the first so many positions take of each `Capacity`."""
    graph, numbers = examples.graph, np.arange(len(examples.returns) + 1)
    variables, steps = (
        np.searchsorted(graph.owners, numbers),
        np.searchsorted(examples.games, numbers),
    )
    edges, choices = (
        np.searchsorted(graph.targets, variables),
        np.searchsorted(examples.steps, steps),
    )
    return np.stack([numbers, variables, edges, steps, choices])


def packed(examples: Examples, capacity: Capacity) -> tuple[Examples, int]:
    """As many of the first positions as fit, in arrays of a fixed shape, and their number.

    The padding belongs to the last position, variable and step, which are kept free for it.
    """
    lengths = lengths_of(examples)
    count = int((lengths < np.array(capacity)[:, None]).all(0).sum()) - 1
    used, graph = Capacity(*lengths[:, count]), examples.graph

    def pad(array: np.ndarray, length: str, refers_to: str | None = None) -> np.ndarray:
        filler = getattr(capacity, refers_to) - 1 if refers_to else 0
        result = np.full((getattr(capacity, length), *array.shape[1:]), filler, array.dtype)
        result[: getattr(used, length)] = array[: getattr(used, length)]
        return result

    padded_graph = VariableGraph(
        pad(graph.features, "variables"),
        pad(graph.owners, "variables", "positions"),
        pad(graph.is_live, "variables"),
        pad(graph.per_neighbor, "variables"),
        pad(graph.per_live, "positions"),
        pad(graph.sources, "edges", "variables"),
        pad(graph.targets, "edges", "variables"),
    )
    return Examples(
        padded_graph,
        pad(examples.returns, "positions"),
        pad(examples.games, "steps", "positions"),
        pad(examples.steps, "choices", "steps"),
        pad(examples.variables, "choices", "variables"),
        pad(examples.features, "choices"),
        pad(examples.is_right, "choices"),
    ), count
