# The paper's scale: 3,600 actors, 256 TPU cores and a batch of 2,048. The paper gave each actor a
# TPU too. These have a CPU each, which is enough for the pointer network.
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
  steps: 1000000
  pointer: {width: 64, layers: 2, head_width: 64}
  mcts: {simulations: 64, samples: 32}
  learner: {batch: 2048, learning_rate: 0.002, warmup_steps: 200, decay_steps: 500000}
  replay: {games: 200000, best: 4096}
  search: {share: 0.15, seconds: 120}
  loop: {report_seconds: 60, checkpoint_seconds: 600}

cluster:
  storage: {size: 100Gi}
  head: {cpu: 16, memory: 64Gi}
  learner:
    accelerator: tpu
    tpu: {type: tpu-v5-lite-podslice, topology: 16x16, chipsPerHost: 4}
    cpu: 24
    memory: 128Gi
  actors: {pods: 225, perPod: 16, memory: 24Gi, spot: true}
  reverb: {shards: 8, cpu: 4, memory: 8Gi}
