"""Random gates, batches of their tensors, and a small agent."""

import numpy as np

from alphatq.experiments import launch
from alphatq.pointer import residuals
from alphatq.pointer.plan import PointerPlan
from alphatq.tensors import CostModel
from alphatq.tensors.decomposition import points_of


def random_gates(rng, size, count, ranks=(1, 2, 3)):
    """They keep to a few variables, the last among them, so that they overlap at any size."""
    variables, gates = [*rng.sample(range(size - 1), min(size - 1, 8)), size - 1], []
    while len(gates) < count:
        weights = (rng.randint(1, 3) for _ in range(rng.choice(ranks)))
        gate = tuple(sum(1 << i for i in rng.sample(variables, weight)) for weight in weights)
        if all(points_of(gate)):
            gates.append(gate)
    return gates


def batch_of(tensors):
    sizes = np.array([size for _, size in tensors])
    return residuals.joined(sizes, [residuals.tensor_of(*each) for each in tensors])


def plan_for(model=CostModel.FACTORY, largest=9, is_alternating=True, **changes):
    """The default agent, in small batches."""
    small = {
        "actor": {"batch": 32},
        "learner": {"batch": 32},
        "pointer": {"demonstration_steps": 100},
    }
    experiment = launch.resolve(launch.merged(small, changes))
    settings = experiment.agent_settings()
    return PointerPlan(model, settings, experiment.pointer, largest, is_alternating)
