"""The curves that TensorBoard shows."""

import time
from collections import defaultdict, deque
from statistics import fmean

import yaml
from tensorboardX.summary import text

from alphatq.agent.descent import learning_rate_at
from alphatq.experiments import curves, status
from alphatq.experiments.archive import Finder
from alphatq.experiments.events import EventFile
from alphatq.experiments.run_directory import Run

_COUNTERS = {"steps": "step", "games": "games", "simulations": "simulations"}
_BY_CPU = "by CPU time"
_WINDOW_SECONDS = 30
_STALLED_SECONDS = 300


class Rate:
    """The rate of a counter that rises in bursts. Until its first rise, JAX is compiling."""

    def __init__(self, value: float) -> None:
        self._value, self._rises = value, deque[tuple[float, float]]()

    def at(self, now: float, value: float) -> float | None:
        """The rate, or None until the count has risen twice. It falls once a rise is overdue."""
        rises, is_rise, self._value = self._rises, value > self._value, value
        if is_rise:
            rises.append((now, value))
        if rises and value < rises[-1][1]:  # the learner went back to a checkpoint
            rises.clear()
        while len(rises) > 2 and rises[1][0] < rises[-1][0] - _WINDOW_SECONDS:
            rises.popleft()
        if len(rises) < 2:
            return None
        (began, first), (ended, last) = rises[0], rises[-1]
        return (last - first) / (max(ended, now - (ended - began) / (len(rises) - 1)) - began)

    def is_stalled(self, now: float, born: float) -> bool:
        times = [moment for moment, _ in self._rises] or [born]
        return now - times[-1] > max(_STALLED_SECONDS, 3 * (times[-1] - times[0]))


class Metrics:
    """Averages values between reports, and writes them against the learner's step."""

    def __init__(self, run: Run) -> None:
        self._run, self._born, self._first_step = run, time.monotonic(), run.progress.step
        self._files: dict[str, EventFile] = {}
        settings = yaml.safe_dump(run.experiment.model_dump(mode="json"), sort_keys=False)
        self._file(".").add(text("settings", f"```\n{settings}```"), run.progress.step)
        self._values: dict[str, list[float]] = defaultdict(list)
        self._rates = {name: Rate(getattr(run.progress, key)) for name, key in _COUNTERS.items()}
        self._rejected = run.progress.rejected
        self._files[_BY_CPU] = EventFile(run.path / "tensorboard" / _BY_CPU, self._cpu_minutes())

    def _cpu_minutes(self) -> int:
        return int(self._run.ledger.seconds / 60)

    def _file(self, name: str) -> EventFile:
        if name not in self._files:
            self._files[name] = EventFile(self._run.path / "tensorboard" / name, self._first_step)
        return self._files[name]

    def add(self, name: str, value: float) -> None:
        self._values[name].append(value)

    def _is_healthy(self, now: float) -> bool:
        """The learner steps, the actors play, no result is wrong, and all can be written."""
        run = self._run
        counters = ("steps", "simulations") if run.has_a_learner else ("steps",)
        stalled = any(self._rates[name].is_stalled(now, self._born) for name in counters)
        rejected, self._rejected = run.progress.rejected > self._rejected, run.progress.rejected
        return not (stalled or rejected or run.shelf.is_behind)

    def _add_costs(self) -> None:
        """Each engine is a run. In its total, a target that it has no result for costs as given."""
        run, given, savings = self._run, 0, defaultdict[str, int](int)
        for number, target in enumerate(run.given):
            standing = status.target_status(run, number)
            own = {e.value: status.cost_by(run, number, e) for e in Finder if e is not Finder.INPUT}
            own |= {"best": standing.best, "lower bound": standing.lower_bound}
            given += standing.initial
            improved_at = status.last_improvement(run, number)["seconds"]
            idle = max(run.progress.seconds - improved_at, 0) / 3600
            tag = f"targets_hours_since_improved/{target.name}"
            self._file(".").add_scalar(tag, idle, run.progress.step)
            for name, cost in own.items():
                if cost is not None:
                    self._file(name).add_scalar(f"targets/{target.name}", cost, run.progress.step)
                    savings[name] += standing.initial - cost
        for name, saving in savings.items():
            self._file(name).add_scalar(curves.COST, given - saving, run.progress.step)
        if run.targets:
            total = given - savings["best"]
            self._file(_BY_CPU).add_scalar(curves.COST_BY_CPU, total, self._cpu_minutes())

    def _add_engines(self) -> None:
        for name, figures in status.spending(self._run)["engines"].items():
            for figure, value in figures.items():
                self._file(name).add_scalar(f"engines/{figure}", value, self._run.progress.step)

    def publish(self) -> dict[str, float]:
        """Writes a point of each curve, and gives the values of all but the costs by name."""
        run, now = self._run, time.monotonic()
        scalars = {name: fmean(values) for name, values in self._values.items()}
        self._values.clear()
        for name, key in _COUNTERS.items():
            if (rate := self._rates[name].at(now, getattr(run.progress, key))) is not None:
                scalars[f"throughput/{name}_per_second"] = rate
        scalars["games/rejected"] = run.progress.rejected
        learning_rate = learning_rate_at(run.experiment.learner, run.progress.step)
        scalars["learner/learning_rate"] = float(learning_rate)
        scalars |= {
            shown: scalars[name] for name, shown in curves.REPEATED.items() if name in scalars
        }
        scalars[curves.HEALTH] = self._is_healthy(now)
        for name, value in scalars.items():
            self._file(".").add_scalar(name, value, run.progress.step)
        self._add_costs()
        self._add_engines()
        for name, file in self._files.items():
            run.shelf.attempt(f"tensorboard/{name}", file.flush)
        return scalars
