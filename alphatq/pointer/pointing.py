"""The network at work in an actor: values of positions, and gates drawn from its policy."""

from dataclasses import dataclass

import numpy as np

from alphatq.network.model import risk_seeking
from alphatq.pointer import network, tuning
from alphatq.pointer.drafts import STOP, Drafts, NextChoices, blank_drafts, choices_of, take_action
from alphatq.pointer.network import NUMPY, Parameters
from alphatq.pointer.plan import PointerPlan
from alphatq.pointer.residuals import Residuals
from alphatq.pointer.survey import surveyed
from alphatq.tensors.kernels import kernel


@kernel
def _point(
    drafts: Drafts, wanted: np.ndarray, choices: NextChoices, logits: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """Takes one choice of each draft by its softmax, and tells which drafts go on."""
    goes_on = np.zeros(len(wanted), np.bool_)
    for number, draft in enumerate(wanted):
        start, end = choices.starts[number], choices.starts[number + 1]
        highest, total = np.float32(-np.inf), np.float32(0)
        for choice in range(start, end):
            highest = max(highest, logits[choice])
        for choice in range(start, end):
            gap = logits[choice] - highest
            total += np.exp(gap) if gap > -16 else np.float32(0)
            logits[choice] = total
        for choice in range(start, end):
            if logits[choice] > draws[number] * total or choice == end - 1:
                goes_on[number] = choices.actions[choice] != STOP
                if goes_on[number]:
                    take_action(drafts, draft, choices.actions[choice])
                break
    return goes_on


@dataclass(frozen=True)
class Pointer:
    """Some weights, and what one thread needs to play with them."""

    plan: PointerPlan
    params: Parameters
    rng: np.random.Generator


class Appraisal:
    """The torso's reading of a batch of positions."""

    def __init__(self, pointer: Pointer, residuals: Residuals) -> None:
        self._pointer = pointer
        self._survey, self._graph = surveyed(residuals)
        self._embedding = network.torso(NUMPY, pointer.params, self._graph)

    def values(self) -> np.ndarray:
        """The rewards to come. Only a position that is zero gets 0, whatever the network says."""
        plan, graph = self._pointer.plan, self._graph
        quantiles = network.return_quantiles(NUMPY, self._pointer.params, graph, self._embedding)
        values = plan.unit * np.asarray(risk_seeking(quantiles, plan.settings.mcts.risk))
        is_open = np.bincount(graph.owners, graph.is_live[:, 0], len(values)) > 0
        return np.where(is_open, np.minimum(values, -1), 0).astype(np.float32)

    def draw_gates(self, count: int, width: int) -> np.ndarray:
        """uint8[positions, count, width]. A position that is zero gets none."""
        sizes = self._survey.residuals.sizes
        drafts = blank_drafts(np.repeat(np.arange(len(sizes)), count), width)
        keys = network.keys_of(self._pointer.params, self._embedding)
        wanted = np.flatnonzero(sizes[drafts.games])
        while len(wanted):
            parts = 1 + 3 * int(sizes[drafts.games[wanted]].sum()) // tuning.CHOICES_AT_ONCE
            steps = [self._step(drafts, each, keys) for each in np.array_split(wanted, parts)]
            wanted = np.concatenate(steps)
        return drafts.columns.reshape(len(sizes), count, width)

    def _step(self, drafts: Drafts, wanted: np.ndarray, keys: np.ndarray) -> np.ndarray:
        pointer = self._pointer
        choices = choices_of(self._survey, drafts, wanted, pointer.plan.toffolis_from)
        logits = network.choice_logits(
            NUMPY, pointer.params, keys, choices.variables, choices.features
        )
        return wanted[_point(drafts, wanted, choices, logits, pointer.rng.random(len(wanted)))]
