"""Self-play for the pointer agent."""

import math
import random
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import ThreadpoolController

from alphatq.agent.actor import Outcome
from alphatq.agent.blueprint import Weights
from alphatq.agent.replay import BEST, GAMES, Replay
from alphatq.pointer import records, residuals, tuning
from alphatq.pointer.gates import costs_by_rank, from_columns, ranks_of, to_columns
from alphatq.pointer.lines import Line, Lines
from alphatq.pointer.openings import GameOpening, resumed_opening, whole_opening
from alphatq.pointer.plan import PointerPlan
from alphatq.pointer.pointing import Appraisal, Pointer
from alphatq.pointer.records import GameRecord
from alphatq.pointer.residuals import Residuals
from alphatq.pointer.tree import choose_gates
from alphatq.tensors import Decomposition


@dataclass
class _Seat:
    """A game under way."""

    tensor: int
    line: Line | None
    """The line that it resumes."""
    opening: GameOpening
    residual: np.ndarray
    cost_limit: float
    cost: int = 0
    moves: list[np.ndarray] = field(default_factory=list)
    fewest_entries: float = math.inf
    fruitless_moves: int = 0
    sparsest: tuple[np.ndarray, int] | None = None
    """Of a very large game: that residual, and the cost so far."""
    retreats: int = 0

    @property
    def size(self) -> int:
        return len(self.opening.basis)

    @property
    def period(self) -> int:
        """It moves once in so many steps, or a very large game would hold up all the others."""
        return math.ceil(len(self.residual) / tuning.WORDS_OF_A_STEP)

    def take_stock(self, entries: int) -> None:
        """After a move. A very large game is too long to lose to one blunder, so it goes back."""
        self.fruitless_moves += 1
        if entries < self.fewest_entries:
            self.fewest_entries, self.fruitless_moves = entries, 0
            if self.size > tuning.LARGE_GAME:
                self.sparsest = self.residual.copy(), self.cost
        is_astray = self.fruitless_moves == tuning.MOVES_BEFORE_A_RETREAT
        if is_astray and self.sparsest and self.retreats < tuning.MOST_RETREATS:
            del self.moves[-self.fruitless_moves :]
            self.residual, self.cost = self.sparsest
            self.fruitless_moves, self.retreats = 0, self.retreats + 1


def _positions_of(seats: Sequence[_Seat]) -> Residuals:
    sizes = np.array([seat.size for seat in seats])
    return residuals.joined(sizes, [seat.residual for seat in seats])


class PointerActor:
    """Plays a batch of games of any sizes, a move at a time, and stores those that end.

    It sees its targets as tensors only. The games that it resumes are its own, or other actors'.
    """

    def __init__(
        self,
        plan: PointerPlan,
        tensors: Sequence[Decomposition],
        weights: Weights,
        replay: Replay | None = None,
        *,
        seed: int = 0,
        jobs: int = 1,
    ) -> None:
        """The `tensors` are not zero, and their own cost only limits a game. Each of the `jobs`
        plays a batch of its own."""
        self._plan, self._replay, self._costs = plan, replay, costs_by_rank(plan.model)
        self._tensors = tensors
        self._wholes = list(map(whole_opening, tensors))
        self._words = [residuals.tensor_of(each.terms, each.dimension) for each in tensors]
        self._rng, self._blas = random.Random(seed), ThreadpoolController()
        self._generators = np.random.default_rng(seed).spawn(min(jobs, tuning.MOST_THREADS))
        self._seats: list[_Seat] = []
        self._steps = 0
        self.lines = [Lines(plan.model, tensor.dimension) for tensor in tensors]
        self.simulations = 0
        """The number of positions that it has searched so far."""
        self.load(weights)
        self.focus([1.0] * len(tensors))

    def load(self, weights: Weights) -> None:
        """Plays on with other weights."""
        self.version = weights.version
        self._pointers = [Pointer(self._plan, weights.params, rng) for rng in self._generators]

    def focus(self, priorities: Sequence[float]) -> None:
        """From now on, starts games on each tensor in proportion to its priority."""
        self._priorities = priorities

    def adopt(self, tensor: int, game: Decomposition) -> None:
        """Goes on from a game that the agent finished elsewhere, if it is better, and is right."""
        lines, size = self.lines[tensor], self._tensors[tensor].dimension
        is_better = game.dimension == size and game.cost(self._plan.model) < lines.best_cost
        if is_better and (residuals.tensor_of(game.terms, size) == self._words[tensor]).all():
            lines.begin(game.terms)

    def step(self) -> list[Outcome]:
        """Makes a move in each game, and replaces those that end.

        It reports each game on a whole tensor, and a resumed one only if it is the best yet.
        """
        self._steps += 1
        if self._replay and self._steps % tuning.STEPS_BETWEEN_EXCHANGES == 0:
            lessons = self._replay.sample(BEST, tuning.LESSONS_IN_AN_EXCHANGE)
            for tensor, game in records.own_games(lessons) if lessons else ():
                if tensor < len(self.lines):
                    self.adopt(tensor, game)
        self._fill_seats()
        moving = [seat for seat in self._seats if self._steps % seat.period == 0] or self._seats
        tables = len(self._pointers)
        groups = [moving[table::tables] for table in range(min(tables, len(moving)))]
        # The products are so small that the threads of BLAS would only get in each other's way.
        with self._blas.limit(limits=1, user_api="blas"), ThreadPoolExecutor(tables) as pool:
            self.simulations += sum(pool.map(self._move, self._pointers, groups))
            seats, self._seats, ended = self._seats, [], list[_Seat]()
            for seat in seats:
                (ended if self._is_over(seat) else self._seats).append(seat)
            return self._end(ended) if ended else []

    def _fill_seats(self) -> None:
        """Weights that have yet to learn from games play only a few, on the smallest tensor.

        Where whole games would take too much memory, each tensor has one, and seats stay empty.
        """
        wanted, priorities = self._plan.settings.actor.batch * len(self._pointers), self._priorities
        if self.version < self._plan.pointer.demonstration_steps:
            least = min(map(len, self._words))
            wanted, priorities = math.ceil(wanted / 16), [len(w) == least for w in self._words]
        words = sum(len(seat.residual) for seat in self._seats)
        played_whole = {seat.tensor for seat in self._seats if seat.line is None}
        empty = max(wanted - len(self._seats), 0)
        for tensor in self._rng.choices(range(len(self.lines)), priorities, k=empty):
            seat = self._new_seat(tensor)
            if seat.line is None:
                if tensor in played_whole and words + len(seat.residual) > tuning.MOST_WORDS:
                    continue
                played_whole.add(tensor)
            self._seats.append(seat)
            words += len(seat.residual)

    def _new_seat(self, tensor: int) -> _Seat:
        """A game may cost one Toffoli more than the gates that it is to replace."""
        rng, plan = self._rng, self._plan
        line, share = self.lines[tensor].drawn(rng), plan.pointer.resumed_share
        # A whole game has more moves, and slower ones, so it must begin rarely to keep its share.
        moves = sum(map(len, line.gates)) / (plan.pointer.most_taken_back / 2)
        longer = max(moves * self._tensors[tensor].dimension / tuning.USUAL_SIZE, 1)
        if line.gates and rng.random() * (share + (1 - share) / longer) < share:
            opening = resumed_opening(line.gates, plan.pointer.most_taken_back, rng)
            residual = residuals.tensor_of(opening.gates, len(opening.basis))
            cost = sum(self._costs[len(gate)] for gate in opening.gates)
            return _Seat(tensor, line, opening, residual, cost + plan.unit)
        limit = min(self._tensors[tensor].cost(plan.model), 2 * self.lines[tensor].best_cost)
        return _Seat(tensor, None, self._wholes[tensor], self._words[tensor], limit + plan.unit)

    def _move(self, pointer: Pointer, seats: Sequence[_Seat]) -> int:
        """Gives the number of simulations."""
        positions = _positions_of(seats)
        gates, simulations = choose_gates(pointer, positions)
        positions.add(gates)
        entries = np.add.reduceat(np.bitwise_count(positions.words), positions.starts[:-1], 0, int)
        for game, (seat, rank) in enumerate(zip(seats, ranks_of(gates).tolist(), strict=True)):
            seat.residual, seat.cost = positions.of(game), seat.cost + self._costs[rank]
            if rank:
                seat.moves.append(gates[game, : seat.size])
            seat.take_stock(entries[game])
        return simulations

    def _is_over(self, seat: _Seat) -> bool:
        return (
            seat.fewest_entries == 0
            or seat.cost >= seat.cost_limit
            or seat.fruitless_moves >= tuning.MOST_FRUITLESS_MOVES
            or len(seat.moves) == self._plan.settings.game.max_moves
        )

    def _end(self, seats: Sequence[_Seat]) -> list[Outcome]:
        """An unfinished game is charged the network's own estimate of what it left."""
        rests = -Appraisal(self._pointers[0], _positions_of(seats)).values()
        games, outcomes = [], []
        for seat, rest in zip(seats, rests.tolist(), strict=True):
            gates = moves = np.array(seat.moves, np.uint8).reshape(-1, seat.size)
            if rest:  # the opening and the moves add up to what is left
                gates = np.concatenate([moves, moves, to_columns(seat.opening.gates, seat.size)])
            games.append(GameRecord(gates, len(moves), rest))
            if outcome := self._outcome(seat, moves, rest):
                outcomes.append(outcome)
        if self._replay and (items := records.to_items(games)):
            self._replay.add(GAMES, items)
        return outcomes

    def _outcome(self, seat: _Seat, moves: np.ndarray, rest: float) -> Outcome | None:
        lines, played = self.lines[seat.tensor], from_columns(moves)
        if seat.line is None:
            if not rest:
                lines.begin(played)
            game, reward = Decomposition.of(seat.size, played), -(seat.cost + rest)
            return Outcome(seat.tensor, not rest, reward, game, self.version, len(played))
        if rest or not lines.resume(seat.line, seat.opening, played) or lines.best is None:
            return None
        best = lines.best
        return Outcome(seat.tensor, True, -lines.best_cost, best, self.version, len(best.terms))
