# Trains the logic walk's policy from random weights. This file made the weights that ship:
#   alphatq train launch/policy.yaml --run-dir runs/policy && alphatq export runs/policy -o out
# An ordinary run fine-tunes those on its own targets.
experiment:
  preset: policy
  seed: 0
  policy: {start: random}

cluster:
  storage: {size: 2Gi}
  head: {cpu: 1, memory: 4Gi}
  learner: {accelerator: cpu, cpu: 2, memory: 3Gi}
  actors: {pods: 2, perPod: 8, memory: 8Gi}
  reverb: {cpu: 500m, memory: 2Gi, storageSize: 1Gi, samplesPerInsert: 32}
  tensorboard: {memory: 1Gi}
