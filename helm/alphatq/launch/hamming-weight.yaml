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
  steps: 200000
  mcts: {simulations: 16, samples: 12}
  learner: {batch: 512, decay_steps: 200000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  learner: {accelerator: cpu, cpu: 4, memory: 8Gi}
  actors: {pods: 45, perPod: 8, spot: true}
