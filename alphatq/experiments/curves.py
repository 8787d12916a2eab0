"""The names of the curves that sum a run up. TensorBoard opens on the group that sorts first."""

COST = "Overview/1 total cost"
HEALTH = "Overview/2 healthy (1 is yes)"
COST_BY_CPU = "Overview/7 total cost by CPU minute"
"""The only curve whose step is not the learner's."""
REPEATED = {
    "loss/total": "Overview/3 loss",
    "games/finished": "Overview/4 finished",
    "validation/toffolis": "Overview/4 validation",
    "throughput/steps_per_second": "Overview/5 step rate",
    "throughput/simulations_per_second": "Overview/6 play rate",
}
"""The curves that the overview shows again."""
FINISHED = "run/finished"
