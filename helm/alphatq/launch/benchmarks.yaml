# The paper's benchmark suite, or any folder of circuits. Bring the files: the paper's are in
# benchmarks/qasm of github.com/meamy/feynman. Put them in launch/circuits, and for a cluster:
#   kubectl create configmap benchmarks --from-file launch/circuits
# A ConfigMap takes no ^ in a name, so rename the files gf2^K_mult.qasm first.
experiment:
  gadgets: none
  targets: [circuits]
  steps: 200000
  mcts: {simulations: 16, samples: 12}
  learner: {batch: 512, decay_steps: 200000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  circuits: {configMap: {name: benchmarks}}
  learner: {accelerator: cpu, cpu: 4, memory: 8Gi}
  actors: {pods: 45, perPod: 8, spot: true}
