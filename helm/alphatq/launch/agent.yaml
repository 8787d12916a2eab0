# The agent alone, from random weights, on bare tensors. For the figures of docs/agent.md:
#   python -m benchmarks.agent_tensors launch/circuits CIRCUIT...
#   alphatq train launch/agent.yaml --run-dir runs/agent
experiment:
  gadgets: factory
  agent_only: true
  targets: [circuits]
  time: 7200

cluster:
  circuits: {configMap: {name: tensors}}
  storage: {size: 2Gi}
  head: {cpu: 1, memory: 4Gi}
  learner: {accelerator: cpu, cpu: 2, memory: 3Gi}
  actors: {pods: 1, perPod: 8, memory: 12Gi}
  reverb: {cpu: 1, memory: 2Gi, storageSize: 1Gi}
