experiment:
  preset: guide
  steps: 3
  gadgets: jones
  epsilon: 0.01
  targets:
    - {family: gf-mult, sizes: [2]}
    - name: phases
      text: |
        OPENQASM 3.0;
        include "stdgates.inc";
        qubit[3] q;
        rz(0.3) q; ccx q[0],q[1],q[2]; ctrl(2) @ p(0.7) q[0],q[1],q[2];
