"""What XLA says that a learner step of the `paper` preset needs. It is compiled, and not run.

python -m benchmarks.learner_memory DEVICES [KEY=VALUE...]
"""

import json
import math
import re
import sys

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from alphatq.agent.batches import Chunking
from alphatq.agent.blueprint import Blueprint
from alphatq.agent.learner import state_shapes, update
from alphatq.environment.game import Rules
from alphatq.experiments import launch

_COLLECTIVE = re.compile(
    r"= (.*?) (all-reduce|all-gather|all-to-all|reduce-scatter|collective-permute)(?:-start)?\("
)


def main(devices: str, *assignments: str) -> None:
    jax.config.update("jax_num_cpu_devices", int(devices))
    given = launch.parse_assignments(["preset=paper", "gadgets=factory", *assignments])
    experiment, mesh = launch.resolve(given), Mesh(np.array(jax.devices()), ("batch",))
    rules = Rules.of(experiment.game, experiment.gadgets, 0, alternating=True)
    chunking = Chunking.of(Blueprint(rules, experiment.agent_settings()), mesh.size)

    def placed(tree: object, *axes: str) -> object:
        where = NamedSharding(mesh, PartitionSpec(*axes))
        return jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=where), tree)

    state = state_shapes(chunking.blueprint)
    drawn = {table: chunking.drawn(table, rows, None) for table, rows in chunking.places().items()}
    step = update.lower(
        chunking, mesh, placed(state), np.uint32(0), placed(drawn, "batch")
    ).compile()
    memory, found = step.memory_analysis(), _COLLECTIVE.findall(step.as_text())
    held = memory.argument_size_in_bytes + memory.output_size_in_bytes - memory.alias_size_in_bytes
    shapes = [shape for result, _ in found for shape in re.findall(r"\[([\d,]*)\]", result)]
    report = {
        "batch": experiment.learner.batch,
        "rows_at_once": chunking.rows,
        "gib_on_each": round((held + memory.temp_size_in_bytes) / 2**30, 2),
        "collectives": sorted({kind for _, kind in found}),
        "moved_bytes": sum(4 * math.prod(json.loads(f"[{shape}]")) for shape in shapes),
        "gradient_bytes": sum(4 * leaf.size for leaf in jax.tree.leaves(state.params)),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(*sys.argv[1:])
