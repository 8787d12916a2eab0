"""Prometheus metrics. Ray serves them on the driver's node, each named `ray_alphatq_NAME`."""

from collections.abc import Mapping

from ray.util.metrics import Gauge

from alphatq.experiments.run_directory import Run
from alphatq.experiments.status import target_status

METRICS: dict[str, tuple[str, ...]] = {
    "learner_step": ("The number of updates so far.",),
    "learner_restarts": ("Times that the learner was lost since the job started.",),
    "learner_loss": ("The latest losses.", "part"),
    "learner_starved_ratio": ("The share of recent steps that got no played games.",),
    "actors": ("Actors that are up, by what they are doing.", "state"),
    "actors_lost": ("Actors lost since the job started.",),
    "coordinator_backlog": ("Actors that wait for their results to be taken.",),
    "weights_age_seconds": ("The median age of the weights that actors play with.",),
    "games": ("Games played so far.",),
    "simulations": ("Simulations so far.",),
    "finished": ("1 once the run has reached its end.",),
    "writes_failing": ("1 while results or checkpoints cannot be written.",),
    "rejected": ("Results that failed their check.",),
    "replay_servers_down": ("Reverb servers that do not answer.",),
    "replay_dropped": ("Games that no Reverb server took, since the job started.",),
    "replay_size": ("Items held.", "table"),
    "replay_inserts": ("Items inserted so far.", "table"),
    "replay_samples": ("Items sampled so far.", "table"),
    "cpu_seconds": ("The CPU time of the actors so far.", "engine"),
    "best_cost": ("The cost of what an export would write.", "target"),
    "lower_bound": ("No decompositions of the compiled tensors cost less.", "target"),
}
"""Each metric's description, and its label if it has one beside `run`."""

Readings = Mapping[str, float | Mapping[str, float]]


class Telemetry:
    """All are gauges, as the totals belong to the run and outlive any one process."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._gauges = {
            name: Gauge(f"alphatq_{name}", description, ("run", *labels)).set_default_tags(
                {"run": run.path.resolve().name}
            )
            for name, (description, *labels) in METRICS.items()
        }

    def record(self, readings: Readings) -> None:
        """Sets these metrics, and those that the run itself holds."""
        for name, reading in {**self._of_run(), **readings}.items():
            if isinstance(reading, Mapping):
                for label, value in reading.items():
                    self._gauges[name].set(value, {METRICS[name][1]: label})
            else:
                self._gauges[name].set(reading)

    def _of_run(self) -> Readings:
        run = self._run
        targets = {each.name: target_status(run, i) for i, each in enumerate(run.given)}
        return {
            "learner_step": run.progress.step,
            "games": run.progress.games,
            "simulations": run.progress.simulations,
            "rejected": run.progress.rejected,
            "writes_failing": run.shelf.is_behind,
            "cpu_seconds": {name: each.seconds for name, each in run.ledger.engines.items()},
            "best_cost": {name: each.best for name, each in targets.items()},
            "lower_bound": {name: each.lower_bound for name, each in targets.items()},
        }
