OPENQASM 2.0;
include "qelib1.inc";
gate ccz a,b,c { h c; ccx a,b,c; h c; }
qreg q[3];
h q[2];
ccz q[0],q[1],q[2];
h q[2];
rz(0.7) q[0];
