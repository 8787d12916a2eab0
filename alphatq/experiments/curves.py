"""The names of the curves that sum a run up. TensorBoard opens on the group that sorts first."""

COST = "Overview/1 total cost by engine"
HEALTH = "Overview/2 healthy (1 is yes)"
REPEATED = {
    "loss/total": "Overview/3 loss",
    "games/finished": "Overview/4 share of games finished",
    "validation/toffolis": "Overview/4 Toffolis in validation",
    "throughput/steps_per_second": "Overview/5 learner steps a second",
    "throughput/simulations_per_second": "Overview/6 simulations a second",
}
"""The curves that the overview shows again."""
FINISHED = "run/finished"
