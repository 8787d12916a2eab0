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
  steps: 200000
  mcts: {simulations: 16, samples: 12}
  learner: {batch: 512, decay_steps: 200000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  learner: {accelerator: cpu, cpu: 4, memory: 8Gi}
  actors: {pods: 45, perPod: 8, spot: true}
