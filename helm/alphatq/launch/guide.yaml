# Trains the search's guide from random weights. This file made the weights that ship:
#   alphatq train launch/guide.yaml --run-dir runs/guide && alphatq export runs/guide -o out
# To fine-tune those on your own circuits instead, list `targets` and leave out `guide`.
experiment:
  preset: guide
  seed: 0
  guide: {start: random}

cluster:
  storage: {size: 2Gi}
  head: {cpu: 1, memory: 4Gi}
  learner: {accelerator: cpu, cpu: 2, memory: 3Gi}
  actors: {pods: 2, perPod: 8, memory: 8Gi}
  reverb: {cpu: 500m, memory: 2Gi, storageSize: 1Gi, samplesPerInsert: 32}
  tensorboard: {memory: 1Gi}
