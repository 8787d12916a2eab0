"""Decides when each held product is computed and erased, so that few ancillas are live.

A product is erased as soon as all that depends on it is done. Past a limit on ancillas one goes
sooner, and is computed again. If its operands are gone by then, it is measured all the same, and
its correction waits for them: the spooky pebble game (arXiv 2110.08973).
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from alphatq.circuits.lemmas import Parity
from alphatq.resynthesis import tuning
from alphatq.resynthesis.plans import CircuitPlan


class NoRoomError(Exception):
    """The plan does not fit in so few ancillas."""


class Action(Enum):
    COMPUTE = auto()
    ERASE = auto()
    MEASURE = auto()
    """Erases a product, and leaves its correction for later."""
    CORRECT = auto()
    TERM = auto()
    PHASE = auto()
    ADD = auto()


class Event(NamedTuple):
    action: Action
    subject: int
    """A held product's node, the number of a term or of a phase, or an accumulator."""
    added: Parity = frozenset()


class _Task(NamedTuple):
    event: Event | None
    operands: list[int]


def _tasks(plan: CircuitPlan) -> list[_Task]:
    """The last one leaves in place all that the ending needs."""

    def products(*functions: Iterable[int]) -> list[int]:
        return sorted({node for function in functions for node in function if node > 0})

    tasks = [_Task(Event(Action.TERM, i), products(a, b)) for i, (a, b, _) in enumerate(plan.terms)]
    tasks += [_Task(Event(Action.PHASE, i), products(f)) for i, (_, f) in enumerate(plan.phases)]
    used = {node for product in plan.held.values() for node in product.operands}
    used.update(node for task in tasks for node in task.operands)
    if not plan.ending:
        tasks += [_Task(None, [node]) for node in plan.held if node not in used]
    return [*tasks, _Task(None, products(plan.ending.shares if plan.ending else ()))]


class _Game:
    def __init__(self, plan: CircuitPlan, room: int, may_measure: bool) -> None:
        self.events: list[Event] = []
        self._room, self._may_measure, self._homes = room, may_measure, plan.homes
        self._operands = {node: product.operands for node, product in plan.held.items()}
        self._ranks = {node: rank for rank, node in enumerate(plan.held)}
        self._live: dict[int, int] = {}
        """The products that are held now, each with the time of its last use."""
        self._births: dict[int, int] = {}
        """When each was first computed. That is a topological order too."""
        self._live_users, self._pins = Counter[int](), Counter[int]()
        self._ghosts: set[int] = set()
        self._costs = dict.fromkeys(plan.held, 1)
        """About how many products would have to be computed again, if this one went."""
        self._computed = self._ancillas = self.peak = 0
        self._most_computed = tuning.MOST_RECOMPUTATION * len(plan.held) + tuning.FEW_RECOMPUTED
        self._unadded = {target: set(value) for target, value in plan.sums.items()}
        self._targets: dict[int, list[int]] = defaultdict(list)
        self._missing = Counter[int]()
        """For each accumulator, how many of its products have yet to be computed."""
        for target, value in plan.sums.items():
            for node in (node for node in value if node > 0):
                self._targets[node].append(target)
                self._missing[target] += 1
            if not self._missing[target]:
                self._add(target)

    def _add(self, target: int) -> None:
        unadded = self._unadded[target]
        if ready := frozenset(node for node in unadded if node <= 0 or node in self._live):
            self.events.append(Event(Action.ADD, target, ready))
            unadded -= ready

    def _compute(self, node: int) -> None:
        if node not in self._homes:
            if self._ancillas >= self._room:
                self._evict()
            self._ancillas += 1
            self.peak = max(self.peak, self._ancillas)
        self._computed += 1
        if self._computed > self._most_computed:
            raise NoRoomError
        self.events.append(Event(Action.COMPUTE, node))
        self._live[node], self._costs[node] = self._computed, 1
        self._births.setdefault(node, self._computed)
        self._ghosts.discard(node)
        for operand in self._operands[node]:
            self._live_users[operand] += 1
            self._live[operand] = self._computed
        for target in self._targets.get(node, ()):
            if node in self._unadded[target]:
                self._missing[target] -= 1
                if not self._missing[target]:
                    self._add(target)

    def _is_erasable(self, node: int) -> bool:
        return all(operand in self._live for operand in self._operands[node])

    def _release(self, node: int) -> None:
        for target in self._targets.get(node, ()):
            if node in self._unadded[target]:
                self._add(target)
        is_erasable = self._is_erasable(node)
        self.events.append(Event(Action.ERASE if is_erasable else Action.MEASURE, node))
        if not is_erasable:
            self._ghosts.add(node)
        del self._live[node]
        self._ancillas -= node not in self._homes
        for operand in self._operands[node]:
            self._live_users[operand] -= 1

    def _evict(self) -> None:
        """Whichever is cheap to have again and has long been idle. That leaves checkpoints."""
        free = [node for node in self._live if not self._pins[node] and node not in self._homes]
        ends = [node for node in free if not self._live_users[node] and self._is_erasable(node)]
        if not (choices := ends or (free if self._may_measure else [])):
            raise NoRoomError
        node = min(choices, key=lambda n: self._costs[n] / (self._computed + 1 - self._live[n]))
        self._release(node)
        for other in self._live:
            if node in self._operands[other]:
                self._costs[other] += self._costs[node]

    def _hold(self, wanted: Sequence[int], lasts: dict[int, int]) -> None:
        """Has these products live and pinned. Those that are needed longest are made first."""

        def frame(node: int, operands: Sequence[int]) -> tuple[int, list[int]]:
            self._pins.update(operand for operand in operands if operand in self._live)
            missing = [operand for operand in operands if operand not in self._live]
            return node, sorted(missing, key=lambda n: (lasts[n], self._ranks[n]))

        stack = [frame(0, wanted)]
        while stack:
            node, missing = stack[-1]
            if missing and missing[-1] in self._live:
                self._pins[missing.pop()] += 1
            elif missing:
                stack.append(frame(missing[-1], self._operands[missing[-1]]))
            elif stack.pop()[0]:
                self._compute(node)
                self._pins.subtract(self._operands[node])

    def _last_tasks(self, tasks: Sequence[_Task]) -> dict[int, int]:
        lasts = {node: k for k, task in enumerate(tasks) for node in task.operands}
        for node, operands in reversed(self._operands.items()):
            for operand in operands:
                lasts[operand] = max(lasts.get(operand, 0), lasts[node])
        return lasts

    def _clear(self, done: list[int], lasts: dict[int, int]) -> None:
        """Erases products that nothing needs any longer, each before its operands."""
        for node in sorted(done, key=self._births.__getitem__, reverse=True):
            if node in self._ghosts or (node in self._live and not self._is_erasable(node)):
                self._hold(self._operands[node], lasts)
                self._pins.subtract(self._operands[node])
            if node in self._live:
                self._release(node)
            elif node in self._ghosts:
                self.events.append(Event(Action.CORRECT, node))
                self._ghosts.remove(node)

    def play(self, tasks: Sequence[_Task]) -> None:
        lasts, ending = self._last_tasks(tasks), defaultdict[int, list[int]](list)
        for node in self._operands:
            ending[lasts[node]].append(node)
        for k, (event, operands) in enumerate(tasks[:-1]):
            self._hold(operands, lasts)
            self.events += filter(None, [event])
            self._pins.subtract(operands)
            self._clear(ending[k], lasts)
        self._hold(tasks[-1].operands, lasts)


def schedule(plan: CircuitPlan, room: int, may_measure: bool) -> tuple[list[Event], int]:
    """The events, and the ancillas that they take. Raises NoRoomError unless `room` is enough."""
    game = _Game(plan, room, may_measure)
    game.play(_tasks(plan))
    return game.events, game.peak
