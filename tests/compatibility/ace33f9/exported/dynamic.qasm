OPENQASM 3.0;
include "stdgates.inc";
gate ccz a,b,c { h c; ccx a,b,c; h c; }
qubit[3] q;
bit[2] c;
h q[2];
ccz q[0],q[1],q[2];
h q[2];
c[0] = measure q[2];
while(c[0]) {
  h q[2];
  c[0] = measure q[2];
}
c[1] = bit(!c[0]);
