# The Hamming weight of n bits, as used for phasing many equal rotations.
experiment:
  gadgets: factory
  targets:
    - {family: hamming-weight, sizes: [4]}
    - {family: hamming-weight, sizes: [6]}
    - {family: hamming-weight, sizes: [8]}
    - {family: hamming-weight, sizes: [10]}
    - {family: hamming-weight, sizes: [12]}
    - {family: hamming-weight, sizes: [14]}
    - {family: hamming-weight, sizes: [16]}
    - {family: hamming-weight, sizes: [18]}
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
  actors: {pods: 45, perPod: 8, spot: true}
