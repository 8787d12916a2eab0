# The paper's scale: its network and search, 3,600 actors, 256 TPU cores and a batch of 2,048.
# The paper gave each actor a TPU. These actors have a CPU each: read "Sizing" in docs/cluster.md.
experiment:
  preset: paper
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
  # As the paper plays these targets. At seven moves a Toffoli, GF(2^10) would pass the move limit.
  game: {complete_toffolis: true}
  search: {seconds: 120}
  loop: {report_seconds: 60}

cluster:
  storage: {size: 100Gi}
  head: {cpu: 16, memory: 64Gi}
  learner:
    accelerator: tpu
    tpu: {type: tpu-v5-lite-podslice, topology: 16x16, chipsPerHost: 4}
    cpu: 24
    memory: 128Gi
  actors: {pods: 225, perPod: 16, memory: 48Gi, spot: true}
  reverb: {shards: 8, cpu: 4, memory: 8Gi}
