"""The numbers by which a run shares out its time. None affects whether a result is right."""

WORK_PER_SECOND, EFFORT_PER_SECOND, LEAST_EFFORT = 10**9, 10**4, 100
"""About what one core does."""

MOST_FIRST_SECONDS, FIRST_SHARE = 30.0, 0.5
"""For the `optimize` that a target begins with, and of a run's `time` for those of all targets."""

SHARE_WHILE_GAINING, SHARE_ONCE_STALE = 0.9, 0.15
"""The search's share of the time, unless the experiment sets one. Self-play has the rest."""
PATIENCE_SECONDS = 60
"""An effort with full hope counts as gaining for so long at first."""
TURNS_PER_POLISH = 8
"""One in so many of the search's turns goes to the agent's games, if any wait."""

HOPE = 0.005
"""The gain that an effort is credited with before it has any: half a percent of the price."""
COST_OF_FULL_HOPE = 60
DOUBT_SECONDS = 4
"""Where the walk alone has gained, other work loses half its hope in so many fruitless seconds."""
HOPE_OF_A_NEW_SEED, HOPE_OF_A_TRADE = 0.5, 0.2
HOPE_OF_A_LONE_WALK = 4
"""Where it alone has gained, the walk goes on saving a few percent for each doubling of time."""
UNWALKED_RELEVANCE = 0.25
"""What a graph's gain counts for while the cheapest circuit is not one of graphs."""
CLOSENESS_EXPONENT = 20
"""A variant that is 3% behind gets about half of the leader's time, and at 10% a seventh."""

CIRCUIT_TURN_SHARE, MOST_CIRCUIT_SECONDS, LAST_CIRCUIT_SECONDS = 1 / 6, 60.0, 5.0
"""A turn of `optimize` takes this share of all the target's time so far, and less at the end."""
CIRCUITS_PER_WALK = 0.25
"""A better graph becomes a circuit at once, within this share of the walk's own time."""
TWO_QUBIT_COST = 0.1
"""The one that a run also makes circuits for."""

MOST_WINDOWS = 100_000
"""A target's graphs rest once their proof must follow so many windows."""

LEAST_TO_LEARN_ON = 20
"""The Toffolis of a graph or a scheme that the policy or the guide is fine-tuned on."""
SCHEMES_IN_A_TURN, MOST_STEPS_OF_A_FIT = 8, 500
FIRST_TRIAL_STEP, TRIAL_GROWTH = 24, 2
"""New weights are tried after so many steps, and again once their steps have grown so much."""
WORK_OF_A_MATCH = 25 * 10**7

LEAST_SHARE_THAT_COUNTS = 0.01
"""A segment with less of its circuit's price seldom gets a turn, and takes no time from play."""
