# Unary iteration over 8, 16 and 32 targets.
experiment:
  gadgets: factory
  targets:
    - {family: unary-iteration, sizes: [3]}
    - {family: unary-iteration, sizes: [4]}
    - {family: unary-iteration, sizes: [5]}
  steps: 200000
  mcts: {simulations: 16, samples: 12}
  learner: {batch: 512, decay_steps: 200000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  learner: {accelerator: cpu, cpu: 4, memory: 8Gi}
  actors: {pods: 45, perPod: 8, spot: true}
