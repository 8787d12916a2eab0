# The paper's benchmark suite, or any folder of circuits. Bring the files: the paper's are in
# benchmarks/qasm of github.com/meamy/feynman. Put them in launch/circuits, and for a cluster:
#   kubectl create configmap benchmarks --from-file launch/circuits
# A ConfigMap takes no ^ in a name, so rename the files gf2^K_mult.qasm first.
experiment:
  gadgets: none
  targets: [circuits]
  steps: 500000
  network: {layers: 2, heads: 4, head_depth: 16, width: 512}
  mcts: {simulations: 32, samples: 16}
  actor: {batch: 4}
  learner: {batch: 512, learning_rate: 0.0005, warmup_steps: 1000, decay_steps: 400000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  circuits: {configMap: {name: benchmarks}}
  learner: {accelerator: gpu}
  actors: {pods: 45, perPod: 8, spot: true}
