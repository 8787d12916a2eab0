# The change of basis in the Select oracle of qubitised chemistry: [bits of precision, orbitals].
experiment:
  gadgets: factory
  targets:
    - {family: basis-change, sizes: [3, 3]}
    - {family: basis-change, sizes: [4, 3]}
    - {family: basis-change, sizes: [5, 3]}
    - {family: basis-change, sizes: [3, 4]}
    - {family: basis-change, sizes: [4, 4]}
    - {family: basis-change, sizes: [3, 5]}
  steps: 500000
  network: {layers: 2, heads: 4, head_depth: 16, width: 512}
  mcts: {simulations: 32, samples: 16}
  actor: {batch: 4}
  learner: {batch: 512, learning_rate: 0.0005, warmup_steps: 1000, decay_steps: 400000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  learner: {accelerator: gpu}
  actors: {pods: 16, perPod: 8, spot: true}
