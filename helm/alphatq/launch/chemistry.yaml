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
  steps: 200000
  mcts: {simulations: 16, samples: 12}
  learner: {batch: 512, decay_steps: 200000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  learner: {accelerator: cpu, cpu: 4, memory: 8Gi}
  actors: {pods: 16, perPod: 8, spot: true}
