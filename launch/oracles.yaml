# Your netlists and truth tables, for the fewest Toffolis. The logic walk does the work, so this
# needs no accelerator. Put the files in launch/circuits, and for a cluster:
#   kubectl create configmap oracles --from-file launch/circuits
experiment:
  gadgets: factory
  targets: [circuits]
  time: 3600
  # The agent seldom finishes a game on an oracle's tensors, so self-play gets little.
  search: {share: 0.95, seconds: 5}
  actor: {batch: 2}
  learner: {batch: 16}
  loop: {steps_per_move: 1, report_seconds: 15}

cluster:
  circuits: {configMap: {name: oracles}}
  head: {cpu: 2, memory: 12Gi}
  learner: {accelerator: cpu, cpu: 2, memory: 8Gi}
  actors: {pods: 16, perPod: 8, spot: true}
