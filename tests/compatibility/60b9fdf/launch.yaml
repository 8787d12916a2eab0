experiment:
  preset: small
  gadgets: factory
  steps: 30
  targets:
    - name: chain
      text: |
        OPENQASM 2.0;
        include "qelib1.inc";
        qreg q[5]; creg c[1];
        ccx q[0],q[1],q[3]; ccx q[3],q[2],q[4]; ccx q[0],q[1],q[3];
        rz(0.3) q[4]; measure q[4] -> c[0]; if(c==1) x q[2];
    - {family: gf-mult, sizes: [2]}
  game: {size: 6, max_moves: 9, complete_toffolis: true}
  network: {head_depth: 4, readout: 2, width: 8, blocks: 1, permutations: 2}
  mcts: {simulations: 4, samples: 4}
  actor: {batch: 8}
  learner: {batch: 16, warmup_steps: 10}
  search: {seconds: 0.2}
