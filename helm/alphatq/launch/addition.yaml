# Ripple-carry adders, Cuccaro's and Gidney's.
experiment:
  gadgets: factory
  targets:
    - {family: cuccaro-adder, sizes: [3]}
    - {family: cuccaro-adder, sizes: [4]}
    - {family: cuccaro-adder, sizes: [5]}
    - {family: cuccaro-adder, sizes: [6]}
    - {family: cuccaro-adder, sizes: [7]}
    - {family: cuccaro-adder, sizes: [8]}
    - {family: cuccaro-adder, sizes: [9]}
    - {family: cuccaro-adder, sizes: [10]}
    - {family: gidney-adder, sizes: [3]}
    - {family: gidney-adder, sizes: [4]}
    - {family: gidney-adder, sizes: [5]}
    - {family: gidney-adder, sizes: [6]}
    - {family: gidney-adder, sizes: [7]}
    - {family: gidney-adder, sizes: [8]}
    - {family: gidney-adder, sizes: [9]}
    - {family: gidney-adder, sizes: [10]}
  steps: 200000
  mcts: {simulations: 16, samples: 12}
  learner: {batch: 512, decay_steps: 200000}
  replay: {games: 20000, best: 4096}
  search: {seconds: 5}
  loop: {report_seconds: 15, checkpoint_seconds: 300}

cluster:
  learner: {accelerator: cpu, cpu: 4, memory: 8Gi}
  actors: {pods: 16, perPod: 8, spot: true}
