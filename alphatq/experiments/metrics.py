"""The curves that TensorBoard shows."""

import re
import time
from collections import defaultdict
from statistics import fmean

import yaml
from tensorboardX import SummaryWriter

from alphatq.experiments import status
from alphatq.experiments.archive import Finder
from alphatq.experiments.run_directory import Run

_COUNTERS = {"steps": "step", "games": "games", "simulations": "simulations"}


def _tag(name: str) -> str:
    """A name in the characters that TensorBoard keeps."""
    return re.sub(r"[^-/\w.]", "_", name)


class Metrics:
    """Averages values between reports, and writes them against the learner's step."""

    def __init__(self, run: Run) -> None:
        self._run = run
        # Curves past this step come from work that a crash undid, and TensorBoard drops them.
        self._writer = SummaryWriter(
            str(run.path / "tensorboard"), purge_step=run.progress.step + 1
        )
        settings = yaml.safe_dump(run.experiment.model_dump(mode="json"), sort_keys=False)
        self._writer.add_text("settings", f"```\n{settings}```", run.progress.step)
        charts = {t.name: ["Multiline", [re.escape(_tag(f"cost_{t.name}/"))]] for t in run.targets}
        self._writer.add_custom_scalars({"cost by engine, and the lower bound": charts})
        self._values: dict[str, list[float]] = defaultdict(list)
        self._marks = self._counters()

    def add(self, name: str, value: float) -> None:
        self._values[name].append(value)

    def publish(self) -> dict[str, float]:
        """Writes a point of each curve, and gives their values by name."""
        scalars = {name: fmean(values) for name, values in self._values.items()}
        self._values.clear()
        before, self._marks = self._marks, self._counters()
        elapsed = self._marks["clock"] - before["clock"]
        for name in _COUNTERS:
            scalars[f"throughput/{name}_per_second"] = (self._marks[name] - before[name]) / elapsed
        scalars["games/rejected"] = self._run.progress.rejected
        for number, target in enumerate(self._run.targets):
            standing = status.target_status(self._run, number)
            costs = {engine.value: status.cost_by(self._run, number, engine) for engine in Finder}
            costs |= {"best": standing.best, "lower_bound": standing.lower_bound}
            for name, cost in costs.items():
                if cost is not None:
                    scalars[f"cost_{target.name}/{name}"] = cost
        for name, value in scalars.items():
            self._writer.add_scalar(_tag(name), value, self._run.progress.step)
        self._writer.flush()
        return scalars

    def close(self) -> None:
        self._writer.close()

    def _counters(self) -> dict[str, float]:
        counters = {name: getattr(self._run.progress, field) for name, field in _COUNTERS.items()}
        return counters | {"clock": time.perf_counter()}
