experiment:
  preset: small
  gadgets: factory
  steps: 30
  max_qubits: 6
  targets:
    - name: dynamic
      text: |
        OPENQASM 3.0;
        include "stdgates.inc";
        qubit[3] q; bit[2] c;
        ccx q[0],q[1],q[2]; c[0] = measure q[2];
        while (c[0]) { h q[2]; c[0] = measure q[2]; }
        c[1] = !c[0];
    - name: zeros
      zero: w
      text: |
        OPENQASM 2.0;
        include "qelib1.inc";
        qreg q[4]; qreg w[1];
        ccx q[0],q[1],w[0]; ccx w[0],q[2],q[3]; ccx q[0],q[1],w[0];
    - name: rotations
      text: |
        OPENQASM 2.0;
        include "qelib1.inc";
        qreg q[3];
        rz(0.3) q[0]; ccx q[0],q[1],q[2]; rz(0.4) q[0];
    - name: modifiers
      text: |
        OPENQASM 3.0;
        include "stdgates.inc";
        gate block a,b { t a; cx a,b; h b; ry(0.2) a; }
        qubit[5] q;
        ctrl(3) @ p(0.3) q[0],q[1],q[2],q[3];
        ctrl(3) @ block q[4],q[3],q[2],q[1],q[0];
        ctrl(3) @ rx(0.5) q[0],q[1],q[2],q[4];
  game: {size: 6, max_moves: 9, complete_toffolis: true}
  network: {head_depth: 4, readout: 2, width: 8, blocks: 1, permutations: 2}
  mcts: {simulations: 4, samples: 4}
  actor: {batch: 8}
  learner: {batch: 16, warmup_steps: 10}
  search: {seconds: 0.2}
