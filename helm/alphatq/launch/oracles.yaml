# Your netlists and truth tables, for the fewest Toffolis. The logic walk does the work, so this
# needs no accelerator. Put the files in launch/circuits, and for a cluster:
#   kubectl create configmap oracles --from-file launch/circuits
experiment:
  gadgets: factory
  targets: [circuits]
  time: 3600
  # The walk changes the tensors, which the agent cannot do, so self-play gets little.
  search: {share: 0.95, seconds: 5}
  loop: {report_seconds: 15}

cluster:
  circuits: {configMap: {name: oracles}}
  head: {cpu: 2, memory: 12Gi}
  learner: {accelerator: cpu, cpu: 2, memory: 8Gi}
  actors: {pods: 16, perPod: 8, spot: true}
