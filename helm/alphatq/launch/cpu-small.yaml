# A first run, in minutes and with no accelerator: about 7 CPUs and 16 GiB in all.
experiment:
  gadgets: factory
  steps: 20000
  targets:
    - {family: gf-mult, sizes: [2]}
    - {family: cuccaro-adder, sizes: [3]}
    - {family: mcx, sizes: [3]}

cluster:
  storage: {size: 2Gi}
  head: {cpu: 1, memory: 4Gi}
  learner: {accelerator: cpu, cpu: 2, memory: 3Gi}
  actors: {pods: 1, perPod: 2, memory: 4Gi}
  reverb: {cpu: 500m, memory: 2Gi, storageSize: 1Gi}
  tensorboard: {memory: 1Gi}
