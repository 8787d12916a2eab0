"""Fine-tunes the guide and the policy on a run's own targets, in turns beside the search.

Their learners are so small that a turn on any actor will do, and the agent's learner is never held
up. The search uses new weights only while their latest trial left them no worse than the shipped.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from alphatq.agent.descent import LearnerState
from alphatq.agent.regression import Loss, arrays_of
from alphatq.agent.replay import EPISODES, TRIES
from alphatq.agent.settings import LearnerSettings
from alphatq.experiments import tuning
from alphatq.experiments.agenda import Agenda
from alphatq.experiments.efforts import Conditions, Errand
from alphatq.experiments.learning_tasks import Fit, GuidePractice, Match, Trial
from alphatq.experiments.ledger import FINE_TUNING
from alphatq.experiments.networks import TrainedNetwork, file_of, read_trained
from alphatq.experiments.run_directory import Run
from alphatq.guide import learner as guide_learner
from alphatq.policy import learner as policy_learner
from alphatq.search.networks import SearchNetwork


@dataclass(frozen=True)
class _Course:
    """How one network is trained."""

    name: str
    loss: Loss
    table: str
    learner: LearnerSettings
    steps_per_episode: float
    """An episode of the policy is a turn of the logic walk."""
    episodes_per_fit: int
    matches: int
    """In one trial."""


@dataclass
class _Contest:
    """A trial that is under way."""

    challenger: TrainedNetwork
    unsent: int
    ratios: list[float] = field(default_factory=list)


class FineTuning(ABC):
    course: ClassVar[_Course]

    def __init__(
        self, run: Run, conditions: Conditions, agendas: Sequence[Agenda], rng: random.Random
    ) -> None:
        self._run, self._conditions, self._agendas, self._rng = run, conditions, agendas, rng
        self._shipped: SearchNetwork = getattr(conditions.engines, self.course.name)
        stored = read_trained(run.shelf, run.experiment, type(self._shipped))
        self._first = self._latest = stored or TrainedNetwork(self._shipped, 0)
        self._use(self._first.network)
        self._state: LearnerState | None = None
        self._fitted, self._is_fitting = 0, False
        """The episodes that it has learnt from, and whether a fit is under way."""
        self._contest: _Contest | None = None
        self._tried_step = self._first.step
        self.last_ratio: float | None = None
        """In the latest trial: the mean logarithm of its Toffolis over those of the shipped."""

    @abstractmethod
    def _starts(self) -> Sequence[Any]:
        """The graphs or schemes of the targets that it can be of use on."""

    @abstractmethod
    def _episodes(self) -> int:
        """Those that have gone into the replay since the run was last started."""

    def _practice(self, starts: Sequence[Any]) -> Errand | None:
        """A turn that makes episodes, if the search's own turns make none."""
        return None

    def errand(self, cores: int) -> Errand | None:
        if fit := self._fit():
            return fit
        if not (starts := self._starts()):
            return None
        return self._trial(starts, cores) or self._practice(starts)

    def _use(self, network: SearchNetwork) -> None:
        changed: dict[str, Any] = {self.course.name: network}
        self._conditions.engines = replace(self._conditions.engines, **changed)

    def _fit(self) -> Errand | None:
        course, fresh = self.course, self._episodes() - self._fitted
        if self._is_fitting or fresh < course.episodes_per_fit:
            return None
        self._fitted, self._is_fitting = self._fitted + fresh, True
        steps = min(round(fresh * course.steps_per_episode), tuning.MOST_STEPS_OF_A_FIT)

        def finish(state: LearnerState | None) -> float:
            self._is_fitting = False
            if state:
                network = type(self._shipped)(arrays_of(state.params))
                self._state, step = state, self._first.step + int(state.step)
                self._latest = TrainedNetwork(network, step)
            return 0.0

        task = Fit(
            course.loss, course.learner, course.table, self._first.network, self._state, steps
        )
        return Errand(task, 0.0, finish, FINE_TUNING)

    def _trial(self, starts: Sequence[Any], cores: int) -> Errand | None:
        """Trials grow rarer as the training grows longer."""
        due = max(
            tuning.TRIAL_GROWTH * self._tried_step, self._tried_step + tuning.FIRST_TRIAL_STEP
        )
        if self._contest is None and self._latest.step >= due:
            self._contest = _Contest(self._latest, self.course.matches)
            self._tried_step = self._latest.step
        if not (contest := self._contest) or not (count := min(cores, contest.unsent)):
            return None
        contest.unsent -= count
        matches = [Match(self._rng.choice(starts), self._rng.getrandbits(63)) for _ in range(count)]

        def finish(ratios: list[float] | None) -> float:
            contest.unsent += 0 if ratios else count
            contest.ratios += ratios or []
            if len(contest.ratios) == self.course.matches:
                self._decide(contest)
            return 0.0

        task = Trial(contest.challenger.network, self._shipped, matches)
        return Errand(task, 1.0, finish, FINE_TUNING)

    def _decide(self, contest: _Contest) -> None:
        self._contest, self.last_ratio = None, sum(contest.ratios) / len(contest.ratios)
        winner = contest.challenger if self.last_ratio <= 0 else TrainedNetwork(self._shipped, 0)
        self._use(winner.network)
        self._run.shelf.keep(file_of(type(winner.network)), winner.to_json())


class PolicyTuning(FineTuning):
    """Its tries come from the turns of the logic walk."""

    course = _Course(
        name="policy",
        loss=policy_learner.loss,
        table=TRIES,
        learner=LearnerSettings(batch=32, learning_rate=1e-3, warmup_steps=20, clip_norm=1.0),
        steps_per_episode=8,
        episodes_per_fit=16,
        matches=24,
    )

    def _starts(self) -> Sequence[Any]:
        return [graph for agenda in self._agendas for graph in agenda.graphs.worth_learning_on()]

    def _episodes(self) -> int:
        return self._conditions.recorded_walks


class GuideTuning(FineTuning):
    course = _Course(
        name="guide",
        loss=guide_learner.loss,
        table=EPISODES,
        learner=LearnerSettings(learning_rate=2e-3, warmup_steps=20, decay_steps=2000),
        steps_per_episode=0.5,
        episodes_per_fit=8,
        matches=8,
    )
    _played = 0

    def _starts(self) -> Sequence[Any]:
        return [each for agenda in self._agendas for each in agenda.tensors.worth_learning_on()]

    def _episodes(self) -> int:
        return self._played

    def _practice(self, starts: Sequence[Any]) -> Errand:
        settings = self._run.experiment.guide.model_copy(update={"targets_share": 1.0})
        seconds, seed = self._conditions.turn_seconds, self._rng.getrandbits(63)
        schemes = self._rng.sample(starts, min(len(starts), tuning.SCHEMES_IN_A_TURN))

        def finish(episodes: int | None) -> float:
            self._played += episodes or 0
            return 0.0

        task = GuidePractice(settings, schemes, self._latest.network, seconds, seed)
        return Errand(task, seconds, finish, FINE_TUNING)


def fine_tunings(
    run: Run, conditions: Conditions, agendas: Sequence[Agenda], rng: random.Random
) -> list[FineTuning]:
    """A run that is there to train the guide or the policy searches with the shipped ones."""
    if not (agendas and run.experiment.fine_tunes):
        return []
    conditions.records_tries = conditions.engines.policy is not None
    kinds = (PolicyTuning, GuideTuning) if conditions.records_tries else (GuideTuning,)
    return [kind(run, conditions, agendas, rng) for kind in kinds]
