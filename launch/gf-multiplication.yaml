# Multiplication in GF(2^k), for the fewest Toffolis.
experiment:
  gadgets: factory
  targets:
    - {family: gf-mult, sizes: [2]}
    - {family: gf-mult, sizes: [3]}
    - {family: gf-mult, sizes: [4]}
    - {family: gf-mult, sizes: [5]}
    - {family: gf-mult, sizes: [6]}
    - {family: gf-mult, sizes: [7]}
    - {family: gf-mult, sizes: [8]}
    - {family: gf-mult, sizes: [9]}
    - {family: gf-mult, sizes: [10]}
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
